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

/*
 * The rewritten queries of a text that has one statement; $1 and so on take any type, if allowed.
 */
extern List *user_query_analyze(const char *text, bool allows_parameters);

#endif
