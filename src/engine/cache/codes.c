/*
 * codes.c
 *	  Getting at the column cache's codes, and at its jsonb fields, from any operator's batch.
 */
#include "engine/cache/codes.h"

Located
batch_locate(Batch *batch, Sought sought)
{
	if (!batch->locate)
		return (Located){0};
	if (sought.rows)
		sought.rows = rows_compose(batch->rows, sought.rows, sought.count, sought.arena);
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

Codes
batch_codes(Batch *batch, Origin origin, const RowIndex *rows, int count, Arena *arena)
{
	Located found = batch_locate(batch, (Sought){origin, true});
	Codes result = {found.name, found.piece ? piece_few_codes(found.piece) : 0};

	if (!result.limit || !rows)
		return result;

	uint16_t *codes = ARENA_ARRAY(arena, uint16_t, count);

	found = batch_locate(batch, (Sought){origin, true, rows, count, arena});
	piece_codes(found.piece, found.places, codes);
	result.codes = codes;
	return result;
}
