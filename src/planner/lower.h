/*
 * lower.h
 *	  Putting rdbe nodes into a finished plan.
 */
#ifndef RDBE_PLANNER_LOWER_H
#define RDBE_PLANNER_LOWER_H

#include "nodes/plannodes.h"

extern void lower_statement(PlannedStmt *statement);

#endif
