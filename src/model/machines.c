/*
 * machines.c
 *	  rdbe.machine_selection, rdbe.machine_join and rdbe.machine_aggregate.
 *
 * These are the formulas of DeWitt and Hawthorn, "A Performance Evaluation of Database Machine
 * Architectures", section 4: the total work of a query on a conventional system, on disks with a
 * filter processor per track, per head and per disk, and on a multiprocessor with a cache.  Blocks
 * and cylinders are rounded up; logarithms are not.  doc/models.md lists the places where the
 * printed formulas had to be interpreted.  Times are in milliseconds, as in the paper.
 */
#include "postgres.h"

#include <math.h>

#include "funcapi.h"
#include "utils/builtins.h"
#include "utils/tuplestore.h"

#include "model/arguments.h"
#include "runtime/presence.h"

#define MERGE_WAYS 4
#define SUBQUERIES_PER_INDEX_READ 10 /* section 4.2.4 */

RDBE_FUNCTION(rdbe_machine_selection);
RDBE_FUNCTION(rdbe_machine_join);
RDBE_FUNCTION(rdbe_machine_aggregate);

typedef enum Machine
{
	MACHINE_CS,
	MACHINE_PPT,
	MACHINE_PPH,
	MACHINE_PPD,
	MACHINE_MPC
} Machine;

#define MACHINES (MACHINE_MPC + 1)

static const char *const machine_names[MACHINES] = {"CS", "PPT", "PPH", "PPD", "MPC"};

/* Tables 3.1 and 3.2, and sections 3.1.4 and 3.1.5. */
typedef struct Hardware
{
	double block_bytes;     /* BSIZE */
	double cylinder_blocks; /* DCYL */
	double processors;      /* of the MPC */
	double io;              /* T_IO */
	double access;          /* T_DAC */
	double seek;            /* T_SK */
	double scan;            /* T_SC */
	double merge;           /* T_BLK */
	double start_io;        /* T_OIO */
	double compile;         /* T_CODE_GEN */
	double index;           /* T_INDEX */
	double message;         /* T_MSG */
	double transfer;        /* T_BT */
} Hardware;

typedef struct Operand
{
	double tuples;
	double bytes; /* of a tuple */
} Operand;

static Hardware
read_hardware(Arguments *arguments)
{
	Hardware hw = {0};
	double *const sizes[] = {&hw.block_bytes, &hw.cylinder_blocks, &hw.processors};
	double *const times[] = {&hw.io,       &hw.access,  &hw.seek,  &hw.scan,    &hw.merge,
	                         &hw.start_io, &hw.compile, &hw.index, &hw.message, &hw.transfer};

	for (size_t i = 0; i < lengthof(sizes); i++)
		*sizes[i] = argument_at_least(arguments, 1);
	for (size_t i = 0; i < lengthof(times); i++)
		*times[i] = argument_at_least(arguments, 0);
	return hw;
}

static Operand
read_operand(Arguments *arguments)
{
	Operand operand;

	operand.tuples = argument_at_least(arguments, 1);
	operand.bytes = argument_at_least(arguments, 1);
	return operand;
}

/* Rounds up, to 1 at least.  100 * 0.07 must give 7, although it is a little more in binary. */
static double
whole(double amount)
{
	return fmax(1, ceil(amount * (1 - 1e-14)));
}

static double
blocks_of(const Hardware *hw, Operand operand)
{
	return whole(operand.tuples * operand.bytes / hw->block_bytes);
}

static double
merge_phases(double runs)
{
	return log2(runs) / log2(MERGE_WAYS);
}

/* The track-to-track seeks within a relation. */
static double
seeks(const Hardware *hw, double blocks)
{
	return (whole(blocks / hw->cylinder_blocks) - 1) * hw->seek;
}

/* The host reads or writes a relation from end to end. */
static double
host_pass(const Hardware *hw, double blocks)
{
	return hw->access + seeks(hw, blocks) + blocks * (hw->io + hw->start_io);
}

/* A request to a back end, which returns all blocks but the last while it works. */
static double
request(const Hardware *hw, double work, double result_blocks)
{
	double block = hw->message + hw->transfer;

	return hw->message + fmax(work, (result_blocks - 1) * block) + block;
}

/* A compiled selection that searches and returns so many blocks; section 4.1. */
static double
search(const Hardware *hw, Machine machine, double blocks, double result_blocks)
{
	double reading = blocks * hw->io;

	if (machine == MACHINE_CS)
		return host_pass(hw, blocks) + blocks * hw->scan;
	if (machine == MACHINE_PPT)
		return request(hw, hw->io, result_blocks);
	if (machine == MACHINE_PPH)
		reading = whole(blocks / hw->cylinder_blocks) * hw->io;
	if (machine == MACHINE_MPC)
		reading += hw->io + hw->scan;
	return hw->access + request(hw, seeks(hw, blocks) + reading, result_blocks);
}

/* The PPT searches the whole disk in one revolution, so an index cannot help it. */
static bool
uses_index(Machine machine, bool indexed)
{
	return indexed && machine != MACHINE_PPT;
}

/* Section 4.2.1. */
static double
host_sort(const Hardware *hw, double blocks)
{
	return merge_phases(blocks) * (2 * host_pass(hw, blocks) + blocks / 2 * hw->merge);
}

static double
sort_merge_join(const Hardware *hw, double r, double s)
{
	return host_sort(hw, r) + host_sort(hw, s) +
	       (r + s) * (hw->access + hw->io + hw->start_io + hw->merge / 2);
}

/* Section 4.2.3: each processor holds a block of the outer relation; the inner one is broadcast. */
static double
broadcast_join(const Hardware *hw, double outer, double inner)
{
	double load = hw->access + (hw->processors + 1) * hw->io;
	double broadcast = hw->access + seeks(hw, inner) + 2 * hw->io + inner * hw->merge;

	return whole(outer / hw->processors) * (load + broadcast);
}

static double
join(const Hardware *hw, Machine machine, Operand r, Operand s, double selectivity, bool indexed)
{
	double r_blocks = blocks_of(hw, r);
	double s_blocks = blocks_of(hw, s);
	double result_blocks = whole(r_blocks * s_blocks * selectivity);
	double read_block = (machine == MACHINE_PPT ? 0 : hw->access) + hw->io + hw->start_io;
	double subquery;

	if (machine == MACHINE_CS)
		return sort_merge_join(hw, r_blocks, s_blocks);
	if (machine == MACHINE_MPC)
		return request(
		    hw,
		    fmin(broadcast_join(hw, r_blocks, s_blocks), broadcast_join(hw, s_blocks, r_blocks)),
		    result_blocks);

	/* Section 4.2.2: a selection on R for each tuple of S, the smaller unless R has an index. */
	if (uses_index(machine, indexed))
	{
		double selected = whole(r_blocks * selectivity);

		subquery = hw->index / SUBQUERIES_PER_INDEX_READ + search(hw, machine, selected, selected);
	}
	else if (s.tuples > r.tuples)
		return join(hw, machine, s, r, selectivity, false);
	else
		subquery = search(hw, machine, r_blocks, whole(result_blocks / s.tuples));
	return s_blocks * (read_block + hw->merge) + s.tuples * subquery;
}

/* Section 4.3.1: a sort whose last phase writes nothing, and the work on each block. */
static double
host_aggregate(const Hardware *hw, double blocks)
{
	double phases = merge_phases(blocks);

	return fmax(1, 2 * phases - 1) * host_pass(hw, blocks) + (phases / 2 + 1) * blocks * hw->merge;
}

/* Appendix I: the host reduces r blocks to the n blocks of distinct partitions. */
static double
projection(const Hardware *hw, double r, double n)
{
	double move = hw->io + hw->start_io + hw->seek / hw->cylinder_blocks;

	return merge_phases(n) * (2 * host_pass(hw, r) + r * hw->merge) +
	       merge_phases(r / n) * 2 * hw->access +
	       (r - n) / (MERGE_WAYS - 1) * (MERGE_WAYS * (move + hw->merge) + move);
}

/* Section 4.3.3: every processor makes n blocks of partial results, which are sorted and merged. */
static double
parallel_aggregate(const Hardware *hw, double r, double n)
{
	double p = hw->processors;
	double process = hw->access + whole(r / p) * (hw->seek + p * hw->io + hw->merge);
	double partial_pass = hw->access + seeks(hw, n * p) + n * p * hw->io;
	double sort = log2(n) * (2 * (partial_pass + n * hw->io) + n * hw->merge);
	double merge = partial_pass + (n + log2(p)) * (3 * hw->io + hw->merge);

	return hw->message + process + partial_pass + sort + merge + n * (hw->message + hw->transfer);
}

static double
aggregate(const Hardware *hw, Machine machine, Operand operand, double partitions)
{
	double r = blocks_of(hw, operand);
	double n = blocks_of(hw, (Operand){partitions, operand.bytes});

	if (machine == MACHINE_CS)
		return host_aggregate(hw, r);
	if (machine == MACHINE_MPC)
		return parallel_aggregate(hw, r, n);
	return projection(hw, r, n) + partitions * search(hw, machine, r, whole(r / partitions)) +
	       r * hw->merge;
}

/* Returns a row for each machine, with the compilation of the query added to its time. */
static Datum
return_times(FunctionCallInfo fcinfo, const Hardware *hw, const double *times)
{
	const ReturnSetInfo *result = (ReturnSetInfo *) fcinfo->resultinfo;

	InitMaterializedSRF(fcinfo, 0);
	for (Machine machine = 0; machine < MACHINES; machine++)
	{
		Datum values[] = {CStringGetTextDatum(machine_names[machine]),
		                  Float8GetDatum((hw->compile + times[machine]) / 1000)};
		bool nulls[lengthof(values)] = {0};

		tuplestore_putvalues(result->setResult, result->setDesc, values, nulls);
	}
	return (Datum) 0;
}

Datum
rdbe_machine_selection(PG_FUNCTION_ARGS)
{
	Arguments arguments = {fcinfo};
	Operand operand = read_operand(&arguments);
	double selectivity = argument_between(&arguments, 0, 1);
	bool indexed = DatumGetBool(argument_datum(&arguments));
	Hardware hw = read_hardware(&arguments);
	double blocks = blocks_of(&hw, operand);
	double selected = whole(blocks * selectivity);
	double times[MACHINES];

	for (Machine machine = 0; machine < MACHINES; machine++)
		times[machine] = uses_index(machine, indexed)
		                     ? hw.index + search(&hw, machine, selected, selected)
		                     : search(&hw, machine, blocks, selected);
	return return_times(fcinfo, &hw, times);
}

Datum
rdbe_machine_join(PG_FUNCTION_ARGS)
{
	Arguments arguments = {fcinfo};
	Operand r = read_operand(&arguments);
	Operand s = read_operand(&arguments);
	double selectivity = argument_between(&arguments, 0, 1);
	bool indexed = DatumGetBool(argument_datum(&arguments));
	Hardware hw = read_hardware(&arguments);
	double times[MACHINES];

	for (Machine machine = 0; machine < MACHINES; machine++)
		times[machine] = join(&hw, machine, r, s, selectivity, indexed);
	return return_times(fcinfo, &hw, times);
}

Datum
rdbe_machine_aggregate(PG_FUNCTION_ARGS)
{
	Arguments arguments = {fcinfo};
	Operand operand = read_operand(&arguments);
	double partitions = argument_between(&arguments, 1, operand.tuples);
	Hardware hw = read_hardware(&arguments);
	double times[MACHINES];

	for (Machine machine = 0; machine < MACHINES; machine++)
		times[machine] = aggregate(&hw, machine, operand, partitions);
	return return_times(fcinfo, &hw, times);
}
