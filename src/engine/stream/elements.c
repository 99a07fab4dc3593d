/*
 * elements.c
 *	  A row for each element of an array or of a jsonb value.
 *
 * A batch of the input becomes as many batches as its elements need.  Its own columns stay lazy,
 * and are fetched for each element from the row that it came from.
 */
#include "engine/stream/elements.h"

#include "engine/types/jsonb_reader.h"

typedef struct ElementsLane
{
	Batch batch;
	RowIndex parents[BATCH_ROWS]; /* the input's row for each of ours */
	Batch *input;
	ElementsReport report;
	int next_row; /* of the input */

	/* The row before that. */
	int count;
	int done;
	Json json;
	Array array;
	ArrayCursor cursor;
	char padding[CACHE_LINE];
} ElementsLane;

typedef struct Elements
{
	Stream stream;
	Stream *input;
	ElementsSpec spec;
	Memory *memory;
	ElementsLane *lanes;
	int nlanes;
} Elements;

static Vector
elements_fetch(Batch *batch, int column, const RowIndex *rows, int count, Arena *arena)
{
	ElementsLane *lane = (ElementsLane *) batch;

	return batch_gather(lane->input, column, rows_compose(lane->parents, rows, count, arena), count,
	                    arena);
}

static bool
elements_advance(Stream *stream)
{
	Elements *elements = (Elements *) stream;

	if (!elements->lanes)
	{
		int nlanes = stream->command->lanes;

		elements->lanes = memory_alloc_zero(elements->memory, sizeof(ElementsLane) * nlanes);
		elements->nlanes = nlanes;
		for (int l = 0; l < nlanes; l++)
			batch_init(&elements->lanes[l].batch, stream->ncolumns, elements_fetch,
			           elements->memory);
	}

	/* A rescan may have come in the middle of a batch. */
	for (int l = 0; l < elements->nlanes; l++)
		elements->lanes[l].input = NULL;
	if (stream_advance(elements->input, stream->command))
		return true;
	for (int l = 0; l < elements->nlanes; l++)
		arena_release(&elements->lanes[l].batch.arena);
	return false;
}

static Feed
elements_feed(Stream *stream)
{
	return stream_feed(((Elements *) stream)->input);
}

static bool
input_remains(const ElementsLane *lane)
{
	return lane->input && (lane->done < lane->count || lane->next_row < lane->input->count);
}

/* Begins on a value that is not NULL, and returns the number of its elements. */
static int
open_value(const ElementsSpec *spec, ElementsLane *lane, Word value)
{
	if (spec->source == ELEMENTS_OF_ARRAY)
	{
		lane->array = array_of((const uint8_t *) value);
		lane->cursor = array_cursor(&lane->array, spec->layout);
		return lane->array.count;
	}
	lane->json = json_root(varlena_bytes((const uint8_t *) value));
	if (lane->json.kind != (spec->source == ELEMENTS_OF_JSON_ARRAY ? JSON_ARRAY : JSON_OBJECT))
		engine_call_host(spec->reject, &(Misfit){value, spec->reject_arg});
	return (int) json_count(lane->json);
}

static void
set_value(Vector vector, int row, Word value)
{
	vector.values[row] = value;
	vector.nulls[row] = 0;
}

static void
take_element(const ElementsSpec *spec, ElementsLane *lane, const Vector *columns, int row)
{
	Arena *arena = &lane->batch.arena;
	uint32_t child = (uint32_t) lane->done++;

	lane->report.elements++;
	set_value(columns[ELEMENT_NUMBER], row, lane->done);
	if (spec->source == ELEMENTS_OF_ARRAY)
	{
		const uint8_t *element = array_cursor_next(&lane->cursor);

		if (element)
			set_value(columns[ELEMENT_VALUE], row, element_copy(spec->layout.type, element, arena));
		return;
	}
	if (spec->source != ELEMENTS_OF_JSON_ARRAY)
	{
		set_value(columns[ELEMENT_KEY], row, json_to_string(json_child(lane->json, child), arena));
		child += json_count(lane->json);
	}
	if (spec->source != KEYS_OF_JSON_OBJECT)
		set_value(columns[ELEMENT_VALUE], row,
		          json_to_document(json_child(lane->json, child), arena));
}

/* Makes rows until the batch is full, of rows or of bytes, and returns their number. */
static int
fill_batch(const Elements *elements, ElementsLane *lane, const Vector *columns)
{
	const Word *values = batch_column(lane->input, elements->input->ncolumns - 1).values;
	int count = 0;

	while (input_remains(lane) && count < BATCH_ROWS &&
	       (count == 0 || arena_used(&lane->batch.arena) < LEAST_PART_BYTES))
	{
		if (lane->done == lane->count)
		{
			Word value = values[lane->next_row++];

			lane->done = 0;
			lane->count = value ? open_value(&elements->spec, lane, value) : 0;
			lane->report.values++;
			if (!lane->count && !elements->spec.keeps_empty)
				continue;
		}
		if (lane->count)
			take_element(&elements->spec, lane, columns, count);
		lane->parents[count++] = (RowIndex) (lane->next_row - 1);
	}
	return count;
}

static Batch *
elements_next(Stream *stream, int lane_number)
{
	const Elements *elements = (Elements *) stream;
	ElementsLane *lane = &elements->lanes[lane_number];
	Batch *batch = &lane->batch;
	Vector columns[ELEMENT_COLUMNS];

	if (!input_remains(lane))
	{
		if (!(lane->input = stream_next(elements->input, lane_number)))
			return NULL;
		lane->next_row = lane->count = lane->done = 0;
	}
	batch_start(batch, 0, lane->input->sequence);
	if (lane->input->count)
	{
		for (int c = 0; c < ELEMENT_COLUMNS; c++)
			columns[c] = vector_of_nulls(BATCH_ROWS, &batch->arena);
		batch->count = fill_batch(elements, lane, columns);
		for (int c = 0; c < ELEMENT_COLUMNS; c++)
		{
			if (!memchr(columns[c].nulls, 1, (size_t) batch->count))
				columns[c].nulls = NULL;
			batch_set_column(batch, elements->input->ncolumns + c, columns[c]);
		}
	}
	batch->continues = lane->input->continues || input_remains(lane);
	return batch;
}

static const StreamMethods elements_methods = {
    .advance = elements_advance,
    .feed = elements_feed,
    .next = elements_next,
};

Stream *
elements_create(Stream *input, ElementsSpec spec, Memory *memory)
{
	Elements *elements = memory_alloc(memory, sizeof(Elements));
	int ncolumns = input->ncolumns + ELEMENT_COLUMNS;
	ValueType *types = memory_alloc(memory, sizeof(ValueType) * ncolumns);

	memcpy(types, input->types, sizeof(ValueType) * input->ncolumns);
	types[input->ncolumns + ELEMENT_KEY] = STRING_TYPE;
	types[input->ncolumns + ELEMENT_VALUE] = spec.layout.type;
	types[input->ncolumns + ELEMENT_NUMBER] = WORD_TYPE(8);
	*elements = (Elements){{&elements_methods, ncolumns, types}, input, spec, memory};
	return &elements->stream;
}

ElementsReport
elements_report(const Stream *stream)
{
	const Elements *elements = (const Elements *) stream;
	ElementsReport total = {0};

	for (int l = 0; l < elements->nlanes; l++)
	{
		total.values += elements->lanes[l].report.values;
		total.elements += elements->lanes[l].report.elements;
	}
	return total;
}
