/*
 * deviation.h
 *	  The standard deviation that belongs to a numeric variance.
 */
#ifndef RDBE_EXPR_DEVIATION_H
#define RDBE_EXPR_DEVIATION_H

#include "nodes/primnodes.h"

/* An expression for the root of a variance, to the variance's own scale. */
extern Expr *deviation_of(Expr *variance);

/* The variance in such an expression, or NULL if it is of another form. */
extern Expr *deviation_operand(const Expr *expr);

#endif
