/*
 * test_cells.c
 *	  The sorting cells of every instruction set, alone and divided among lanes.
 */
#include <stdlib.h>

#include "engine/sort/cells.h"
#include "mock_host.h"
#include "unit.h"

typedef enum Pattern
{
	RANDOM,
	FEW_VALUES, /* among them the word that pads runs */
	ASCENDING,
	DESCENDING,
	NEARLY_ASCENDING,
	PATTERNS
} Pattern;

typedef struct Job
{
	const Cells *cells;
	uint64_t *words;
	size_t count;
	bool divided;
} Job;

static uint64_t *
make_words(Pattern pattern, size_t count)
{
	static const uint64_t few[] = {0, 1, INT64_MAX, UINT64_C(1) << 63, UINT64_MAX};
	uint64_t *words = malloc(sizeof(uint64_t) * count);

	for (size_t i = 0; i < count; i++)
		words[i] = pattern == RANDOM       ? random_u64()
		           : pattern == FEW_VALUES ? few[random_below(LENGTH_OF(few))]
		           : pattern == ASCENDING  ? i
		           : pattern == DESCENDING ? ~i
		                                   : i + (random_below(100) ? 0 : 3);
	return words;
}

static void
run_job(Command *command, void *arg)
{
	const Job *job = arg;
	uint64_t *spare = malloc(sizeof(uint64_t) * job->count);

	if (job->divided)
		cells_sort_divided(job->cells, job->words, spare, job->count, command);
	else
		cells_sort(job->cells, job->words, spare, job->count);
	free(spare);
}

static int
compare_words(const void *a, const void *b)
{
	return (load_u64(a) > load_u64(b)) - (load_u64(a) < load_u64(b));
}

static bool
is_less(const void *context, uint64_t a, uint64_t b)
{
	if (context)
		++*(size_t *) context;
	return a < b;
}

/* Every make of cell must give what qsort() gives.  No lanes means undivided. */
static void
check_all_cells(Pattern pattern, size_t count, int lanes)
{
	Cells comparing = cells_comparing(is_less, NULL);
	const Cells *all[] = {cells_portable(), cells_neon(), cells_avx2(), cells_avx512(), &comparing};
	size_t bytes = sizeof(uint64_t) * count;
	uint64_t *input = make_words(pattern, count), *expected = malloc(bytes);

	memcpy(expected, input, bytes);
	qsort(expected, count, sizeof(uint64_t), compare_words);
	for (size_t c = 0; c < LENGTH_OF(all); c++)
	{
		if (!all[c])
			continue;

		Job job = {all[c], malloc(bytes), count, lanes > 0};

		memcpy(job.words, input, bytes);
		CHECK(mock_run(GREATER(lanes, 1), run_job, &job));
		CHECK_THAT(!memcmp(job.words, expected, bytes), "%s cells, pattern %d, %zu words, %d lanes",
		           all[c]->name, pattern, count, lanes);
		free(job.words);
	}
	free(input);
	free(expected);
}

TEST(the_eight_tuples_of_the_paper_keep_their_order_on_ties)
{
	static const char input[] = "3E7W8S0L4G9T4A2U";

	for (InstructionSet set = INSTRUCTIONS_PORTABLE; set <= INSTRUCTIONS_AVX512; set++)
	{
		uint64_t words[8];
		char output[sizeof(input)] = {0};

		for (size_t i = 0; i < 8; i++)
			words[i] = (uint64_t) input[2 * i] << 3 | i;
		CHECK(mock_run(1, run_job, &(Job){cells_fastest(set), words, 8, false}));
		for (size_t i = 0; i < 8; i++)
			memcpy(output + 2 * i, input + 2 * (words[i] & 7), 2);
		CHECK_STRING(output, "0L2U3E4G4A7W8S9T");
	}
}

#ifdef __aarch64__
TEST(arm_gets_neon)
{
	CHECK_STRING(cells_fastest(INSTRUCTIONS_AVX512)->name, "NEON");
}
#endif

TEST(every_short_length_is_sorted)
{
	for (size_t count = 1; count <= 270; count++)
		for (Pattern pattern = RANDOM; pattern < PATTERNS; pattern++)
			check_all_cells(pattern, count, 0);
}

TEST(long_runs_are_sorted_on_any_number_of_lanes)
{
	static const int lanes[] = {0, 1, 2, 3, 7};

	for (size_t l = 0; l < LENGTH_OF(lanes); l++)
	{
		check_all_cells(RANDOM, 66000 + random_below(1000), lanes[l]);
		for (Pattern pattern = FEW_VALUES; pattern < PATTERNS; pattern++)
			check_all_cells(pattern, 1 + random_below(12000), lanes[l]);
	}
}

TEST(ordered_runs_pass_with_few_comparisons)
{
	const size_t count = 20000;

	for (int nearly = 0; nearly <= 1; nearly++)
	{
		size_t comparisons = 0;
		Cells cells = cells_comparing(is_less, &comparisons);
		Job job = {&cells, make_words(nearly ? NEARLY_ASCENDING : ASCENDING, count), count, true};

		CHECK(mock_run(1, run_job, &job));
		CHECK_THAT(comparisons < (nearly ? 2 * count : count + 10), "%zu comparisons", comparisons);
		free(job.words);
	}
}

static bool
at_random(const void *context, uint64_t a, uint64_t b)
{
	return random_below(2);
}

TEST(a_comparison_that_is_no_order_stays_within_the_arrays)
{
	Cells cells = cells_comparing(at_random, NULL);
	Job job = {&cells, make_words(ASCENDING, 20000), 20000, true};

	CHECK(mock_run(1, run_job, &job));
	for (size_t i = 0; i < job.count; i++)
		CHECK(job.words[i] < job.count);
	free(job.words);
}
