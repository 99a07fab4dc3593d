/*
 * eligibility.h
 *	  Which expressions may be given to the compiler.
 */
#ifndef RDBE_EXPR_ELIGIBILITY_H
#define RDBE_EXPR_ELIGIBILITY_H

#include "nodes/pg_list.h"

/* Can the engines hold the value of an expression or target entry, and of each in a list? */
extern bool has_engine_type(Node *node);
extern bool expressions_have_engine_types(List *expressions);

/* May they be evaluated a batch at a time, and in any order of rows? */
extern bool expressions_fit_engines(Node *expressions);

/* May they also be taken over from a node that has them set up for slots? */
extern bool expressions_are_fusable(Node *expressions);

/* Might their values differ from one rescan to the next? */
extern bool expressions_may_change(Node *expressions);

#endif
