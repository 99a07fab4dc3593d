/*
 * replay.h
 *	  Running a plan node before its parent asks, and keeping its rows until it does.
 */
#ifndef RDBE_NODES_REPLAY_H
#define RDBE_NODES_REPLAY_H

#include "nodes/execnodes.h"

/*
 * Runs a node that has not run yet, to its first row or to its end.  Only a Material node at the
 * top of a plan may afterwards be rescanned or read backward.
 */
extern void replay_run_ahead(PlanState *state, bool to_end, bool is_top);

/* Frees what is still kept for a query, before its executor ends. */
extern void replay_end(const EState *estate);

#endif
