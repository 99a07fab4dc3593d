/*
 * sql.h
 *	  How the tools ask the catalogs, and return rows.
 */
#ifndef RDBE_TOOLS_SQL_H
#define RDBE_TOOLS_SQL_H

#include "fmgr.h"

/*
 * The first value of a query in which $1 is a name and $2 an OID, or NULL.  It runs with a
 * superuser's rights, so the query must be a constant.
 */
extern char *look_up(const char *query, const char *name, Oid oid);

/* Adds a row to the result of a materialized function whose columns are all text. */
extern void put_texts(FunctionCallInfo fcinfo, const char *const *texts);

#endif
