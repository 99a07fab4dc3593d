/*
 * slot_reader.c
 *	  Reading a stock plan into batches.
 *
 * The host runs the plan, holding no engine slot, and copies its rows into batches that travel to
 * the lanes through a morsel queue.  The first batches are small, in case the reader wants only a
 * few rows.
 */
#include "postgres.h"

#include "executor/executor.h"

#include "engine/pool/morsel_queue.h"
#include "expr/compile.h"
#include "nodes/slot_reader.h"

#define FIRST_BATCH_ROWS 16
#define BATCH_BYTES (256 * KILOBYTE) /* of by-reference values */

typedef struct SlotReader
{
	Stream stream;
	PlanState *plan;
	Memory *memory;
	int *wanted;
	int nwanted;
	bool opened;
	bool exhausted;
	int batch_rows;
	MorselQueue queue;
	Batch *batches; /* by place */
	int *held;      /* by lane */
} SlotReader;

/* Copies a slot into a row of the batch, and returns the bytes that its values refer to. */
static size_t
import_row(const SlotReader *reader, TupleTableSlot *slot, Batch *batch)
{
	size_t bytes = 0;

	if (reader->nwanted)
		slot_getsomeattrs(slot, reader->wanted[reader->nwanted - 1] + 1);
	for (int w = 0; w < reader->nwanted; w++)
	{
		int column = reader->wanted[w];
		ValueType type = reader->stream.types[column];
		Vector *vector = &batch->cache[column];
		Word word = 0;

		if (slot->tts_isnull[column])
		{
			if (!vector->nulls)
				vector->nulls = arena_alloc_zero(&batch->arena, reader->batch_rows);
			vector->nulls[batch->count] = 1;
		}
		else if (type.form == FORM_WORD)
			word = word_load(&slot->tts_values[column], type.length);
		else
		{
			word = import_datum(type, slot->tts_values[column], &batch->arena);

			const uint8_t *reference = value_reference(type.form, word);

			bytes += reference ? value_reference_size(type, reference) : 0;
		}
		vector->values[batch->count] = word;
	}
	batch->count++;
	return bytes;
}

/* On the host: fills the vacant place. */
static void
read_batch(void *arg)
{
	SlotReader *reader = arg;
	Batch *batch = &reader->batches[morsel_queue_vacancy(&reader->queue)];
	size_t bytes = 0;

	batch_start(batch, 0, 0);
	for (int w = 0; w < reader->nwanted; w++)
		batch_set_column(batch, reader->wanted[w],
		                 (Vector){ARENA_ARRAY(&batch->arena, Word, reader->batch_rows), NULL});
	while (batch->count < reader->batch_rows && bytes < BATCH_BYTES && !reader->exhausted)
	{
		TupleTableSlot *slot = ExecProcNode(reader->plan);

		if (TupIsNull(slot))
			reader->exhausted = true;
		else
			bytes += import_row(reader, slot, batch);
	}
	reader->batch_rows = Min(4 * reader->batch_rows, BATCH_ROWS);
	if (batch->count)
		morsel_queue_publish(&reader->queue);
}

static bool
reader_advance(Stream *stream)
{
	SlotReader *reader = (SlotReader *) stream;
	int lanes = stream->command->lanes;

	if (reader->opened)
	{
		for (int place = 0; place < reader->queue.places; place++)
			arena_release(&reader->batches[place].arena);
		return false;
	}
	morsel_queue_reset(&reader->queue, lanes + 1);
	if (!reader->batches)
	{
		reader->held = memory_alloc(reader->memory, sizeof(int) * lanes);
		reader->batches = memory_alloc(reader->memory, sizeof(Batch) * reader->queue.places);
		for (int place = 0; place < reader->queue.places; place++)
			batch_init(&reader->batches[place], stream->ncolumns, NULL, reader->memory);
	}
	for (int lane = 0; lane < lanes; lane++)
		reader->held[lane] = NO_PLACE;
	reader->batch_rows = FIRST_BATCH_ROWS;
	reader->exhausted = false;
	reader->opened = true;
	return true;
}

static Feed
reader_feed(Stream *stream)
{
	SlotReader *reader = (SlotReader *) stream;

	if (reader->exhausted)
		return FEED_END;
	while (morsel_queue_reclaim(&reader->queue) != NO_PLACE)
		;
	if (morsel_queue_vacancy(&reader->queue) == NO_PLACE)
		return FEED_FULL;
	engine_call_host(read_batch, reader);
	return FEED_SUPPLIED;
}

static Batch *
reader_next(Stream *stream, int lane)
{
	SlotReader *reader = (SlotReader *) stream;
	uint64_t sequence;

	if (!morsel_queue_claim(&reader->queue, &reader->held[lane], &sequence))
		return NULL;
	reader->batches[reader->held[lane]].sequence = sequence;
	return &reader->batches[reader->held[lane]];
}

static void
reader_rewind(Stream *stream)
{
	((SlotReader *) stream)->opened = false;
}

static const StreamMethods reader_methods = {
    .advance = reader_advance,
    .feed = reader_feed,
    .next = reader_next,
    .rewind = reader_rewind,
};

Stream *
slot_reader_create(PlanState *plan, Bitmapset *wanted, Memory *memory)
{
	SlotReader *reader = palloc0(sizeof(SlotReader));
	TupleDesc desc = ExecGetResultType(plan);
	ValueType *types = palloc(sizeof(ValueType) * desc->natts);

	reader->wanted = palloc(sizeof(int) * desc->natts);
	for (int column = 0; column < desc->natts; column++)
	{
		types[column] = WORD_TYPE(1);
		if (!bms_is_member(column, wanted))
			continue;
		if (!engine_type(TupleDescAttr(desc, column)->atttypid, &types[column]))
			elog(ERROR, "the engines cannot hold type %u", TupleDescAttr(desc, column)->atttypid);
		reader->wanted[reader->nwanted++] = column;
	}
	reader->stream = (Stream){&reader_methods, desc->natts, types};
	reader->plan = plan;
	reader->memory = memory;
	return &reader->stream;
}
