/*
 * lookups.c
 *	  Scans that look a join's keys up in an index, if there turn out to be few.
 *
 * The scan decides that when it runs (nodes/scan/lookups.c).  Here we only list the indexes for it,
 * and foresee its choice.
 */
#include "postgres.h"

#include <math.h>

#include "catalog/pg_am.h"
#include "nodes/makefuncs.h"
#include "optimizer/cost.h"
#include "optimizer/pathnode.h"
#include "parser/parsetree.h"
#include "planner/cost/cached.h"
#include "utils/lsyscache.h"

#include "nodes/scan/details.h"
#include "planner/cost/estimates.h"
#include "planner/cost/lookups.h"

static bool
is_usable(const IndexOptInfo *index)
{
	return enable_indexscan && index->relam == BTREE_AM_OID && !index->indpred &&
	       !index->hypothetical && index->indexkeys[0] > 0;
}

/* The rows that have one value of an index's first columns; "unknown" stands in for statistics. */
static double
rows_per_key(PlannerInfo *root, const IndexOptInfo *index, int ncolumns, double unknown)
{
	const RelOptInfo *rel = index->rel;
	double values = 1;

	if (index->unique && ncolumns == index->nkeycolumns)
		return 1;
	for (int c = 0; c < ncolumns; c++)
	{
		double distinct =
		    distinct_values(root, (Node *) list_nth_node(TargetEntry, index->indextlist, c)->expr);

		values *= distinct > 0 ? distinct : unknown;
	}
	return Max(rel->tuples / Max(values, 1), 1);
}

static double
pages_for(const IndexOptInfo *index, double rows)
{
	double order = index_correlation(index);

	return rows +
	       order * order * (ceil(rows * index->rel->pages / Max(index->rel->tuples, 1)) - rows);
}

List *
lookup_indexes(PlannerInfo *root, const RelOptInfo *rel)
{
	List *indexes = NIL;
	ListCell *cell;

	foreach(cell, rel->indexlist)
	{
		const IndexOptInfo *index = lfirst(cell);
		List *columns = NIL, *rows = NIL, *pages = NIL;

		for (int c = 0; is_usable(index) && c < index->nkeycolumns && index->indexkeys[c] > 0; c++)
		{
			/* The scan may hope for the best, since it soon finds out. */
			double each = Min(rows_per_key(root, index, c + 1, rel->tuples), INT_MAX);

			columns = lappend_int(columns, index->indexkeys[c]);
			rows = lappend_int(rows, (int) each);
			pages = lappend_int(pages, (int) Min(pages_for(index, each), INT_MAX));
		}
		if (columns)
			indexes =
			    lappend(indexes, list_make4(list_make1_oid(index->indexoid), columns, rows, pages));
	}
	return indexes;
}

typedef struct Reading
{
	Cost scan;
	Cost best;
} Reading;

static void
add_table(PlannerInfo *root, const RelOptInfo *rel, const Bitmapset *columns, double keys,
          Reading *reading)
{
	Cost scan = cost_of_reading(rel->pages, table_tuples(root, rel),
	                            list_length(rel->reltarget->exprs) +
	                                list_length(rel->baserestrictinfo),
	                            outlook_of(root, rel).served),
	     best = scan;
	ListCell *cell;

	foreach(cell, rel->indexlist)
	{
		const IndexOptInfo *index = lfirst(cell);
		int matched = 0;

		while (is_usable(index) && matched < index->nkeycolumns && index->indexkeys[matched] > 0 &&
		       bms_is_member(index->indexkeys[matched], columns))
			matched++;
		if (matched && cost_of_lookups(keys, keys, 1, rel->pages) < best)
		{
			double rows = rows_per_key(root, index, matched, DEFAULT_NUM_DISTINCT);

			best = Min(best, cost_of_lookups(keys, keys * rows, keys * pages_for(index, rows),
			                                 rel->pages));
		}
	}
	reading->scan += scan;
	reading->best += best;
}

static void
add_tables(PlannerInfo *root, const RelOptInfo *rel, const Bitmapset *columns, double keys,
           Reading *reading)
{
	ListCell *cell;

	if (!planner_rt_fetch(rel->relid, root)->inh)
	{
		add_table(root, rel, columns, keys, reading);
		return;
	}
	foreach(cell, root->append_rel_list)
	{
		const AppendRelInfo *link = lfirst(cell);
		RelOptInfo *child = root->simple_rel_array[link->child_relid];
		Bitmapset *own = NULL;

		if (link->parent_relid != rel->relid || !child || IS_DUMMY_REL(child))
			continue;
		for (int c = 0; (c = bms_next_member(columns, c)) > 0;)
		{
			const Var *var = list_nth(link->translated_vars, c - 1);

			if (var && IsA(var, Var))
				own = bms_add_member(own, var->varattno);
		}
		add_tables(root, child, own, keys, reading);
	}
}

double
share_with_lookups(PlannerInfo *root, const RelOptInfo *rel, const Bitmapset *columns, double keys)
{
	Reading reading = {0};

	if (IS_SIMPLE_REL(rel) && rel->rtekind == RTE_RELATION && columns)
		add_tables(root, rel, columns, keys, &reading);
	return reading.scan > 0 ? reading.best / reading.scan : 1;
}
