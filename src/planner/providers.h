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

/* Do two plans have the same nodes of other providers, with the same nodes beneath them? */
extern bool providers_agree(const PlannedStmt *a, const PlannedStmt *b);

/* Keeps other extensions from evicting our aggregates; returns a level for AtEOXact_GUC(), or 0. */
extern int providers_leave_aggregates(List *providers_tables);

#endif
