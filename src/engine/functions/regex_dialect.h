/*
 * regex_dialect.h
 *	  Translating PostgreSQL's regular expressions into PCRE2's, where the two mean the same.
 */
#ifndef RDBE_ENGINE_FUNCTIONS_REGEX_DIALECT_H
#define RDBE_ENGINE_FUNCTIONS_REGEX_DIALECT_H

#include "engine/vector/value.h"

#define REGEX_MAX_GROUPS 15
#define REGEX_MAX_TRANSLATION (8 * KILOBYTE)

/* What the caller wants to know of a match.  The more that is, the fewer patterns qualify. */
typedef enum RegexNeed
{
	REGEX_EXISTENCE,
	REGEX_EXTENT,
	REGEX_GROUPS
} RegexNeed;

typedef struct RegexSource
{
	Bytes pattern;
	RegexNeed need;
	bool utf8;
	bool ignores_case;         /* the collation must give ASCII's letters their usual cases */
	bool separators_are_space; /* does \s take the characters 28 to 31, as in ICU? */
} RegexSource;

typedef struct RegexTranslation
{
	int groups;        /* 0 unless they are needed */
	bool uses_classes; /* such as \w, which are translated as having only ASCII members */
	size_t length;
	char text[REGEX_MAX_TRANSLATION];
} RegexTranslation;

/*
 * Returns false if the pattern is invalid or might mean something else to PCRE2.  The result is for
 * PCRE2_DOTALL.  If it is "metered", it has a callout around each repetition and in each group.
 */
extern bool regex_translate(const RegexSource *source, bool metered, RegexTranslation *result);

#endif
