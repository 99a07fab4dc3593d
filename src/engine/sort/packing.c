/*
 * packing.c
 *	  Surveying the keys of rows, and packing their distinguishing bits into words.
 */
#include "engine/sort/packing.h"

#include "engine/types/decimal.h"

#define GREATEST_RESCALING 18
#define POLLED_BYTES (64 * KILOBYTE)

ALWAYS_INLINE void
load_column(const Row *rows, int count, int offset, int width, Word *values)
{
	for (int i = 0; i < count; i++)
		values[i] = word_load(rows[i] + offset, width);
}

static void
read_values(const NormalKey *key, const Row *rows, int count, Word *values)
{
	const RowColumn *column = key->column;

	if (column->width == 8)
		load_column(rows, count, column->offset, 8, values);
	else if (column->width == 4)
		load_column(rows, count, column->offset, 4, values);
	else
		load_column(rows, count, column->offset, column->width, values);
	if (column->type.form == FORM_STRING || column->type.form == FORM_FIXED)
		for (int i = 0; i < count; i++)
			prefetch_value(values[i]);
}

/* Takes out the values of NULLs, and returns how many others there are. */
static int
remove_nulls(const NormalKey *key, const Row *rows, int count, Word *values)
{
	int kept = 0;

	if (!key->column->has_nulls)
		return count;
	for (int i = 0; i < count; i++)
	{
		values[kept] = values[i];
		kept += !row_is_null(rows[i], key->column);
	}
	return kept;
}

static void
replace_by_words(const NormalKey *key, Word *values, int count)
{
	if (key->form == NORMAL_WORD)
		ordering_words(key->ordering, values, count);
	else
		for (int i = 0; i < count; i++)
			values[i] = values[i] ? (Word) normal_bytes(key->ordering, &values[i]).length : 0;
}

static void
widen_by_words(Range *range, const Word *words, int count)
{
	Word low = range->low, high = range->high;

	for (int i = 0; i < count; i++)
	{
		low = LESSER(low, words[i]);
		high = GREATER(high, words[i]);
	}
	range->low = low;
	range->high = high;
}

static void
widen_by_decimal(Range *range, Word value)
{
	range->least_scale = LESSER(range->least_scale, decimal_scale(value));
	range->greatest_scale = GREATER(range->greatest_scale, decimal_scale(value));
	if (decimal_compare(value, range->low) < 0)
		range->low = value;
	else if (decimal_compare(value, range->high) > 0)
		range->high = value;
}

static void
widen_by_decimals(Range *range, const Word *values, int count)
{
	Word low = values[0], high = values[0], differences = 0;

	for (int i = 0; i < count; i++)
	{
		low = LESSER(low, values[i]);
		high = GREATER(high, values[i]);
		differences |= values[i] ^ values[0];
	}
	if (decimal_scale(differences) || decimal_is_big(low))
		for (int i = 0; i < count; i++)
			widen_by_decimal(range, values[i]);
	else
	{
		widen_by_decimal(range, low);
		widen_by_decimal(range, high);
	}
}

static void
widen_by_strings(Range *range, Ordering ordering, size_t start, const Word *values, int count)
{
	Bytes model = normal_bytes(ordering, &range->low);
	size_t common = range->common, longest = range->longest;

	for (int i = 0; i < count; i++)
	{
		Bytes bytes = normal_bytes(ordering, &values[i]);
		size_t end = LESSER(common, GREATER(bytes.length, model.length));

		longest = GREATER(longest, bytes.length);
		if (UNLIKELY(end > start + POLLED_BYTES))
			engine_poll();
		for (size_t offset = start; offset < end; offset += 8)
		{
			uint64_t difference = bytes_image(bytes, offset) ^ bytes_image(model, offset);

			if (difference)
			{
				common = LESSER(common, offset + (size_t) __builtin_clzll(difference) / 8);
				break;
			}
		}
	}
	range->common = common;
	range->longest = longest;
}

/* Takes in some values of a key, or the words that have replaced them. */
static void
widen(Survey *survey, int k, const Word *values, int count)
{
	const NormalKey *key = &survey->normal->keys[k];
	Range *range = &survey->ranges[k];

	if (!range->has_values)
		range->low = range->high = values[0];
	range->has_values = true;
	if (key->form >= NORMAL_BYTES)
		widen_by_strings(range, key->ordering, k == survey->start.key ? survey->start.offset : 0,
		                 values, count);
	else if (key->form == NORMAL_DECIMAL)
		widen_by_decimals(range, values, count);
	else
		widen_by_words(range, values, count);
}

static Range *
begin_range(Survey *survey, int k)
{
	if (k == survey->begun)
		survey->ranges[survey->begun++] = (Range){.least_scale = DECIMAL_BIG, .common = SIZE_MAX};
	return &survey->ranges[k];
}

/* Brings a small decimal to a greater scale, unless it overflows. */
ALWAYS_INLINE bool
rescale(Word decimal, int scale, int64_t *mantissa)
{
	return !__builtin_mul_overflow(decimal_mantissa(decimal),
	                               powers_of_ten[scale - decimal_scale(decimal)], mantissa);
}

/* Chooses the coding of decimals, and returns the greatest image. */
static uint64_t
code_decimals(Code *code, const Range *range)
{
	int64_t low, high;

	code->scale = range->greatest_scale;
	if (code->scale != DECIMAL_BIG && code->scale - range->least_scale <= GREATEST_RESCALING &&
	    rescale(range->low, code->scale, &low) && rescale(range->high, code->scale, &high))
	{
		code->coding = CODING_MANTISSA;
		code->base = (uint64_t) low;
		return (uint64_t) high;
	}
	code->coding = CODING_RANK;
	code->partial = decimal_compare(range->low, range->high) != 0;
	code->base = decimal_rank(range->low);
	return decimal_rank(range->high);
}

/* The code that a key would have in a word with room enough. */
static Code
code_for(const NormalKey *key, const Range *range)
{
	Code code = {.key = key, .null_bit = range->has_nulls && range->has_values};

	if (!range->has_values)
		return code;
	if (key->form == NORMAL_COLLATED)
		code.partial = range->common != SIZE_MAX;
	else if (key->form == NORMAL_BYTES)
	{
		size_t length = range->longest - LESSER(range->common, range->longest);

		code.coding = CODING_BYTES;
		code.offset = range->common;
		code.partial = length > 8;
		code.bits = 8 * (int) LESSER(length, 8);
		code.dropped = 64 - code.bits;
	}
	else
	{
		code.base = (uint64_t) range->low;
		code.greatest =
		    key->form == NORMAL_DECIMAL ? code_decimals(&code, range) : (uint64_t) range->high;
		code.bits = bit_width(code.greatest - code.base);
	}
	return code;
}

void
survey_init(Survey *survey, const NormalOrder *normal, Memory *memory)
{
	*survey =
	    (Survey){.normal = normal, .ranges = memory_alloc(memory, sizeof(Range) * normal->nkeys)};
}

void
survey_start(Survey *survey, Position start, int bits)
{
	survey->start = start;
	survey->bits = bits;
	survey->begun = start.key;
	survey->end = survey->normal->nkeys;
}

/* More rows only widen the ranges, so a key that once fails to fit needs no further look. */
void
survey_rows(Survey *survey, const Row *rows, int count)
{
	Word values[PACKING_ROWS];
	int room = survey->bits;

	for (int k = survey->start.key; k < survey->end; k++)
	{
		const NormalKey *key = &survey->normal->keys[k];
		Range *range = begin_range(survey, k);

		read_values(key, rows, count, values);

		int nvalues = remove_nulls(key, rows, count, values);

		range->has_nulls |= nvalues < count;
		if (key->form < NORMAL_DECIMAL)
			replace_by_words(key, values, nvalues);
		if (nvalues)
			widen(survey, k, values, nvalues);

		Code code = code_for(key, range);

		room -= code.null_bit + code.bits;
		if (room <= 0 || code.partial)
			survey->end = k + 1;
	}
}

void
survey_combine(Survey *survey, const Survey *other)
{
	survey->end = LESSER(survey->end, other->end);
	for (int k = survey->start.key; k < LESSER(survey->end, other->begun); k++)
	{
		const Range *seen = &other->ranges[k];
		Range *range = begin_range(survey, k);

		range->has_nulls |= seen->has_nulls;
		range->least_scale = LESSER(range->least_scale, seen->least_scale);
		range->greatest_scale = GREATER(range->greatest_scale, seen->greatest_scale);
		range->common = LESSER(range->common, seen->common);
		range->longest = GREATER(range->longest, seen->longest);
		if (seen->has_values)
			widen(survey, k, (Word[]){seen->low, seen->high}, 2);
	}
}

/* Keeps only leading bits.  The base is rounded, so that they convert to a wider range's. */
static void
shorten(Code *code, int bits)
{
	code->partial = true;
	code->dropped += code->bits - bits;
	code->bits = bits;
	for (; bits && code->coding != CODING_BYTES; code->dropped++)
	{
		code->base &= UINT64_MAX << code->dropped;
		if (!((code->greatest - code->base) >> code->dropped >> bits))
			break;
	}
}

void
packing_plan(Packing *packing, const Survey *survey)
{
	int room = survey->bits;

	packing->ncodes = 0;
	for (int k = survey->start.key; k < survey->end; k++)
	{
		Code code = code_for(&survey->normal->keys[k], &survey->ranges[k]);

		if (!room)
		{
			packing->next = (Position){k, 0};
			return;
		}
		room -= code.null_bit;
		if (code.bits > room)
			shorten(&code, room);
		room -= code.bits;
		if (code.null_bit || code.bits)
			packing->codes[packing->ncodes++] = code;
		if (code.partial)
		{
			packing->next = (Position){
			    k, code.coding == CODING_BYTES ? code.offset + (size_t) code.bits / 8 : 0};
			return;
		}
	}
	packing->next = (Position){survey->end, 0};
}

/* Replaces values by their images.  The word of a NULL, which is 0, may get any. */
static void
code_images(const Code *code, Word *values, int count)
{
	Ordering ordering = code->key->ordering;
	size_t offset = code->offset;
	int scale = code->scale;

	switch (code->coding)
	{
		case CODING_WORD:
			replace_by_words(code->key, values, count);
			break;
		case CODING_MANTISSA:
			for (int i = 0; i < count; i++)
				values[i] =
				    decimal_mantissa(values[i]) *
				    powers_of_ten[LESSER(scale - decimal_scale(values[i]), GREATEST_RESCALING)];
			break;
		case CODING_RANK:
			for (int i = 0; i < count; i++)
				values[i] = (Word) decimal_rank(values[i]);
			break;
		case CODING_BYTES:
			for (int i = 0; i < count; i++)
				if (values[i])
					values[i] = (Word) bytes_image(normal_bytes(ordering, &values[i]), offset);
	}
}

static void
append_code(const Code *code, const Row *rows, int count, uint64_t *restrict packed)
{
	const NormalKey *key = code->key;
	Word images[PACKING_ROWS];
	int bits = code->bits, dropped = code->dropped, width = bits + code->null_bit;
	uint64_t mask = (UINT64_C(1) << bits) - 1, base = code->base;
	uint64_t inverted = key->key->descending ? mask : 0;

	if (bits)
	{
		read_values(key, rows, count, images);
		code_images(code, images, count);
		for (int i = 0; i < count; i++)
			packed[i] = packed[i] << width |
			            (((((uint64_t) images[i] - base) >> dropped) ^ inverted) & mask);
	}
	else
		for (int i = 0; i < count; i++)
			packed[i] <<= width;
	for (int i = 0; code->null_bit && i < count; i++)
	{
		uint64_t is_null = row_is_null(rows[i], key->column);

		packed[i] = (packed[i] & ~(mask & -is_null)) | (is_null ^ key->key->nulls_first) << bits;
	}
}

void
packing_apply(const Packing *packing, const Row *rows, int count, uint64_t *packed)
{
	memset(packed, 0, sizeof(uint64_t) * count);
	for (int c = 0; c < packing->ncodes; c++)
		append_code(&packing->codes[c], rows, count, packed);
}
