/*
 * user_query.c
 *	  A query that was given as text.
 */
#include "postgres.h"

#include "access/xact.h"
#include "tcop/tcopprot.h"
#include "utils/resowner.h"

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

RawStmt *
user_query_parse(const char *text)
{
	List *statements = pg_parse_query(text);

	if (list_length(statements) != 1)
		ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR), errmsg("query must be exactly one statement"),
		        errdetail("It has %d.", list_length(statements)));
	return linitial(statements);
}

List *
user_query_analyze(const char *text, bool allows_parameters)
{
	RawStmt *statement = user_query_parse(text);
	Oid *types = NULL;
	int ntypes = 0;

	return allows_parameters
	           ? pg_analyze_and_rewrite_varparams(statement, text, &types, &ntypes, NULL)
	           : pg_analyze_and_rewrite_fixedparams(statement, text, NULL, 0, NULL);
}

ErrorData *
user_query_try(void (*work)(void *arg), void *arg)
{
	MemoryContext context = CurrentMemoryContext;
	ResourceOwner owner = CurrentResourceOwner;
	ErrorData *volatile error = NULL;

	BeginInternalSubTransaction(NULL);
	MemoryContextSwitchTo(context);
	PG_TRY();
	{
		XactReadOnly = true;
		work(arg);
	}
	PG_CATCH();
	{
		MemoryContextSwitchTo(context);
		error = CopyErrorData();
		FlushErrorState();
	}
	PG_END_TRY();
	RollbackAndReleaseCurrentSubTransaction();
	MemoryContextSwitchTo(context);
	CurrentResourceOwner = owner;
	return error;
}

bool
is_statements_fault(const ErrorData *error)
{
	int category = ERRCODE_TO_CATEGORY(error->sqlerrcode);

	return category != ERRCODE_OPERATOR_INTERVENTION && category != ERRCODE_TRANSACTION_ROLLBACK;
}
