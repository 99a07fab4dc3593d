/*
 * trial_effects.h
 *	  Where a trial's subtransaction would make the current command's changes visible too early.
 */
#ifndef RDBE_PLANNER_TRIAL_EFFECTS_H
#define RDBE_PLANNER_TRIAL_EFFECTS_H

#include "nodes/pg_list.h"

/*
 * A subtransaction's end makes the current command's changes of the catalogs visible.  Is one of
 * these tables a partition in the midst of being detached, which must not see that yet?
 */
extern bool trial_would_disturb(const List *rtable);

/*
 * It also shows a statement's own rows to a trigger that is deferred to the end of that statement's
 * transaction, unless a volatile function sees them anyway.  Has a table or a child such a trigger?
 */
extern bool trial_would_mislead_trigger(Oid table);

#endif
