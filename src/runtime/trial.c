/*
 * trial.c
 *	  Doing work whose errors stock might not have had.
 */
#include "postgres.h"

#include "access/xact.h"
#include "utils/resowner.h"

#include "runtime/trial.h"

/* Could a value have caused this error?  Then stock's plan may not reach that value. */
static bool
may_come_from_value(int sqlstate, bool has_subtransaction)
{
	switch (ERRCODE_TO_CATEGORY(sqlstate))
	{
		case ERRCODE_CARDINALITY_VIOLATION:
		case ERRCODE_DATA_EXCEPTION:
		case ERRCODE_PROGRAM_LIMIT_EXCEEDED:
			return true;
		case ERRCODE_TRANSACTION_ROLLBACK:
		case ERRCODE_INSUFFICIENT_RESOURCES:
		case ERRCODE_OPERATOR_INTERVENTION:
		case ERRCODE_SYSTEM_ERROR:
			return false;
		default:
			/* A function may raise any other. */
			return has_subtransaction && sqlstate != ERRCODE_LOCK_NOT_AVAILABLE &&
			       sqlstate != ERRCODE_DATA_CORRUPTED;
	}
}

bool
trial_succeeds(void (*work)(void *arg), void *arg, bool has_subtransaction)
{
	MemoryContext caller = CurrentMemoryContext;
	ResourceOwner owner = CurrentResourceOwner;
	ErrorData *volatile error = NULL;

	if (has_subtransaction)
		BeginInternalSubTransaction(NULL);
	PG_TRY();
	{
		MemoryContextSwitchTo(caller);
		work(arg);
	}
	PG_CATCH();
	{
		MemoryContextSwitchTo(caller);
		error = CopyErrorData();
		FlushErrorState();
	}
	PG_END_TRY();
	if (has_subtransaction)
		(error ? RollbackAndReleaseCurrentSubTransaction : ReleaseCurrentSubTransaction)();
	MemoryContextSwitchTo(caller);
	CurrentResourceOwner = owner;

	if (error && !may_come_from_value(error->sqlerrcode, has_subtransaction))
		ReThrowError(error);

	/* The message might show a value that a policy hides. */
	if (error)
		elog(DEBUG1, "rdbe falls back to stock's plan after SQLSTATE %s",
		     unpack_sql_state(error->sqlerrcode));
	return !error;
}
