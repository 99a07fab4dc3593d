/*
 * providers.h
 *	  Keeping out of the way of other extensions' custom scans.
 */
#ifndef RDBE_PLANNER_PROVIDERS_H
#define RDBE_PLANNER_PROVIDERS_H

#include "nodes/plannodes.h"

extern bool is_provider_plan(const Plan *plan);

/*
 * Lists the OIDs of the tables that other providers' nodes read in a plan.  Returns false if one of
 * those nodes does more than scan a table.
 */
extern bool find_providers_tables(const PlannedStmt *statement, List **tables);

/* Is it the name of another extension's node that appends tables, and skips some when it runs? */
extern bool is_excluding_append(const char *name);

/* Has the plan such nodes that ours can do without, and no others of other providers? */
extern bool providers_only_append(PlannedStmt *statement);

/* Has our plan the other providers' nodes that must stay, with the same nodes beneath them? */
extern bool providers_agree(const PlannedStmt *ours, const PlannedStmt *stock);

/* Keeps other extensions from evicting our paths, by settings_override(). */
extern void providers_stand_back(void);

#endif
