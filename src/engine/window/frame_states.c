/*
 * frame_states.c
 *	  Aggregating frames of any shape in n log n, a batch of them at a time.
 *
 * The edges of a batch's frames cut the tape into pieces.  Each piece gets a state, and a frame is
 * a range of pieces in a small segment tree over those.  Since edges only move forwards, a row is
 * in a short piece of few batches.  A long piece is taken from a second tree, whose leaves are
 * blocks of the whole tape.
 *
 * Nothing is ever taken out of a state.  So every accumulator will do, and a value that has left
 * the frame leaves no trace in a display scale or in rounding.
 */
#include "engine/window/frame_states.h"

/* Blocks grow between these sizes while their tree would take more than a share of the budget. */
#define LEAST_BLOCK 256
#define GREATEST_BLOCK 2048
#define TREE_SHARE 32

#define TASK_BLOCKS 64

FrameStates *
frame_states_create(const Accumulator *accumulator, const int *arguments, int narguments,
                    const Tape *tape)
{
	Memory *setup = tape->workspace->setup;
	FrameStates *states = memory_alloc(setup, sizeof(FrameStates));
	ValueType *types = memory_alloc(setup, sizeof(ValueType) * narguments);

	for (int a = 0; a < narguments; a++)
		types[a] = tape->layout->columns[arguments[a]].type;

	StateShape shape = accumulator->methods->shape(types);
	RowLayout *layout = row_layout_create(STATE_HEADER, shape.ncolumns, shape.columns, setup);

	*states = (FrameStates){*accumulator, narguments, arguments, (size_t) layout->width, shape};
	states->accumulator.state = layout->columns;
	layout->columns[0].has_nulls = accumulator->methods->starts_null;
	return states;
}

Vector *
frame_states_arguments(const FrameStates *states, const RowLayout *layout, Row first, Row *targets,
                       int *nrows, Arena *arena)
{
	Vector *arguments = ARENA_ARRAY(arena, Vector, states->narguments);
	Row rows[BATCH_ROWS];
	int count = *nrows;

	for (int i = 0; i < count; i++)
		rows[i] = first + (size_t) layout->width * i;
	for (int a = 0; a < states->narguments; a++)
	{
		const RowColumn *column = &layout->columns[states->arguments[a]];
		int kept = 0;

		if (!column->has_nulls)
			continue;
		for (int i = 0; i < count; i++)
		{
			rows[kept] = rows[i];
			targets[kept] = targets[i];
			kept += !row_is_null(rows[kept], column);
		}
		count = kept;
	}
	for (int a = 0; a < states->narguments; a++)
		arguments[a] =
		    rows_gather(&layout->columns[states->arguments[a]], rows, ALL_ROWS, count, arena);
	*nrows = count;
	return arguments;
}

/* Adds the rows between each two of "count" + 1 ascending cuts to one of some states side by side.
 */
static void
add_pieces(const FrameStates *states, const StateWork *work, TapeReader *reader,
           const int64_t *cuts, int count, Row target)
{
	Row targets[BATCH_ROWS];

	for (int64_t position = cuts[0], end = cuts[count]; position < end;)
	{
		Row first = tape_row(reader, position);
		int nrows = (int) (LESSER(end, reader->current.start + reader->current.count) - position);

		for (int i = 0; i < nrows; i++, position++)
		{
			if (position == cuts[1])
			{
				cuts++;
				target += work->width;
			}
			targets[i] = target;
		}

		Vector *arguments = frame_states_arguments(states, reader->tape->layout, first, targets,
		                                           &nrows, work->scratch);

		states_update(work, targets, arguments, nrows);
	}
}

typedef struct LoadingLane
{
	Arena kept;
	Arena scratch;
	char padding[CACHE_LINE];
} LoadingLane;

typedef struct Loading
{
	const FrameStates *states;
	TapeReader *const *readers;
	LoadingLane *lanes;
} Loading;

static StateWork
work_on(const FrameStates *states, Arena *kept, Arena *scratch)
{
	return (StateWork){&states->accumulator, states->width, kept, scratch};
}

static void
load_blocks(void *arg, int item, int lane)
{
	const Loading *loading = arg;
	const FrameStates *states = loading->states;
	StateWork work = work_on(states, &loading->lanes[lane].kept, &loading->lanes[lane].scratch);
	int64_t first = (int64_t) item * TASK_BLOCKS, cuts[TASK_BLOCKS + 1];
	int count = (int) LESSER(states->blocks.nleaves - first, TASK_BLOCKS);

	for (int b = 0; b <= TASK_BLOCKS; b++)
		cuts[b] = (first + b) * states->block_rows;
	add_pieces(states, &work, loading->readers[lane], cuts, count,
	           states->blocks.levels[0] + states->width * first);
}

void
frame_states_load(FrameStates *states, const FrameSpec *spec, TapeReader *const *readers,
                  Command *command)
{
	const Tape *tape = readers[0]->tape;
	Memory *data = tape->workspace->data;
	bool are_short = spec->start.kind == EDGE_ROWS && spec->end.kind == EDGE_ROWS &&
	                 spec->end.offset - spec->start.offset < BATCH_ROWS;
	size_t room = tape->workspace->budget * (size_t) command->lanes / TREE_SHARE;

	states->block_rows = LEAST_BLOCK;
	while (states->block_rows < GREATEST_BLOCK &&
	       2 * states->width * (size_t) (tape->count / states->block_rows) > room)
		states->block_rows *= 2;
	states->blocks.nleaves = are_short ? 0 : tape->count / states->block_rows;
	if (!states->blocks.nleaves)
		return;

	LoadingLane *lanes = memory_alloc(data, sizeof(LoadingLane) * command->lanes);
	StateWork work = work_on(states, &lanes->kept, &lanes->scratch);

	for (int l = 0; l < command->lanes; l++)
	{
		arena_init(&lanes[l].kept, data);
		arena_init(&lanes[l].scratch, tape->workspace->setup);
	}
	states->blocks.levels[0] = states_create(&work, states->blocks.nleaves, work.kept);
	command_for_each(command, "window blocks",
	                 (int) ((states->blocks.nleaves - 1) / TASK_BLOCKS + 1), load_blocks,
	                 &(Loading){states, readers, lanes});
	state_tree_build(&work, &states->blocks, work.kept);
	for (int l = 0; l < command->lanes; l++)
		arena_release(&lanes[l].scratch);
}

/* Adds a piece that has whole blocks in it. */
static void
add_long_piece(const FrameStates *states, const StateWork *work, TapeReader *reader, int64_t start,
               int64_t end, Row target)
{
	int64_t first = (start + states->block_rows - 1) / states->block_rows,
	        last = end / states->block_rows;

	add_pieces(states, work, reader, (int64_t[]){start, first * states->block_rows}, 1, target);
	state_tree_add(work, &states->blocks, &first, &last, 1, target);
	add_pieces(states, work, reader, (int64_t[]){last * states->block_rows, end}, 1, target);
}

/* The tree over the pieces between ascending cuts. */
static void
build_pieces(const FrameStates *states, const StateWork *work, TapeReader *reader,
             const int64_t *cuts, int npieces, StateTree *tree)
{
	Row leaves = tree->levels[0] = states_create(work, npieces, work->kept);
	int done = 0;

	tree->nleaves = npieces;
	for (int p = 0; states->blocks.nleaves && p < npieces; p++)
		if (cuts[p + 1] - cuts[p] >= 2 * states->block_rows)
		{
			add_pieces(states, work, reader, cuts + done, p - done, leaves + work->width * done);
			add_long_piece(states, work, reader, cuts[p], cuts[p + 1], leaves + work->width * p);
			done = p + 1;
		}
	add_pieces(states, work, reader, cuts + done, npieces - done, leaves + work->width * done);
	state_tree_build(work, tree, work->kept);
}

/* Lists the frames that differ from the one before, and tells for each row which it has. */
static int
distinct_frames(const Frames *frames, int64_t *const *edges, RowIndex *which)
{
	int count = 0;

	for (int i = 0; i < frames->count; i++)
	{
		bool differs = !i;

		for (int c = 0; c < frames->ncuts; c++)
		{
			differs |= frames->cuts[c][i] != frames->cuts[c][i - (i > 0)];
			edges[c][count] = frames->cuts[c][i];
		}
		count += differs;
		which[i] = (RowIndex) (count - 1);
	}
	return count;
}

/* Merges the lists of edges into cuts, each once, and replaces every edge by its cut's number. */
ALWAYS_INLINE int
number_edges(int64_t *const *edges, int nlists, int count, int64_t *cuts)
{
	int64_t *next[MOST_CUTS];

	for (int l = 0; l < nlists; l++)
	{
		next[l] = edges[l];
		edges[l][count] = INT64_MAX;
	}
	for (int ncuts = 0;; ncuts++)
	{
		int64_t least = INT64_MAX;

		for (int l = 0; l < nlists; l++)
			least = LESSER(least, *next[l]);
		if (least == INT64_MAX)
			return ncuts;
		cuts[ncuts] = least;
		for (int l = 0; l < nlists; l++)
			while (*next[l] == least)
				*next[l]++ = ncuts;
	}
}

/* Takes the results out of the memory of the states. */
static Vector
copy_results(const FrameStates *states, Row totals, int count, Arena *kept, Arena *arena)
{
	Row rows[BATCH_ROWS];

	for (int i = 0; i < count; i++)
		rows[i] = totals + states->width * i;

	Vector results =
	    states->accumulator.methods->results(&states->accumulator, rows, ALL_ROWS, count, kept);
	Vector copy = {ARENA_ARRAY(arena, Word, count), NULL};

	if (results.nulls)
		copy.nulls = memcpy(arena_alloc(arena, (size_t) count), results.nulls, (size_t) count);
	memcpy(copy.values, results.values, sizeof(Word) * count);
	if (!values_have_references(states->shape.result.form, copy.values, count))
		return copy;
	allowance_spend_on(arena->allowance, states->shape.result, copy.values, count);
	for (int i = 0; i < count; i++)
		if (value_reference(states->shape.result.form, copy.values[i]))
			copy.values[i] = value_copy(states->shape.result, copy.values[i], arena);
	return copy;
}

Vector
frame_states_results(const FrameStates *states, const Frames *frames, Arena *arena)
{
	Scratch kept, scratch;
	StateWork work = work_on(states, &kept.arena, &scratch.arena);
	int64_t *edges[MOST_CUTS] = {NULL};
	RowIndex which[BATCH_ROWS];
	StateTree pieces;

	scratch_begin(&kept, arena);
	scratch_begin(&scratch, arena);
	for (int c = 0; c < frames->ncuts; c++)
		edges[c] = ARENA_ARRAY(work.kept, int64_t, frames->count + 1);

	int count = distinct_frames(frames, edges, which);
	int64_t *cuts = ARENA_ARRAY(work.kept, int64_t, (size_t) frames->ncuts * count);
	int ncuts = frames->ncuts == 2 ? number_edges(edges, 2, count, cuts)
	                               : number_edges(edges, frames->ncuts, count, cuts);
	Row totals = states_create(&work, count, work.kept);

	build_pieces(states, &work, frames->reader, cuts, ncuts - 1, &pieces);
	for (int c = 0; c < frames->ncuts; c += 2)
		state_tree_add(&work, &pieces, edges[c], edges[c + 1], count, totals);

	Vector results = copy_results(states, totals, count, work.kept, arena);

	scratch_end(&scratch);
	scratch_end(&kept);
	return count == frames->count ? results : vector_gather(results, which, frames->count, arena);
}
