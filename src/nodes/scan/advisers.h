/*
 * advisers.h
 *	  Showing the conditions of an RdbeScan to extensions that advise on indexes.
 */
#ifndef RDBE_NODES_SCAN_ADVISERS_H
#define RDBE_NODES_SCAN_ADVISERS_H

#include "nodes/execnodes.h"

extern void advisers_init(void);

/* For a plan that is otherwise finished. */
extern void advisers_mark_plan(PlannedStmt *statement);

/* Must be called before an RdbeScan is explained or ended. */
extern void advisers_withdraw(PlanState *scan);

#endif
