/*
 * intake.c
 *	  Storing the sorter's input.
 *
 * Each lane puts its rows in an input buffer of its own and notes them in spans, with their batch's
 * sequence.  One more input buffer, which comes first, has the rows that a top-N sort has retained.
 */
#include "engine/sort/intake.h"

#include "engine/sort/formation.h"
#include "engine/sort/transform.h"

#define PAGES_PER_BUDGET 16
#define LEAST_PAGE_SIZE (2 * KILOBYTE)
#define GREATEST_PAGE_SIZE (256 * KILOBYTE)
#define GREATEST_KEY_CACHE MEGABYTE

/* A stretch whose rows also follow each other in the input. */
typedef struct Span
{
	Row first;
	size_t count;
	uint64_t sequence; /* of the last */
	FormedRun *run;    /* may be NULL */
} Span;

typedef struct InputBuffer
{
	RowStore store;
	Span *spans;
	size_t nspans;
	size_t capacity;
	size_t formed; /* spans that are in runs */
	size_t loose;  /* rows in the others */
	size_t loaded; /* spans that are in the arrangement */
	size_t unused; /* rows at the front of the first page that have gone out */
	char padding[CACHE_LINE];
} InputBuffer;

typedef struct IntakeLane
{
	Intake *intake;
	InputBuffer *buffer;
	int count;                  /* of the batch that is being stored */
	Vector *columns;            /* for that batch */
	Transformer **transformers; /* by key */
	Arena arena;
	char padding[CACHE_LINE];
} IntakeLane;

struct Intake
{
	const NormalOrder *normal;
	Arrangement *arrangement;
	Workspace *workspace;
	int nlanes;
	IntakeLane *lanes;
	InputBuffer *buffers;
	int nstrings; /* the key columns that can be TOASTed, each once */
	int *strings;
	bool *wrapped; /* by column */
	atomic_size_t count;
};

Intake *
intake_create(Arrangement *arrangement, Workspace *workspace)
{
	const NormalOrder *normal = arrangement->normal;
	int nlanes = arrangement->command->lanes;
	Memory *setup = workspace->setup;
	Intake *intake = memory_alloc(setup, sizeof(Intake));
	const SortOrder *order = normal->order;
	size_t page_size = CLAMP(power_of_two_below(workspace->budget / PAGES_PER_BUDGET),
	                         LEAST_PAGE_SIZE, GREATEST_PAGE_SIZE);

	*intake = (Intake){.normal = normal,
	                   .arrangement = arrangement,
	                   .workspace = workspace,
	                   .nlanes = nlanes,
	                   .lanes = memory_alloc(setup, sizeof(IntakeLane) * nlanes),
	                   .buffers = memory_alloc_zero(setup, sizeof(InputBuffer) * (nlanes + 1)),
	                   .strings = memory_alloc(setup, sizeof(int) * order->nkeys),
	                   .wrapped = memory_alloc_zero(setup, normal->ninputs)};
	for (int s = 0; s <= nlanes; s++)
		row_store_init(&intake->buffers[s].store, normal->layout, workspace->data, page_size);
	for (int l = 0; l < nlanes; l++)
	{
		intake->lanes[l] = (IntakeLane){
		    .intake = intake,
		    .buffer = &intake->buffers[l + 1],
		    .columns = memory_alloc(setup, sizeof(Vector) * normal->layout->ncolumns),
		    .transformers = memory_alloc_zero(setup, sizeof(Transformer *) * normal->nkeys)};
		arena_init(&intake->lanes[l].arena, setup);
	}
	for (int k = 0; k < order->nkeys; k++)
	{
		int column = order->keys[k].column;

		if (normal->layout->columns[column].type.form == FORM_STRING && !intake->wrapped[column])
			intake->strings[intake->nstrings++] = column;
		intake->wrapped[column] = true;
	}
	memset(intake->wrapped, false, normal->ninputs);
	return intake;
}

/* Notes rows that have just been put in an input buffer. */
static void
add_spans(InputBuffer *buffer, const Row *placed, size_t count, uint64_t sequence)
{
	size_t width = (size_t) buffer->store.layout->width;

	buffer->loose += count;
	for (size_t start = 0, end; start < count; start = end)
	{
		Span *last = buffer->nspans ? &buffer->spans[buffer->nspans - 1] : NULL;
		const RowPage *page = buffer->store.last;

		/* All the rest are together if they are in the newest page. */
		end = count - start <= page->count ? count : start + 1;
		while (end < count && placed[end] == placed[end - 1] + width)
			end++;
		if (last && sequence - last->sequence <= 1 && last->count < BATCH_ROWS &&
		    placed[start] == last->first + last->count * width)
		{
			ASSERT(!last->run);
			end = LESSER(end, start + BATCH_ROWS - last->count);
			*last = (Span){last->first, last->count + end - start, sequence};
		}
		else
		{
			buffer->spans = memory_grow(buffer->store.memory, buffer->spans, buffer->nspans,
			                            &buffer->capacity, sizeof(Span));
			buffer->spans[buffer->nspans++] = (Span){placed[start], end - start, sequence};
		}
	}
}

static bool
has_toasted_keys(const IntakeLane *lane)
{
	int any = 0;

	for (int s = 0; s < lane->intake->nstrings; s++)
	{
		const Word *values = lane->columns[lane->intake->strings[s]].values;

		for (int i = 0; i < lane->count; i++)
			any |= (uint64_t) values[i] >> 62 == 1;
	}
	return any;
}

/* On the host: wraps the TOASTed keys of the lane's batch, as far as the allowance goes. */
static void
wrap_keys(void *arg)
{
	IntakeLane *lane = arg;
	Intake *intake = lane->intake;

	for (int s = 0; s < intake->nstrings; s++)
	{
		Vector *vector = &lane->columns[intake->strings[s]];

		vector->values = memcpy(ARENA_ARRAY(&lane->arena, Word, lane->count), vector->values,
		                        sizeof(Word) * lane->count);
	}
	for (int i = 0; i < lane->count && !allowance_is_exceeded(&lane->arena); i++)
		for (int s = 0; s < intake->nstrings; s++)
		{
			Word *string = &lane->columns[intake->strings[s]].values[i];

			if (!string_is_toasted(*string))
				continue;

			Word contents = intake->normal->order->detoast(*string, &lane->arena);

			*string = string_wrap(*string, string_bytes(&contents), &lane->arena);
			intake->wrapped[intake->strings[s]] = true;
		}
}

static Transformer *
transformer_for(IntakeLane *lane, int k)
{
	const Workspace *workspace = lane->intake->workspace;
	const NormalOrder *normal = lane->intake->normal;
	size_t shares = (size_t) (normal->layout->ncolumns - normal->ninputs);

	if (!lane->transformers[k])
		lane->transformers[k] = transformer_create(
		    normal->keys[k].key->ordering,
		    LESSER(workspace->budget / 4, GREATEST_KEY_CACHE) / shares, workspace->setup);
	return lane->transformers[k];
}

/* Learns the enum labels of the lane's batch, and adds its derived columns. */
static void
prepare_keys(IntakeLane *lane)
{
	const NormalOrder *normal = lane->intake->normal;

	for (int k = 0; k < normal->nkeys; k++)
	{
		const SortKey *key = normal->keys[k].key;
		ptrdiff_t column = normal->keys[k].column - normal->layout->columns;
		Vector source = lane->columns[key->column];

		if (key->ordering.kind == ORDER_ENUM)
			ordering_learn(key->ordering, source.values, lane->count);
		if (column == key->column)
			continue;

		Word *values = ARENA_ARRAY(&lane->arena, Word, lane->count);

		if (key->ordering.kind == ORDER_STRING)
			transformer_run(transformer_for(lane, k), source.values, lane->count, values);
		else
			for (int i = 0; i < lane->count; i++)
				values[i] = source.values[i] ? ordering_span(source.values[i], &lane->arena) : 0;
		lane->columns[column] = (Vector){values, source.nulls};
	}
}

/* Frees what was made for a batch, whether or not it has been stored. */
static void
forget_batch(void *arg)
{
	IntakeLane *lane = arg;

	lane->arena.allowance = NULL;
	arena_reset(&lane->arena);
}

void
intake_store(Intake *intake, Batch *batch, int lane_number)
{
	IntakeLane *lane = &intake->lanes[lane_number];
	Allowance *allowance = lane->arena.allowance = batch->arena.allowance;
	Row placed[BATCH_ROWS];
	Undo undo;

	allowance_push(allowance, &undo, forget_batch, lane);
	lane->count = batch->count;
	for (int c = 0; c < intake->normal->ninputs; c++)
		lane->columns[c] = batch_column(batch, c);
	if (has_toasted_keys(lane))
		allowance_call_host(&lane->arena, wrap_keys, lane);
	prepare_keys(lane);
	rows_append(&lane->buffer->store, NULL, lane->columns, lane->count, allowance, placed);
	add_spans(lane->buffer, placed, (size_t) lane->count, batch->sequence);
	intake->count += (size_t) lane->count;
	allowance_pop(allowance);
	forget_batch(lane);
}

/* The newest span may still grow, so it is left for the next run. */
bool
intake_form_run(Intake *intake, int lane)
{
	InputBuffer *buffer = intake->lanes[lane].buffer;
	Span *spans = buffer->spans + buffer->formed;
	Stretch stretches[RUN_STRETCHES];
	size_t rows = 0;
	int count = 0;

	if (buffer->loose <= RUN_ROWS)
		return false;
	do
	{
		stretches[count] = (Stretch){spans[count].first, spans[count].count};
		rows += spans[count++].count;
	} while (count < RUN_STRETCHES && rows + spans[count].count <= RUN_ROWS);

	FormedRun *run = formation_early_run(intake->arrangement, stretches, count, lane);

	for (int s = 0; s < count; s++)
		spans[s].run = run;
	buffer->formed += (size_t) count;
	buffer->loose -= rows;
	return true;
}

size_t
intake_count(const Intake *intake)
{
	return intake->count;
}

bool
intake_has_wrapped(const Intake *intake, int column)
{
	return intake->wrapped[column];
}

/* The input buffer whose next span comes first, if that is not later than the horizon. */
static InputBuffer *
next_buffer(const Intake *intake, uint64_t horizon)
{
	InputBuffer *next = NULL;

	for (InputBuffer *buffer = intake->buffers + intake->nlanes + 1; buffer-- > intake->buffers;)
		if (buffer->loaded < buffer->nspans && buffer->spans[buffer->loaded].sequence <= horizon)
		{
			next = buffer;
			horizon = buffer->spans[buffer->loaded].sequence;
		}
	return next;
}

/*
 * Takes the spans out of the runs that will not be loaded whole.  Loading stops at the first span
 * beyond the horizon, though later ones may have earlier sequences.
 */
static void
dissolve_runs(InputBuffer *buffer, uint64_t horizon)
{
	Span *spans = buffer->spans;
	size_t kept = 0;

	while (kept < buffer->formed && spans[kept].sequence <= horizon)
		kept++;
	while (kept && kept < buffer->formed && spans[kept - 1].run == spans[kept].run)
		kept--;
	while (buffer->formed > kept)
		spans[--buffer->formed].run = NULL;
}

void
intake_fill(Intake *intake, uint64_t horizon)
{
	for (int s = 0; s <= intake->nlanes; s++)
		dissolve_runs(&intake->buffers[s], horizon);
	for (InputBuffer *buffer; (buffer = next_buffer(intake, horizon)); buffer->loaded++)
	{
		const Span *span = &buffer->spans[buffer->loaded];

		arrangement_add(intake->arrangement, span->first, span->count, span->run);
		if (buffer->loaded % BATCH_ROWS == BATCH_ROWS - 1)
			engine_poll();
	}
}

/* Forgets the spans that were in the arrangement, and frees the pages that no other span needs. */
static void
drop_loaded(InputBuffer *buffer)
{
	RowStore *store = &buffer->store;

	if (buffer->loaded == buffer->nspans)
	{
		row_store_clear(store);
		if (buffer->spans)
			memory_free(store->memory, buffer->spans, sizeof(Span) * buffer->capacity);
		*buffer = (InputBuffer){.store = *store};
		return;
	}
	for (size_t s = 0; s < buffer->loaded; s++)
		buffer->unused += buffer->spans[s].count;
	while (buffer->unused >= store->first->count)
	{
		buffer->unused -= store->first->count;
		page_free(row_store_pop(store), store->memory);
	}
	buffer->nspans -= buffer->loaded;
	memmove(buffer->spans, buffer->spans + buffer->loaded, sizeof(Span) * buffer->nspans);
	buffer->loaded = buffer->formed = buffer->loose = 0;
	for (size_t s = 0; s < buffer->nspans; s++)
		buffer->loose += buffer->spans[s].count;
}

void
intake_retain(Intake *intake, size_t count)
{
	const Arrangement *arrangement = intake->arrangement;
	const RowStore *model = &intake->buffers->store;
	InputBuffer retained = {0};
	Row rows[BATCH_ROWS], placed[BATCH_ROWS];

	row_store_init(&retained.store, model->layout, model->memory, model->page_size);
	for (size_t start = 0; start < count; start += BATCH_ROWS)
	{
		int n = (int) LESSER(count - start, BATCH_ROWS);

		arrangement_rows(arrangement, start, n, rows);
		rows_copy(&retained.store, NULL, rows, n, placed);
		add_spans(&retained, placed, (size_t) n, 0);
		engine_poll();
	}
	for (int s = 0; s <= intake->nlanes; s++)
		drop_loaded(&intake->buffers[s]);
	intake->buffers[0] = retained;
	intake->count -= arrangement->count - count;
}

void
intake_clear(Intake *intake)
{
	for (InputBuffer *buffer = intake->buffers; buffer <= intake->buffers + intake->nlanes;
	     buffer++)
	{
		buffer->loaded = buffer->nspans;
		drop_loaded(buffer);
	}
	intake->count = 0;
}
