/*
 * paths.h
 *	  The paths that rdbe offers.
 *
 * While our plan is made, the cost of every path is its price (cost/price.h).
 */
#ifndef RDBE_PLANNER_PATHS_H
#define RDBE_PLANNER_PATHS_H

#include "nodes/extensible.h"
#include "nodes/pathnodes.h"

#include "nodes/descriptor.h"
#include "planner/cost/price.h"

/* marker.c */

typedef struct MarkerPath
{
	CustomPath custom;
	NodeKind kind;
	int flags;
	List *details; /* for the descriptor's lower() */
	Price price;   /* for an rdbe parent, which takes batches */
	bool is_fused; /* has it such a parent? */
} MarkerPath;

/* A marker's plan has the stock node in custom_plans, and its kind, flags and details in
 * custom_private. */
extern const CustomScanMethods marker_plan_methods;

extern bool is_marker_path(const Path *path);

/* A path for an rdbe node that does the job of the stock path. */
extern Path *marker_path_create(NodeKind kind, int flags, Path *stock, Price price);

/* Its price with that of starting a command and returning slots, unless it is fused. */
extern Price delivered_price(const MarkerPath *marker);

/* offers.c */

/* The cheapest of a relation's unparameterized paths, or NULL. */
extern Path *cheapest_path(const RelOptInfo *rel);

/* Makes a price the cost of a path. */
extern void set_path_price(Path *path, Price price);

/* Does that for all paths of a relation, and gives it our estimate of its rows. */
extern void reprice_paths(PlannerInfo *root, RelOptInfo *rel);

/* Does a stock path win by no more than our start?  Then it does so by a guess at its rows. */
extern bool wins_by_little(const Path *stock, const Path *ours);

/* Adds a priced path to a relation.  Under rdbe.force it displaces stock's. */
extern void offer_path(PlannerInfo *root, RelOptInfo *rel, Path *path);

/* inputs.c */

/* A path as the child of an rdbe node, with the price of getting its rows to the engines. */
typedef struct PricedInput
{
	Path *path; /* NULL if there is none */
	Price price;
	bool fused; /* do the rows arrive in batches? */
} PricedInput;

extern void *copy_of(const void *path, size_t size);

/* The child of a path that has one, or NULL. */
extern Path *path_only_child(const Path *path);

/* Copies such a path, and tells where the copy's child is; NULL for any other path. */
extern Path *copy_unary_path(const Path *path, Path ***child);

extern PricedInput price_input(PlannerInfo *root, Path *path);

/* The best of a relation's unparameterized paths. */
extern PricedInput best_input(PlannerInfo *root, RelOptInfo *rel);

/* The same among some of them, and its best marker. */
extern PricedInput best_input_among(PlannerInfo *root, RelOptInfo *rel, List *paths);

/* The same for an input of a join, which is asked for many times. */
extern PricedInput best_join_input(PlannerInfo *root, RelOptInfo *rel);

/* Where a relation's best marker is kept, which add_path() may drop though an rdbe parent wants it.
 */
extern Path **best_marker(const RelOptInfo *rel);

/* scan_paths.c */

/* An RdbeScan with this target, or NULL if the relation cannot have one. */
extern Path *scan_path_create(PlannerInfo *root, RelOptInfo *rel, PathTarget *target);

extern void add_scan_path(PlannerInfo *root, RelOptInfo *rel);

/* An index would have applied its conditions first, and spared the others the rows that fail. */
extern List *indexed_conditions_first(const RelOptInfo *rel, List *conditions);

/* join_paths.c */

extern void add_join_paths(PlannerInfo *root, RelOptInfo *joinrel, RelOptInfo *outerrel,
                           RelOptInfo *innerrel, JoinType jointype, JoinPathExtraData *extra);

/* sort_paths.c */

/* The rows that a level's LIMIT takes from its last sort, or -1. */
extern double planning_sort_bound(const PlannerInfo *root);

extern void add_order_path(PlannerInfo *root, RelOptInfo *input_rel, RelOptInfo *output_rel);

/* Offers stock's paths for an upper relation again, with RdbeMergeSort for their sorts. */
extern void add_resorted_paths(PlannerInfo *root, RelOptInfo *input_rel, RelOptInfo *output_rel);

/* upper_paths.c */

/* MERGE, and an update of several tables, have Vars that setrefs.c accepts only in stock nodes. */
static inline bool
level_allows_nodes(const PlannerInfo *root)
{
	return !root->row_identity_vars && root->parse->commandType != CMD_MERGE;
}

extern void add_upper_paths(PlannerInfo *root, UpperRelationKind stage, RelOptInfo *input_rel,
                            RelOptInfo *output_rel, void *extra);

#endif
