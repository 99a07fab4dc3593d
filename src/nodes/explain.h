/*
 * explain.h
 *	  What EXPLAIN shows of rdbe nodes.
 */
#ifndef RDBE_NODES_EXPLAIN_H
#define RDBE_NODES_EXPLAIN_H

#include "nodes/node.h"

extern void explain_node(CustomScanState *state, List *ancestors, ExplainState *es);

/* The text of a column, from 1, of the outer child. */
extern char *explain_outer_column(const EngineNode *node, AttrNumber column, List *ancestors,
                                  ExplainState *es);

/* Shows conditions joined by AND, unless there are none. */
extern void explain_conditions(const EngineNode *node, const char *label, List *conditions,
                               List *ancestors, ExplainState *es);

/* Shows a number of rows for each run, as stock shows "Rows Removed by Filter". */
extern void explain_rows(const EngineNode *node, const char *label, uint64 rows, ExplainState *es);

/* Is there anything to show of how the node ran? */
static inline bool
explain_has_run(const EngineNode *node, const ExplainState *es)
{
	return es->analyze && node->runs > 0;
}

#endif
