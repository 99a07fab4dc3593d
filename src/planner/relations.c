/*
 * relations.c
 *	  What we remember of a relation while a query is planned.
 *
 * Stock takes the columns of a composite key for independent unless a foreign key is declared, and
 * then expects a tiny part of the rows.  So it does of an equality with a correlated subquery,
 * which as a rule picks one row of each group.  What it plans for so few is slow for the real
 * number, while our nodes lose little if they are few after all.  So we keep that doubt, and
 * surcharge.c and cost.c count the rows that there may be.
 */
#include "postgres.h"

#include <math.h>

#include "catalog/index.h"
#include "catalog/pg_statistic.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/plancat.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "planner/hooks.h"
#include "planner/relations.h"

KnownRelation *
known_relation(const RelOptInfo *rel)
{
	bool found;

	if (!planning->relations)
	{
		HASHCTL control = {.keysize = sizeof(RelOptInfo *),
		                   .entrysize = sizeof(KnownRelation),
		                   .hcxt = planning->context};

		planning->relations =
		    hash_create("rdbe relations", 16, &control, HASH_ELEM | HASH_BLOBS | HASH_CONTEXT);
	}

	KnownRelation *known = hash_search(planning->relations, &rel, HASH_ENTER, &found);

	if (!found)
		*known = (KnownRelation){rel, .rival_total = -1, .doubt = 1};
	return known;
}

/* Do several equalities find a table's one row, where none of them would alone? */
static bool
joins_on_composite_key(RelOptInfo *table, const JoinPathExtraData *extra)
{
	int equalities = 0;
	ListCell *cell;

	if (!extra->inner_unique || !IS_SIMPLE_REL(table) || table->rtekind != RTE_RELATION)
		return false;
	foreach(cell, extra->restrictlist)
	{
		const RestrictInfo *clause = lfirst(cell);

		if (!clause->can_join || !clause->mergeopfamilies)
			continue;

		const Node *key = bms_equal(clause->left_relids, table->relids)
		                      ? get_leftop(clause->clause)
		                      : get_rightop(clause->clause);

		if (IsA(key, Var) && has_unique_index(table, ((const Var *) key)->varattno))
			return false;
		equalities++;
	}
	return equalities > 1;
}

static bool
joins_on_subquery(const JoinPathExtraData *extra)
{
	ListCell *cell;

	foreach(cell, extra->restrictlist)
	{
		const RestrictInfo *clause = lfirst(cell);

		if (clause->mergeopfamilies && contain_subplans((Node *) clause->clause))
			return true;
	}
	return false;
}

void
note_doubt(const PlannerInfo *root, KnownRelation *join, RelOptInfo *outerrel, RelOptInfo *innerrel,
           const JoinPathExtraData *extra)
{
	double doubt = Max(doubt_of(outerrel), doubt_of(innerrel));

	if (extra->sjinfo->jointype == JOIN_INNER && joins_on_composite_key(innerrel, extra))
		doubt = Max(doubt, outerrel->rows * innerrel->rows / Max(innerrel->tuples, 1) /
		                       Max(join->rel->rows, 1));
	if (extra->sjinfo->jointype == JOIN_INNER && root->parse->hasSubLinks &&
	    joins_on_subquery(extra))
		doubt = Max(doubt, Min(outerrel->rows, innerrel->rows) / Max(join->rel->rows, 1));

	/* A small factor is more likely the work of further conditions. */
	if (doubt > Max(join->doubt, 8))
	{
		join->doubt = doubt;
		planning->has_doubts = true;
	}
}

double
doubt_of(const RelOptInfo *rel)
{
	return planning->has_doubts && IS_JOIN_REL(rel) ? known_relation(rel)->doubt : 1;
}

static double
column_correlation(Oid table, AttrNumber column)
{
	HeapTuple statistics = SearchSysCache3(STATRELATTINH, ObjectIdGetDatum(table),
	                                       Int16GetDatum(column), BoolGetDatum(false));
	double correlation = 0;
	AttStatsSlot slot;

	if (!HeapTupleIsValid(statistics))
		return 0;
	if (get_attstatsslot(&slot, statistics, STATISTIC_KIND_CORRELATION, InvalidOid,
	                     ATTSTATSSLOT_NUMBERS))
	{
		correlation = slot.numbers[0];
		free_attstatsslot(&slot);
	}
	ReleaseSysCache(statistics);
	return correlation;
}

double
index_correlation(const IndexOptInfo *index)
{
	KnownRelation *known = known_relation(index->rel);
	int column = index->indexkeys[0];

	if (column <= 0 || index->hypothetical)
		return 0;
	if (!known->correlations)
	{
		known->correlations =
		    MemoryContextAlloc(planning->context, sizeof(double) * (index->rel->max_attr + 1));
		for (int c = 0; c <= index->rel->max_attr; c++)
			known->correlations[c] = NAN;
	}
	if (isnan(known->correlations[column]))
		known->correlations[column] =
		    column_correlation(IndexGetRelation(index->indexoid, false), (AttrNumber) column);
	return known->correlations[column];
}
