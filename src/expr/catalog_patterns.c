/*
 * catalog_patterns.c
 *	  The functions of regular expressions that have a kernel, and some others of text.
 *
 * A pattern and its flags must be literals, so that the planner knows who will do the work.
 */
#include "postgres.h"

#ifdef USE_OPENSSL
#include <openssl/md5.h>
#endif

#include "common/md5.h"
#include "utils/fmgroids.h"

#include "compat.h"
#include "engine/functions/characters.h"
#include "engine/functions/digest.h"
#include "engine/functions/regex.h"
#include "engine/pool/command.h"
#include "expr/bind.h"

#ifdef USE_PCRE2

/* An option of the entries, beside those of the kernels. */
#define IGNORES_CASE 8

/* The planner binds a call many times, so the pattern is compiled only when a row needs it. */
typedef struct RegexContext
{
	ContextSource context;
	RegexSource source;
	bool ascii_only;
	atomic_bool is_compiled;
	Regex regex;
	MemoryContextCallback release;
} RegexContext;

static void
release_regex(void *regex)
{
	regex_release(regex);
}

static void
compile_regex(void *arg)
{
	RegexContext *context = arg;

	if (context->is_compiled)
		return;
	context->regex = regex_compile(&context->source, context->ascii_only);
	context->release = (MemoryContextCallback){release_regex, &context->regex};
	MemoryContextRegisterResetCallback(GetMemoryChunkContext(context), &context->release);
	context->is_compiled = true;
}

static const void *
get_regex(ContextSource *source)
{
	RegexContext *context = (RegexContext *) source;

	if (!context->is_compiled)
		engine_call_host(compile_regex, context);
	return &context->regex;
}

/* Adds the flags to the option, if the call has an argument of that number. */
static bool
bind_flags(Binding *binding, List *args, int number)
{
	Bytes flags = {0};

	if (number < list_length(args) && !literal_string(args, number, &flags))
		return false;
	for (size_t i = 0; i < flags.length; i++)
		if (flags.data[i] == 'i')
			binding->entry.option |= IGNORES_CASE;
		else if (flags.data[i] == 'g' && binding->entry.kernel == regex_replace)
			binding->entry.option |= REGEX_GLOBAL;
		else
			return false;
	return true;
}

static bool
bind_pattern(Binding *binding, List *args, RegexNeed need, int flags)
{
	RegexSource source = {.need = need, .utf8 = binding->entry.option & TEXT_IS_UTF8};
	RegexTranslation translation;

	if (!regex_is_available() || !literal_string(args, 1, &source.pattern) ||
	    !bind_flags(binding, args, flags) || !has_usual_ascii_cases(binding->collation))
		return false;

	Alphabet alphabet = compat_alphabet(binding->collation);

	source.ignores_case = binding->entry.option & IGNORES_CASE;
	source.separators_are_space = alphabet.icu != NULL;
	if (!regex_translate(&source, true, &translation))
		return false;

	RegexContext *context = palloc(sizeof(RegexContext));

	*context = (RegexContext){{get_regex}, source, translation.uses_classes && !alphabet.is_ascii};
	binding->context = &context->context;
	if (context->ascii_only)
		binding->entry.traits |= ASCII_ONLY;
	return true;
}

static bool
refine_test(Binding *binding, List *args)
{
	return bind_pattern(binding, args, REGEX_EXISTENCE, 2);
}

static bool
refine_count(Binding *binding, List *args)
{
	return (list_length(args) < 3 || literal_integer(args, 2) == 1) &&
	       bind_pattern(binding, args, REGEX_EXTENT, 3);
}

static bool
refine_groups(Binding *binding, List *args)
{
	return bind_pattern(binding, args, REGEX_GROUPS, 2);
}

static bool
refine_replace(Binding *binding, List *args)
{
	Bytes replacement;
	bool is_plain = literal_string(args, 2, &replacement) &&
	                !memchr(replacement.data, '\\', replacement.length);

	return bind_pattern(binding, args, is_plain ? REGEX_EXTENT : REGEX_GROUPS, 3);
}

#endif

#ifdef USE_OPENSSL

/* PostgreSQL's own code allocates in a memory context, so only the host could call it. */
static bool
digest_md5(Bytes input, uint8_t *digest)
{
	MD5_CTX state;

	return MD5_Init(&state) && MD5_Update(&state, input.data, input.length) &&
	       MD5_Final(digest, &state);
}

static const void *
get_digester(ContextSource *source)
{
	static const Digester digester = digest_md5;

	return &digester;
}

/* In FIPS mode, PostgreSQL's md5() raises an error. */
static bool
refine_md5(Binding *binding, List *args)
{
	static ContextSource source = {get_digester};
	char hex[2 * MD5_BYTES + 1];
	const char *error;

	binding->context = &source;
	return pg_md5_hash("", 0, hex, &error);
}

#endif

/* clang-format off */

#define SEARCH (NEEDS_DETERMINISTIC | NEEDS_ENCODING | KEEPS_STATE)
#define TEST(name, option, cast) \
	{F_##name, regex_test, option, NEVER_FAILS | SEARCH, {cast}, refine_test}
#define OPERATORS(type, cast) \
	TEST(type##REGEXEQ, 0, cast), \
	TEST(type##REGEXNE, REGEX_NEGATED, cast), \
	TEST(type##ICREGEXEQ, IGNORES_CASE, cast), \
	TEST(type##ICREGEXNE, IGNORES_CASE | REGEX_NEGATED, cast)

const CatalogEntry pattern_catalog[] = {
	{F_LPAD_TEXT_INT4_TEXT, string_pad, 0, NEEDS_ENCODING},
	{F_RPAD_TEXT_INT4_TEXT, string_pad, PAD_ON_RIGHT, NEEDS_ENCODING},
	{F_TRANSLATE, string_translate, 0, NEEDS_ENCODING},
	{F_REVERSE_TEXT, string_reverse, 0, NEVER_FAILS | NEEDS_ENCODING},
#ifdef USE_OPENSSL
	{F_MD5_TEXT, string_md5, 0, NEVER_FAILS, .refine = refine_md5},
	{F_MD5_BYTEA, string_md5, 0, NEVER_FAILS, .refine = refine_md5},
#endif
#ifdef USE_PCRE2
	OPERATORS(TEXT, NULL),
	OPERATORS(BPCHAR, NULL),
	OPERATORS(NAME, string_from_name),
	TEST(REGEXP_LIKE_TEXT_TEXT, 0, NULL),
	TEST(REGEXP_LIKE_TEXT_TEXT_TEXT, 0, NULL),
	{F_REGEXP_COUNT_TEXT_TEXT, regex_count, 0, SEARCH, .refine = refine_count},
	{F_REGEXP_COUNT_TEXT_TEXT_INT4_TEXT, regex_count, 0, SEARCH, .refine = refine_count},
	{F_SUBSTRING_TEXT_TEXT, regex_substring, 0, NEVER_FAILS | SEARCH, .refine = refine_groups},
	{F_REGEXP_MATCH_TEXT_TEXT, regex_groups, 0, SEARCH, .refine = refine_groups},
	{F_REGEXP_MATCH_TEXT_TEXT_TEXT, regex_groups, 0, SEARCH, .refine = refine_groups},
	{F_REGEXP_REPLACE_TEXT_TEXT_TEXT, regex_replace, 0, SEARCH, .refine = refine_replace},
	{F_REGEXP_REPLACE_TEXT_TEXT_TEXT_TEXT, regex_replace, 0, SEARCH, .refine = refine_replace},
#endif
	{0},
};

/* clang-format on */
