/*
 * merge.c
 *	  The last cells of the cascade: merging any number of runs of words, a piece at a time.
 *
 * A piece is a range of values, chosen from a sample of the runs.  It takes a slice of each run,
 * and a tree of two-way cells merges the slices within the processor's cache.  So the words cross
 * the memory bus once, however many levels the tree has, and no piece waits for another.
 */
#include "engine/sort/merge.h"

#define LEAST_PIECE 4096
#define USUAL_PIECE 16384
#define PIECES_PER_LANE 8
#define GREATEST_STRIDE 256 /* between samples; a piece has at least a stride for each run */
#define SAMPLES_PER_RUN 16
#define SEARCHES_PER_TASK 1024
#define SLICES_AHEAD 2
#define PREFETCHED_WORDS 512

void
merge_init(Merge *merge, const Cells *cells, int nruns, Memory *memory)
{
	*merge = (Merge){cells, memory, memory_alloc(memory, sizeof(WordRun) * nruns), nruns};
}

static size_t
plan_size(const Merge *merge)
{
	return (sizeof(uint64_t) + sizeof(uint32_t) * merge->nruns + sizeof(atomic_bool)) *
	       (merge->npieces + 1);
}

void
merge_free(Merge *merge)
{
	if (merge->runs)
		memory_free(merge->memory, merge->runs, sizeof(WordRun) * merge->nruns);
	if (merge->starts)
		memory_free(merge->memory, merge->starts, plan_size(merge));
	*merge = (Merge){0};
}

static uint32_t *
cuts_of(const Merge *merge, int run)
{
	return merge->cuts + (size_t) run * (size_t) (merge->npieces + 1);
}

/* Finds each limit in a run.  The searches go in step, so that their cache misses overlap. */
VECTORIZED static void
cut_run(WordRun run, const uint64_t *restrict limits, int count, uint32_t *restrict cuts)
{
	memset(cuts, 0, sizeof(uint32_t) * count);
	for (uint32_t left = (uint32_t) run.count; left > 1; left -= left / 2)
		for (int i = 0; i < count; i++)
			cuts[i] += left / 2 & -(uint32_t) (run.words[cuts[i] + left / 2 - 1] < limits[i]);
	for (int i = 0; i < count; i++)
		cuts[i] += run.words[cuts[i]] < limits[i];
	cuts[count] = (uint32_t) run.count;
}

typedef struct Cutting
{
	const Merge *merge;
	const uint64_t *limits; /* by piece: its least possible word */
	int runs_per_task;
} Cutting;

static void
cut_task(void *arg, int item, int lane)
{
	const Cutting *cutting = arg;
	const Merge *merge = cutting->merge;
	int first = item * cutting->runs_per_task;

	for (int r = first; r < LESSER(first + cutting->runs_per_task, merge->nruns); r++)
		cut_run(merge->runs[r], cutting->limits, merge->npieces, cuts_of(merge, r));
}

/* Turns sorted samples into the limits of pieces that have "step" of them each. */
static void
choose_limits(Merge *merge, uint64_t *samples, size_t count, size_t step, int tie_bits)
{
	for (size_t i = 0; tie_bits && i + step < count; i++)
		merge->splits_ties |= !((samples[i] ^ samples[i + step]) >> tie_bits);
	if (merge->splits_ties)
		tie_bits = 0;
	merge->npieces = (int) ((count + step - 1) / step);
	samples[0] = 0;
	for (int p = 1; p < merge->npieces; p++)
		samples[p] = samples[p * step] >> tie_bits << tie_bits;
}

void
merge_plan(Merge *merge, int tie_bits, Command *command)
{
	size_t total = 0, nsamples = 0, nruns = (size_t) merge->nruns;

	for (size_t r = 0; r < nruns; r++)
		total += merge->runs[r].count;

	size_t stride = CLAMP(total / (SAMPLES_PER_RUN * nruns), 1, GREATEST_STRIDE);
	size_t piece =
	    CLAMP(total / (PIECES_PER_LANE * (size_t) command->lanes), LEAST_PIECE, USUAL_PIECE);
	size_t bytes = 2 * sizeof(uint64_t) * (total / stride + nruns);
	uint64_t *samples = memory_alloc(merge->memory, bytes);

	for (const WordRun *run = merge->runs; run < merge->runs + nruns; run++)
		for (size_t i = LESSER(stride, run->count) / 2; i < run->count; i += stride)
			samples[nsamples++] = run->words[i];
	cells_sort(merge->cells, samples, samples + nsamples, nsamples);
	choose_limits(merge, samples, nsamples, GREATER(piece / stride, nruns), tie_bits);

	Cutting cutting = {merge, samples, SEARCHES_PER_TASK / merge->npieces + 1};

	merge->starts = memory_alloc_zero(merge->memory, plan_size(merge));
	merge->cuts = (uint32_t *) (merge->starts + merge->npieces + 1);
	merge->done = (atomic_bool *) cuts_of(merge, merge->nruns);
	command_for_each(command, "merge", (merge->nruns - 1) / cutting.runs_per_task + 1, cut_task,
	                 &cutting);
	memory_free(merge->memory, samples, bytes);
	for (int r = 0; r < merge->nruns; r++)
		for (int p = 0; p <= merge->npieces; p++)
			merge->starts[p] += cuts_of(merge, r)[p];
}

static WordRun
slice_of(const Merge *merge, int piece, int run)
{
	const uint32_t *cuts = cuts_of(merge, run) + piece;

	return (WordRun){merge->runs[run].words + cuts[0], cuts[1] - cuts[0]};
}

static void
prefetch_slice(WordRun slice)
{
	for (size_t i = 0; i < LESSER(slice.count, PREFETCHED_WORDS);
	     i += CACHE_LINE / sizeof(uint64_t))
		PREFETCH(slice.words + i);
}

/* Merges the slices of some runs into "out", unless one slice has all of the words. */
static WordRun
merge_slices(const Merge *merge, int piece, int first, int count, uint64_t *out, uint64_t *spare)
{
	if (count == 1)
	{
		if (first + SLICES_AHEAD < merge->nruns)
			prefetch_slice(slice_of(merge, piece, first + SLICES_AHEAD));
		return slice_of(merge, piece, first);
	}

	WordRun a = merge_slices(merge, piece, first, count / 2, spare, out);
	WordRun b = merge_slices(merge, piece, first + count / 2, count - count / 2, spare + a.count,
	                         out + a.count);

	if (!a.count && b.words != spare)
		return b;
	if (!b.count && a.words != spare)
		return a;
	cells_merge(merge->cells, a.words, a.count, b.words, b.count, out);
	if (a.count + b.count > 4 * USUAL_PIECE)
		engine_poll();
	return (WordRun){out, a.count + b.count};
}

void
merge_piece(const Merge *merge, int piece, uint64_t *out, uint64_t *spare)
{
	WordRun merged = merge_slices(merge, piece, 0, merge->nruns, out, spare);

	ASSERT(merged.count > 0 && merged.count == merge->starts[piece + 1] - merge->starts[piece]);
	if (merged.words != out)
		memcpy(out, merged.words, sizeof(uint64_t) * merged.count);
}

void
merge_complete(Merge *merge, int piece)
{
	merge->done[piece] = true;
	for (int next = merge->ndone; merge->done[next];)
		if (atomic_compare_exchange_weak(&merge->ndone, &next, next + 1))
			next++;
}
