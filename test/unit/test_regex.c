/*
 * test_regex.c
 *	  The translator of patterns on random input.  sql/regex_random.sql compares with PostgreSQL.
 */
#include <stdlib.h>

#include "engine/functions/regex.h"
#include "unit.h"

static bool
translates(const char *pattern, RegexNeed need)
{
	RegexSource source = {{(const uint8_t *) pattern, strlen(pattern)}, need, true};
	RegexTranslation translation;

	return regex_translate(&source, false, &translation);
}

TEST(more_needs_admit_fewer_patterns)
{
	CHECK(translates("a|ab", REGEX_EXISTENCE) && !translates("a|ab", REGEX_EXTENT));
	CHECK(translates("(ab)+", REGEX_EXTENT) && !translates("(ab)+", REGEX_GROUPS));
	CHECK(translates("(a|ab).*", REGEX_EXTENT) && !translates("(a|ab).*", REGEX_GROUPS));
	CHECK(translates("(a*)(ab)?$", REGEX_GROUPS) && !translates("(a*)(ab)?", REGEX_EXTENT));
}

/* Fills a buffer with pieces of syntax and stray bytes.  Some patterns repeat one piece. */
static size_t
random_pattern(uint8_t *buffer, size_t size)
{
	static const char *const pieces[] = {
	    "a",   "Z",    "7",       "(", ")",   "(?:",  "()",        "(?i)", "[",   "[^",
	    "]",   "-",    "a-z",     "|", "*",   "+",    "?",         "{",    "}",   ",",
	    "{2}", "{9,}", "{1,255}", ".", "^",   "$",    "\\",        "\\w",  "\\S", "\\y",
	    "\\Y", "\\n",  "é",       "𝄞", "é-€", "\\w*", "[:alpha:]", "[:"};
	const char *repeated = random_below(50) ? NULL : pieces[random_below(LENGTH_OF(pieces))];
	size_t length = 0;

	for (uint64_t count = random_below(repeated ? 1200 : 9); count && length + 16 < size; count--)
	{
		const char *piece = repeated ? repeated : pieces[random_below(LENGTH_OF(pieces))];

		if (!repeated && !random_below(20))
			buffer[length++] = (uint8_t) random_u64();
		else
			while (*piece)
				buffer[length++] = (uint8_t) *piece++;
	}
	return length;
}

TEST(whatever_is_translated_compiles)
{
	int trials = getenv("TRIALS") ? atoi(getenv("TRIALS")) : 30000, translated = 0;

	for (int trial = 0; trial < trials; trial++)
	{
		uint8_t buffer[1200];
		size_t length = random_pattern(buffer, sizeof(buffer));

		/* In a block of its own size, so that ASan sees any read beyond it. */
		uint8_t *pattern = malloc(GREATER(length, 1));

		CHECK(pattern);

		RegexSource source = {{memcpy(pattern, buffer, length), length},
		                      (RegexNeed) random_below(3),
		                      random_below(4),
		                      !random_below(4),
		                      random_below(2)};
		RegexTranslation plain, metered;

		if (regex_translate(&source, true, &metered))
		{
			translated++;
			CHECK(regex_translate(&source, false, &plain) && plain.length <= metered.length);
			CHECK_EQUAL(plain.groups, metered.groups);
#ifdef USE_PCRE2
			Regex regex = regex_compile(&source, false);

			CHECK_THAT(regex.plain && regex.metered, "%.*s", (int) plain.length, plain.text);
			regex_release(&regex);
#endif
		}
		free(pattern);
	}
	CHECK(translated > trials / 10);
}
