/*
 * test_operators.c
 *	  The joins and the aggregate on several lanes, in memory and spilled, against plain loops.
 */
#include <stdio.h>

#include "engine/aggregate/accumulators.h"
#include "engine/aggregate/aggregate.h"
#include "engine/types/decimal.h"
#include "engine/expr/tree.h"
#include "engine/join/join.h"
#include "mock_host.h"
#include "unit.h"

#define ROWS 12000
#define KEYS 20000 /* the last stands for NULL */
#define LANES 3

enum
{
	KEY,
	AMOUNT, /* the row's number, as a decimal */
	NAME,   /* the key as a long string */
	COLUMNS
};

static const ValueType types[COLUMNS] = {{FORM_WORD, 4}, {FORM_DECIMAL, 8}, {FORM_STRING, 8}};
static const Expression columns[COLUMNS] = {{EXPRESSION_COLUMN, {FORM_WORD, 4}, KEY},
                                            {EXPRESSION_COLUMN, {FORM_DECIMAL, 8}, AMOUNT},
                                            {EXPRESSION_COLUMN, {FORM_STRING, 8}, NAME}};
static const size_t budgets[] = {64 * KILOBYTE, 64 * MEGABYTE};

typedef struct Table
{
	Stream stream;
	int keys[ROWS];
	int64_t counts[KEYS]; /* by key */
	int64_t sums[KEYS];
	bool opened;
	atomic_int next;
	Batch batches[LANES];
} Table;

static Table tables[2];

static bool
table_advance(Stream *stream)
{
	Table *table = (Table *) stream;

	table->next = 0;
	return table->opened = !table->opened;
}

static Batch *
table_next(Stream *stream, int lane)
{
	Table *table = (Table *) stream;
	Batch *batch = &table->batches[lane];
	int first = atomic_fetch_add(&table->next, 500);
	Vector vectors[COLUMNS];

	if (first >= ROWS)
		return NULL;
	batch_start(batch, 500, (uint64_t) first);
	for (int c = 0; c < COLUMNS; c++)
		batch_set_column(batch, c, vectors[c] = vector_of_nulls(500, &batch->arena));
	for (int i = 0; i < 500; i++)
	{
		char name[32];
		int key = table->keys[first + i];
		Bytes bytes = {(uint8_t *) name,
		               (size_t) snprintf(name, sizeof(name), "key number %d", key)};

		vectors[AMOUNT].values[i] = decimal_small(first + i, 2);
		vectors[AMOUNT].nulls[i] = 0;
		if (key == KEYS - 1)
			continue;
		vectors[KEY].values[i] = key;
		vectors[NAME].values[i] = string_make(bytes, &batch->arena);
		vectors[KEY].nulls[i] = vectors[NAME].nulls[i] = 0;
	}
	return batch;
}

/* Fills a table with random keys, of which one in "heavy" is the same. */
static Stream *
fill(Table *table, int heavy, Memory *memory)
{
	static const StreamMethods methods = {.advance = table_advance, .next = table_next};

	memset(table, 0, sizeof(*table));
	table->stream = (Stream){&methods, COLUMNS, types};
	for (int row = 0; row < ROWS; row++)
	{
		int key = row % 100 == 1 ? KEYS - 1 : row % heavy == 0 ? 7 : (int) random_below(KEYS);

		table->keys[row] = key;
		table->counts[key]++;
		table->sums[key] += row;
	}
	for (int lane = 0; lane < LANES; lane++)
		batch_init(&table->batches[lane], COLUMNS, NULL, memory);
	return &table->stream;
}

/* A stream's rows, and the totals of two of its decimal columns. */
typedef struct Totals
{
	Stream *stream;
	int columns[2];
	_Atomic int64_t rows;
	_Atomic int64_t sums[2];
} Totals;

static bool
add_up(void *arg, Batch *batch, int lane)
{
	Totals *totals = arg;

	totals->rows += batch->count;
	for (int c = 0; c < 2; c++)
	{
		const Word *values = batch_column(batch, totals->columns[c]).values;
		int64_t sum = 0;

		for (int i = 0; i < batch->count; i++)
			sum += decimal_mantissa(values[i]);
		totals->sums[c] += sum;
	}
	return totals->rows % 3 > 0; /* pauses now and then */
}

static void
drain(Command *command, void *arg)
{
	Totals *totals = arg;
	Memory *memory = memory_create();
	Drain place = drain_create(0, memory);

	while (!stream_drain(&place, totals->stream, command, "test", add_up, totals))
		;
	memory_destroy(memory);
}

static void
run_within_budget(Totals *totals, Workspace *workspace)
{
	CHECK(mock_run(LANES, drain, totals));
	CHECK_EQUAL(mock.open_files, 0);
	CHECK(memory_peak(workspace->data) <= LANES * workspace->budget + 128 * KILOBYTE);
}

static void
check_join(JoinMethod method, int key, bool pairs, UnpairedRows probe, UnpairedRows build,
           size_t budget)
{
	static const bool wanted[2][COLUMNS] = {{false}, {false, true}};
	static const SortKey by_hash = {0};
	Workspace workspace = {memory_create(), memory_create(), budget, &mock_spill_host};
	Workspace sorting = {workspace.setup, memory_create(), 64 * MEGABYTE, &mock_spill_host};
	const Expression *keys[] = {&columns[key]};
	SortOrder order = {.nkeys = 1, .keys = &by_hash, .cells = cells_portable()};
	JoinSpec spec = {
	    method,
	    {fill(&tables[0], 3000, workspace.setup), wanted[true], 1, keys, probe, ROWS},
	    {fill(&tables[1], 2, workspace.setup), wanted[pairs || build], 1, keys, build, ROWS},
	    1,
	    .pairs = pairs,
	    .order = &order,
	    .sort_workspace = &sorting};
	Totals totals = {join_create(&spec, &workspace), {AMOUNT, COLUMNS + AMOUNT}};
	int64_t rows = 0, sums[2] = {0};

	run_within_budget(&totals, &workspace);
	for (int k = 0; k < KEYS; k++)
		for (int side = 0; side < 2; side++)
		{
			int64_t partners = k == KEYS - 1 ? 0 : tables[!side].counts[k];
			bool single =
			    (side ? build : probe) == (partners ? UNPAIRED_MATCHED : UNPAIRED_UNMATCHED);

			rows += tables[side].counts[k] * (single + (pairs && side ? partners : 0));
			sums[side] += tables[side].sums[k] * (single + (pairs ? partners : 0));
		}
	CHECK_EQUAL(totals.rows, rows);
	CHECK_EQUAL(totals.sums[0], sums[0]);
	CHECK_EQUAL(totals.sums[1], sums[1]);
	if (pairs)
		CHECK_EQUAL(join_report(totals.stream).overflows > 0, budget < MEGABYTE);
	memory_destroy(sorting.data);
	memory_destroy(workspace.data);
	memory_destroy(workspace.setup);
}

TEST(joins_of_every_type)
{
	for (int variant = 0; variant < 4; variant++)
		for (size_t b = 0; b < LENGTH_OF(budgets); b++)
		{
			JoinMethod method = (JoinMethod) (variant % 3);
			int key = variant == 3 ? NAME : KEY;

			check_join(method, key, true, UNPAIRED_NONE, UNPAIRED_NONE, budgets[b]);
			check_join(method, key, true, UNPAIRED_UNMATCHED, UNPAIRED_UNMATCHED, budgets[b]);
			for (UnpairedRows unpaired = UNPAIRED_MATCHED; unpaired <= UNPAIRED_UNMATCHED;
			     unpaired++)
			{
				check_join(method, key, false, unpaired, UNPAIRED_NONE, budgets[b]);
				check_join(method, key, false, UNPAIRED_NONE, unpaired, budgets[b]);
			}
		}
}

TEST(groups_with_sums_and_distinct_values)
{
	for (size_t b = 0; b < LENGTH_OF(budgets); b++)
	{
		Workspace workspace = {memory_create(), memory_create(), 4 * budgets[b], &mock_spill_host};
		const Expression *keys[] = {&columns[NAME]}, *amount[] = {&columns[AMOUNT]};
		ArgumentList lists[] = {{1, amount}, {1, amount, NULL, 1, amount}};
		Accumulator sums[] = {{&decimal_sum_accumulator, 0}, {&decimal_sum_accumulator, 1}};
		AggregateSpec spec = {
		    fill(&tables[0], 5, workspace.setup), 1, 0, keys, 2, lists, 2, sums, 10, ROWS};
		Totals totals = {aggregate_create(&spec, &workspace), {1, 2}};
		int64_t groups = 0;

		run_within_budget(&totals, &workspace);
		for (int k = 0; k < KEYS; k++)
			groups += tables[0].counts[k] > 0;
		CHECK_EQUAL(totals.rows, groups);
		CHECK_EQUAL(totals.sums[0], ROWS * (ROWS - 1) / 2);
		CHECK_EQUAL(totals.sums[1], ROWS * (ROWS - 1) / 2);
		CHECK_EQUAL(aggregate_report(totals.stream).disk_bytes > 0, b == 0);
		memory_destroy(workspace.data);
		memory_destroy(workspace.setup);
	}
}
