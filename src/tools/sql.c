/*
 * sql.c
 *	  How the tools ask the catalogs, and return rows.
 */
#include "postgres.h"

#include "catalog/pg_authid.h"
#include "executor/spi.h"
#include "funcapi.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/guc.h"
#include "utils/tuplestore.h"

#include "tools/sql.h"

char *
look_up(const char *query, const char *name, Oid oid)
{
	MemoryContext caller = CurrentMemoryContext;
	int nesting = NewGUCNestLevel();
	char *value = NULL;
	Oid user;
	int security;

	GetUserIdAndSecContext(&user, &security);
	SetUserIdAndSecContext(BOOTSTRAP_SUPERUSERID, security | SECURITY_LOCAL_USERID_CHANGE);
	set_config_option("search_path", "pg_catalog, pg_temp", PGC_USERSET, PGC_S_SESSION,
	                  GUC_ACTION_SAVE, true, 0, false);
	SPI_connect();
	SPI_execute_with_args(query, 2, (Oid[]){TEXTOID, OIDOID},
	                      (Datum[]){CStringGetTextDatum(name), ObjectIdGetDatum(oid)}, NULL, false,
	                      1);
	if (SPI_processed)
		value = SPI_getvalue(SPI_tuptable->vals[0], SPI_tuptable->tupdesc, 1);
	if (value)
		value = MemoryContextStrdup(caller, value);
	SPI_finish();
	AtEOXact_GUC(true, nesting);
	SetUserIdAndSecContext(user, security);
	return value;
}

void
put_texts(FunctionCallInfo fcinfo, const char *const *texts)
{
	const ReturnSetInfo *result = (ReturnSetInfo *) fcinfo->resultinfo;

	tuplestore_puttuple(
	    result->setResult,
	    BuildTupleFromCStrings(TupleDescGetAttInMetadata(result->setDesc), (char **) texts));
}
