/*
 * arrangement.c
 *	  The steps of a sort in memory, and their order.
 *
 * A piece of the last merge is final once its own ties have been sorted, so its rows can leave
 * while later pieces wait.  That does not hold if a tie is longer than a piece, or if the words are
 * only hints.  Then all pieces are merged at once.
 */
#include "engine/sort/arrangement.h"

#include "engine/sort/formation.h"
#include "engine/sort/ties.h"

/* So few rows are sorted by one lane, as one run. */
#define FEW_ROWS (8 * BATCH_ROWS)

void
arrangement_init(Arrangement *arrangement, const NormalOrder *normal, Command *command,
                 const Workspace *workspace)
{
	*arrangement =
	    (Arrangement){normal, command, workspace->data,
	                  memory_alloc(workspace->setup, sizeof(ArrangementLane) * command->lanes),
	                  formation_number_bits(normal, workspace->budget * (size_t) command->lanes)};
	for (int l = 0; l < command->lanes; l++)
	{
		survey_init(&arrangement->lanes[l].survey, normal, workspace->setup);
		arrangement->lanes[l].runs = NULL;
	}
	arrangement_clear(arrangement, false);
}

void
arrangement_add(Arrangement *arrangement, Row first, size_t count, FormedRun *run)
{
	ASSERT(!run || count <= BATCH_ROWS);
	for (size_t done = 0; done < count; done += BATCH_ROWS)
	{
		arrangement->stretches =
		    memory_grow(arrangement->memory, arrangement->stretches, arrangement->nstretches,
		                &arrangement->capacity, sizeof(Stretch));
		arrangement->stretches[arrangement->nstretches++] = (Stretch){
		    first + (ptrdiff_t) done * arrangement->stride, LESSER(count - done, BATCH_ROWS)};
		formation_note_stretch(arrangement, run);
	}
	arrangement->count += count;
}

size_t
arrangement_bytes(const Arrangement *arrangement, uint64_t count)
{
	size_t all = memory_block_size(sizeof(uint64_t) * count), early = arrangement->early_bytes;

	return all + (early ? memory_block_size(all - LESSER(early, all)) : all);
}

void
arrangement_rows(const Arrangement *arrangement, uint64_t first, int count, Row *rows)
{
	const Stretch *stretches = arrangement->stretches;
	const uint64_t *words = arrangement->words + first;
	uint64_t numbers = number_in(arrangement, UINT64_MAX);
	ptrdiff_t stride = arrangement->stride;
	int last = arrangement->normal->layout->width - 1;

	for (int i = 0; i < count; i++)
	{
		rows[i] = stretches[(words[i] & numbers) >> STRETCH_BITS].first +
		          (ptrdiff_t) (words[i] % BATCH_ROWS) * stride;
		PREFETCH(rows[i]);
		PREFETCH(rows[i] + last);
	}
}

static bool
has_ties(const Arrangement *arrangement)
{
	return arrangement->position.key < arrangement->normal->nkeys;
}

void
arrangement_merge_piece(Arrangement *arrangement, int piece, int lane)
{
	Merge *merge = &arrangement->merge;
	uint64_t first = merge->starts[piece], count = merge->starts[piece + 1] - first;
	uint64_t *spare = memory_alloc(arrangement->memory, sizeof(uint64_t) * count);

	merge_piece(merge, piece, arrangement->words + first, spare);
	if (has_ties(arrangement) && !merge->splits_ties)
		ties_refine(arrangement, first, count, spare, lane);
	memory_free(arrangement->memory, spare, sizeof(uint64_t) * count);
	merge_complete(merge, piece);
}

static void
merge_task(void *arg, int item, int lane)
{
	arrangement_merge_piece(arg, item, lane);
}

void
arrangement_finish_sort(Arrangement *arrangement)
{
	command_for_each(arrangement->command, "merge", arrangement->merge.npieces, merge_task,
	                 arrangement);
	merge_free(&arrangement->merge);
	formation_clear(arrangement);
}

static void
number_rows(Arrangement *arrangement)
{
	uint64_t *word = arrangement->words;

	for (size_t s = 0; s < arrangement->nstretches; s++)
		for (size_t i = 0; i < arrangement->stretches[s].count; i++)
			*word++ = (s << STRETCH_BITS) + i;
}

void
arrangement_begin_sort(Arrangement *arrangement)
{
	size_t bytes = sizeof(uint64_t) * arrangement->count;
	bool is_small = arrangement->count <= FEW_ROWS, splits_ties = false;

	arrangement->runs = 1;
	if (!arrangement->count)
		return;
	arrangement->number_bits = bit_width(arrangement->nstretches - 1) + STRETCH_BITS;
	if (!is_small)
	{
		formation_finish(arrangement, &arrangement->merge);
		merge_plan(&arrangement->merge, has_ties(arrangement) ? arrangement->number_bits : 0,
		           arrangement->command);
		arrangement->runs = arrangement->merge.nruns;
		splits_ties = arrangement->merge.splits_ties;
	}
	arrangement->words = memory_alloc(arrangement->memory, bytes);
	if (!is_small && !splits_ties && !arrangement->normal->has_hints)
		return;
	arrangement_finish_sort(arrangement);

	uint64_t *spare = memory_alloc(arrangement->memory, bytes);

	if (is_small)
	{
		number_rows(arrangement);
		ties_sort_all(arrangement, spare);
	}
	else if (splits_ties)
		ties_refine(arrangement, 0, arrangement->count, spare, ALL_LANES);
	if (arrangement->normal->has_hints)
		ties_check_hints(arrangement, spare);
	memory_free(arrangement->memory, spare, bytes);
}

void
arrangement_clear(Arrangement *arrangement, bool downwards)
{
	int width = arrangement->normal->layout->width;

	merge_free(&arrangement->merge);
	formation_clear(arrangement);
	if (arrangement->words)
		memory_free(arrangement->memory, arrangement->words, sizeof(uint64_t) * arrangement->count);
	if (arrangement->stretches)
		memory_free(arrangement->memory, arrangement->stretches,
		            sizeof(Stretch) * arrangement->capacity);
	arrangement->words = NULL;
	arrangement->stretches = NULL;
	arrangement->count = arrangement->nstretches = arrangement->capacity = 0;
	arrangement->stride = downwards ? -width : width;
}
