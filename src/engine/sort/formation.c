/*
 * formation.c
 *	  The first cells of the cascade: forming runs of words that fit the processor's cache.
 *
 * A lane forms an early run as soon as it has stored enough rows, while they are still in its
 * cache.  It packs their keys by the ranges that it has seen so far, and numbers them within the
 * run.  When the input has ended, the ranges and numbers of all rows are known, and each word is
 * converted to those.  That is mostly arithmetic, which neither reads the row nor changes the
 * order.  The rows that are left over, and those that come from disk, make late runs.
 */
#include "engine/sort/formation.h"

#include "engine/sort/conversion.h"

#define LEAST_LATE_RUN (4 * BATCH_ROWS)

struct FormedRun
{
	FormedRun *next;
	uint64_t *words;
	size_t count;
	Packing *packing; /* of an early run's words */
	bool is_closed;   /* to further stretches */

	/* Its stretches, by their numbers in the arrangement. */
	uint32_t *stretches;
	size_t nstretches;
	size_t capacity;
};

int
formation_number_bits(const NormalOrder *normal, size_t budget)
{
	double most = (double) budget / (double) (normal->layout->width + 2 * sizeof(uint64_t));
	uint64_t stretches = (uint64_t) LESSER(normal->order->expected_rows, most) / (BATCH_ROWS / 2);

	return STRETCH_BITS + bit_width(GREATER(stretches, RUN_STRETCHES - 1));
}

/* An enum's positions change when a new label turns up. */
bool
formation_can_be_early(const NormalOrder *normal)
{
	for (int k = 0; k < normal->nkeys; k++)
		if (normal->keys[k].ordering.kind == ORDER_ENUM)
			return false;
	return true;
}

static FormedRun *
create_run(Arrangement *arrangement, FormedRun **list)
{
	FormedRun *run = memory_alloc(arrangement->memory, sizeof(FormedRun));

	*run = (FormedRun){*list};
	return *list = run;
}

/* Lists the next rows of a stretch, from "first" on, and returns how many. */
static int
list_rows(Stretch stretch, ptrdiff_t stride, size_t first, Row *rows)
{
	int count = (int) LESSER(stretch.count - first, PACKING_ROWS);

	for (int i = 0; i < count; i++)
		rows[i] = stretch.first + (ptrdiff_t) (first + (size_t) i) * stride;
	return count;
}

static void
survey_stretch(const Arrangement *arrangement, Survey *survey, Stretch stretch)
{
	Row rows[PACKING_ROWS];

	for (size_t first = 0; first < stretch.count; first += PACKING_ROWS)
		survey_rows(survey, rows, list_rows(stretch, arrangement->stride, first, rows));
}

/* Writes the words of a stretch that has this number, and returns their end. */
VECTORIZED static uint64_t *
pack_stretch(const Arrangement *arrangement, const Packing *packing, int number_bits,
             Stretch stretch, uint64_t number, uint64_t *words)
{
	Row rows[PACKING_ROWS];

	for (size_t first = 0; first < stretch.count; first += PACKING_ROWS)
		packing_apply(packing, rows, list_rows(stretch, arrangement->stride, first, rows),
		              words + first);
	for (size_t i = 0; i < stretch.count; i++)
		words[i] = words[i] << number_bits | number << STRETCH_BITS | i;
	return words + stretch.count;
}

static void
sort_words(const Arrangement *arrangement, const FormedRun *run)
{
	uint64_t *spare = memory_alloc(arrangement->memory, sizeof(uint64_t) * run->count);

	cells_sort(arrangement->normal->order->cells, run->words, spare, run->count);
	memory_free(arrangement->memory, spare, sizeof(uint64_t) * run->count);
}

FormedRun *
formation_early_run(Arrangement *arrangement, const Stretch *stretches, int count, int lane_number)
{
	ArrangementLane *lane = &arrangement->lanes[lane_number];
	int number_bits = arrangement->early_number_bits;

	if (!lane->runs)
		survey_start(&lane->survey, (Position){0}, 64 - number_bits);

	FormedRun *run = create_run(arrangement, &lane->runs);

	for (int s = 0; s < count; s++)
	{
		survey_stretch(arrangement, &lane->survey, stretches[s]);
		run->count += stretches[s].count;
	}
	run->packing = memory_alloc(arrangement->memory, sizeof(Packing));
	packing_plan(run->packing, &lane->survey);

	uint64_t *words = run->words = memory_alloc(arrangement->memory, sizeof(uint64_t) * run->count);

	for (int s = 0; s < count; s++)
		words = pack_stretch(arrangement, run->packing, number_bits, stretches[s], s, words);
	sort_words(arrangement, run);
	arrangement->early_bytes += sizeof(uint64_t) * run->count;
	return run;
}

void
formation_note_stretch(Arrangement *arrangement, FormedRun *run)
{
	size_t number = arrangement->nstretches - 1, count = arrangement->stretches[number].count;

	if (!run)
	{
		/* The first are short, so that even few rows give work to all lanes. */
		size_t most =
		    CLAMP(power_of_two_below(arrangement->count / arrangement->command->lanes + 1),
		          LEAST_LATE_RUN, RUN_ROWS);

		run = arrangement->late_runs;
		if (!run || run->is_closed || run->count + count > most)
			run = create_run(arrangement, &arrangement->late_runs);
		run->count += count;
	}
	run->stretches = memory_grow(arrangement->memory, run->stretches, run->nstretches,
	                             &run->capacity, sizeof(uint32_t));
	run->stretches[run->nstretches++] = (uint32_t) number;
}

void
formation_end_run(Arrangement *arrangement)
{
	if (arrangement->late_runs)
		arrangement->late_runs->is_closed = true;
}

typedef struct Finishing
{
	Arrangement *arrangement;
	FormedRun **runs; /* the late ones first */
	Packing packing;
} Finishing;

static void
survey_run(void *arg, int item, int lane)
{
	const Finishing *finishing = arg;
	const Arrangement *arrangement = finishing->arrangement;
	const FormedRun *run = finishing->runs[item];

	for (size_t s = 0; s < run->nstretches; s++)
		survey_stretch(arrangement, &arrangement->lanes[lane].survey,
		               arrangement->stretches[run->stretches[s]]);
}

/* Gives an early run's words their final key bits and numbers. */
VECTORIZED static void
convert_words(const Arrangement *arrangement, const FormedRun *run, const Conversion *conversion)
{
	const uint32_t *stretches = run->stretches;
	int early_bits = arrangement->early_number_bits, number_bits = arrangement->number_bits;
	uint64_t keys[PACKING_ROWS], converted[PACKING_ROWS];

	for (size_t first = 0; first < run->count; first += PACKING_ROWS)
	{
		uint64_t *restrict words = run->words + first;
		int count = (int) LESSER(run->count - first, PACKING_ROWS);

		for (int i = 0; i < count; i++)
			keys[i] = words[i] >> early_bits;
		conversion_apply(conversion, keys, count, converted);
		for (int i = 0; i < count; i++)
			words[i] = converted[i] << number_bits |
			           (uint64_t) stretches[words[i] >> STRETCH_BITS & (RUN_STRETCHES - 1)]
			               << STRETCH_BITS |
			           words[i] % BATCH_ROWS;
	}
}

static void
finish_run(void *arg, int item, int lane)
{
	const Finishing *finishing = arg;
	const Arrangement *arrangement = finishing->arrangement;
	const FormedRun *run = finishing->runs[item];
	uint64_t *words = run->words;
	Conversion conversion;

	if (run->packing && conversion_plan(&conversion, run->packing, &finishing->packing))
		convert_words(arrangement, run, &conversion);
	else
		for (size_t s = 0; s < run->nstretches; s++)
			words =
			    pack_stretch(arrangement, &finishing->packing, arrangement->number_bits,
			                 arrangement->stretches[run->stretches[s]], run->stretches[s], words);

	/* Converted words are out of order only if they have lost key bits. */
	sort_words(arrangement, run);
}

/* Lists the runs that have rows in the arrangement, unless "list" is NULL, and counts them. */
static int
list_runs(const Arrangement *arrangement, FormedRun **list)
{
	int count = 0;

	for (int l = -1; l < arrangement->command->lanes; l++)
		for (FormedRun *run = l < 0 ? arrangement->late_runs : arrangement->lanes[l].runs; run;
		     run = run->next)
		{
			if (list && run->nstretches)
				list[count] = run;
			count += run->nstretches > 0;
		}
	return count;
}

/* The late runs share one block, which begins with the newest.  Returns how many they are. */
static int
place_late_runs(const Arrangement *arrangement)
{
	size_t total = 0;
	int count = 0;

	for (const FormedRun *run = arrangement->late_runs; run; run = run->next, count++)
		total += run->count;

	uint64_t *words = count ? memory_alloc(arrangement->memory, sizeof(uint64_t) * total) : NULL;

	for (FormedRun *run = arrangement->late_runs; run; words += run->count, run = run->next)
		run->words = words;
	return count;
}

void
formation_finish(Arrangement *arrangement, Merge *merge)
{
	Command *command = arrangement->command;
	ArrangementLane *lanes = arrangement->lanes;
	int nruns = list_runs(arrangement, NULL), nlate = place_late_runs(arrangement);
	Finishing finishing = {arrangement,
	                       memory_alloc(arrangement->memory, sizeof(FormedRun *) * nruns)};

	list_runs(arrangement, finishing.runs);

	/* A survey that has passed over keys for lack of bits cannot be given more. */
	if (arrangement->early_bytes)
		arrangement->number_bits =
		    GREATER(arrangement->number_bits, arrangement->early_number_bits);
	for (int l = 0; l < command->lanes; l++)
		if (lanes[l].runs)
			lanes[l].survey.bits = 64 - arrangement->number_bits;
		else
			survey_start(&lanes[l].survey, (Position){0}, 64 - arrangement->number_bits);
	command_for_each(command, "sort", nlate, survey_run, &finishing);
	for (int l = 1; l < command->lanes; l++)
		survey_combine(&lanes->survey, &lanes[l].survey);
	packing_plan(&finishing.packing, &lanes->survey);
	arrangement->position = finishing.packing.next;
	command_for_each(command, "sort", nruns, finish_run, &finishing);

	merge_init(merge, arrangement->normal->order->cells, nruns, arrangement->memory);
	for (int r = 0; r < nruns; r++)
		merge->runs[r] = (WordRun){finishing.runs[r]->words, finishing.runs[r]->count};
	memory_free(arrangement->memory, finishing.runs, sizeof(FormedRun *) * nruns);
}

/* Frees a list of runs, and returns the rows of those that share their block of words. */
static size_t
free_runs(FormedRun **list, Memory *memory)
{
	size_t shared = 0;

	while (*list)
	{
		FormedRun *run = *list;

		*list = run->next;
		if (!run->packing)
			shared += run->count;
		else
			memory_free(memory, run->packing, sizeof(Packing));
		if (run->packing && run->words)
			memory_free(memory, run->words, sizeof(uint64_t) * run->count);
		if (run->stretches)
			memory_free(memory, run->stretches, sizeof(uint32_t) * run->capacity);
		memory_free(memory, run, sizeof(FormedRun));
	}
	return shared;
}

void
formation_clear(Arrangement *arrangement)
{
	uint64_t *block = arrangement->late_runs ? arrangement->late_runs->words : NULL;
	size_t count = free_runs(&arrangement->late_runs, arrangement->memory);

	if (block)
		memory_free(arrangement->memory, block, sizeof(uint64_t) * count);
	for (int l = 0; l < arrangement->command->lanes; l++)
		free_runs(&arrangement->lanes[l].runs, arrangement->memory);
	arrangement->early_bytes = 0;
}
