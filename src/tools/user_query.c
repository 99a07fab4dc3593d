/*
 * user_query.c
 *	  A query that was given as text.
 */
#include "postgres.h"

#include "tcop/tcopprot.h"

#include "tools/user_query.h"

static void
point_into_text(void *text)
{
	int position = geterrposition();

	if (position <= 0)
		return;
	errposition(0);
	internalerrposition(position);
	internalerrquery(text);
}

void
user_query_begin(ErrorContextCallback *context, const char *text)
{
	*context = (ErrorContextCallback){error_context_stack, point_into_text, (void *) text};
	error_context_stack = context;
}

void
user_query_end(const ErrorContextCallback *context)
{
	error_context_stack = context->previous;
}

List *
user_query_analyze(const char *text, bool allows_parameters)
{
	List *statements = pg_parse_query(text);
	Oid *types = NULL;
	int ntypes = 0;

	if (list_length(statements) != 1)
		ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR), errmsg("query must be exactly one statement"),
		        errdetail("It has %d.", list_length(statements)));
	return allows_parameters
	           ? pg_analyze_and_rewrite_varparams(linitial(statements), text, &types, &ntypes, NULL)
	           : pg_analyze_and_rewrite_fixedparams(linitial(statements), text, NULL, 0, NULL);
}
