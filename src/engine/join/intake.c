/*
 * intake.c
 *	  Reading an input of a join, and storing its rows.
 *
 * An input that has been stored in part may go on as the probe side.  Each lane then delivers the
 * rows that it has stored, after the rest of the batch at hand, and takes the stream up again.
 */
#include "engine/join/state.h"

static Side
side_create(const JoinInput *input, int header, Memory *memory)
{
	int ninputs = input->stream->ncolumns;
	Side side = {.input = input,
	             .header = header,
	             .types = memory_alloc(memory, sizeof(ValueType) * (input->nkeys + ninputs)),
	             .sources = memory_alloc(memory, sizeof(int) * (input->nkeys + ninputs)),
	             .stored = memory_alloc(memory, sizeof(int) * ninputs)};
	int ncolumns = input->nkeys;

	for (int c = 0; c < ninputs; c++)
		side.stored[c] = -1;
	for (int k = 0; k < input->nkeys; k++)
	{
		side.types[k] = expression_type(input->keys[k]);
		if (expression_source_column(input->keys[k]) >= 0)
			side.stored[expression_source_column(input->keys[k])] = k;
	}
	for (int c = 0; c < ninputs; c++)
		if (input->wanted[c] && side.stored[c] < 0)
		{
			side.types[ncolumns] = input->stream->types[c];
			side.sources[ncolumns] = c;
			side.stored[c] = ncolumns++;
		}
	side.layout = row_layout_create(header, ncolumns, side.types, memory);
	return side;
}

void
intake_init(Intake *intake, const JoinInput *input, Memory *memory)
{
	intake->input = *input;
	intake->as[PROBE] = side_create(&intake->input, 0, memory);
	intake->as[BUILD] = side_create(&intake->input, BUILD_ROW_HEADER, memory);
}

void
side_keep(const Side *side, Batch *batch, Vector *keys, const RowIndex *rows, int count)
{
	if (count == batch->count)
		return;
	for (int k = 0; k < side->input->nkeys; k++)
		keys[k] = vector_gather(keys[k], rows, count, &batch->arena);
	batch_keep(batch, rows, count);
}

void
side_drop_nulls(const Join *join, const Side *side, Batch *batch, Vector *keys)
{
	bool needed = side->input->unpaired == UNPAIRED_UNMATCHED || join_has_null_matches(&join->spec);
	const uint8_t *nulls =
	    needed ? NULL : keys_nulls(side->input->nkeys, keys, batch->count, &batch->arena);
	RowIndex rows[BATCH_ROWS];
	int count = 0;

	if (!nulls)
		return;
	for (int i = 0; i < batch->count; i++)
	{
		rows[count] = (RowIndex) i;
		count += !nulls[i];
	}
	side_keep(side, batch, keys, rows, count);
}

void
side_append(const Side *side, const Vector *columns, int count, Allowance *allowance,
            RowStore *stores, const uint16_t *buckets)
{
	Row placed[BATCH_ROWS];

	rows_append(stores, buckets, columns, count, allowance, placed);
	for (int i = 0; side->header && i < count; i++)
		store_u64(placed[i], 0);
}

void
side_store(const Side *side, Batch *batch, const Vector *keys, const RowIndex *rows, int count,
           RowStore *stores, const uint16_t *buckets)
{
	if (!count)
		return;

	Arena *arena = &batch->arena;
	Vector *columns = ARENA_ARRAY(arena, Vector, side->layout->ncolumns);
	bool all = count == batch->count;

	for (int c = 0; c < side->layout->ncolumns; c++)
		if (c < side->input->nkeys)
			columns[c] = all ? keys[c] : vector_gather(keys[c], rows, count, arena);
		else
			columns[c] = all ? batch_column(batch, side->sources[c])
			                 : batch_gather(batch, side->sources[c], rows, count, arena);
	side_append(side, columns, count, arena->allowance, stores, buckets);
}

static Vector
stored_fetch(Batch *batch, int column, const RowIndex *rows, int count, Arena *arena)
{
	const StoredBatch *stored = (StoredBatch *) batch;
	const Side *side = stored->side;
	int key = column - side->input->stream->ncolumns;

	return rows_gather(&side->layout->columns[key >= 0 ? key : side->stored[column]], stored->rows,
	                   rows, count, arena);
}

StoredBatch *
intake_stored_batch(const Join *join, Intake *intake, int lane)
{
	StoredBatch **stored = &intake->lanes[lane].stored;

	if (!*stored)
	{
		*stored = memory_alloc_zero(join->workspace->setup, sizeof(StoredBatch));
		batch_init(&(*stored)->batch, intake->input.stream->ncolumns + intake->input.nkeys,
		           stored_fetch, join->workspace->setup);
	}
	return *stored;
}

void
stored_batch_turn(const Join *join, StoredBatch *stored, const Side *side, RowPage *page)
{
	if (stored->page)
		page_free(stored->page, join->workspace->data);
	stored->side = side;
	stored->page = page;
	stored->cursor = (RowCursor){page, 0};
}

bool
stored_batch_next(StoredBatch *stored)
{
	if (!stored->cursor.page)
		return false;
	batch_start(&stored->batch,
	            row_cursor_next(&stored->cursor, stored->side->layout, stored->rows), 0);
	return true;
}

/* Takes rows out of the lane's store, or returns NULL. */
static Batch *
next_stored(const Join *join, Intake *intake, int lane)
{
	const StoredBatch *last = intake->lanes[lane].stored;

	if (!intake->stores[lane].first && !(last && last->page))
		return NULL;

	StoredBatch *stored = intake_stored_batch(join, intake, lane);

	if (!stored->cursor.page)
		stored_batch_turn(join, stored, &intake->as[BUILD], row_store_pop(&intake->stores[lane]));
	return stored_batch_next(stored) ? &stored->batch : NULL;
}

typedef struct Keying
{
	Join *join;
	Intake *intake;
	int lane;
	KeyedWork work;
	Vector *keys;
	bool pauses;
} Keying;

static void
work_on_part(void *arg, Batch *part)
{
	Keying *keying = arg;
	const JoinInput *input = &keying->intake->input;
	Vector *keys = keying->keys = ARENA_ARRAY(&part->arena, Vector, input->nkeys);

	for (int k = 0; k < input->nkeys; k++)
		keys[k] = keying->intake->lanes[keying->lane].is_stored
		              ? batch_column(part, input->stream->ncolumns + k)
		              : expression_values(input->keys[k], part);
	if (keying->work)
		keying->pauses =
		    !keying->work(keying->join, &keying->join->lanes[keying->lane], part, keys);
}

static Batch *
next_part(Keying *keying, bool empties_store)
{
	Intake *intake = keying->intake;
	IntakeLane *lane = &intake->lanes[keying->lane];

	if (!parts_remain(&lane->parts))
	{
		parts_end(&lane->parts);

		Batch *batch = empties_store ? next_stored(keying->join, intake, keying->lane) : NULL;

		lane->is_stored = batch != NULL;
		if (!batch)
			batch = stream_next(intake->input.stream, keying->lane);
		if (!batch || !batch->count)
			return batch;
		parts_begin(&lane->parts, batch);
	}
	return parts_next(&lane->parts, work_on_part, keying);
}

Batch *
intake_next_probe(Join *join, JoinLane *lane, KeyedWork work, Vector **keys)
{
	Keying keying = {join, join->probe, lane->number, work};
	Batch *batch = next_part(&keying, true);

	*keys = keying.keys;
	return batch;
}

bool
intake_advance(const Join *join, Intake *intake)
{
	bool resumes = intake->paused;

	intake->paused = false;
	return resumes || stream_advance(intake->input.stream, join->stream.command);
}

/* Once there are buckets, whatever an input has stored must go into them. */
static Step
read_step(void *arg, int lane)
{
	Keying keying = *(const Keying *) arg;

	keying.lane = lane;
	if (!next_part(&keying, keying.join->grace != NULL))
		return STEP_STARVED;
	return keying.pauses ? STEP_PAUSE : STEP_MORE;
}

static Feed
read_feed(void *arg)
{
	return stream_feed(((const Keying *) arg)->intake->input.stream);
}

bool
intake_read(Join *join, Intake *intake, KeyedWork work)
{
	Stage stage = {"build", read_step, read_feed, &(Keying){join, intake, .work = work}};

	while (intake_advance(join, intake))
		if ((intake->paused = !command_run(join->stream.command, &stage)))
			return false;
	return true;
}

void
intake_rewind(const Join *join, Intake *intake)
{
	for (IntakeLane *lane = intake->lanes; lane < intake->lanes + join->nlanes; lane++)
	{
		parts_end(&lane->parts);
		row_store_clear(&intake->stores[lane - intake->lanes]);
		if (!lane->stored)
			continue;
		stored_batch_turn(join, lane->stored, NULL, NULL);
		batch_free(&lane->stored->batch);
		memory_free(join->workspace->setup, lane->stored, sizeof(StoredBatch));
		lane->stored = NULL;
	}
	intake->rows = 0;
	intake->paused = false;
}
