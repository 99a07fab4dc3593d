/*
 * regex_dialect.c
 *	  Translating PostgreSQL's regular expressions into PCRE2's, where the two mean the same.
 *
 * The parser takes a subset of the valid patterns, and spells out every class and every case, so
 * nothing depends on PCRE2's tables.  Both libraries then agree on whether there is a match, and on
 * where it starts.  But PostgreSQL takes the longest match from there, and PCRE2 the first that it
 * finds.  Those are the same in two cases:
 *
 * 1. The pattern is deterministic: the next character always decides which way to go, and stopping
 *    is always the last choice.  All matches then lie along one path, which is tried to its end
 *    first.  They have one parse each, so the groups agree too.
 *
 * 2. Every match reaches the end of the string, as after a final "$" or ".*".  To find the groups,
 *    PostgreSQL cuts the pattern into pieces, which are the items that have groups and the runs of
 *    items between those, and from the left gives each piece as much as it can.  Backtracking does
 *    likewise if each piece is deterministic by itself.
 *
 * Neither holds with a non-greedy quantifier, and the groups differ if one of them is repeated.
 */
#include "engine/functions/regex_dialect.h"

#include <stdio.h>

#include "engine/functions/text.h"

/* These keep a pattern well short of what PostgreSQL calls too complex. */
#define MAX_PATTERN KILOBYTE
#define MAX_DEPTH 16
#define MAX_SIZE 1000
#define MAX_CONSTRAINTS 8

#define MAX_BOUND 255
#define UNBOUNDED (MAX_BOUND + 1)
#define END (-1)

/* A bit for each character of ASCII.  No text has a zero byte, so its bit is for all the others. */
typedef unsigned __int128 CharacterSet;

#define BEYOND_ASCII ((CharacterSet) 1)
#define SPAN(first, last) ((~(CharacterSet) 0 >> (127 - (last) + (first))) << (first))
#define DIGITS SPAN('0', '9')
#define CAPITALS SPAN('A', 'Z')
#define SMALLS SPAN('a', 'z')
#define WORD_CHARACTERS (DIGITS | CAPITALS | SMALLS | SPAN('_', '_'))

/* What is known of a part of the pattern. */
typedef struct Fragment
{
	CharacterSet first;   /* what it can begin with */
	CharacterSet further; /* what it can go on with, at a place where it could also stop */
	int size;             /* its characters, with the bounds multiplied out */
	bool may_be_empty;
	bool is_deterministic;
	bool has_deterministic_pieces;
	bool reaches_end;
	bool has_group;
	bool has_constraint;
} Fragment;

static const Fragment nothing = {.may_be_empty = true, .is_deterministic = true};

typedef struct Parser
{
	const RegexSource *source;
	const uint8_t *next, *end;
	RegexTranslation *out;
	bool metered;
	bool ignores_case;
	bool refused;
	bool is_non_greedy;
	bool repeats_group;
	int depth;
	int constraints;
} Parser;

static int
peek(const Parser *parser, int ahead)
{
	return !parser->refused && parser->end - parser->next > ahead ? parser->next[ahead] : END;
}

static bool
take(Parser *parser, const char *text)
{
	int length = 0;

	for (; text[length]; length++)
		if (peek(parser, length) != text[length])
			return false;
	parser->next += length;
	return true;
}

/* After a refusal, the pattern seems to have ended. */
static void
require(Parser *parser, bool condition)
{
	parser->refused |= !condition;
}

static bool
is_in(CharacterSet set, int character)
{
	return character > 0 && character < 128 && (set >> character & 1);
}

static void
emit(Parser *parser, const char *text)
{
	RegexTranslation *out = parser->out;
	size_t length = strlen(text);

	require(parser, out->length + length <= sizeof(out->text));
	if (parser->refused)
		return;
	memcpy(out->text + out->length, text, length);
	out->length += length;
}

static void
emit_callout(Parser *parser)
{
	if (parser->metered)
		emit(parser, "(?C)");
}

static void
emit_range(Parser *parser, int first, int last)
{
	char text[32];

	if (first == last)
		snprintf(text, sizeof(text), "\\x{%x}", (unsigned) first);
	else
		snprintf(text, sizeof(text), "\\x{%x}-\\x{%x}", (unsigned) first, (unsigned) last);
	emit(parser, text);
}

/* Writes the ASCII members of a set, for use between brackets. */
static void
emit_members(Parser *parser, CharacterSet set)
{
	for (int c = 1; c < 128; c++)
	{
		int first = c;

		if (!is_in(set, c))
			continue;
		while (is_in(set, c + 1))
			c++;
		emit_range(parser, first, c);
	}
}

static CharacterSet
with_cases(const Parser *parser, CharacterSet set)
{
	return parser->ignores_case ? set | (set & CAPITALS) << 32 | (set & SMALLS) >> 32 : set;
}

/* Reads one character as it stands. */
static int
read_plain(Parser *parser)
{
	size_t length = 0;
	int code =
	    peek(parser, 0) == END
	        ? END
	        : utf8_read((Bytes){parser->next, (size_t) (parser->end - parser->next)}, &length);

	require(parser, code > 0 && (code < 128 || (parser->source->utf8 && !parser->ignores_case)));
	if (parser->refused)
		return ' ';
	parser->next += length;
	return code;
}

/* Reads one character, which may be escaped. */
static int
read_character(Parser *parser)
{
	static const char letters[] = "tnvfr";

	if (!take(parser, "\\"))
		return read_plain(parser);

	int code = read_plain(parser);

	for (int i = 0; letters[i]; i++)
		if (code == letters[i])
			return '\t' + i;
	require(parser, code < 128 && !is_in(DIGITS | CAPITALS | SMALLS, code));
	return code;
}

/* Reads the name of a class, if one is next, and returns its members. */
static CharacterSet
read_class(Parser *parser, bool in_brackets, bool *negated)
{
	const CharacterSet spaces = SPAN('\t', '\r') | SPAN(' ', ' ') |
	                            (parser->source->separators_are_space ? SPAN(28, 31) : 0);
	const struct
	{
		CharacterSet members;
		const char *name, *escape, *negation;
	} classes[] = {
	    {DIGITS, "[:digit:]", "\\d", "\\D"},
	    {spaces, "[:space:]", "\\s", "\\S"},
	    {WORD_CHARACTERS, "[:word:]", "\\w", "\\W"},
	    {CAPITALS | SMALLS, "[:alpha:]"},
	    {DIGITS | CAPITALS | SMALLS, "[:alnum:]"},
	    {CAPITALS, "[:upper:]"},
	    {SMALLS, "[:lower:]"},
	    {DIGITS | SPAN('A', 'F') | SPAN('a', 'f'), "[:xdigit:]"},
	};

	for (size_t i = 0; i < sizeof(classes) / sizeof(classes[0]); i++)
	{
		*negated = !in_brackets && classes[i].negation && take(parser, classes[i].negation);
		if (*negated || (in_brackets && take(parser, classes[i].name)) ||
		    (classes[i].escape && take(parser, classes[i].escape)))
		{
			parser->out->uses_classes = true;
			return classes[i].members;
		}
	}
	return 0;
}

/* Reads a character between brackets, where "-" stands for itself only at either end. */
static int
read_member(Parser *parser, bool is_first)
{
	int after = peek(parser, 1);

	if (peek(parser, 0) == '[')
		require(parser, after != ':' && after != '.' && after != '=');
	if (peek(parser, 0) == '-')
		require(parser, is_first || after == ']');
	return read_character(parser);
}

static CharacterSet
parse_brackets(Parser *parser)
{
	bool negated = take(parser, "^"), unused;
	CharacterSet set = 0;

	emit(parser, negated ? "[^" : "[");
	do
	{
		CharacterSet class = read_class(parser, true, &unused);

		if (class)
		{
			set |= class;
			continue;
		}

		int first = read_member(parser, !set), last = first;

		if (peek(parser, 1) != ']' && take(parser, "-"))
		{
			last = read_member(parser, false);
			require(parser, first != '-' && first <= last && (first < 128) == (last < 128));
		}
		if (first >= 128)
			emit_range(parser, first, last);
		if (!parser->refused)
			set |= first >= 128 ? BEYOND_ASCII : SPAN(first, last);
	} while (!parser->refused && !take(parser, "]"));
	set = with_cases(parser, set);
	emit_members(parser, set);
	emit(parser, "]");
	return negated ? ~set | BEYOND_ASCII : set;
}

/* Translates an atom that matches one character. */
static CharacterSet
parse_set(Parser *parser)
{
	bool negated;

	if (take(parser, "["))
		return parse_brackets(parser);
	if (take(parser, "."))
	{
		emit(parser, ".");
		return ~(CharacterSet) 0;
	}

	CharacterSet set = read_class(parser, false, &negated);

	if (!set)
	{
		require(parser, !memchr("*+?{", peek(parser, 0), 4));

		int code = read_character(parser);

		set = code < 128 ? SPAN(code, code) : BEYOND_ASCII;
		if (with_cases(parser, set) == set)
		{
			emit_range(parser, code, code);
			return set;
		}
	}
	set = with_cases(parser, set);
	emit(parser, negated ? "[^" : "[");
	emit_members(parser, set);
	emit(parser, "]");
	return negated ? ~set : set;
}

#define WORD "[0-9A-Z_a-z]"
#define WORD_START "(?<!" WORD ")(?=" WORD ")"
#define WORD_END "(?<=" WORD ")(?!" WORD ")"

static bool
parse_constraint(Parser *parser, Fragment *result)
{
	static const struct
	{
		const char *name, *translation;
		bool is_end, is_of_words;
	} constraints[] = {
	    {"^", "\\A"},
	    {"\\A", "\\A"},
	    {"$", "\\z", .is_end = true},
	    {"\\Z", "\\z", .is_end = true},
	    {"\\m", WORD_START, .is_of_words = true},
	    {"\\M", WORD_END, .is_of_words = true},
	    {"\\y", "(?:" WORD_START "|" WORD_END ")", .is_of_words = true},
	    {"\\Y", "(?!" WORD_START "|" WORD_END ")", .is_of_words = true},
	};

	for (size_t i = 0; i < sizeof(constraints) / sizeof(constraints[0]); i++)
		if (take(parser, constraints[i].name))
		{
			require(parser, ++parser->constraints <= MAX_CONSTRAINTS);
			emit(parser, constraints[i].translation);
			parser->out->uses_classes |= constraints[i].is_of_words;
			*result = nothing;
			result->has_constraint = true;
			result->reaches_end = constraints[i].is_end;
			return true;
		}
	return false;
}

static Fragment parse_alternatives(Parser *parser);

static Fragment
parse_group(Parser *parser)
{
	bool captures = !take(parser, "?:") && parser->source->need == REGEX_GROUPS;

	parser->out->groups += captures;
	require(parser, ++parser->depth <= MAX_DEPTH && parser->out->groups <= REGEX_MAX_GROUPS);
	emit(parser, captures ? "(" : "(?:");
	emit_callout(parser);

	Fragment inner = parse_alternatives(parser);

	require(parser, take(parser, ")"));
	emit(parser, ")");
	parser->depth--;
	inner.has_group |= captures;
	inner.size++;
	return inner;
}

static int
read_bound(Parser *parser)
{
	int bound = 0;

	require(parser, is_in(DIGITS, peek(parser, 0)));
	while (is_in(DIGITS, peek(parser, 0)))
	{
		bound = 10 * bound + (*parser->next++ - '0');
		require(parser, bound <= MAX_BOUND);
	}
	return bound;
}

static bool
read_quantifier(Parser *parser, int *min, int *max)
{
	*min = peek(parser, 0) == '+';
	*max = peek(parser, 0) == '?' ? 1 : UNBOUNDED;
	if (!take(parser, "{"))
		return take(parser, "*") || take(parser, "+") || take(parser, "?");
	*min = read_bound(parser);
	if (!take(parser, ","))
		*max = *min;
	else if (peek(parser, 0) != '}')
		*max = read_bound(parser);
	require(parser, take(parser, "}") && *min <= *max && *max > 0);
	return true;
}

/* Puts a callout before what was written since "start". */
static void
insert_callout(Parser *parser, size_t start)
{
	RegexTranslation *out = parser->out;
	size_t end = out->length;

	emit_callout(parser);
	memmove(out->text + start + (out->length - end), out->text + start, end - start);
	memcpy(out->text + start, "(?C)", out->length - end);
}

/* Translates a constraint, or an atom with its quantifier. */
static Fragment
parse_item(Parser *parser)
{
	size_t start = parser->out->length;
	bool is_dot = peek(parser, 0) == '.';
	Fragment item;
	int min, max;
	char bounds[32];

	if (parse_constraint(parser, &item))
		return item;
	item = take(parser, "(")
	           ? parse_group(parser)
	           : (Fragment){.first = parse_set(parser), .size = 1, .is_deterministic = true};
	if (!read_quantifier(parser, &min, &max))
		return item;
	if (max == UNBOUNDED)
		snprintf(bounds, sizeof(bounds), "{%d,}", min);
	else
		snprintf(bounds, sizeof(bounds), "{%d,%d}", min, max);
	emit(parser, bounds);
	if (take(parser, "?"))
	{
		parser->is_non_greedy = true;
		emit(parser, min < max ? "?" : "");
	}
	insert_callout(parser, start);
	emit_callout(parser);

	require(parser, max == 1 || !item.has_constraint);
	parser->repeats_group |= max > 1 && item.has_group;
	item.is_deterministic &= !item.may_be_empty && (max == 1 || !(item.further & item.first));
	item.further |= min < max ? item.first : 0;
	item.may_be_empty |= min == 0;
	item.reaches_end = is_dot && max == UNBOUNDED;
	item.size = LESSER(item.size * (max == UNBOUNDED ? min + 1 : max), MAX_SIZE + 1);
	return item;
}

static Fragment
in_sequence(Fragment a, Fragment b)
{
	return (Fragment){.first = a.first | (a.may_be_empty ? b.first : 0),
	                  .further = b.further | (b.may_be_empty ? a.further : 0),
	                  .size = a.size + b.size,
	                  .may_be_empty = a.may_be_empty && b.may_be_empty,
	                  .is_deterministic =
	                      a.is_deterministic && b.is_deterministic && !(a.further & b.first),
	                  .reaches_end = b.reaches_end,
	                  .has_group = a.has_group || b.has_group,
	                  .has_constraint = a.has_constraint || b.has_constraint};
}

static Fragment
either(Fragment a, Fragment b)
{
	return (Fragment){.first = a.first | b.first,
	                  .further = a.further | b.further | (b.may_be_empty ? a.first : 0),
	                  .size = a.size + b.size,
	                  .may_be_empty = a.may_be_empty || b.may_be_empty,
	                  .is_deterministic = a.is_deterministic && b.is_deterministic &&
	                                      !a.may_be_empty && !(a.first & b.first),
	                  .reaches_end = a.reaches_end && b.reaches_end,
	                  .has_group = a.has_group || b.has_group,
	                  .has_constraint = a.has_constraint || b.has_constraint};
}

static Fragment
parse_branch(Parser *parser)
{
	Fragment branch = nothing, run = nothing;
	bool has_deterministic_pieces = true;

	while (peek(parser, 0) != END && peek(parser, 0) != '|' && peek(parser, 0) != ')')
	{
		Fragment item = parse_item(parser);

		if (item.has_group)
			has_deterministic_pieces &= run.is_deterministic && item.is_deterministic;
		run = item.has_group ? nothing : in_sequence(run, item);
		branch = in_sequence(branch, item);
		require(parser, branch.size <= MAX_SIZE);
	}
	branch.has_deterministic_pieces = has_deterministic_pieces;
	return branch;
}

static Fragment
parse_alternatives(Parser *parser)
{
	Fragment all = parse_branch(parser);

	while (take(parser, "|"))
	{
		emit(parser, "|");
		all = either(all, parse_branch(parser));
		require(parser, ++all.size <= MAX_SIZE);
	}
	return all;
}

bool
regex_translate(const RegexSource *source, bool metered, RegexTranslation *result)
{
	Parser parser = {.source = source,
	                 .next = source->pattern.data,
	                 .end = source->pattern.data + source->pattern.length,
	                 .out = result,
	                 .metered = metered,
	                 .ignores_case = source->ignores_case,
	                 .refused = source->pattern.length > MAX_PATTERN};

	result->groups = 0;
	result->uses_classes = false;
	result->length = 0;
	parser.ignores_case |= take(&parser, "(?i)");

	Fragment all = parse_alternatives(&parser);

	if (parser.refused || parser.next != parser.end)
		return false;
	if (source->need == REGEX_EXISTENCE)
		return true;
	return !parser.is_non_greedy && !parser.repeats_group &&
	       (all.is_deterministic ||
	        (all.reaches_end && (!all.has_group || all.has_deterministic_pieces)));
}
