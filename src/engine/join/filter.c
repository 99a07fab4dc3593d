/*
 * filter.c
 *	  The joinability filter of Kitsuregawa, Tanaka and Moto-oka's GRACE, after CAFS.
 *
 * The Bloom filter sets three bits within one word, so a test reads one cache line.
 */
#include "engine/expr/tree.h"
#include "engine/join/filter.h"

#include "engine/functions/functions.h"
#include "engine/rows/keys.h"

/* A filter is dropped if, after this many rows, it has removed less than this share. */
#define TRIAL_ROWS 32768
#define LEAST_SHARE 8

/* Converting is under no allowance, so a batch with a longer key passes untested. */
#define LONGEST_CONVERTED 512

int
join_filter_column(const Expression *key, Kernel *conversion)
{
	Kernel kernel = key->kind == EXPRESSION_CALL ? key->function->kernel : NULL;

	*conversion = kernel == numeric_canonical || kernel == string_trim_blanks ? kernel : NULL;
	return expression_source_column(*conversion ? key->args[0] : key);
}

ALWAYS_INLINE uint64_t
bloom_bits(uint64_t hash)
{
	return UINT64_C(1) << (hash & 63) | UINT64_C(1) << (hash >> 6 & 63) |
	       UINT64_C(1) << (hash >> 12 & 63);
}

ALWAYS_INLINE uint64_t *
bloom_word(const JoinFilter *filter, uint64_t hash)
{
	return &filter->bloom[hash >> 24 & (filter->bloom_words - 1)];
}

void
join_filter_create_bloom(JoinFilter *filter, size_t bytes, Memory *memory)
{
	filter->bloom_words = power_of_two_below(GREATER(bytes, CACHE_LINE)) / sizeof(uint64_t);
	filter->bloom = memory_alloc_zero(memory, filter->bloom_words * sizeof(uint64_t));
}

void
join_filter_add(JoinFilter *filter, const Vector *keys, int nkeys, const uint64_t *hashes,
                int count)
{
	uint64_t own[BATCH_ROWS];

	if (filter->nkeys < nkeys)
	{
		keys_hash(filter->types, filter->nkeys, keys, count, own);
		hashes = own;
	}
	ASSERT(filter->bloom);
	for (int i = 0; i < count; i++)
	{
		uint64_t *word = bloom_word(filter, hashes[i]);

		prefetch_for_write(bloom_word(filter, hashes[LESSER(i + WRITES_AHEAD, count - 1)]));
		if (bloom_bits(hashes[i]) & ~__atomic_load_n(word, __ATOMIC_RELAXED))
			__atomic_fetch_or(word, bloom_bits(hashes[i]), __ATOMIC_RELAXED);
	}
}

void
join_filter_clear(JoinFilter *filter)
{
	filter->bits = NULL;
	filter->bloom = NULL;
	filter->table = NULL;
	filter->tested = filter->removed = 0;
	filter->dropped = false;
}

bool
join_filter_is_on(const JoinFilter *filter)
{
	return (filter->bits || filter->bloom) && !filter->dropped;
}

static int
bloom_select(const JoinFilter *filter, const Vector *keys, int count, RowIndex *rows)
{
	uint64_t hashes[BATCH_ROWS];
	int passed = 0;

	keys_hash(filter->types, filter->nkeys, keys, count, hashes);
	for (int i = 0; i < count; i++)
	{
		rows[passed] = (RowIndex) i;
		passed += !(bloom_bits(hashes[i]) & ~*bloom_word(filter, hashes[i]));
	}
	return passed;
}

static bool
can_convert(Form form, const Word *values, int count)
{
	if (!values_have_references(form, values, count))
		return true;
	for (int i = 0; i < count; i++)
	{
		const uint8_t *varlena = value_reference(form, values[i]);

		if (varlena && (varlena_is_toasted(varlena) || varlena_size(varlena) > LONGEST_CONVERTED))
			return false;
	}
	return true;
}

/* A NULL becomes some other value, which does no harm. */
static Vector
convert(Kernel conversion, Form form, Vector column, int count, Arena *arena)
{
	Word flat[BATCH_ROWS];
	CallArgument argument = {column.values};
	Call call = {.count = count,
	             .nargs = 1,
	             .args = &argument,
	             .out = ARENA_ARRAY(arena, Word, count),
	             .arena = arena};

	if (form == FORM_STRING && column.nulls)
	{
		for (int i = 0; i < count; i++)
			flat[i] = column.nulls[i] ? string_inline(0, 0) : column.values[i];
		argument.values = flat;
	}
	conversion(&call);
	ASSERT(!call.deferred);
	return (Vector){call.out, NULL};
}

static int
select_converted(const JoinFilter *filter, const Vector *columns, int count, RowIndex *rows)
{
	Arena arena;

	for (int k = 0; k < filter->nkeys; k++)
		if (filter->conversions[k] && !can_convert(filter->types[k].form, columns[k].values, count))
		{
			memcpy(rows, ALL_ROWS, sizeof(RowIndex) * count);
			return count;
		}
	arena_init(&arena, filter->memory);

	Vector *keys = ARENA_ARRAY(&arena, Vector, filter->nkeys);

	for (int k = 0; k < filter->nkeys; k++)
		keys[k] = filter->conversions[k] ? convert(filter->conversions[k], filter->types[k].form,
		                                           columns[k], count, &arena)
		                                 : columns[k];

	int passed = bloom_select(filter, keys, count, rows);

	arena_release(&arena);
	return passed;
}

int
join_filter_select(const JoinFilter *filter, const Vector *keys, int count, RowIndex *rows)
{
	uint64_t positions[BATCH_ROWS];

	ASSERT(count <= BATCH_ROWS && (filter->bits || filter->bloom));
	if (filter->bits)
		return bit_array_select(filter->bits, keys, count, rows, positions);
	return (filter->conversions && count ? select_converted : bloom_select)(filter, keys, count,
	                                                                        rows);
}

void
join_filter_count(JoinFilter *filter, int count, int passed)
{
	uint64_t removed =
	    atomic_fetch_add(&filter->removed, count - passed) + (uint64_t) (count - passed);
	uint64_t tested = atomic_fetch_add(&filter->tested, count) + (uint64_t) count;

	if (tested >= TRIAL_ROWS && removed < tested / LEAST_SHARE)
		filter->dropped = true;
}

/* Lists which of some rows may match, or returns -1 if that cannot be told. */
static int
select_rows(const JoinFilter *filter, Batch *batch, const int *columns, const RowIndex *rows,
            int count, RowIndex *passing)
{
	Vector *keys = ARENA_ARRAY(&batch->arena, Vector, filter->nkeys);

	for (int k = 0; k < filter->nkeys; k++)
	{
		keys[k] = batch_gather(batch, columns[k], rows, count, &batch->arena);

		/* TOASTed strings are left for the join, which has the host expand them. */
		for (int i = 0; filter->types[k].form == FORM_STRING && i < count; i++)
			if (UNLIKELY(string_is_toasted(keys[k].values[i])))
				return -1;
	}
	return join_filter_select(filter, keys, count, passing);
}

/* The same for all rows, through a bit for each code. */
static int
select_by_code(const JoinFilter *filter, Batch *batch, const int *columns, CodeMap *map,
               CodedRows coded, RowIndex *passing)
{
	Word *bits = arena_alloc_zero(&batch->arena, sizeof(Word) * (size_t) coded.nfresh);
	int count =
	    coded.nfresh ? select_rows(filter, batch, columns, coded.fresh, coded.nfresh, passing) : 0;

	if (count < 0)
		return -1;
	for (int i = 0; i < count; i++)
		bits[passing[i]] = 1;
	return rows_by_word(code_map_apply(map, coded, (Vector){bits}, &batch->arena).values, true,
	                    coded.count, passing);
}

void
join_filter_apply(JoinFilter *filter, Batch *batch, const int *columns, CodeMap *map)
{
	RowIndex rows[BATCH_ROWS];

	if (!join_filter_is_on(filter))
		return;

	CodedRows coded = filter->bloom && filter->nkeys == 1
	                      ? code_map_find(map, batch, &(Origin){columns[0]}, 1, ALL_ROWS,
	                                      batch->count, &batch->arena)
	                      : (CodedRows){0};
	int passed = coded.codes ? select_by_code(filter, batch, columns, map, coded, rows)
	                         : select_rows(filter, batch, columns, ALL_ROWS, batch->count, rows);

	if (passed < 0)
		return;
	join_filter_count(filter, batch->count, passed);
	batch_keep(batch, rows, passed);
}
