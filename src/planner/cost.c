/*
 * cost.c
 *	  What the nodes cost, in the planner's units.
 *
 * Work on the engines is counted in operations: one pass of a simple kernel over one row, which
 * takes a small part of the time of the operator call that cpu_operator_cost stands for.  It is
 * divided among the engines.  The host's work is not divided.  All costs here are net costs; see
 * surcharge.c.
 */
#include "postgres.h"

#include <math.h>

#include "executor/nodeHash.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"

#include "nodes/sort/keys.h"
#include "nodes/work.h"
#include "planner/cost.h"
#include "planner/relations.h"
#include "planner/settings.h"
#include "planner/surcharge.h"
#include "runtime/engines.h"

#define OPERATIONS_PER_OPERATOR 24
#define START_TUPLES 5000 /* what stock gets through while a command starts */
#define FORCED_SCALE 1e-12

/* A table larger than this misses the cache on most lookups, at this many operations each. */
#define CACHE_BYTES (2.0 * MEGABYTE)
#define CACHE_MISS 6

#define ROW_OVERHEAD 16 /* bytes for each stored row, beside its columns */

Volume
path_volume(const Path *path)
{
	return (Volume){path->rows * doubt_of(path->parent), list_length(path->pathtarget->exprs),
	                path->pathtarget->width};
}

Volume
plan_volume(const Plan *plan)
{
	return (Volume){plan->plan_rows, list_length(plan->targetlist), plan->plan_width};
}

Cost
cost_of_stock(Cost cost)
{
	return rdbe_force ? cost * FORCED_SCALE : cost;
}

static Cost
cost_of_operations(double operations)
{
	return cost_of_stock(operations * cpu_operator_cost / OPERATIONS_PER_OPERATOR /
	                     engines_expected());
}

Cost
cost_threshold(void)
{
	return rdbe_force ? 0 : 2 * cost_of_start();
}

Cost
cost_of_start(void)
{
	return cost_of_stock(START_TUPLES * cpu_tuple_cost);
}

Cost
cost_of_import(Volume volume)
{
	return cost_of_stock(volume.rows * cpu_operator_cost * (1 + volume.columns));
}

Cost
cost_of_delivery(Volume volume)
{
	return cost_of_stock(volume.rows * cpu_tuple_cost * 0.6) +
	       cost_of_operations(volume.rows * (4.0 * volume.columns + volume.width / 8.0));
}

Cost
cost_of_formulas(FormulaCost formulas, double rows)
{
	/*
	 * Functions that the engines lack are mostly slower than declared, which favours stock's
	 * workers.
	 */
	Cost hidden =
	    max_parallel_workers_per_gather ? 3 * Min(formulas.host, 4 * cpu_operator_cost) : 0;

	return cost_of_operations(formulas.operations * rows) +
	       cost_of_stock((formulas.host + hidden) * rows);
}

Cost
cost_of_scan(const RelOptInfo *rel)
{
	return cost_of_stock(rel->pages * page_price(rel)) + cost_of_operations(4 * rel->tuples);
}

static double
bytes_of(Volume volume)
{
	return volume.rows * (volume.width + ROW_OVERHEAD);
}

/* Writing rows to a temporary file and reading them again. */
static Cost
cost_of_spill(Volume volume)
{
	return cost_of_stock(bytes_of(volume) / BLCKSZ * seq_page_cost) +
	       cost_of_operations(volume.rows * (8 + 2 * volume.columns));
}

static double
hash_memory(void)
{
	return (double) get_hash_memory_limit() * engines_expected();
}

/* The share of lookups in a table of this size that miss the cache, in operations. */
static double
cache_misses(double bytes)
{
	return CACHE_MISS * bytes / (bytes + CACHE_BYTES);
}

Cost
cost_of_sort(Volume volume, double key_operations, double bound)
{
	Cost cost = 0;

	if (bound >= 0 && 4 * bound < volume.rows)
	{
		cost = cost_of_operations(2 * volume.rows);
		volume.rows = Min(volume.rows, (bound + BATCH_ROWS) * log2(volume.rows / (bound + 1)));
	}
	if (bytes_of(volume) > (double) work_mem * KILOBYTE * engines_expected())
		cost += cost_of_spill(volume) + cost_of_operations(volume.rows * 16);
	return cost +
	       cost_of_operations(volume.rows * (log2(volume.rows + 2) / 2 + key_operations +
	                                         3 * volume.columns + cache_misses(bytes_of(volume))));
}

Cost
cost_of_ranking(double rows, int nkeys)
{
	return cost_of_operations(rows * (4 + 3 * nkeys));
}

JoinCost
cost_of_join(NodeKind kind, const JoinWork *work)
{
	bool bits_only = kind == NODE_BIT_ARRAY_JOIN && work->keys_only;
	double bytes = bits_only ? work->build.rows / 4 : bytes_of(work->build);
	double misses = cache_misses(bytes);
	double lookup = kind == NODE_BIT_ARRAY_JOIN ? 1 + work->nkeys : 2 + 2 * work->nkeys + misses;
	double store = bits_only ? 0 : 6 + 2 * work->build.columns + work->build.width / 4.0;

	if (kind == NODE_MERGE_JOIN)
	{
		lookup += 2 * log2(work->build.rows + 2);
		store += 8 * log2(work->build.rows + 2);
	}

	JoinCost cost = {
	    cost_of_operations(work->build.rows * (2 * lookup + store)),
	    cost_of_operations(work->probe.rows * lookup + work->candidates * (2 + misses)),
	    bytes > hash_memory()};

	if (cost.spills)
		cost.build += cost_of_spill(work->build) + cost_of_spill(work->probe);
	return cost;
}

Cost
cost_of_grouping(Volume input, int nkeys, int aggregates, int distinct, double groups)
{
	Volume table = {groups, nkeys + aggregates, input.width + 8 * aggregates};
	double lookup = nkeys ? 2 + 2 * nkeys + cache_misses(bytes_of(table)) : 0;
	Cost cost = cost_of_operations(input.rows * (lookup + 2 * aggregates) +
	                               groups * (12 + 2 * table.columns));

	if (bytes_of(table) > hash_memory())
	{
		table.rows = input.rows;
		cost += cost_of_spill(table);
	}
	if (distinct)
		cost += distinct * cost_of_grouping(input, nkeys + 1, 0, 0, input.rows / 2);
	return cost;
}

double
sort_key_operations(List *keys)
{
	static const double operations[] = {
	    [SORT_KEY_WORD] = 3, [SORT_KEY_BYTES] = 16, [SORT_KEY_COLLATED] = 100};
	double total = 0;
	ListCell *cell;

	foreach(cell, keys)
	{
		const WorkKey *key = lfirst(cell);

		total += operations[sort_key_class(key->opno, exprType(key->value), key->collation)];
	}
	return total;
}
