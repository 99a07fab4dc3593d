/*
 * normalized.c
 *	  Making a statement of pg_stat_statements fit to be planned.
 *
 * That extension puts parameters in the place of constants, and the result is often not valid:
 *
 *	date $1, extract($1 FROM day)		the grammar wants a literal
 *	SELECT a % $1 ... GROUP BY a % 7	the key no longer equals its repetition
 *	sum(CASE ... THEN $1 ELSE $2 END)	the parameters are taken for text
 *
 * We mend the first two in the tokens, and the last by trying integers.  These are guesses, which
 * is harmless because the statement is never run.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "common/keywords.h"
#include "mb/pg_wchar.h"
#include "miscadmin.h"
#include "parser/analyze.h"
#include "parser/parse_type.h"
#include "parser/scanner.h"
#include "parser/scansup.h"
#include "tcop/tcopprot.h"

#include "compat.h"
#include "engine/base.h"
#include "tools/normalized.h"
#include "tools/user_query.h"

#define MAX_CONTEXT 16 /* tokens that are compared before a parameter */
#define MAX_GUESSES 200
#define MAX_PARAMETERS 1000 /* whose types we may give */

typedef struct Token
{
	const char *text; /* with the space and the comments after it */
	const char *word; /* without that space */
} Token;

typedef struct Tokens
{
	Token *all;
	int count;
} Tokens;

static Token
make_token(const char *text)
{
	size_t length = strlen(text);

	while (length && scanner_isspace(text[length - 1]))
		length--;
	return (Token){text, pnstrdup(text, length)};
}

static Tokens
split(const char *text)
{
	core_yy_extra_type extra;
	core_yyscan_t scanner = scanner_init(text, &extra, &ScanKeywords, ScanKeywordTokens);
	core_YYSTYPE value;
	YYLTYPE place;
	List *starts = NIL;

	compat_silence_scanner(&extra);
	while (core_yylex(&value, &place, scanner))
		starts = lappend_int(starts, place);
	scanner_finish(scanner);

	Tokens tokens = {palloc(sizeof(Token) * list_length(starts)), list_length(starts)};

	starts = lappend_int(starts, (int) strlen(text));
	for (int t = 0; t < tokens.count; t++)
		tokens.all[t] = make_token(pnstrdup(text + list_nth_int(starts, t),
		                                    list_nth_int(starts, t + 1) - list_nth_int(starts, t)));
	return tokens;
}

static bool
is_word(const Tokens *tokens, int t, const char *word)
{
	return t >= 0 && pg_strcasecmp(tokens->all[t].word, word) == 0;
}

/* The number of the parameter that a token is, or 0. */
static int
parameter_number(const Token *token)
{
	return token->word[0] == '$' ? atoi(token->word + 1) : 0;
}

static bool
is_extracted_field(const Tokens *tokens, int t)
{
	return is_word(tokens, t - 2, "extract") && is_word(tokens, t - 1, "(");
}

static bool
is_literal(const Tokens *tokens, int t)
{
	const Token *token = &tokens->all[t];

	return isdigit((unsigned char) token->word[0]) || token->word[0] == '\'' ||
	       is_word(tokens, t, "true") || is_word(tokens, t, "false") ||
	       is_word(tokens, t, "null") ||
	       (is_extracted_field(tokens, t) && !parameter_number(token));
}

/* The later literal that follows the same tokens as a parameter, at least two of them; or -1. */
static int
find_repetition(const Tokens *tokens, int parameter, List *literals)
{
	int best = -1, longest = 1;
	ListCell *cell;

	foreach(cell, literals)
	{
		int literal = lfirst_int(cell), length = 0;

		while (literal > parameter && length < MAX_CONTEXT &&
		       is_word(tokens, parameter - length - 1, tokens->all[literal - length - 1].word))
			length++;
		if (length > longest)
		{
			best = literal;
			longest = length;
		}
	}
	return best;
}

/* How many of the tokens before a parameter name the type of the literal that it was. */
static int
type_name_length(const Tokens *tokens, int t)
{
	static const char *const types[] = {"date", "time",    "timestamp", "timestamptz", "interval",
	                                    "text", "numeric", "uuid",      "json",        "jsonb"};

	if (t >= 4 && is_word(tokens, t - 1, "zone") &&
	    (is_word(tokens, t - 3, "with") || is_word(tokens, t - 3, "without")))
		return 4;
	for (size_t i = 0; i < lengthof(types); i++)
		if (is_word(tokens, t - 1, types[i]))
			return 1;
	return 0;
}

static void
mend(Tokens *tokens)
{
	List *literals = NIL;

	for (int t = 0; t < tokens->count; t++)
		if (is_literal(tokens, t))
			literals = lappend_int(literals, t);
	for (int t = 0; t < tokens->count; t++)
	{
		Token *token = &tokens->all[t];

		if (!parameter_number(token))
			continue;
		CHECK_FOR_INTERRUPTS();

		int repetition = find_repetition(tokens, t, literals);
		int length = type_name_length(tokens, t);

		if (repetition >= 0)
			*token = make_token(psprintf("%s ", tokens->all[repetition].text));
		else if (is_extracted_field(tokens, t))
			*token = make_token("'epoch' ");
		else if (length)
		{
			Token cast = make_token(psprintf("%s::", token->text));

			memmove(token - length + 1, token - length, sizeof(Token) * length);
			token[-length] = cast;
		}
	}
}

/* One analysis of the text, with some parameters taken for integers. */
typedef struct Guess
{
	const char *text;
	List *integers;
	List *queries;
	ErrorData *error;
} Guess;

static bool
has_plan(const Node *statement)
{
	return IsA(statement, SelectStmt) || IsA(statement, InsertStmt) || IsA(statement, UpdateStmt) ||
	       IsA(statement, DeleteStmt) || IsA(statement, MergeStmt) ||
	       IsA(statement, CreateTableAsStmt) || IsA(statement, DeclareCursorStmt);
}

static void
analyze(void *arg)
{
	Guess *guess = arg;
	RawStmt *statement = user_query_parse(guess->text);
	Oid *types = palloc0(sizeof(Oid) * MAX_PARAMETERS);
	int ntypes = 0;
	ListCell *cell;

	foreach(cell, guess->integers)
	{
		types[lfirst_int(cell) - 1] = INT4OID;
		ntypes = Max(ntypes, lfirst_int(cell));
	}

	/* A prepared statement is recorded as the command that prepared it. */
	if (IsA(statement->stmt, PrepareStmt))
	{
		const PrepareStmt *prepare = (PrepareStmt *) statement->stmt;

		for (int p = 0; p < Min(list_length(prepare->argtypes), MAX_PARAMETERS); p++)
			types[p] = typenameTypeId(NULL, list_nth(prepare->argtypes, p));
		ntypes = CLAMP(list_length(prepare->argtypes), ntypes, MAX_PARAMETERS);
		statement->stmt = prepare->query;
	}
	if (!has_plan(statement->stmt))
		return;

	/* Unlike pg_analyze_and_rewrite_varparams(), this lets numbers go unused. */
	Query *query = parse_analyze_varparams(statement, guess->text, &types, &ntypes, NULL);

	for (int p = 0; p < ntypes; p++)
		if (types[p] == UNKNOWNOID)
			ereport(ERROR, errcode(ERRCODE_INDETERMINATE_DATATYPE),
			        errmsg("could not determine data type of parameter $%d", p + 1));
	guess->queries = pg_rewrite_query(query);
}

static Guess
try_guess(const char *text, List *integers)
{
	Guess guess = {text, integers};

	guess.error = user_query_try(analyze, &guess);
	if (guess.error && !is_statements_fault(guess.error))
		ReThrowError(guess.error);
	return guess;
}

/*
 * Has a guess for the parameter at this place got rid of the error?  A new one between the old
 * one's place and the parameter is most likely of our own making.
 */
static bool
is_progress(const ErrorData *before, const ErrorData *after, int place)
{
	if (!after)
		return true;
	if (after->cursorpos == before->cursorpos)
		return !after->cursorpos && strcmp(after->message, before->message) != 0;
	return after->cursorpos < before->cursorpos || after->cursorpos > place;
}

static bool
is_about_types(const ErrorData *error)
{
	return error && (error->sqlerrcode == ERRCODE_UNDEFINED_FUNCTION ||
	                 error->sqlerrcode == ERRCODE_AMBIGUOUS_FUNCTION ||
	                 error->sqlerrcode == ERRCODE_AMBIGUOUS_PARAMETER ||
	                 error->sqlerrcode == ERRCODE_INDETERMINATE_DATATYPE ||
	                 error->sqlerrcode == ERRCODE_DATATYPE_MISMATCH);
}

/* Takes one more parameter for an integer, if one after the error's place helps. */
static bool
improve(Guess *best, const Tokens *tokens, int *guesses)
{
	int place = 1; /* in characters, as errors count */

	for (int t = 0; t < tokens->count; place += pg_mbstrlen(tokens->all[t++].text))
	{
		int number = parameter_number(&tokens->all[t]);

		if (!number || number > MAX_PARAMETERS || place < best->error->cursorpos ||
		    list_member_int(best->integers, number))
			continue;
		if (++*guesses > MAX_GUESSES)
			break;

		Guess guess = try_guess(best->text, lappend_int(list_copy(best->integers), number));

		if (is_progress(best->error, guess.error, place))
		{
			*best = guess;
			return true;
		}
	}
	return false;
}

List *
normalized_analyze(const char **text)
{
	Tokens tokens = split(*text);
	StringInfo mended = makeStringInfo();
	int guesses = 0;

	mend(&tokens);
	for (int t = 0; t < tokens.count; t++)
		appendStringInfoString(mended, tokens.all[t].text);
	*text = mended->data;

	Guess best = try_guess(*text, NIL);

	while (is_about_types(best.error) && improve(&best, &tokens, &guesses))
		continue;
	if (best.error)
		ReThrowError(best.error);

	/* The trials have given up their locks. */
	analyze(&best);
	return best.queries;
}
