/*
 * state_tree.c
 *	  Building and searching a segment tree a level at a time, so that states combine in vectors.
 */
#include "engine/window/state_tree.h"

#include "engine/pool/command.h"

Row
states_create(const StateWork *work, int64_t count, Arena *arena)
{
	const RowColumn *first = work->accumulator->state;
	Row states = arena_alloc_zero(arena, work->width * (size_t) count);

	if (work->accumulator->methods->starts_null)
		for (int64_t i = 0; i < count; i++)
			states[work->width * i + first->null_offset] = first->null_mask;
	return states;
}

static StateArenas
begin_step(const StateWork *work, const Row *states, int count, size_t *kept_bytes)
{
	for (int i = 0; i < count; i++)
		states[i][0] = true;
	allowance_begin_step(work->kept);
	return (StateArenas){work->kept, work->scratch, kept_bytes};
}

static void
end_step(const StateWork *work)
{
	allowance_end_step(work->kept);
	arena_reset(work->scratch);
	engine_poll();
}

void
states_update(const StateWork *work, const Row *states, const Vector *arguments, int count)
{
	const AccumulatorMethods *methods = work->accumulator->methods;
	size_t kept_bytes = 0;

	if (!count)
		return;

	/* The rows of a state are neighbours. */
	UpdateStates *update = methods->update_one && states[0] == states[count - 1]
	                           ? methods->update_one
	                           : methods->update;

	update(work->accumulator, states, arguments, count,
	       begin_step(work, states, count, &kept_bytes));
	end_step(work);
}

static void
combine(const StateWork *work, const Row *states, const Row *others, int count)
{
	size_t kept_bytes = 0;

	if (!count)
		return;
	work->accumulator->methods->combine(work->accumulator, states, others, count,
	                                    begin_step(work, states, count, &kept_bytes));
	end_step(work);
}

void
state_tree_build(const StateWork *work, StateTree *tree, Arena *arena)
{
	Row states[BATCH_ROWS], others[BATCH_ROWS];

	for (int level = 1; tree->nleaves >> level; level++)
	{
		int64_t size = tree->nleaves >> level;

		tree->levels[level] = states_create(work, size, arena);
		for (int64_t start = 0; start < size; start += BATCH_ROWS)
			for (int side = 0; side < 2; side++)
			{
				int count = 0;

				for (int64_t i = start; i < LESSER(start + BATCH_ROWS, size); i++)
				{
					states[count] = tree->levels[level] + work->width * i;
					others[count] = tree->levels[level - 1] + work->width * (2 * i + side);
					count += others[count][0];
				}
				combine(work, states, others, count);
			}
	}
}

/* Adds the state of a level that lies at one end of each range, where no parent covers it. */
ALWAYS_INLINE void
add_level(const StateWork *work, const StateTree *tree, int level, bool at_end,
          const int64_t *starts, const int64_t *ends, int count, Row target)
{
	Row states[BATCH_ROWS], others[BATCH_ROWS], nodes = tree->levels[level];
	int64_t rounding = (INT64_C(1) << level) - 1;
	size_t width = work->width;
	int found = 0;

	for (int i = 0; i < count; i++, target += width)
	{
		int64_t start = (starts[i] + rounding) >> level, end = ends[i] >> level;
		int64_t wanted = (start < end) & (at_end ? end : start);
		Row node = nodes + width * ((at_end ? end - 1 : start) & -wanted);

		states[found] = target;
		others[found] = node;
		found += (int) (wanted & node[0]);
	}
	combine(work, states, others, found);
}

void
state_tree_add(const StateWork *work, const StateTree *tree, const int64_t *starts,
               const int64_t *ends, int count, Row states)
{
	int64_t lengths = 0, all_starts = 0;

	ASSERT(count <= BATCH_ROWS);
	for (int i = 0; i < count; i++)
	{
		ASSERT(starts[i] >= 0 && starts[i] <= ends[i] && ends[i] <= tree->nleaves);
		lengths |= ends[i] - starts[i];
		all_starts |= starts[i];
	}

	int nlevels = bit_width((uint64_t) lengths);

	for (int level = 0; all_starts && level < nlevels; level++)
		add_level(work, tree, level, false, starts, ends, count, states);
	for (int level = nlevels; level-- > 0;)
		add_level(work, tree, level, true, starts, ends, count, states);
}
