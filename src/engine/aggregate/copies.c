/*
 * copies.c
 *	  The last step of INTERSECT and EXCEPT: as many copies of each group as its counts call for.
 */
#include "engine/aggregate/copies.h"

typedef struct CopiesLane
{
	Batch batch;
	Batch *groups;
	int next;     /* the group after the one being copied */
	int64_t owed; /* copies of that one */
	RowIndex rows[BATCH_ROWS];
} CopiesLane;

typedef struct Copies
{
	Stream stream;
	Stream *groups;
	bool intersect;
	bool all;
	Memory *memory;
	CopiesLane *lanes;
} Copies;

static int64_t
copies_wanted(const Copies *copies, int64_t left, int64_t right)
{
	if (copies->intersect)
		return copies->all ? LESSER(left, right) : left && right;
	return copies->all ? GREATER(left - right, 0) : left && !right;
}

static Vector
copies_fetch(Batch *batch, int column, const RowIndex *rows, int count, Arena *arena)
{
	const CopiesLane *lane = (CopiesLane *) batch;

	return batch_gather(lane->groups, column, rows_compose(lane->rows, rows, count, arena), count,
	                    arena);
}

static bool
copies_advance(Stream *stream)
{
	Copies *copies = (Copies *) stream;
	int nlanes = stream->command->lanes;

	if (!copies->lanes)
	{
		copies->lanes = memory_alloc(copies->memory, sizeof(CopiesLane) * nlanes);
		for (int l = 0; l < nlanes; l++)
			batch_init(&copies->lanes[l].batch, stream->ncolumns, copies_fetch, copies->memory);
	}
	for (int l = 0; l < nlanes; l++)
	{
		copies->lanes[l].groups = NULL;
		arena_release(&copies->lanes[l].batch.arena);
	}
	return stream_advance(copies->groups, stream->command);
}

static Batch *
copies_next(Stream *stream, int lane_number)
{
	const Copies *copies = (Copies *) stream;
	CopiesLane *lane = &copies->lanes[lane_number];
	int count = 0;

	if (!lane->groups || (lane->next == lane->groups->count && !lane->owed))
	{
		lane->groups = stream_next(copies->groups, lane_number);
		lane->next = 0;
		lane->owed = 0;
		if (!lane->groups || !lane->groups->count)
			return lane->groups;
	}

	const Word *both = batch_column(lane->groups, stream->ncolumns - 2).values;
	const Word *right = batch_column(lane->groups, stream->ncolumns - 1).values;

	while (count < BATCH_ROWS && (lane->owed || lane->next < lane->groups->count))
	{
		if (!lane->owed)
		{
			lane->owed =
			    copies_wanted(copies, both[lane->next] - right[lane->next], right[lane->next]);
			lane->next++;
		}
		for (; lane->owed && count < BATCH_ROWS; lane->owed--)
			lane->rows[count++] = (RowIndex) (lane->next - 1);
	}
	batch_start(&lane->batch, count, 0);
	return &lane->batch;
}

static void
copies_rewind(Stream *stream)
{
	Stream *groups = ((Copies *) stream)->groups;

	groups->methods->rewind(groups);
}

static const StreamMethods copies_methods = {
    .advance = copies_advance,
    .next = copies_next,
    .rewind = copies_rewind,
};

Stream *
copies_create(Stream *groups, bool intersect, bool all, Memory *memory)
{
	Copies *copies = memory_alloc(memory, sizeof(Copies));

	*copies = (Copies){
	    {&copies_methods, groups->ncolumns, groups->types}, groups, intersect, all, memory};
	return &copies->stream;
}
