/*
 * single_row.h
 *	  Statements that can be seen to touch one row before they are planned.
 */
#ifndef RDBE_PLANNER_SINGLE_ROW_H
#define RDBE_PLANNER_SINGLE_ROW_H

#include "nodes/parsenodes.h"

/* Does it read no table, or one row of one by its primary key? */
extern bool touches_single_row(const Query *query);

#endif
