/*
 * review.c
 *	  rdbe.review(): what the slowest statements of pg_stat_statements would gain.
 *
 * Planning calls immutable functions, and the statements are other people's.  So each is planned
 * as the role that ran it, under the restrictions of a maintenance command, in a read-only
 * subtransaction that is rolled back.
 */
#include "postgres.h"

#include <math.h>

#include "executor/spi.h"
#include "funcapi.h"
#include "miscadmin.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/memutils.h"
#include "utils/tuplestore.h"

#include "compat.h"
#include "runtime/presence.h"
#include "tools/normalized.h"
#include "tools/reasons.h"
#include "tools/sql.h"
#include "tools/user_query.h"
#include "tools/why_not.h"

RDBE_FUNCTION(rdbe_review);

/* The result's columns.  The query below gives those before the nodes, and then the role. */
enum
{
	COLUMN_QUERYID,
	COLUMN_CALLS,
	COLUMN_TOTAL_MS,
	COLUMN_QUERY,
	COLUMN_NODES,
	COLUMN_SPEEDUP,
	COLUMN_SAVED_MS,
	COLUMN_OBSTACLES,
	COLUMNS
};

#define SLOWEST                                                                                    \
	"SELECT queryid, calls, total_exec_time, query, userid FROM %s.pg_stat_statements"             \
	" WHERE dbid OPERATOR(pg_catalog.=) '%u' AND queryid IS NOT NULL AND query IS NOT NULL"        \
	" AND query OPERATOR(pg_catalog.!~*) 'rdbe[.](review|compare|why_not)'"                        \
	" ORDER BY total_exec_time DESC"

typedef struct Review
{
	const char *text;
	Oid role;
	bool has_no_plan;
	Examination examination;
} Review;

static void
examine(void *arg)
{
	Review *review = arg;
	Oid caller;
	int security;

	GetUserIdAndSecContext(&caller, &security);
	if (!has_privs_of_role(caller, review->role))
		ereport(ERROR, errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
		        errmsg("permission denied to act as the role that ran it"));
	SetUserIdAndSecContext(review->role, security | SECURITY_RESTRICTED_OPERATION);
	set_config_option("rdbe.enabled", "on", PGC_USERSET, PGC_S_SESSION, GUC_ACTION_LOCAL, true, 0,
	                  false);

	List *queries = normalized_analyze(&review->text);

	review->has_no_plan = !queries;
	review->examination = examine_statement(queries, review->text);
}

static Datum
text_array(List *texts)
{
	ArrayBuildState *array = initArrayResult(TEXTOID, CurrentMemoryContext, false);
	ListCell *cell;

	foreach(cell, texts)
		accumArrayResult(array, CStringGetTextDatum(lfirst(cell)), false, TEXTOID,
		                 CurrentMemoryContext);
	return makeArrayResult(array, CurrentMemoryContext);
}

/* Each reason once, with the first node that has it. */
static List *
obstacles(const Examination *examination)
{
	List *reasons = NIL, *texts = NIL;
	ListCell *cell;

	foreach(cell, examination->findings)
	{
		const Finding *found = lfirst(cell);
		String *reason = makeString((char *) found->reason);

		if (strcmp(found->reason, REWRITE_MADE) == 0 || list_member(reasons, reason))
			continue;
		reasons = lappend(reasons, reason);
		texts = lappend(texts, psprintf("%s%s%s: %s", found->node, found->tables ? " on " : "",
		                                found->tables ? found->tables : "", found->reason));
	}
	return texts;
}

/* Completes a row, or returns false if its statement is not of a kind that has a plan. */
static bool
review_statement(Datum *values, bool *nulls)
{
	Review review = {TextDatumGetCString(values[COLUMN_QUERY]),
	                 DatumGetObjectId(values[COLUMN_NODES])};
	ErrorData *error = user_query_try(examine, &review);

	if (error && !is_statements_fault(error))
		ReThrowError(error);

	const Outcome *outcome = &review.examination.outcome;
	double speedup = outcome->is_ours ? outcome->stock_price / Max(outcome->our_price, 1e-6) : 1;

	nulls[COLUMN_NODES] = error != NULL;
	values[COLUMN_NODES] = text_array(review.examination.nodes);

	/* A plan of stock's in which single nodes are replaced has no price. */
	nulls[COLUMN_SPEEDUP] = nulls[COLUMN_SAVED_MS] =
	    error || (outcome->is_ours && !outcome->is_cheaper);
	values[COLUMN_SPEEDUP] = Float8GetDatum(rint(10 * speedup) / 10);
	values[COLUMN_SAVED_MS] = Float8GetDatum(
	    rint(DatumGetFloat8(values[COLUMN_TOTAL_MS]) * (1 - 1 / Max(speedup, 0.01))));
	nulls[COLUMN_OBSTACLES] = false;
	values[COLUMN_OBSTACLES] =
	    text_array(error ? list_make1(psprintf("cannot be planned: %s", error->message))
	                     : obstacles(&review.examination));
	return !review.has_no_plan;
}

Datum
rdbe_review(PG_FUNCTION_ARGS)
{
	int wanted = PG_GETARG_INT32(0);
	const ReturnSetInfo *result = (ReturnSetInfo *) fcinfo->resultinfo;
	const char *schema =
	    look_up("SELECT extnamespace::regnamespace FROM pg_extension WHERE extname = $1",
	            "pg_stat_statements", InvalidOid);

	if (wanted < 0)
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
		        errmsg("the number of statements must not be negative"));
	if (!schema)
		ereport(
		    ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
		    errmsg("rdbe.review() needs the extension pg_stat_statements"),
		    errhint(
		        "Add it to shared_preload_libraries, restart, and create it in this database."));
	InitMaterializedSRF(fcinfo, 0);
	SPI_connect();
	SPI_execute(psprintf(SLOWEST, schema, MyDatabaseId), true, 0);

	const SPITupleTable *slowest = SPI_tuptable;
	MemoryContext scratch =
	    AllocSetContextCreate(CurrentMemoryContext, "rdbe review", ALLOCSET_DEFAULT_SIZES);

	MemoryContextSwitchTo(scratch);
	for (uint64 s = 0; s < slowest->numvals && wanted; s++)
	{
		Datum values[COLUMNS];
		bool nulls[COLUMNS];

		CHECK_FOR_INTERRUPTS();
		heap_deform_tuple(slowest->vals[s], slowest->tupdesc, values, nulls);
		if (review_statement(values, nulls))
		{
			tuplestore_putvalues(result->setResult, result->setDesc, values, nulls);
			wanted--;
		}
		MemoryContextReset(scratch);
	}
	SPI_finish();
	return (Datum) 0;
}
