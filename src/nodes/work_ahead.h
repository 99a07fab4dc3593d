/*
 * work_ahead.h
 *	  The spans of time in which engines may work while the host returns rows.
 */
#ifndef RDBE_NODES_WORK_AHEAD_H
#define RDBE_NODES_WORK_AHEAD_H

#include "nodes/output.h"

extern void work_ahead_init(void);

/* Calls work(), which runs this executor.  However it ends, no engine works for that any more. */
extern void work_ahead_within(const EState *estate, void (*work)(void *arg), void *arg);

/* May engines go on with a node after it has returned a row? */
extern bool work_ahead_is_allowed(const EngineNode *node);

/* Says that they do, for this output. */
extern void work_ahead_note(Output *output);

#endif
