/*
 * test_pieces.c
 *	  The column cache's pieces and files, against plain loops over the values.
 */
#include <stdlib.h>
#include <unistd.h>

#include "engine/cache/files.h"
#include "engine/cache/piece.h"
#include "engine/types/decimal.h"
#include "unit.h"

#define ROWS 3000
#define MOST_ROWS 140000

static Memory *memory;
static Arena arena;
static Word words[MOST_ROWS];
static uint8_t nulls[MOST_ROWS];

static void
start_over(void)
{
	if (memory)
		memory_destroy(memory);
	memory = memory_create();
	arena_init(&arena, memory);
}

/* Makes NULLs of so many in a hundred. */
static void
spread_nulls(uint32_t nrows, uint64_t percent)
{
	for (uint32_t row = 0; row < nrows; row++)
	{
		nulls[row] = random_below(100) < percent;
		words[row] = nulls[row] ? 0 : words[row];
	}
}

static void
check_value(ValueType type, Vector vector, int i, uint32_t row)
{
	const uint8_t *given = value_reference(type.form, words[row]);
	const uint8_t *found = value_reference(type.form, vector.values[i]);

	CHECK_EQUAL(vector_is_null(vector, i), nulls[row]);
	if (!given)
	{
		CHECK_EQUAL(vector.values[i], words[row]);
		return;
	}
	CHECK(found && found != given);
	CHECK_EQUAL(value_moved(type.form, vector.values[i], given), words[row]);
	CHECK(!memcmp(found, given, value_reference_size(type, given)));
	CHECK((type.form != FORM_FIXED && *found & 1) || (uintptr_t) found % 8 == 0);
}

static void
check_places(ValueType type, const Piece *piece, Places places)
{
	Vector vector = piece_values(piece, places, &arena);
	int limit = piece_few_codes(piece);
	uint32_t *rows_of_codes = calloc((size_t) limit + 1, sizeof(uint32_t));
	uint32_t codes[BATCH_ROWS];

	if (limit)
		piece_codes(piece, places, codes);
	for (int i = 0; i < places.count; i++)
	{
		uint32_t row = places.list ? places.list[i] : places.first + (uint32_t) i;

		check_value(type, vector, i, row);
		if (!limit)
			continue;

		/* Equal codes mean equal values. */
		CHECK(codes[i] < limit);
		if (rows_of_codes[codes[i]])
			check_value(type, vector, i, rows_of_codes[codes[i]] - 1);
		rows_of_codes[codes[i]] = row + 1;
	}
	free(rows_of_codes);
}

/* A word at or beside one that the piece has, or any. */
static Word
some_bound(uint32_t nrows)
{
	uint64_t choice = random_below(10);

	return choice == 0   ? INT64_MIN
	       : choice == 1 ? INT64_MAX
	       : choice == 2 ? (Word) random_u64()
	                     : words[random_below(nrows)] + (Word) random_below(3) - 1;
}

static void
check_sieve(const Piece *piece, uint32_t nrows)
{
	WordRange range = {some_bound(nrows), some_bound(nrows), random_below(2)};
	uint32_t first = (uint32_t) random_below(nrows);
	int count = (int) LESSER(nrows - first, BATCH_ROWS);
	uint8_t flags[BATCH_ROWS];

	for (int i = 0; i < count; i++)
		flags[i] = i % 5 > 0;
	piece_sieve(piece, range, first, count, flags);
	for (uint32_t i = 0, row = first; i < (uint32_t) count; i++, row++)
	{
		bool passes =
		    nulls[row] ? range.takes_nulls : words[row] >= range.low && words[row] <= range.high;

		CHECK_EQUAL(flags[i], passes && i % 5 > 0);
	}
}

static void
check_summary(Summary summary, uint32_t nrows)
{
	Word low = INT64_MAX, high = INT64_MIN;

	for (uint32_t row = 0; row < nrows; row++)
	{
		low = nulls[row] ? low : LESSER(low, words[row]);
		high = nulls[row] ? high : GREATER(high, words[row]);
	}
	CHECK_EQUAL(summary.low, low);
	CHECK_EQUAL(summary.high, high);
}

static EncodedPiece
encode(ValueType type, uint32_t nrows)
{
	Word *spoilt = memcpy(ARENA_ARRAY(&arena, Word, nrows + 1), words, sizeof(Word) * nrows);

	return piece_encode(type, (Vector){spoilt, nulls}, nrows, &arena, &arena);
}

/* Encodes the words, and reads them from a copy elsewhere, as from a file. */
static EncodedPiece
check_piece(ValueType type, uint32_t nrows)
{
	EncodedPiece encoded = encode(type, nrows);
	uint32_t list[BATCH_ROWS];

	CHECK(encoded.piece && encoded.size % CACHE_LINE == 0);
	CHECK_EQUAL(encoded.summary.has_nulls, memchr(nulls, 1, nrows) != NULL);

	Piece *copy = memcpy(aligned_alloc(CACHE_LINE, encoded.size), encoded.piece, encoded.size);

	for (uint32_t first = 0; first < nrows; first += BATCH_ROWS)
		check_places(type, copy, (Places){first, NULL, (int) LESSER(nrows - first, BATCH_ROWS)});
	for (int i = 0; nrows && i < BATCH_ROWS; i++)
		list[i] = (uint32_t) random_below(nrows);
	check_places(type, copy, (Places){0, list, nrows ? BATCH_ROWS : 0});
	if (encoded.summary.is_plain)
		check_summary(encoded.summary, nrows);
	for (int trial = 0; encoded.summary.is_plain && nrows && trial < 20; trial++)
		check_sieve(copy, nrows);
	free(copy);
	return encoded;
}

/* The first rows have the least word, the next, and the greatest. */
static const Piece *
check_steps(Word base, uint64_t step, uint64_t greatest, bool has_null)
{
	start_over();
	for (uint32_t row = 0; row < ROWS; row++)
	{
		uint64_t code = row < 2                  ? LESSER(row, greatest)
		                : row == 2               ? greatest
		                : greatest == UINT64_MAX ? random_u64()
		                                         : random_below(greatest + 1);

		nulls[row] = has_null && row % 7 == 6;
		words[row] = nulls[row] ? 0 : (Word) ((uint64_t) base + code * step);
	}
	return check_piece(WORD_TYPE(8), ROWS).piece;
}

TEST(codes_are_as_narrow_as_can_be)
{
	static const struct
	{
		uint64_t greatest;
		int width;
		int with_null;
	} cases[] = {
	    {0, 0, 1},     {1, 1, 1},     {254, 1, 1},   {255, 1, 2},        {256, 2, 2},
	    {65534, 2, 2}, {65535, 2, 4}, {65536, 4, 4}, {UINT32_MAX, 4, 8}, {UINT64_C(1) << 32, 8, 8}};
	static const Word bases[] = {0, -5, INT64_MIN, INT64_MAX - (INT64_C(1) << 33)};

	for (size_t c = 0; c < LENGTH_OF(cases); c++)
		for (size_t b = 0; b < LENGTH_OF(bases); b++)
		{
			CHECK_EQUAL(check_steps(bases[b], 1, cases[c].greatest, false)->width, cases[c].width);
			CHECK_EQUAL(check_steps(bases[b], 1, cases[c].greatest, true)->width,
			            cases[c].with_null);
		}
}

TEST(a_common_step_is_divided_out)
{
	static const uint64_t steps[] = {2, 3, 64, 1000000, 86400000000, (UINT64_C(1) << 56) - 5};

	for (size_t s = 0; s < LENGTH_OF(steps); s++)
	{
		CHECK_EQUAL(check_steps(INT64_MIN + 3, steps[s], 200, s % 2)->width, 1);

		/* One row that no sample has is off the step. */
		words[5] += 1;
		check_piece(WORD_TYPE(8), ROWS);
		words[5] += 1;
		check_piece(WORD_TYPE(8), ROWS);
	}
}

TEST(extreme_words)
{
	CHECK_EQUAL(check_steps(INT64_MIN, UINT64_MAX, 1, true)->width, 1);
	CHECK_EQUAL(check_steps(INT64_MIN, 1, UINT64_MAX - 1, true)->width, 8);
	CHECK_EQUAL(check_steps(INT64_MIN, 1, UINT64_MAX, false)->width, 8);

	/* No code is left for NULL. */
	nulls[9] = true;
	words[9] = 0;
	CHECK(!encode(WORD_TYPE(8), ROWS).piece);
}

TEST(decimals_are_plain_at_one_scale)
{
	start_over();
	for (uint32_t row = 0; row < ROWS; row++)
		words[row] = decimal_small((int64_t) random_below(200) - 100, 2);
	spread_nulls(ROWS, 10);

	EncodedPiece encoded = check_piece(DECIMAL_TYPE, ROWS);

	CHECK(encoded.summary.is_plain && encoded.piece->width == 1);
	nulls[77] = false;
	words[77] = decimal_small(5, 3);
	CHECK(!check_piece(DECIMAL_TYPE, ROWS).summary.is_plain);
}

/* The nth value of a type; a varlena is short, long, compressed or out of line by turns. */
static Word
nth_value(ValueType type, uint64_t n)
{
	uint8_t *bytes = arena_alloc_zero(&arena, 160);
	uint32_t header = (uint32_t) (130 + n % 20) << 2 | (n % 4 == 2 ? 2 : 0);

	if (type.form != FORM_FIXED && type.form != FORM_VARLENA && n % 5 == 4)
		return type.form == FORM_STRING ? string_inline(n, 5) : decimal_small((int64_t) n, 1);
	memcpy(bytes + 6, &n, 5);
	if (type.form == FORM_FIXED)
		return (Word) bytes;
	if (n % 4 == 0 || type.form == FORM_DECIMAL)
		bytes[0] = (uint8_t) ((12 + n % 9) << 1 | 1);
	else if (n % 4 == 3)
		bytes[0] = 1;
	else
		memcpy(bytes, &header, sizeof(header));
	return value_moved(type.form,
	                   type.form == FORM_STRING && varlena_is_toasted(bytes) ? STRING_TOASTED : 0,
	                   bytes);
}

static EncodedPiece
check_references(ValueType type, uint32_t nrows, uint64_t distinct, uint64_t percent_null)
{
	start_over();
	for (uint32_t row = 0; row < nrows; row++)
		words[row] = nth_value(type, row / 2 % distinct);
	spread_nulls(nrows, percent_null);
	return check_piece(type, nrows);
}

TEST(every_form_with_any_share_of_nulls)
{
	const ValueType types[] = {DECIMAL_TYPE, STRING_TYPE, {FORM_VARLENA, 8}, {FORM_FIXED, 11}};
	static const uint64_t percents[] = {0, 30, 100}, distincts[] = {1, 2, 255, 256, ROWS};
	static const uint32_t sizes[] = {0, 1, 9, ROWS};

	for (size_t t = 0; t < LENGTH_OF(types); t++)
		for (size_t p = 0; p < LENGTH_OF(percents); p++)
			for (size_t d = 0; d < LENGTH_OF(distincts); d++)
				for (size_t s = 0; s < LENGTH_OF(sizes); s++)
					check_references(types[t], sizes[s], distincts[d], percents[p]);
}

TEST(values_that_repeat_get_a_dictionary)
{
	EncodedPiece few = check_references(STRING_TYPE, ROWS, 3, 10);

	CHECK(few.piece->dictionary && !few.summary.is_plain && !few.summary.has_externals);
	CHECK_EQUAL(piece_few_codes(few.piece), 4);
	CHECK(check_references(STRING_TYPE, ROWS, 4, 0).summary.has_externals);
	CHECK(check_references(STRING_TYPE, MOST_ROWS, 65535, 1).piece->dictionary);
	CHECK(!check_references(STRING_TYPE, MOST_ROWS, MOST_ROWS, 0).piece->dictionary);
}

TEST(the_checksum_notices_any_bit_and_any_exchange_of_lines)
{
	uint8_t bytes[4 * CACHE_LINE] = {0}, line[CACHE_LINE];

	CHECK(cache_checksum(bytes, CACHE_LINE) != cache_checksum(bytes, 2 * CACHE_LINE));
	for (size_t b = 0; b < sizeof(bytes); b++)
		bytes[b] = (uint8_t) random_u64();

	uint64_t checksum = cache_checksum(bytes, sizeof(bytes));

	for (size_t bit = 0; bit < 8 * sizeof(bytes); bit++)
	{
		bytes[bit / 8] ^= (uint8_t) (1 << bit % 8);
		CHECK(cache_checksum(bytes, sizeof(bytes)) != checksum);
		bytes[bit / 8] ^= (uint8_t) (1 << bit % 8);
	}
	memcpy(line, bytes, CACHE_LINE);
	memcpy(bytes, bytes + CACHE_LINE, CACHE_LINE);
	memcpy(bytes + CACHE_LINE, line, CACHE_LINE);
	CHECK(cache_checksum(bytes, sizeof(bytes)) != checksum);
}

TEST(a_file_is_written_once_and_read_only_as_it_was)
{
	static char folder[] = "/tmp/rdbe_pieces.XXXXXX";
	uint8_t bytes[2 * CACHE_LINE] = {[CACHE_LINE] = 7}, found[2 * CACHE_LINE];
	Section second = {1, CACHE_LINE, CACHE_LINE, cache_checksum(bytes + CACHE_LINE, CACHE_LINE)};

	CHECK(mkdtemp(folder));
	cache_files_set_folder(folder);
	CHECK(cache_file_write(1, bytes, sizeof(bytes)));
	CHECK(!cache_file_write(1, bytes, CACHE_LINE));
	CHECK(cache_file_read(second, found) && found[0] == 7);
	CHECK(!cache_file_read((Section){1, 0, CACHE_LINE, second.checksum}, found));
	CHECK(!cache_file_read((Section){1, CACHE_LINE, 2 * CACHE_LINE, second.checksum}, found));
	cache_file_remove(1);
	CHECK(!cache_file_read(second, found));
	CHECK(rmdir(folder) == 0);
	CHECK(!cache_file_write(2, bytes, sizeof(bytes)));
}
