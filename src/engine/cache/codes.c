/*
 * codes.c
 *	  Getting at the column cache's codes, and at its jsonb fields, from any operator's batch.
 */
#include "engine/cache/codes.h"

uint64_t
codes_new_names(int count)
{
	static uint64_t given;

	given += (uint64_t) count;
	return given - (uint64_t) count + 1;
}

Located
batch_locate(Batch *batch, Sought sought)
{
	if (!batch->locate)
		return (Located){0};
	if (sought.rows)
		sought.rows = rows_compose(batch->rows, sought.rows, sought.count, sought.arena);
	/* cppcheck-suppress returnDanglingLifetime */
	return batch->locate(batch, &sought);
}

Vector
batch_field(Batch *batch, Origin origin, const RowIndex *rows, int count, Arena *arena)
{
	if (!batch_locate(batch, (Sought){origin, false, NULL, count}).piece)
		return (Vector){0};

	Located found = batch_locate(batch, (Sought){origin, false, rows, count, arena});

	return piece_values(found.piece, found.places, arena);
}
