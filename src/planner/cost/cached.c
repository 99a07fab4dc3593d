/*
 * cached.c
 *	  What the column cache has of the tables of a query.
 *
 * Stock's own plan is made without it, but the prices of both plans have its estimates.
 */
#include "postgres.h"

#include "access/relation.h"
#include "access/sysattr.h"
#include "optimizer/optimizer.h"
#include "optimizer/restrictinfo.h"
#include "parser/parsetree.h"

#include "planner/cost/cached.h"
#include "planner/hooks.h"
#include "storage/cache/directory.h"

#define TELLING_SHARE 0.25 /* of a table's pages, for their rows to stand for the others' */

typedef struct KnownOutlook
{
	const RelOptInfo *rel;
	CacheOutlook outlook;
} KnownOutlook;

Bitmapset *
attributes_read(const RelOptInfo *rel, const PathTarget *target)
{
	Bitmapset *columns = NULL, *attributes = NULL;

	pull_varattnos(
	    (Node *) list_make2(target->exprs, extract_actual_clauses(rel->baserestrictinfo, false)),
	    rel->relid, &columns);
	for (int c = -FirstLowInvalidHeapAttributeNumber; (c = bms_next_member(columns, c)) >= 0;)
		attributes = bms_add_member(attributes, c + FirstLowInvalidHeapAttributeNumber - 1);
	return attributes;
}

static CacheOutlook
find_outlook(const RelOptInfo *rel, Oid table)
{
	Relation relation = relation_open(table, NoLock);
	Bitmapset *columns = NULL;
	CacheOutlook outlook = cache_outlook(relation, rel->pages, attributes_read(rel, rel->reltarget),
	                                     extract_actual_clauses(rel->baserestrictinfo, false));

	/* A scan for rows that are to be changed or locked reads their ctids. */
	pull_varattnos((Node *) rel->reltarget->exprs, rel->relid, &columns);
	if (bms_is_member(SelfItemPointerAttributeNumber - FirstLowInvalidHeapAttributeNumber, columns))
		outlook.served = 0;
	relation_close(relation, NoLock);
	return outlook;
}

CacheOutlook
outlook_of(PlannerInfo *root, const RelOptInfo *rel)
{
	const RangeTblEntry *entry = planner_rt_fetch(rel->relid, root);
	bool is_known;

	if (entry->rtekind != RTE_RELATION || entry->inh || entry->tablesample || !rel->pages ||
	    !directory_open(false))
		return (CacheOutlook){0};
	if (!planning->outlooks)
	{
		HASHCTL control = {.keysize = sizeof(RelOptInfo *),
		                   .entrysize = sizeof(KnownOutlook),
		                   .hcxt = planning->context};

		planning->outlooks =
		    hash_create("rdbe outlooks", 16, &control, HASH_ELEM | HASH_BLOBS | HASH_CONTEXT);
	}

	KnownOutlook *known = hash_search(planning->outlooks, &rel, HASH_FIND, &is_known);

	if (is_known)
		return known->outlook;

	CacheOutlook outlook = find_outlook(rel, entry->relid);

	known = hash_search(planning->outlooks, &rel, HASH_ENTER, NULL);
	return known->outlook = outlook;
}

double
table_tuples(PlannerInfo *root, const RelOptInfo *rel)
{
	CacheOutlook outlook = outlook_of(root, rel);

	return outlook.counted >= TELLING_SHARE ? clamp_row_est(outlook.density * rel->pages)
	                                        : rel->tuples;
}

double
corrected_rows(PlannerInfo *root, const RelOptInfo *rel, double rows)
{
	CacheOutlook outlook = outlook_of(root, rel);
	double tuples = table_tuples(root, rel);

	if (!outlook.counted)
		return rows;

	/* An estimate of one row may be that of a unique key. */
	rows = rows > 1 ? rows * tuples / Max(rel->tuples, 1) : rows;
	return clamp_row_est(
	    Min(Max(rows, outlook.passing * tuples), (1 - outlook.failing) * tuples + 1));
}
