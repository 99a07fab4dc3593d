/*
 * frames.c
 *	  Finding where frames start and end, without regard to the rows that came before.
 */
#include "engine/window/frames.h"

bool
frame_needs_peers(const FrameSpec *spec)
{
	return spec->start.kind == EDGE_GROUPS || spec->start.kind == EDGE_VALUE ||
	       spec->end.kind == EDGE_GROUPS || spec->end.kind == EDGE_VALUE ||
	       spec->exclusion == EXCLUDE_GROUP || spec->exclusion == EXCLUDE_TIES;
}

void
frames_move(Frames *frames, int64_t first, int count)
{
	if (frames->first == first && frames->count == count)
		return;
	frames->first = first;
	frames->count = count;
	frames->ncuts = 0;
	marks_around(frames->partitions, first, count, frames->partition_starts,
	             frames->partition_ends);
	if (frames->groups)
		marks_around(frames->groups, first, count, frames->group_starts, frames->group_ends);
}

static void
find_groups(const Frames *frames, int64_t offset, int64_t *cuts)
{
	int64_t number = marks_number(frames->groups, frames->first) + offset;

	for (int i = 0; i < frames->count; i++)
		cuts[i] = i && frames->group_starts[i] == frames->group_starts[i - 1]
		              ? cuts[i - 1]
		              : marks_position(frames->groups, number++);
}

/* Does a row lie before the edge that a value makes?  An end has the equal rows before it. */
ALWAYS_INLINE bool
precedes(const Frames *frames, int64_t position, Word value, bool is_end)
{
	const FrameSpec *spec = frames->spec;
	const RowColumn *key = &frames->reader->tape->layout->columns[spec->key_column];
	const uint8_t *row = tape_row(frames->reader, position);

	if (row_is_null(row, key))
		return spec->nulls_first;

	int order = ordering_compare(spec->ordering, row_value(row, key), value);

	return order ? (order < 0) != spec->descending : is_end;
}

/* The first position from "low" to "high" that does not precede the edge, searched from a guess. */
static int64_t
find_value(const Frames *frames, int64_t low, int64_t high, int64_t guess, Word value, bool is_end)
{
	for (int64_t step = 1; guess >= low && guess < high; step *= 2)
		if (precedes(frames, guess, value, is_end))
		{
			low = guess + 1;
			guess += step;
		}
		else
		{
			high = guess;
			guess -= step;
		}
	while (low < high)
	{
		int64_t middle = low + (high - low) / 2;

		if (precedes(frames, middle, value, is_end))
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

/* The furthest value of an edge in a partition, after some more rows of a page. */
ALWAYS_INLINE Word
extend_reach(const Frames *frames, int column, int64_t position, int64_t end, const uint8_t *row,
             Word reach)
{
	const RowLayout *layout = frames->reader->tape->layout;
	const RowColumn *values = &layout->columns[column];
	bool descending = frames->spec->descending;

	for (; position < end; position++, row += layout->width)
	{
		if (marks_has(frames->partitions, position))
			reach = descending ? INT64_MAX : INT64_MIN;
		if (!row_is_null(row, values) && (row_value(row, values) < reach) == descending)
			reach = row_value(row, values);
	}
	return reach;
}

const Word *
frames_find_reaches(const Frames *frames, bool is_end)
{
	const Tape *tape = frames->reader->tape;
	Edge edge = is_end ? frames->spec->end : frames->spec->start;

	if (!edge.may_recede)
		return NULL;

	Word *reaches = memory_alloc_zero(tape->workspace->data, sizeof(Word) * tape->npages);

	for (size_t p = 0; p + 1 < tape->npages; p++)
	{
		reaches[p + 1] =
		    extend_reach(frames, edge.column, tape->pages[p].start, tape->pages[p + 1].start,
		                 page_row(tape_pin(frames->reader, p), tape->layout, 0), reaches[p]);
		engine_poll();
	}
	return reaches;
}

static void
find_values(const Frames *frames, Edge edge, bool is_end, int64_t *cuts)
{
	const Tape *tape = frames->reader->tape;
	const RowColumn *values = &tape->layout->columns[edge.column];
	const uint8_t *row = tape_row(frames->reader, frames->first);
	int64_t page_start = tape->pages[frames->page].start;
	Word reach = edge.may_recede
	                 ? extend_reach(frames, edge.column, page_start, frames->first,
	                                row - (frames->first - page_start) * tape->layout->width,
	                                frames->reaches[is_end][frames->page])
	                 : 0;

	for (int i = 0; i < frames->count; i++, row += tape->layout->width)
	{
		int64_t low = GREATER(frames->partition_starts[i], i ? cuts[i - 1] : 0);
		int64_t position = frames->first + i;

		reach = edge.may_recede
		            ? extend_reach(frames, edge.column, position, position + 1, row, reach)
		            : row_value(row, values);
		if (row_is_null(row, values))
			cuts[i] = is_end ? frames->group_ends[i] : frames->group_starts[i];
		else if (i && frames->group_starts[i] == frames->group_starts[i - 1])
			cuts[i] = cuts[i - 1];
		else
			cuts[i] = find_value(frames, low, frames->partition_ends[i], i ? low : frames->first,
			                     reach, is_end);
	}
}

/* An edge for each row, which is within its partition and not before "least". */
static void
find_edges(const Frames *frames, Edge edge, bool is_end, const int64_t *least, int64_t *cuts)
{
	size_t bytes = sizeof(int64_t) * (size_t) frames->count;

	if (edge.kind == EDGE_PARTITION)
		memcpy(cuts, is_end ? frames->partition_ends : frames->partition_starts, bytes);
	else if (edge.kind == EDGE_ROWS)
		for (int i = 0; i < frames->count; i++)
			cuts[i] = frames->first + i + edge.offset + is_end;
	else if (edge.kind == EDGE_VALUE)
		find_values(frames, edge, is_end, cuts);
	else if (edge.offset)
		find_groups(frames, edge.offset + is_end, cuts);
	else
		memcpy(cuts, is_end ? frames->group_ends : frames->group_starts, bytes);
	for (int i = 0; i < frames->count; i++)
		cuts[i] = CLAMP(cuts[i], least[i], frames->partition_ends[i]);
}

void
frames_cut(Frames *frames)
{
	Exclusion exclusion = frames->spec->exclusion;
	int ncuts = exclusion == EXCLUDE_NOTHING ? 2 : exclusion == EXCLUDE_TIES ? 6 : 4;
	int64_t *starts = frames->cuts[0], *ends = frames->cuts[ncuts - 1];

	if (frames->ncuts)
		return;
	find_edges(frames, frames->spec->start, false, frames->partition_starts, starts);
	find_edges(frames, frames->spec->end, true, starts, ends);
	for (int i = 0; exclusion != EXCLUDE_NOTHING && i < frames->count; i++)
	{
		int64_t row = frames->first + i;
		int64_t from = exclusion == EXCLUDE_ROW ? row : frames->group_starts[i];
		int64_t to = exclusion == EXCLUDE_ROW ? row + 1 : frames->group_ends[i];

		frames->cuts[1][i] = CLAMP(from, starts[i], ends[i]);
		frames->cuts[ncuts - 2][i] = CLAMP(to, starts[i], ends[i]);
		if (exclusion == EXCLUDE_TIES)
		{
			frames->cuts[2][i] = CLAMP(row, starts[i], ends[i]);
			frames->cuts[3][i] = CLAMP(row + 1, starts[i], ends[i]);
		}
	}
	frames->ncuts = ncuts;
}
