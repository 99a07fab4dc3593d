/*
 * shortcuts.h
 *	  Marking the parts of an expression that the column cache can shorten.
 */
#ifndef RDBE_EXPR_SHORTCUTS_H
#define RDBE_EXPR_SHORTCUTS_H

#include "expr/internal.h"

/* Marks a node that has just been compiled if it takes a field out of a jsonb column.  NULL stays.
 */
extern Expression *with_field(Expression *expression, Expr *expr);

/* Marks the largest parts of a whole expression that are worth computing once for each code. */
extern Expression *with_codes(Compiler *compiler, Expression *expression, Expr *expr);

#endif
