/*
 * cells.c
 *	  The cascade of sorting cells, and its division among lanes.
 *
 * It follows Iwata et al., "Design and Implementation of a Two-Way Merge-Sorter and its Application
 * to Relational Database Processing" (ICOT TR-066, 1984).
 *
 * Each cell merges two runs from the cell before it into one of twice the length, and does so as
 * soon as it has both.  That order of work keeps the short runs in the cache.  Runs that are
 * already in order pass through unmerged.
 *
 * A sort is divided as in section 4.1 of the EPCS paper: the leaves of the task tree sort a segment
 * each, and the levels above merge pairs of runs.  The paper gives each merge to one engine.  We
 * cut every merge into pieces, by binary search, so that all engines work up to the root.
 */
#include "engine/sort/cells.h"

#include <stdatomic.h>

#define PIECE 65536 /* words that are merged between two polls */
#define COMPARED_PIECE 2048
#define LOOKED_AT_ONCE 128
#define PORTABLE_RUN 8
#define COMPARED_RUN 4

ALWAYS_INLINE bool
is_before(const Cells *cells, uint64_t a, uint64_t b)
{
	return cells->before ? cells->before(cells->context, a, b) : a < b;
}

ALWAYS_INLINE size_t
piece_of(const Cells *cells)
{
	return cells->before ? COMPARED_PIECE : PIECE;
}

static void
insertion_sort(const Cells *cells, const uint64_t *in, size_t count, uint64_t *out)
{
	for (size_t i = 0; i < count; i++)
	{
		uint64_t word = in[i];
		size_t j = i;

		for (; j > 0 && is_before(cells, word, out[j - 1]); j--)
			out[j] = out[j - 1];
		out[j] = word;
	}
}

static void
scalar_merge(const Cells *cells, const uint64_t *a, size_t na, const uint64_t *b, size_t nb,
             uint64_t *out)
{
	size_t i = 0, j = 0;

	while (i < na && j < nb)
	{
		bool second = is_before(cells, b[j], a[i]);

		*out++ = second ? b[j] : a[i];
		j += second;
		i += !second;
	}
	memcpy(out, i < na ? a + i : b + j, sizeof(uint64_t) * (na - i + nb - j));
}

/* Gallops back over the end of one run to where the other begins, and merges from there. */
static void
galloping_merge(const Cells *cells, const uint64_t *a, size_t na, const uint64_t *b, size_t nb,
                uint64_t *out)
{
	size_t overlap = 1;

	while (overlap < na && is_before(cells, b[0], a[na - 1 - overlap]))
		overlap *= 2;

	size_t passed = na - LESSER(overlap, na);

	memcpy(out, a, sizeof(uint64_t) * passed);
	scalar_merge(cells, a + passed, na - passed, b, nb, out + passed);
}

Cells
cells_comparing(bool (*before)(const void *context, uint64_t a, uint64_t b), const void *context)
{
	return (Cells){"comparing", COMPARED_RUN, insertion_sort, galloping_merge, before, context};
}

const Cells *
cells_portable(void)
{
	static const Cells cells = {"portable", PORTABLE_RUN, insertion_sort, scalar_merge};

	return &cells;
}

const Cells *
cells_fastest(InstructionSet limit)
{
	if (limit >= INSTRUCTIONS_AVX512 && cells_avx512())
		return cells_avx512();
	if (limit >= INSTRUCTIONS_AVX2 && cells_avx2())
		return cells_avx2();
	return limit >= INSTRUCTIONS_NEON && cells_neon() ? cells_neon() : cells_portable();
}

void
cells_merge(const Cells *cells, const uint64_t *a, size_t na, const uint64_t *b, size_t nb,
            uint64_t *out)
{
	if (na && nb && is_before(cells, b[0], a[na - 1]))
		cells->merge(cells, a, na, b, nb, out);
	else
	{
		memcpy(out, a, sizeof(uint64_t) * na);
		memcpy(out + na, b, sizeof(uint64_t) * nb);
	}
}

/* Two neighbouring runs. */
typedef struct Pair
{
	const uint64_t *a;
	size_t na;
	size_t nb;
} Pair;

/* How many of the first "count" words of a merge come from its first run. */
static size_t
merge_split(const Cells *cells, Pair pair, size_t count)
{
	const uint64_t *b = pair.a + pair.na;
	size_t low = count > pair.nb ? count - pair.nb : 0, high = LESSER(count, pair.na);

	while (low < high)
	{
		size_t middle = (low + high) / 2;

		if (!is_before(cells, b[count - middle - 1], pair.a[middle]))
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

/* Writes words "from" up to "to" of a merge. */
static void
merge_part(const Cells *cells, Pair pair, size_t from, size_t to, uint64_t *out)
{
	size_t first = merge_split(cells, pair, from);
	size_t last = merge_split(cells, pair, to);

	/* Stay within the runs even if a faulty collation has made them no order at all. */
	size_t na = CLAMP(last, first, first + to - from) - first, nb = to - from - na;
	const uint64_t *a = pair.a + first, *b = pair.a + pair.na + (from - first);

	cells_merge(cells, a, na, b, nb, out + from);
}

/* Sorts words, leaving them in their own place or in the spare one. */
static void
cascade(const Cells *cells, uint64_t *words, uint64_t *spare, size_t count, bool into_spare)
{
	ASSERT(words != spare);
	if (count <= cells->run_length)
	{
		cells->first(cells, words, count, into_spare ? spare : words);
		return;
	}

	size_t half = ROUND_UP(count / 2, cells->run_length);

	if (half == count)
		half -= cells->run_length;
	cascade(cells, words, spare, half, !into_spare);
	cascade(cells, words + half, spare + half, count - half, !into_spare);
	for (size_t from = 0; from < count; from += piece_of(cells))
	{
		merge_part(cells, (Pair){into_spare ? words : spare, half, count - half}, from,
		           LESSER(from + piece_of(cells), count), into_spare ? spare : words);
		if (count >= piece_of(cells) / 2)
			engine_poll();
	}
}

VECTORIZED static bool
words_ascend(const uint64_t *words, size_t count)
{
	uint64_t falls = 0;

	for (size_t i = 1; i < count; i++)
		falls |= words[i] < words[i - 1];
	return !falls;
}

static bool
is_ordered(const Cells *cells, const uint64_t *words, size_t count)
{
	size_t step = cells->before ? 1 : LOOKED_AT_ONCE;

	for (size_t i = 0; i + 1 < count; i += step)
	{
		if (cells->before ? is_before(cells, words[i + 1], words[i])
		                  : !words_ascend(words + i, LESSER(step + 1, count - i)))
			return false;
		if (!((i + step) & (piece_of(cells) - 1)))
			engine_poll();
	}
	return true;
}

void
cells_sort(const Cells *cells, uint64_t *words, uint64_t *spare, size_t count)
{
	if (count <= cells->run_length || !is_ordered(cells, words, count))
		cascade(cells, words, spare, count, false);
}

/* One level of the task tree. */
typedef struct Level
{
	const Cells *cells;
	uint64_t *words;
	uint64_t *spare;
	size_t count;
	size_t length; /* of the runs that it makes */
	size_t piece;  /* words that one task merges; divides the length */
	bool into_spare;
	atomic_bool disordered;
} Level;

static void
inspect_segment(void *arg, int item, int lane)
{
	Level *level = arg;
	size_t first = (size_t) item * level->length;

	if (!is_ordered(level->cells, level->words + first,
	                LESSER(level->length + 1, level->count - first)))
		level->disordered = true;
}

static void
sort_segment(void *arg, int item, int lane)
{
	const Level *level = arg;
	size_t first = (size_t) item * level->length;

	cascade(level->cells, level->words + first, level->spare + first,
	        LESSER(level->length, level->count - first), level->into_spare);
}

static void
merge_piece(void *arg, int item, int lane)
{
	const Level *level = arg;
	size_t from = (size_t) item * level->piece % level->length;
	size_t first = (size_t) item * level->piece - from;
	size_t count = LESSER(level->length, level->count - first),
	       half = LESSER(level->length / 2, count);

	merge_part(
	    level->cells,
	    (Pair){(level->into_spare ? level->words : level->spare) + first, half, count - half}, from,
	    LESSER(from + level->piece, count),
	    (level->into_spare ? level->spare : level->words) + first);
}

void
cells_sort_divided(const Cells *cells, uint64_t *words, uint64_t *spare, size_t count,
                   Command *command)
{
	size_t most = piece_of(cells);
	size_t piece =
	    CLAMP(power_of_two_below(count / (8 * (size_t) command->lanes) + 1), most / 16, most);

	/* Twice as many segments as lanes even out engines that start late. */
	size_t parts = command->lanes > 1 ? 2 * (size_t) command->lanes : 1;
	Level level = {cells, words, spare, count, ROUND_UP(count / parts + 1, piece), piece};
	int segments = (int) ((count + level.length - 1) / level.length);

	/* The first few words show most disorder, and spare us a stage. */
	level.disordered = !is_ordered(cells, words, LESSER(count, PORTABLE_RUN));
	if (!level.disordered)
		command_for_each(command, "sort", segments, inspect_segment, &level);
	if (!level.disordered)
		return;
	level.into_spare = bit_width((uint64_t) segments - 1) % 2;
	command_for_each(command, "sort", segments, sort_segment, &level);
	while (level.length < count)
	{
		level.length *= 2;
		level.into_spare = !level.into_spare;
		command_for_each(command, "merge", (int) ((count + piece - 1) / piece), merge_piece,
		                 &level);
	}
}
