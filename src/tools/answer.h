/*
 * answer.h
 *	  Whether two runs of a query gave the same rows.
 */
#ifndef RDBE_TOOLS_ANSWER_H
#define RDBE_TOOLS_ANSWER_H

#include "nodes/parsenodes.h"
#include "utils/tuplestore.h"

/* How the rows differ, or NULL if they agree.  Both stores must be at their start. */
extern const char *answers_differ(const Query *query, TupleDesc columns, Tuplestorestate *stock,
                                  Tuplestorestate *ours);

#endif
