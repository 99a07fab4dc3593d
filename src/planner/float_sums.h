/*
 * float_sums.h
 *	  Keeping a statement's float sums to one way of rounding.
 */
#ifndef RDBE_PLANNER_FLOAT_SUMS_H
#define RDBE_PLANNER_FLOAT_SUMS_H

#include "nodes/plannodes.h"

/* Is some aggregate of floats computed by one of our nodes here and by one of stock's there? */
extern bool mixes_float_sums(const PlannedStmt *statement);

#endif
