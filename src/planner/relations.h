/*
 * relations.h
 *	  What we remember of a relation while a query is planned.
 */
#ifndef RDBE_PLANNER_RELATIONS_H
#define RDBE_PLANNER_RELATIONS_H

#include "planner/paths.h"

typedef struct KnownRelation
{
	const RelOptInfo *rel;

	/*
	 * A join's marker of least net cost, or NULL.  A stock path with less of a surcharge may have
	 * put it out of the relation's list.
	 */
	Path *fastest;

	/* The net cost of the cheapest path, as long as that has this total cost. */
	Cost rival_total;
	Cost rival_net;

	double doubt; /* how many times its estimated rows it may well have */

	double *correlations; /* by column; NaN until looked up */

	bool is_priced;
	PricedInput input;
} KnownRelation;

extern KnownRelation *known_relation(const RelOptInfo *rel);

/* Works out the doubt of a join from one pair of inputs. */
extern void note_doubt(const PlannerInfo *root, KnownRelation *join, RelOptInfo *outerrel,
                       RelOptInfo *innerrel, const JoinPathExtraData *extra);

extern double doubt_of(const RelOptInfo *rel);

/* How far a table lies in the order of an index's first column, from -1 to 1. */
extern double index_correlation(const IndexOptInfo *index);

#endif
