/*
 * test_sorter.c
 *	  The merge sorter against a stable qsort(), in memory, under a bound and on disk.
 */
#include <errno.h>
#include <math.h>
#include <stdlib.h>

#include "engine/types/decimal.h"
#include "engine/sort/sorter.h"
#include "mock_host.h"
#include "unit.h"

#define MAX_KEYS 40
#define AMPLE (1024 * MEGABYTE)
#define TINY (64 * KILOBYTE)
#define LABELS 50

/* A made-up TOASTed string: a compressed varlena that stands for a run of 'x' and then a letter. */
typedef struct Toasted
{
	uint32_t header;
	uint32_t length;
	uint32_t letter;
} Toasted;

typedef struct Column
{
	ValueType type;
	OrderingKind kind;
	const OrderingDetail *detail;
	Word (*make)(size_t row, Arena *arena);
} Column;

/* A sort of some key columns, followed by a column of row numbers. */
typedef struct Trial
{
	Stream input;
	size_t count;
	int lanes;
	size_t budget;
	int64_t bound;
	bool with_nulls;
	size_t first_null; /* no row before this one has any */
	double expected_rows;
	int rescans;
	const Cells *cells;
	const Column *columns[MAX_KEYS];
	bool ranked;
	int partition_keys;
	int peer_keys;

	int nkeys;
	SortKey keys[MAX_KEYS];
	ValueType types[MAX_KEYS + 1];
	Vector vectors[MAX_KEYS + 1];
	Word *contents[MAX_KEYS]; /* the values with none TOASTed */
	size_t batch_rows;
	bool steps_back; /* to one long sequence, after the first batch; for one lane */
	bool opened;
	atomic_size_t next;
	atomic_size_t numbers_fetched;
	struct InputLane *input_lanes;

	Workspace workspace;
	Stream *sorter;
	Word *output;
	Word *ranks[RANK_KINDS];
	size_t delivered; /* in earlier rounds */
	atomic_size_t round_rows;
	atomic_size_t later_pieces; /* that were merged after the first batch had left */
	SortReport report;
	size_t peak;
} Trial;

typedef struct InputLane
{
	Batch batch;
	Trial *trial;
	size_t first;
} InputLane;

static Word
make_wide(size_t row, Arena *arena)
{
	return (Word) random_u64() >> (random_below(4) ? 0 : 40);
}

static Word
make_narrow(size_t row, Arena *arena)
{
	return (Word) random_below(5) - 2;
}

static Word
make_lopsided(size_t row, Arena *arena)
{
	return random_below(30) ? 0 : (Word) random_u64();
}

static Word
make_constant(size_t row, Arena *arena)
{
	return 7;
}

static Word
make_rising(size_t row, Arena *arena)
{
	return (Word) row / 3;
}

/* These have ranges that keep growing, in both directions. */
static Word
make_spreading(size_t row, Arena *arena)
{
	return (Word) random_u64() >> (60 - LESSER(row / 1500, 60));
}

static Word
make_finer_price(size_t row, Arena *arena)
{
	return decimal_small((int64_t) random_below(row + 1) - 1000,
	                     (int) random_below(1 + row / 40000));
}

static Word
make_float(size_t row, Arena *arena)
{
	static const double odd[] = {0.0, -0.0, NAN, -NAN, INFINITY, -INFINITY, 5e-324};

	return word_from_double(random_below(4) ? (double) random_below(2000) / 7 - 100
	                                        : odd[random_below(LENGTH_OF(odd))]);
}

static Word
make_price(size_t row, Arena *arena)
{
	return decimal_small((int64_t) random_below(3000) - 1000, (int) random_below(3));
}

static Word
make_decimal(size_t row, Arena *arena)
{
	__int128 mantissa = (__int128) make_narrow(row, arena) * ((__int128) 1 << 100);

	return random_below(2)
	           ? make_price(row, arena)
	           : decimal_narrow(
	                 (WideDecimal){mantissa + random_below(50), 40 * (int) random_below(3)}, arena);
}

static Word
make_label(size_t row, Arena *arena)
{
	return 1 + (Word) random_below(LESSER(1 + row / 100, LABELS));
}

static Word
string_from(const char *alphabet, size_t letters, size_t prefix, Arena *arena)
{
	uint8_t text[400];
	size_t length = prefix + random_below(12);

	memset(text, 'p', prefix);
	for (size_t i = prefix; i < length; i++)
		text[i] = (uint8_t) alphabet[random_below(letters)];
	return string_make((Bytes){text, length}, arena);
}

static Word
make_text(size_t row, Arena *arena)
{
	return string_from("a \t\xff", 4, 30 * random_below(2), arena);
}

static Word
make_longer_text(size_t row, Arena *arena)
{
	uint8_t text[12] = "pp";
	size_t length = 2 + random_below(LESSER(2 + row / 15000, 10));

	for (size_t i = row < 70000 ? 2 : 1; i < length; i++)
		text[i] = (uint8_t) ('a' + random_below(20));
	return string_make((Bytes){text, length}, arena);
}

static Word
make_bytea(size_t row, Arena *arena)
{
	return string_from("\0\0\1", 3, 0, arena);
}

/* Each pass over these tells only a few of them from the rest. */
static Word
make_staircase(size_t row, Arena *arena)
{
	return string_from("ab", 2, random_below(380), arena);
}

static Word
make_uuid(size_t row, Arena *arena)
{
	uint8_t *bytes = arena_alloc_zero(arena, 16);

	bytes[random_below(16)] = (uint8_t) random_u64();
	return (Word) bytes;
}

static Word
make_toasted(size_t row, Arena *arena)
{
	if (random_below(2))
		return string_from("xy", 2, 0, arena);

	Toasted *toasted = ARENA_ARRAY(arena, Toasted, 1);

	*toasted = (Toasted){sizeof(Toasted) << 2 | 2, random_below(8) ? 3 : 40000,
	                     'w' + (uint32_t) random_below(3)};
	return (Word) toasted | STRING_TOASTED;
}

static Word
detoast(Word string, Arena *arena)
{
	const Toasted *toasted = (const Toasted *) value_reference(FORM_STRING, string);
	uint8_t *text = memset(arena_alloc(arena, toasted->length + 1), 'x', toasted->length);

	text[toasted->length] = (uint8_t) toasted->letter;
	return string_make((Bytes){text, toasted->length + 1}, arena);
}

static Word
make_huge(size_t row, Arena *arena)
{
	return row % 100 ? make_text(row, arena)
	                 : detoast((Word) & (Toasted){0, 3 * TINY, 'a' + random_below(9)}, arena);
}

/* The labels up to this one exist, and each was added before all the others. */
static const LabelList *
fetch_labels(uint32_t oid, Memory *memory)
{
	LabelList *list = memory_alloc(memory, sizeof(LabelList) + sizeof(Label) * oid);

	list->count = (int) oid;
	for (uint32_t i = 0; i < oid; i++)
		list->labels[i] = (Label){i + 1, oid - i};
	return list;
}

static Labels labels;
static const OrderingDetail plain, padded = {.padded = true}, binary = {.binary = true},
                                   sixteen = {.length = 16}, labelled = {.labels = &labels};

static const Column wide = {{FORM_WORD, 8}, ORDER_SIGNED, &plain, make_wide};
static const Column narrow = {{FORM_WORD, 2}, ORDER_SIGNED, &plain, make_narrow};
static const Column positive = {{FORM_WORD, 4}, ORDER_UNSIGNED, &plain, make_narrow};
static const Column lopsided = {{FORM_WORD, 8}, ORDER_SIGNED, &plain, make_lopsided};
static const Column constant = {{FORM_WORD, 1}, ORDER_SIGNED, &plain, make_constant};
static const Column rising = {{FORM_WORD, 4}, ORDER_SIGNED, &plain, make_rising};
static const Column spreading = {{FORM_WORD, 8}, ORDER_SIGNED, &plain, make_spreading};
static const Column finer_prices = {{FORM_DECIMAL, 8}, ORDER_DECIMAL, &plain, make_finer_price};
static const Column longer_texts = {{FORM_STRING, 8}, ORDER_STRING, &plain, make_longer_text};
static const Column floats = {{FORM_WORD, 8}, ORDER_FLOAT8, &plain, make_float};
static const Column enums = {{FORM_WORD, 4}, ORDER_ENUM, &labelled, make_label};
static const Column prices = {{FORM_DECIMAL, 8}, ORDER_DECIMAL, &plain, make_price};
static const Column decimals = {{FORM_DECIMAL, 8}, ORDER_DECIMAL, &plain, make_decimal};
static const Column uuids = {{FORM_FIXED, 16}, ORDER_FIXED_BYTES, &sixteen, make_uuid};
static const Column texts = {{FORM_STRING, 8}, ORDER_STRING, &plain, make_text};
static const Column chars = {{FORM_STRING, 8}, ORDER_STRING, &padded, make_text};
static const Column byteas = {{FORM_STRING, 8}, ORDER_STRING, &binary, make_bytea};
static const Column staircase = {{FORM_STRING, 8}, ORDER_STRING, &plain, make_staircase};
static const Column toasted = {{FORM_STRING, 8}, ORDER_STRING, &plain, make_toasted};
static const Column huge = {{FORM_STRING, 8}, ORDER_STRING, &plain, make_huge};

static Vector
input_fetch(Batch *batch, int column, const RowIndex *rows, int count, Arena *arena)
{
	const InputLane *lane = (InputLane *) batch;
	Vector all = lane->trial->vectors[column];

	if (column == lane->trial->nkeys)
		lane->trial->numbers_fetched += (size_t) count;
	return vector_gather(
	    (Vector){all.values + lane->first, all.nulls ? all.nulls + lane->first : NULL}, rows, count,
	    arena);
}

static bool
input_advance(Stream *stream)
{
	Trial *trial = (Trial *) stream;

	trial->next = 0;
	return trial->opened = !trial->opened;
}

static Batch *
input_next(Stream *stream, int lane_number)
{
	Trial *trial = (Trial *) stream;
	InputLane *lane = &trial->input_lanes[lane_number];

	lane->first = atomic_fetch_add(&trial->next, trial->batch_rows);
	if (lane->first >= trial->count)
		return NULL;
	batch_start(&lane->batch, (int) LESSER(trial->count - lane->first, trial->batch_rows),
	            trial->steps_back ? !lane->first : lane->first / trial->batch_rows);
	lane->batch.continues = trial->steps_back && lane->first % (100 * trial->batch_rows) &&
	                        lane->first + trial->batch_rows < trial->count;
	return &lane->batch;
}

static void
make_key(Trial *trial, int k, Arena *arena)
{
	const Column *column = trial->columns[k];
	Vector *vector = &trial->vectors[k];

	trial->types[k] = column->type;
	trial->keys[k] = (SortKey){k, {column->kind, column->detail}, random_below(2), random_below(2)};
	trial->contents[k] = ARENA_ARRAY(arena, Word, trial->count);
	*vector = (Vector){ARENA_ARRAY(arena, Word, trial->count),
	                   trial->with_nulls ? arena_alloc(arena, trial->count) : NULL};
	for (size_t i = 0; i < trial->count; i++)
	{
		if (vector->nulls)
			vector->nulls[i] = i >= trial->first_null && !random_below(9);

		Word value = vector_is_null(*vector, (int) i) ? 0 : column->make(i, arena);

		vector->values[i] = value;
		trial->contents[k][i] =
		    column == &toasted && string_is_toasted(value) ? detoast(value, arena) : value;
	}
}

static void
make_input(Trial *trial, Arena *arena)
{
	static const StreamMethods methods = {.advance = input_advance, .next = input_next};
	Word *numbers = ARENA_ARRAY(arena, Word, trial->count);

	for (; trial->nkeys < MAX_KEYS && trial->columns[trial->nkeys]; trial->nkeys++)
		make_key(trial, trial->nkeys, arena);
	for (size_t i = 0; i < trial->count; i++)
		numbers[i] = (Word) i;
	trial->types[trial->nkeys] = WORD_TYPE(4);
	trial->vectors[trial->nkeys] = (Vector){numbers, NULL};
	trial->input = (Stream){&methods, trial->nkeys + 1, trial->types};
	trial->batch_rows = trial->batch_rows ? trial->batch_rows : 1 + random_below(BATCH_ROWS);
	trial->input_lanes = ARENA_ARRAY(arena, InputLane, trial->lanes);
	for (int l = 0; l < trial->lanes; l++)
	{
		batch_init(&trial->input_lanes[l].batch, trial->nkeys + 1, input_fetch, arena->memory);
		trial->input_lanes[l].trial = trial;
	}
}

/* Is a value that came out the very one that went in, TOASTed if that was? */
static bool
is_unchanged(ValueType type, Word in, Word out)
{
	const uint8_t *a = value_reference(type.form, in), *b = value_reference(type.form, out);

	if (!a || !b)
		return in == out;
	return value_moved(type.form, in, b) == out && !memcmp(a, b, value_reference_size(type, a));
}

static Step
take_output(void *arg, int lane)
{
	Trial *trial = arg;
	Batch *batch = stream_next(trial->sorter, lane);

	if (!batch)
		return STEP_DONE;
	if (!batch->count)
	{
		trial->later_pieces += trial->round_rows > 0;
		return STEP_MORE;
	}

	const Word *numbers = batch_column(batch, trial->nkeys).values;
	Vector first = batch_column(batch, 0);

	for (int i = 0; i < batch->count; i++)
	{
		trial->output[trial->delivered + batch->sequence * BATCH_ROWS + i] = numbers[i];
		CHECK_EQUAL(vector_is_null(first, i), vector_is_null(trial->vectors[0], (int) numbers[i]));
		CHECK(is_unchanged(trial->types[0], trial->vectors[0].values[numbers[i]], first.values[i]));
	}
	for (int kind = 0; trial->ranked && kind < RANK_KINDS; kind++)
		memcpy(trial->ranks[kind] + trial->delivered + batch->sequence * BATCH_ROWS,
		       batch_column(batch, trial->nkeys + 1 + kind).values, sizeof(Word) * batch->count);
	trial->round_rows += (size_t) batch->count;
	return STEP_MORE;
}

static int
compare_keys(const Trial *trial, int nkeys, int x, int y)
{
	int order = 0;

	for (int k = 0; k < nkeys && !order; k++)
	{
		const SortKey *key = &trial->keys[k];
		int x_null = vector_is_null(trial->vectors[k], x);
		int y_null = vector_is_null(trial->vectors[k], y);

		if (x_null || y_null)
			order = key->nulls_first ? y_null - x_null : x_null - y_null;
		else
			order = (key->descending ? -1 : 1) *
			        ordering_compare(key->ordering, trial->contents[k][x], trial->contents[k][y]);
	}
	return order;
}

static int
compare_rows(const void *a, const void *b, void *arg)
{
	const Trial *trial = arg;
	int x = (int) *(const Word *) a, y = (int) *(const Word *) b;
	int order = compare_keys(trial, trial->nkeys, x, y);

	return order ? order : x - y;
}

static void
check_ranks(const Trial *trial, size_t count)
{
	const Word *rows = trial->output;
	size_t partition = 0, peers = 0, groups = 1;

	for (size_t i = 0; i < count; i++)
	{
		if (compare_keys(trial, trial->partition_keys, (int) rows[partition], (int) rows[i]))
			partition = peers = i, groups = 1;
		else if (compare_keys(trial, trial->peer_keys, (int) rows[peers], (int) rows[i]))
			peers = i, groups++;
		CHECK_EQUAL(trial->ranks[RANK_ROW_NUMBER][i], i - partition + 1);
		CHECK_EQUAL(trial->ranks[RANK_WITH_GAPS][i], peers - partition + 1);
		CHECK_EQUAL(trial->ranks[RANK_DENSE][i], groups);
	}
}

static void
sort_and_compare(Command *command, void *arg)
{
	Trial *trial = arg;
	size_t wanted = trial->bound ? LESSER((size_t) trial->bound, trial->count) : trial->count;
	size_t setup_bytes = 0;

	for (int scan = 0; scan <= trial->rescans; scan++)
	{
		trial->sorter->methods->rewind(trial->sorter);
		sorter_set_bound(trial->sorter, trial->bound ? trial->bound : -1);
		for (trial->delivered = 0; stream_advance(trial->sorter, command);)
		{
			trial->round_rows = 0;
			command_run(command, &(Stage){"output", take_output, NULL, trial});
			trial->delivered += trial->round_rows;
		}
		CHECK_EQUAL(trial->delivered, wanted);
		CHECK_EQUAL(memory_used(trial->workspace.data), 0);
		CHECK_EQUAL(mock.open_files, 0);
		setup_bytes = scan ? setup_bytes : memory_used(trial->workspace.setup);
	}
	if (trial->lanes == 1)
		CHECK_EQUAL(memory_used(trial->workspace.setup), setup_bytes);

	Word *expected = trial->vectors[trial->nkeys].values;

	qsort_r(expected, trial->count, sizeof(Word), compare_rows, trial);
	for (size_t i = 0; i < wanted; i++)
		CHECK_EQUAL(trial->output[i], expected[i]);
	if (trial->ranked)
		check_ranks(trial, wanted);
}

/* Returns false if the sort raised an error. */
static bool
try_sort(Trial *trial)
{
	Workspace *workspace = &trial->workspace;
	Arena arena;

	*workspace = (Workspace){memory_create(), memory_create(), trial->budget, &mock_spill_host};
	labels = (Labels){fetch_labels, workspace->setup, NULL};
	arena_init(&arena, workspace->setup);
	make_input(trial, &arena);

	SortOrder order = {trial->nkeys,
	                   trial->keys,
	                   trial->cells ? trial->cells : cells_fastest(random_below(3)),
	                   true,
	                   detoast,
	                   trial->ranked,
	                   trial->partition_keys,
	                   trial->peer_keys,
	                   trial->expected_rows};

	trial->output = ARENA_ARRAY(&arena, Word, trial->count);
	for (int kind = 0; trial->ranked && kind < RANK_KINDS; kind++)
		trial->ranks[kind] = ARENA_ARRAY(&arena, Word, trial->count);
	trial->sorter = sorter_create(&trial->input, &order, workspace);

	bool sorted = mock_run(trial->lanes, sort_and_compare, trial);

	trial->report = sorter_report(trial->sorter);
	trial->peak = memory_peak(workspace->data);
	trial->sorter->methods->rewind(trial->sorter);
	memory_destroy(workspace->setup);
	memory_destroy(workspace->data);
	return sorted;
}

/* Sorts so many rows on so many lanes, with a budget for each. */
#define TRIAL(rows, nlanes, bytes, ...)                                                            \
	((Trial){.count = rows, .lanes = nlanes, .budget = bytes, __VA_ARGS__})

static const char *
method_of(Trial *trial)
{
	CHECK(try_sort(trial));
	return trial->report.method;
}

TEST(random_keys_sort_stably_by_every_method)
{
	static const Column *const all[] = {&wide,   &narrow, &positive, &lopsided, &constant,
	                                    &rising, &floats, &enums,    &prices,   &decimals,
	                                    &uuids,  &texts,  &chars,    &byteas};

	for (size_t round = 0; round < 4 * LENGTH_OF(all); round++)
	{
		size_t count = random_below(round % 5 ? 4000 : 14000);
		Trial trial = TRIAL(count, 1 + (int) random_below(3), random_below(2) ? TINY : AMPLE,
		                    .with_nulls = random_below(2), .columns = {all[round / 4]});

		for (uint64_t k = 1, nkeys = 1 + random_below(3); k < nkeys; k++)
			trial.columns[k] = all[random_below(LENGTH_OF(all))];
		trial.bound = round % 4 ? 0 : 1 + (int64_t) random_below(random_below(2) ? 20 : 3000);
		CHECK(try_sort(&trial));
	}
}

TEST(ranks_run_on_across_batches_and_loads)
{
	static const Column *const all[] = {&narrow, &lopsided, &constant, &rising, &floats,
	                                    &enums,  &prices,   &chars,    &uuids};

	for (size_t round = 0; round < 4 * LENGTH_OF(all); round++)
	{
		Trial trial =
		    TRIAL(random_below(12000), 1 + (int) random_below(3), round % 2 ? TINY : AMPLE,
		          .with_nulls = random_below(2), .ranked = true,
		          .columns = {all[round / 4], all[random_below(LENGTH_OF(all))], &narrow});

		trial.peer_keys = (int) random_below(4);
		trial.partition_keys = (int) random_below((uint64_t) trial.peer_keys + 1);
		trial.bound = random_below(4) ? 0 : 1 + (int64_t) random_below(3000);
		CHECK(try_sort(&trial));
	}
	CHECK(
	    try_sort(&TRIAL(600, 2, 2 * TINY, .ranked = true, .peer_keys = 1, .columns = {&toasted})));
}

TEST(early_runs_are_converted_as_ranges_grow)
{
	static const Column *const all[] = {&spreading, &finer_prices, &longer_texts, &rising,
	                                    &wide,      &floats,       &decimals,     &constant};

	for (size_t round = 0; round < LENGTH_OF(all); round++)
	{
		Trial trial = TRIAL(80000 + random_below(20000), 1 + (int) random_below(2), AMPLE,
		                    .with_nulls = random_below(2), .first_null = 50000 * random_below(2),
		                    .expected_rows = random_below(2) ? 0 : 1e7,
		                    .columns = {all[round], all[random_below(LENGTH_OF(all))]});

		if (random_below(3) == 0)
		{
			trial.columns[1] = trial.columns[0];
			trial.columns[0] = &narrow;
		}
		trial.batch_rows = 100 + random_below(BATCH_ROWS - 100);
		CHECK(try_sort(&trial));
		CHECK(trial.report.early_runs > 0);
	}
}

TEST(early_runs_go_to_disk_and_under_a_bound)
{
	for (int bound = 0; bound <= 50000; bound += 50000)
	{
		Trial trial = TRIAL(150000, 2, MEGABYTE + MEGABYTE / 2, .bound = bound, .batch_rows = 900,
		                    .columns = {&spreading});

		CHECK(try_sort(&trial));
		CHECK(trial.report.early_runs > 0);
		CHECK(bound || trial.report.disk_bytes > 0);
	}
}

/* A join delivers the rows that it has stored so, after the rest of the batch at hand. */
TEST(early_runs_are_dissolved_behind_a_later_sequence)
{
	Trial trial = TRIAL(150000, 1, MEGABYTE + MEGABYTE / 2, .batch_rows = 900, .steps_back = true,
	                    .columns = {&spreading});

	CHECK_STRING(method_of(&trial), "external merge");
	CHECK(trial.report.early_runs > 0);
}

TEST(the_first_rows_leave_before_the_merge_has_ended)
{
	Trial trial = TRIAL(50000, 1, AMPLE, .columns = {&floats, &texts});

	CHECK(try_sort(&trial));
	CHECK(trial.later_pieces >= 5);
}

TEST(no_rows_and_one_row)
{
	for (size_t count = 0; count <= 1; count++)
		CHECK_STRING(method_of(&TRIAL(count, 2, TINY, .columns = {&texts})), "in memory");
}

TEST(a_tie_of_most_rows_is_sorted_on_all_lanes)
{
	CHECK(try_sort(&TRIAL(45000, 3, AMPLE, .columns = {&lopsided, &wide})));
	CHECK(try_sort(&TRIAL(36000, 2, AMPLE, .columns = {&lopsided, &decimals})));
}

TEST(deep_ties_are_compared_in_the_end)
{
	Trial many = TRIAL(3000, 2, AMPLE);

	for (int k = 0; k < MAX_KEYS; k++)
		many.columns[k] = &lopsided;
	CHECK(try_sort(&many));
	CHECK(try_sort(&TRIAL(10000, 2, AMPLE, .columns = {&staircase, &narrow})));
}

TEST(top_n_holds_and_fetches_few_rows)
{
	Trial trial = TRIAL(60000, 1, AMPLE, .bound = 10, .columns = {&wide});

	CHECK_STRING(method_of(&trial), "top-N");
	CHECK(trial.numbers_fetched < trial.count / 10);
	CHECK(trial.peak < 256 * KILOBYTE);
}

TEST(a_bound_beyond_memory_goes_to_disk)
{
	CHECK_STRING(method_of(&TRIAL(20000, 2, TINY, .bound = 9000, .columns = {&texts})),
	             "external merge");
}

TEST(a_hundred_times_the_budget_stays_near_it)
{
	const Column *keys[] = {&staircase, &constant};

	for (size_t k = 0; k < LENGTH_OF(keys); k++)
	{
		Trial trial = TRIAL(30000, 1, TINY, .batch_rows = 100, .columns = {keys[k], &constant});

		trial.count *= k + 1;
		CHECK_STRING(method_of(&trial), "external merge");
		CHECK_THAT(trial.peak <= 2 * TINY, "%zu bytes", trial.peak);
	}
}

TEST(values_larger_than_the_budget)
{
	CHECK_STRING(method_of(&TRIAL(2000, 2, TINY, .batch_rows = 50, .columns = {&huge, &narrow})),
	             "external merge");
}

TEST(toasted_keys_are_expanded_a_few_at_a_time_and_handed_on_as_they_were)
{
	for (int bound = 0; bound <= 5; bound += 5)
	{
		Trial trial =
		    TRIAL(1500, 3, 2 * TINY, .bound = bound, .batch_rows = 400, .columns = {&toasted});

		CHECK(try_sort(&trial));
		CHECK_THAT(trial.peak < MEGABYTE, "%zu bytes", trial.peak);
	}
}

TEST(rescans_take_no_more_memory)
{
	CHECK(try_sort(&TRIAL(6, 1, TINY, .rescans = 2000, .columns = {&texts, &wide})));
	CHECK(try_sort(&TRIAL(5000, 2, TINY, .rescans = 2, .columns = {&texts, &wide})));
	CHECK(try_sort(&TRIAL(6, 1, TINY, .rescans = 2000, .ranked = true, .columns = {&texts})));
	CHECK(try_sort(
	    &TRIAL(5000, 2, TINY, .rescans = 2, .ranked = true, .peer_keys = 1, .columns = {&texts})));
}

/* A libc collation goes by hints, which here end before most texts differ. */
TEST(hints_are_made_exact)
{
	OrderingDetail detail = {.collated = true,
	                         .collation = {.libc = newlocale(LC_COLLATE_MASK, "C", NULL), true}};
	Column collated = {STRING_TYPE, ORDER_STRING, &detail, make_staircase};

	CHECK(try_sort(&TRIAL(9000, 2, AMPLE, .with_nulls = true, .columns = {&collated, &narrow})));
	CHECK(try_sort(&TRIAL(3000, 2, TINY, .columns = {&narrow, &collated})));
	freelocale(detail.collation.libc);
}

static void
leave_unsorted(const Cells *cells, const uint64_t *in, size_t count, uint64_t *out)
{
	memmove(out, in, sizeof(uint64_t) * count);
}

TEST(the_checker_finds_a_faulty_cell)
{
	Cells faulty = *cells_portable();

	faulty.first = leave_unsorted;
	CHECK(!try_sort(&TRIAL(100, 1, AMPLE, .cells = &faulty, .columns = {&floats})));
	CHECK_EQUAL(mock.error, FAILURE_OUT_OF_ORDER);
}

TEST(a_full_disk_is_an_error_that_leaves_no_file)
{
	mock.spill_limit = 2 * TINY;
	CHECK(!try_sort(&TRIAL(20000, 2, TINY, .columns = {&texts})));
	mock.spill_limit = 0;
	CHECK_EQUAL(mock.detail, ENOSPC);
	CHECK_EQUAL(mock.open_files, 0);
}
