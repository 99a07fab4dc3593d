/*
 * test_accumulators.c
 *	  An accumulator from outside the engine, of two arguments and with a large state.
 *
 * The "ledger" of (place, amount) adds each amount to one of many counters, and to a list that
 * grows with every row.  Its result is a checksum of both, which a plain loop can compute too.
 */
#include "engine/aggregate/aggregate.h"
#include "engine/expr/tree.h"
#include "mock_host.h"
#include "unit.h"

#define ROWS 20000
#define ROWS_AT_ONCE 100
#define GROUPS 600
#define COUNTERS 100 /* the list is the column after them */
#define AMOUNTS 5
#define LANES 3

enum
{
	GROUP,
	PLACE,
	AMOUNT,
	PASSES,
	COLUMNS
};

static const ValueType types[COLUMNS] = {
    {FORM_WORD, 8}, {FORM_WORD, 8}, {FORM_WORD, 8}, {FORM_WORD, 8}};
static const Expression columns[COLUMNS] = {{EXPRESSION_COLUMN, {FORM_WORD, 8}, GROUP},
                                            {EXPRESSION_COLUMN, {FORM_WORD, 8}, PLACE},
                                            {EXPRESSION_COLUMN, {FORM_WORD, 8}, AMOUNT},
                                            {EXPRESSION_COLUMN, {FORM_WORD, 8}, PASSES}};

static StateShape
ledger_shape(const ValueType *arguments)
{
	static ValueType state[COUNTERS + 1];

	for (int c = 0; c < COUNTERS; c++)
		state[c] = arguments[1];
	state[COUNTERS] = (ValueType){FORM_VARLENA, 8};
	return (StateShape){COUNTERS + 1, state, WORD_TYPE(8)};
}

static Bytes
list_of(Row group, const RowColumn *state)
{
	const uint8_t *list = (const uint8_t *) row_value(group, state + COUNTERS);

	return list ? varlena_bytes(list) : (Bytes){(const uint8_t *) "", 0};
}

static void
add_to_list(Row group, const RowColumn *state, Bytes more, StateArenas arenas)
{
	Bytes old = list_of(group, state);
	uint8_t *contents;
	const uint8_t *list = varlena_alloc(arenas.scratch, old.length + more.length, &contents);

	memcpy(contents, old.data, old.length);
	memcpy(contents + old.length, more.data, more.length);
	state_keep_value(group, state + COUNTERS, (Word) list, arenas);
}

static void
add_to_counter(Row group, const RowColumn *counter, Word amount)
{
	store_u64(group + counter->offset, (uint64_t) (row_value(group, counter) + amount));
}

static void
ledger_update(const Accumulator *accumulator, const Row *groups, const Vector *arguments, int count,
              StateArenas arenas)
{
	for (int i = 0; i < count; i++)
	{
		uint8_t amount = (uint8_t) arguments[1].values[i];

		CHECK(!vector_is_null(arguments[0], i) && amount > 0);
		add_to_counter(groups[i], accumulator->state + arguments[0].values[i], amount);
		add_to_list(groups[i], accumulator->state, (Bytes){&amount, 1}, arenas);
	}
}

static void
ledger_combine(const Accumulator *accumulator, const Row *groups, const Row *others, int count,
               StateArenas arenas)
{
	const RowColumn *state = accumulator->state;

	for (int i = 0; i < count; i++)
	{
		for (int c = 0; c < COUNTERS; c++)
			add_to_counter(groups[i], state + c, row_value(others[i], state + c));
		add_to_list(groups[i], state, list_of(others[i], state), arenas);
	}
}

static Word
weight_of_counter(Word place, Word amount)
{
	return (place + 1) * amount << 24;
}

static Vector
ledger_results(const Accumulator *accumulator, const Row *groups, const RowIndex *picks, int count,
               Arena *arena)
{
	Vector results = vector_of(0, count, arena);

	for (int i = 0; i < count; i++)
	{
		Bytes list = list_of(groups[picks[i]], accumulator->state);

		for (int c = 0; c < COUNTERS; c++)
			results.values[i] +=
			    weight_of_counter(c, row_value(groups[picks[i]], accumulator->state + c));
		for (size_t e = 0; e < list.length; e++)
			results.values[i] += list.data[e] * list.data[e];
	}
	return results;
}

static const AccumulatorMethods ledger = {
    .shape = ledger_shape,
    .update = ledger_update,
    .combine = ledger_combine,
    .results = ledger_results,
};

/* The lists of arguments, each of which feeds one ledger. */
enum
{
	PLAIN,
	FILTERED,
	DISTINCT,        /* its values are its keys */
	DISTINCT_COPIED, /* its values are stored beside its keys */
	LISTS
};

typedef struct Trial
{
	Stream input;
	Word values[COLUMNS][ROWS];
	uint8_t nulls[COLUMNS][ROWS];
	bool opened;
	atomic_int next;
	Batch batches[LANES];

	int nkeys;
	Stream *groups;
	bool seen[GROUPS][COUNTERS][AMOUNTS + 1];
	Word expected[GROUPS][LISTS];
	_Atomic Word results[GROUPS][LISTS];
} Trial;

static Trial trial;

static bool
input_advance(Stream *stream)
{
	return trial.opened = !trial.opened;
}

static Batch *
input_next(Stream *stream, int lane)
{
	Batch *batch = &trial.batches[lane];
	int first = atomic_fetch_add(&trial.next, ROWS_AT_ONCE);

	if (first >= ROWS)
		return NULL;
	batch_start(batch, ROWS_AT_ONCE, (uint64_t) first);
	for (int c = 0; c < COLUMNS; c++)
		batch_set_column(batch, c, (Vector){trial.values[c] + first, trial.nulls[c] + first});
	return batch;
}

static void
make_row(int row)
{
	Word group = trial.nkeys ? (Word) random_below(GROUPS) : 0;
	Word place = (Word) random_below(COUNTERS), amount = 1 + (Word) random_below(AMOUNTS);
	Word passes = (Word) random_below(2),
	     weight = weight_of_counter(place, amount) + amount * amount;
	bool counts = true, is_new = !trial.seen[group][place][amount];

	trial.values[GROUP][row] = group;
	trial.values[PLACE][row] = place;
	trial.values[AMOUNT][row] = amount;
	trial.values[PASSES][row] = passes;
	for (int c = PLACE; c <= AMOUNT; c++)
		if (!random_below(10))
		{
			trial.values[c][row] = 0;
			trial.nulls[c][row] = 1;
			counts = false;
		}
	if (!counts)
		return;
	trial.seen[group][place][amount] = true;
	trial.expected[group][PLAIN] += weight;
	trial.expected[group][FILTERED] += weight * passes;
	trial.expected[group][DISTINCT] += weight * is_new;
	trial.expected[group][DISTINCT_COPIED] += weight * is_new;
}

static bool
note_results(void *arg, Batch *batch, int lane)
{
	for (int l = 0; l < LISTS; l++)
		for (int i = 0; i < batch->count; i++)
		{
			Word group = trial.nkeys ? batch_column(batch, 0).values[i] : 0;

			CHECK_EQUAL(atomic_exchange(&trial.results[group][l],
			                            batch_column(batch, trial.nkeys + l).values[i]),
			            0);
		}
	return true;
}

static void
drain(Command *command, void *memory)
{
	Drain place = drain_create(0, memory);

	CHECK(stream_drain(&place, trial.groups, command, "test", note_results, NULL));
}

/* Returns the bytes that were spilled. */
static uint64_t
check_ledgers(int nkeys, size_t budget)
{
	static const StreamMethods methods = {.advance = input_advance, .next = input_next};
	Workspace workspace = {memory_create(), memory_create(), budget, &mock_spill_host};
	const Expression *keys[] = {&columns[GROUP]}, *pair[] = {&columns[PLACE], &columns[AMOUNT]};
	const Expression *reversed[] = {&columns[AMOUNT], &columns[PLACE]};
	ArgumentList lists[LISTS] = {{2, pair},
	                             {2, pair, &columns[PASSES]},
	                             {2, pair, NULL, 2, pair},
	                             {2, pair, NULL, 2, reversed}};
	Accumulator ledgers[LISTS];

	memset(&trial, 0, sizeof(trial));
	trial.input = (Stream){&methods, COLUMNS, types};
	trial.nkeys = nkeys;
	for (int row = 0; row < ROWS; row++)
		make_row(row);
	for (int lane = 0; lane < LANES; lane++)
		batch_init(&trial.batches[lane], COLUMNS, NULL, workspace.setup);
	for (int l = 0; l < LISTS; l++)
		ledgers[l] = (Accumulator){&ledger, l};
	trial.groups = aggregate_create(
	    &(AggregateSpec){&trial.input, nkeys, 0, keys, LISTS, lists, LISTS, ledgers, GROUPS, ROWS},
	    &workspace);

	CHECK(mock_run(LANES, drain, workspace.setup));
	CHECK_EQUAL(mock.open_files, 0);
	for (int group = 0; group < GROUPS; group++)
		for (int l = 0; l < LISTS; l++)
			CHECK_EQUAL(trial.results[group][l], trial.expected[group][l]);

	uint64_t spilled = aggregate_report(trial.groups).disk_bytes;

	memory_destroy(workspace.data);
	memory_destroy(workspace.setup);
	return spilled;
}

TEST(large_states_in_memory)
{
	CHECK_EQUAL(check_ledgers(1, 64 * MEGABYTE), 0);
}

TEST(large_states_spill)
{
	CHECK(check_ledgers(1, 512 * KILOBYTE) > GROUPS * LISTS * COUNTERS * sizeof(Word));
}

TEST(one_state_that_keeps_growing_spills)
{
	CHECK(check_ledgers(0, 512 * KILOBYTE) > 0);
}
