/*
 * user_query.h
 *	  A query that was given as text.
 */
#ifndef RDBE_TOOLS_USER_QUERY_H
#define RDBE_TOOLS_USER_QUERY_H

#include "nodes/parsenodes.h"

/* Makes errors point into the text, until user_query_end() or an error. */
extern void user_query_begin(ErrorContextCallback *context, const char *text);
extern void user_query_end(const ErrorContextCallback *context);

extern RawStmt *user_query_parse(const char *text);

/*
 * The rewritten queries of a text that has one statement; $1 and so on take any type, if allowed.
 */
extern List *user_query_analyze(const char *text, bool allows_parameters);

/* Calls work() in a read-only subtransaction, rolls that back, and returns its error or NULL. */
extern ErrorData *user_query_try(void (*work)(void *arg), void *arg);

/* Is this error neither a cancel nor a conflict with another transaction? */
extern bool is_statements_fault(const ErrorData *error);

#endif
