/*
 * paths.h
 *	  The paths that rdbe offers.
 */
#ifndef RDBE_PLANNER_PATHS_H
#define RDBE_PLANNER_PATHS_H

#include "nodes/extensible.h"
#include "nodes/pathnodes.h"

#include "nodes/descriptor.h"
#include "planner/cost.h"

/* marker.c */

typedef struct MarkerPath
{
	CustomPath custom;
	NodeKind kind;
	int flags;
	Cost delivery;  /* the part of the total cost that an rdbe parent saves */
	Cost surcharge; /* the part that was taken over from a rival */
} MarkerPath;

/* A marker's plan has the stock node in custom_plans, and its kind and flags in custom_private. */
extern const CustomScanMethods marker_plan_methods;

extern bool is_marker_path(const Path *path);

/* A path for an rdbe node that does the job of the stock path, at this net cost before delivery. */
extern Path *marker_path_create(NodeKind kind, int flags, Path *stock, Cost startup, Cost total);

/* rivals.c */

/* The cheapest of a relation's unparameterized paths, or NULL. */
extern Path *cheapest_path(const RelOptInfo *rel);

/* A copy of a new marker with a surcharge that lets it beat the rival if its net cost does. */
extern Path *marker_path_against(PlannerInfo *root, const Path *marker, const Path *rival);

/* Offers a new marker for the relation, against its cheapest path. */
extern void offer_path(PlannerInfo *root, RelOptInfo *rel, const Path *marker);

/* What the rows up to a LIMIT cost; infinity unless a path can stop there. */
extern Cost cost_up_to_limit(const PlannerInfo *root, const RelOptInfo *rel);

/* Is stock's best path for the relation so cheap that no node need be considered? */
extern bool stock_is_cheap(const PlannerInfo *root, const RelOptInfo *rel);

/* inputs.c */

/* A path as the child of an rdbe node, with the net cost of getting its rows to the engines. */
typedef struct PricedInput
{
	Path *path; /* NULL if there is none */
	Cost startup;
	Cost total;
	bool fused; /* do the rows arrive in batches? */
} PricedInput;

extern void *copy_of(const void *path, size_t size);

/* Copies a path with one child and tells where the child is; NULL for kinds that we never copy. */
extern Path *copy_unary_path(const Path *path, Path ***child);

extern PricedInput price_input(PlannerInfo *root, Path *path);

/* The best of a relation's unparameterized paths. */
extern PricedInput best_input(PlannerInfo *root, RelOptInfo *rel);

/* The same for an input of a join, which is asked for many times. */
extern PricedInput best_join_input(PlannerInfo *root, RelOptInfo *rel);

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
extern void add_order_path(PlannerInfo *root, RelOptInfo *input_rel, RelOptInfo *output_rel);

/* Offers stock's paths for an upper relation again, with RdbeMergeSort for their sorts. */
extern void add_resorted_paths(PlannerInfo *root, RelOptInfo *input_rel, RelOptInfo *output_rel);

/* upper_paths.c */
extern void add_upper_paths(PlannerInfo *root, UpperRelationKind stage, RelOptInfo *input_rel,
                            RelOptInfo *output_rel, void *extra);

#endif
