/*
 * guard.h
 *	  Seeing to it that our plan has no error and no side effect that stock's has not.
 */
#ifndef RDBE_PLANNER_GUARD_H
#define RDBE_PLANNER_GUARD_H

#include "nodes/plannodes.h"

/* Would another plan for the statement call its volatile functions, and lock its rows, as often? */
extern bool side_effects_are_fixed(const PlannedStmt *statement);

/* Would WHERE CURRENT OF work on a cursor with this plan, though it locks no rows? */
extern bool is_positionable(const PlannedStmt *statement);

/*
 * Gives our plan its trials and stock's plan to fall back to, or returns false if it cannot be
 * guarded.  If it is "exact", it evaluates what stock's does as long as all rows are asked for.
 * "least_rows" goes into the Fallback.
 */
extern bool guard_statement(PlannedStmt *ours, PlannedStmt *stock, int cursor_options, bool exact,
                            bool is_rewritten, int least_rows);

#endif
