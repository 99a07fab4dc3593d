/*
 * lower.h
 *	  Putting rdbe nodes into a finished plan.
 */
#ifndef RDBE_PLANNER_LOWER_H
#define RDBE_PLANNER_LOWER_H

#include "nodes/plannodes.h"

extern void lower_statement(PlannedStmt *statement);

/* jit_limit.c: takes back the JIT flags that the plan's compilable work has not earned. */
extern void limit_jit(PlannedStmt *statement);

#endif
