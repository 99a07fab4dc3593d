/*
 * regex.c
 *	  The kernels of regular expressions, on PCRE2's JIT.
 *
 * PCRE2 backtracks and cannot be interrupted, so a row that takes too much work goes to the host,
 * whose matcher does not backtrack.  PCRE2's own limit starts afresh at each place in the string
 * and does not count the characters of a repetition, so it suffices only for short strings.  Longer
 * ones get a second translation of the pattern, whose callouts add up the distance that is covered.
 *
 * The JIT uses at most 32 kB of the thread's stack, and allocates nothing.  What a lane needs for
 * matching is in its state's arena, and no long jump passes through a match.
 */
#include "engine/functions/regex.h"

#ifdef USE_PCRE2

#define PCRE2_CODE_UNIT_WIDTH 8
#include <pcre2.h>

#include "engine/functions/draft.h"

#define LONGEST_UNMETERED 200
#define MATCH_LIMIT 1000
#define WORK_PER_BYTE 64
#define WORK_PER_CALLOUT 4

#define TEXT_TYPE_OID 25

/* A lane's state. */
typedef struct Matcher
{
	pcre2_match_data *data;
	const size_t *places; /* the start and the end of the match, and then of each group */
	pcre2_match_context *limited, *metered;

	/* The search in one row. */
	const Regex *regex;
	Bytes text;
	size_t next;    /* where to go on */
	bool unchecked; /* might the text be invalid UTF-8? */
	int found;      /* how many pairs of places the latest match has set */
	bool gave_up;
	int64_t work_left;
	size_t last_callout;
} Matcher;

bool
regex_is_available(void)
{
	uint32_t has_jit = 0;

	return pcre2_config(PCRE2_CONFIG_JIT, &has_jit) >= 0 && has_jit;
}

static pcre2_code *
compile(const RegexSource *source, bool metered, int *groups)
{
	RegexTranslation translation;
	int error;
	size_t place;

	if (!regex_translate(source, metered, &translation))
		return NULL;
	*groups = translation.groups;

	pcre2_code *code =
	    pcre2_compile((PCRE2_SPTR) translation.text, translation.length,
	                  PCRE2_DOTALL | (source->utf8 ? PCRE2_UTF : 0), &error, &place, NULL);

	if (code && pcre2_jit_compile(code, PCRE2_JIT_COMPLETE) == 0)
		return code;
	pcre2_code_free(code);
	return NULL;
}

Regex
regex_compile(const RegexSource *source, bool ascii_only)
{
	Regex regex = {.utf8 = source->utf8, .ascii_only = ascii_only};

	regex.plain = compile(source, false, &regex.groups);
	regex.metered = compile(source, true, &regex.groups);
	return regex;
}

void
regex_release(Regex *regex)
{
	pcre2_code_free(regex->plain);
	pcre2_code_free(regex->metered);
	regex->plain = regex->metered = NULL;
}

static void *
allocate(size_t size, void *arena)
{
	return arena_alloc(arena, size);
}

static void
leave_to_arena(void *block, void *arena)
{
}

static int
meter(pcre2_callout_block *callout, void *arg)
{
	Matcher *matcher = arg;
	size_t from = matcher->last_callout, to = callout->current_position;

	matcher->last_callout = to;
	matcher->work_left -= WORK_PER_CALLOUT + (int64_t) (GREATER(from, to) - LESSER(from, to));
	return matcher->work_left < 0 ? PCRE2_ERROR_CALLOUT : 0;
}

static Matcher *
matcher_of_lane(KernelState *state)
{
	if (state->data)
		return state->data;

	Matcher *matcher = arena_alloc(&state->arena, sizeof(Matcher));
	pcre2_general_context *memory =
	    pcre2_general_context_create(allocate, leave_to_arena, &state->arena);

	matcher->data = pcre2_match_data_create(1 + REGEX_MAX_GROUPS, memory);
	matcher->places = pcre2_get_ovector_pointer(matcher->data);
	matcher->limited = pcre2_match_context_create(memory);
	matcher->metered = pcre2_match_context_create(memory);
	pcre2_set_match_limit(matcher->limited, MATCH_LIMIT);
	pcre2_set_callout(matcher->metered, meter, matcher);
	return state->data = matcher;
}

/* Returns false if the string is one for the host. */
ALWAYS_INLINE bool
begin_search(Matcher *matcher, const Word *string)
{
	const Regex *regex = matcher->regex;

	if (string_is_toasted(*string) || !regex->plain || !regex->metered)
		return false;

	Bytes text = matcher->text = string_bytes(string);

	if (text.length > LONGEST_EDITED)
		return false;

	bool is_ascii = bytes_are_ascii(text);

	matcher->next = matcher->last_callout = 0;
	matcher->unchecked = regex->utf8 && !is_ascii;
	matcher->gave_up = false;
	matcher->work_left = WORK_PER_BYTE * (int64_t) text.length;
	return is_ascii || !regex->ascii_only;
}

/* Finds the next match.  After an empty one, PostgreSQL goes on a character later. */
ALWAYS_INLINE bool
find_next(Matcher *matcher)
{
	Bytes text = matcher->text;

	if (matcher->next > text.length)
		return false;

	bool is_long = text.length > LONGEST_UNMETERED;
	int outcome = (matcher->unchecked ? pcre2_match : pcre2_jit_match)(
	    is_long ? matcher->regex->metered : matcher->regex->plain, text.data, text.length,
	    matcher->next, 0, matcher->data, is_long ? matcher->metered : matcher->limited);

	matcher->unchecked = false;
	if (outcome <= 0)
	{
		matcher->gave_up = outcome != PCRE2_ERROR_NOMATCH;
		return false;
	}
	matcher->found = outcome;
	matcher->next = matcher->places[0] < matcher->places[1]
	                    ? matcher->places[1]
	                    : after_character(text, matcher->places[1], matcher->regex->utf8);
	return true;
}

/* The text of a group, or of the whole match for 0.  Its data is NULL if it took no part. */
ALWAYS_INLINE Bytes
group_text(const Matcher *matcher, int group)
{
	const size_t *places = matcher->places + 2 * group;

	if (group >= matcher->found || places[0] == PCRE2_UNSET)
		return (Bytes){NULL, 0};
	return (Bytes){matcher->text.data + places[0], places[1] - places[0]};
}

/* Computes a row whose search has begun, or returns false. */
typedef bool (*SearchFunction)(Matcher *matcher, Call *call, int row);

ALWAYS_INLINE void
search_each_row(Call *call, SearchFunction function)
{
	Matcher *matcher = matcher_of_lane(call->state);

	matcher->regex = call->context;
	for (int i = 0; i < call->count; i++)
	{
		prefetch_ahead(call->args[0].values, i, call->count);
		if (!begin_search(matcher, &call->args[0].values[i]) || !function(matcher, call, i) ||
		    matcher->gave_up)
			call_defer(call, i);
		if (i % 4 == 0)
			engine_poll();
	}
}

#define SEARCH_KERNEL(name, function)                                                              \
	void name(Call *call)                                                                          \
	{                                                                                              \
		search_each_row(call, function);                                                           \
	}

ALWAYS_INLINE bool
test(Matcher *matcher, Call *call, int row)
{
	call->out[row] = find_next(matcher) != !!(call->option & REGEX_NEGATED);
	return true;
}
SEARCH_KERNEL(regex_test, test)

ALWAYS_INLINE bool
count(Matcher *matcher, Call *call, int row)
{
	for (call->out[row] = 0; find_next(matcher);)
		call->out[row]++;
	return true;
}
SEARCH_KERNEL(regex_count, count)

ALWAYS_INLINE bool
found_nothing(const Matcher *matcher, Call *call, int row)
{
	if (!matcher->gave_up)
		call_set_null(call, row);
	return true;
}

ALWAYS_INLINE bool
substring(Matcher *matcher, Call *call, int row)
{
	if (!find_next(matcher))
		return found_nothing(matcher, call, row);

	Bytes part = group_text(matcher, matcher->regex->groups > 0);

	if (!part.data)
		return found_nothing(matcher, call, row);
	call->out[row] = string_make(part, call->arena);
	return true;
}
SEARCH_KERNEL(regex_substring, substring)

/* Makes a text[] of the groups, or of the whole match if there are none. */
ALWAYS_INLINE bool
groups(Matcher *matcher, Call *call, int row)
{
	if (!find_next(matcher))
		return found_nothing(matcher, call, row);

	int first = matcher->regex->groups > 0, elements = GREATER(matcher->regex->groups, 1);
	uint32_t present = 0, size = 0;

	for (int e = 0; e < elements; e++)
	{
		Bytes part = group_text(matcher, first + e);

		present |= (uint32_t) (part.data != NULL) << e;
		size += part.data ? ROUND_UP(4 + part.length, 4) : 0;
	}

	/* The bitmap of the elements that are not NULL is left out if it would be full. */
	bool has_nulls = present != (1U << elements) - 1;
	uint32_t offset = has_nulls ? 32 : 24;
	const uint32_t header[8] = {(offset + size) << 2,
	                            1,
	                            has_nulls ? offset : 0,
	                            TEXT_TYPE_OID,
	                            (uint32_t) elements,
	                            1,
	                            present};
	uint8_t *array = arena_alloc_zero(call->arena, offset + size);

	memcpy(array, header, offset);
	for (int e = 0; e < elements; e++)
	{
		Bytes part = group_text(matcher, first + e);
		uint32_t length_word = (uint32_t) (4 + part.length) << 2;

		if (!part.data)
			continue;
		memcpy(array + offset, &length_word, 4);
		memcpy(array + offset + 4, part.data, part.length);
		offset += ROUND_UP(4 + part.length, 4);
	}
	call->out[row] = (Word) array;
	return true;
}
SEARCH_KERNEL(regex_groups, groups)

/* A backslash stands for itself unless a digit from 1 to 9, "&" or another one follows. */
static void
add_replacement(Draft *draft, const Matcher *matcher, Bytes replacement)
{
	for (size_t i = 0; i < replacement.length; i++)
	{
		bool escapes = replacement.data[i] == '\\' && i + 1 < replacement.length;
		int escaped = escapes ? replacement.data[i + 1] : 0;

		if (escaped == '&' || (escaped >= '1' && escaped <= '9'))
		{
			draft_add(draft, group_text(matcher, escaped == '&' ? 0 : escaped - '0'));
			i++;
		}
		else
		{
			draft_add(draft, (Bytes){replacement.data + i, 1});
			i += escaped == '\\';
		}
	}
}

static bool
replace(Matcher *matcher, Call *call, int row)
{
	const Word *replacement = &call->args[2].values[row];
	Bytes text = matcher->text;
	size_t copied = 0, read = 0;
	Draft draft;

	call->out[row] = call->args[0].values[row];
	if (string_is_toasted(*replacement))
		return false;
	if (!find_next(matcher))
		return true;
	draft_begin(&draft);
	do
	{
		/* References to empty groups take time without filling the draft. */
		if ((read += string_bytes(replacement).length) > 4 * LONGEST_EDITED)
			return false;
		draft_add(&draft, (Bytes){text.data + copied, matcher->places[0] - copied});
		add_replacement(&draft, matcher, string_bytes(replacement));
		copied = matcher->places[1];
	} while ((call->option & REGEX_GLOBAL) && find_next(matcher));
	draft_add(&draft, (Bytes){text.data + copied, text.length - copied});
	return draft_finish(&draft, call->arena, &call->out[row]);
}
SEARCH_KERNEL(regex_replace, replace)

#endif
