/*
 * hazards.h
 *	  What running a part of a finished plan may do besides returning rows.
 */
#ifndef RDBE_PLANNER_HAZARDS_H
#define RDBE_PLANNER_HAZARDS_H

#include "nodes/plannodes.h"

#define HAZARD_FAILS 0x01          /* raise an error for some row */
#define HAZARD_SUBQUERY_FAILS 0x02 /* the same, within a subquery */
#define HAZARD_COUNTED 0x04        /* call a volatile function or lock a row */
#define HAZARD_WRITES 0x08         /* change a table */
#define HAZARD_REMOTE 0x10         /* read a foreign table */
#define HAZARD_SAMPLES 0x20        /* draw a sample */
#define HAZARD_USER_CODE 0x40      /* run code that is not PostgreSQL's, or that runs queries */

#define HAZARDS_FAILING (HAZARD_FAILS | HAZARD_SUBQUERY_FAILS)
#define HAZARDS_IRREVOCABLE (HAZARD_COUNTED | HAZARD_WRITES | HAZARD_REMOTE)

/* What is known of a statement's subplans. */
typedef struct Hazards Hazards;

extern Hazards *hazards_create(const PlannedStmt *statement);

extern int expression_hazards(Hazards *hazards, Node *expressions);

/* Those of the arguments of aggregates and window functions, and those of all else. */
extern int argument_hazards(Hazards *hazards, Node *expressions);
extern int result_hazards(Hazards *hazards, Node *expressions);

/* Those that a node has by its type, whatever its expressions and children. */
extern int intrinsic_hazards(Hazards *hazards, const Plan *plan);

/* Those of a node without its children, and with them. */
extern int node_hazards(Hazards *hazards, const Plan *plan);
extern int tree_hazards(Hazards *hazards, const Plan *plan);

/* Those of all subplans together. */
extern int all_subplan_hazards(Hazards *hazards);

#endif
