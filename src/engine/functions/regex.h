/*
 * regex.h
 *	  The kernels of regular expressions, which exist only with USE_PCRE2.
 */
#ifndef RDBE_ENGINE_FUNCTIONS_REGEX_H
#define RDBE_ENGINE_FUNCTIONS_REGEX_H

#include "engine/functions/functions.h"
#include "engine/functions/regex_dialect.h"

/* A compiled pattern, which any number of threads may use. */
typedef struct Regex
{
	struct pcre2_real_code_8 *plain, *metered; /* without both, all rows are deferred */
	int groups;
	bool utf8;
	bool ascii_only; /* does it defer the other strings? */
} Regex;

/* Has this PCRE2 a JIT? */
extern bool regex_is_available(void);

/* The code is in PCRE2's own memory until it is released. */
extern Regex regex_compile(const RegexSource *source, bool ascii_only);
extern void regex_release(Regex *regex);

/* Options, beside TEXT_IS_UTF8. */
#define REGEX_NEGATED 2
#define REGEX_GLOBAL 4

/* Their context is a Regex, in the place of the second argument, and they keep a state. */
extern KernelFunction regex_test, regex_count, regex_substring, regex_groups, regex_replace;

#endif
