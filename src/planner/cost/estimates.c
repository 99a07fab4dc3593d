/*
 * estimates.c
 *	  How many rows and distinct values a table or subquery has.
 *
 * For a table we take stock's word.  But stock knows nothing of the columns of a subquery that
 * groups, nor before 17 of a WITH query's, and then expects each condition to leave almost
 * no row.  We follow such a column back to its table, and take the conditions for far weaker.
 */
#include "postgres.h"

#include <float.h>
#include <math.h>

#include "catalog/index.h"
#include "catalog/pg_statistic.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "parser/parsetree.h"
#include "compat.h"
#include "planner/cost/cached.h"
#include "utils/lsyscache.h"
#include "utils/selfuncs.h"
#include "utils/syscache.h"

#include "engine/vector/value.h"
#include "planner/cost/estimates.h"
#include "planner/cost/price.h"

static PlannerInfo *
level_of_cte(PlannerInfo *root, const RangeTblEntry *entry)
{
	ListCell *cte, *id;

	for (Index up = 0; up < entry->ctelevelsup; up++)
		root = root->parent_root;
	forboth(cte, root->parse->cteList, id, root->cte_plan_ids)
		if (strcmp(lfirst_node(CommonTableExpr, cte)->ctename, entry->ctename) == 0 &&
		    lfirst_int(id) > 0)
			return list_nth(root->glob->subroots, lfirst_int(id) - 1);
	return NULL;
}

PlannerInfo *
level_of(PlannerInfo *root, const RelOptInfo *rel)
{
	if (rel->rtekind != RTE_CTE)
		return rel->subroot;

	const RangeTblEntry *entry = planner_rt_fetch(rel->relid, root);

	return entry->self_reference ? NULL : level_of_cte(root, entry);
}

/* The branches of a UNION ALL that has been pulled up, as AppendRelInfos. */
static List *
branches_of(const PlannerInfo *root, const RelOptInfo *rel)
{
	List *branches = NIL;
	ListCell *cell;

	foreach(cell, rel->rtekind == RTE_SUBQUERY && !rel->subroot ? root->append_rel_list : NIL)
	{
		AppendRelInfo *branch = lfirst(cell);

		if (branch->parent_relid == rel->relid && root->simple_rel_array[branch->child_relid])
			branches = lappend(branches, branch);
	}
	return branches;
}

double
unfiltered_rows(PlannerInfo *root, const RelOptInfo *rel)
{
	PlannerInfo *level = level_of(root, rel);

	if (level)
		return level_price(level, 0).rows;
	return rel->rtekind == RTE_SUBQUERY ? base_rows(root, rel)
	                                    : Max(table_tuples(root, rel), rel->rows);
}

static bool
is_choice(const RestrictInfo *condition)
{
	return condition->orclause || IsA(condition->clause, ScalarArrayOpExpr);
}

/* Two lists of choices for the same columns more likely repeat each other than not. */
static double
table_rows(PlannerInfo *root, const RelOptInfo *rel)
{
	List *conditions = list_copy(rel->baserestrictinfo), *seen = NIL;
	ListCell *cell;

	foreach(cell, conditions)
	{
		const RestrictInfo *condition = lfirst(cell);
		List *columns = is_choice(condition)
		                    ? pull_var_clause((Node *) condition->clause, PVC_RECURSE_PLACEHOLDERS)
		                    : NIL;

		if (columns && !list_difference(columns, seen))
			conditions = foreach_delete_current(conditions, cell);
		seen = list_concat(seen, columns);
	}
	if (list_length(conditions) == list_length(rel->baserestrictinfo))
		return rel->rows;
	return Max(rel->rows, clamp_row_est(rel->tuples * clauselist_selectivity(root, conditions, 0,
	                                                                         JOIN_INNER, NULL)));
}

double
base_rows(PlannerInfo *root, const RelOptInfo *rel)
{
	List *branches = branches_of(root, rel);
	PlannerInfo *level = level_of(root, rel);
	double rows = 0;
	ListCell *cell;

	check_stack_depth();
	if (IS_DUMMY_REL((RelOptInfo *) rel))
		return rel->rows;
	if (!level && !branches)
		return corrected_rows(root, rel, table_rows(root, rel));
	foreach(cell, branches)
		rows +=
		    base_rows(root, root->simple_rel_array[lfirst_node(AppendRelInfo, cell)->child_relid]);
	if (!level)
		return rows;
	return clamp_row_est(
	    level_price(level, 0).rows *
	    cbrt(clauselist_selectivity(root, rel->baserestrictinfo, 0, JOIN_INNER, NULL)));
}

double
most_rows(PlannerInfo *root, const RelOptInfo *rel)
{
	const PlannerInfo *level = IS_SIMPLE_REL(rel) ? level_of(root, rel) : NULL;
	double rows = 1;

	if (level)
		return level->parse->hasAggs && !level->parse->groupClause && !level->parse->groupingSets &&
		               !level->parse->hasTargetSRFs
		           ? 1
		           : INFINITY;
	if (IS_SIMPLE_REL(rel))
		return rel->rtekind == RTE_VALUES || rel->rtekind == RTE_RESULT ? rel->tuples
		       : rel->rtekind != RTE_RELATION                           ? INFINITY
		       : compat_is_unique_by_conditions(root, (RelOptInfo *) rel)
		           ? 1
		           : Max(table_tuples(root, rel), rel->rows);
	for (int r = -1; (r = bms_next_member(rel->relids, r)) >= 0;)
		if (root->simple_rel_array[r])
			rows *= Max(most_rows(root, root->simple_rel_array[r]), 1);
	return rows;
}

/* Those of a column of a subquery or WITH query, from the expression that it is there. */
static double
distinct_within(PlannerInfo *root, const RelOptInfo *rel, AttrNumber column)
{
	List *branches = branches_of(root, rel);
	PlannerInfo *level = level_of(root, rel);
	double distinct = 0;

	if (branches)
		distinct = distinct_values(
		    root, list_nth(linitial_node(AppendRelInfo, branches)->translated_vars, column - 1));
	else if (level && !level->hasRecursion)
	{
		const TargetEntry *entry = get_tle_by_resno(level->parse->targetList, column);

		distinct = entry ? distinct_values(level, (Node *) entry->expr) : 0;
	}
	return Min(distinct, unfiltered_rows(root, rel));
}

double
distinct_values(PlannerInfo *root, Node *expression)
{
	VariableStatData variable;
	bool is_default;

	check_stack_depth();
	while (expression && IsA(expression, RelabelType))
		expression = (Node *) ((RelabelType *) expression)->arg;
	if (!expression || IsA(expression, Const))
		return expression ? 1 : 0;

	const Var *var = IsA(expression, Var) ? (Var *) expression : NULL;
	bool is_known = var && var->varno > 0 && var->varno < root->simple_rel_array_size &&
	                root->simple_rel_array[var->varno];

	if (!is_known)
		return 0;

	const RelOptInfo *rel = root->simple_rel_array[var->varno];

	if (var->varattno > 0 && (rel->rtekind == RTE_SUBQUERY || rel->rtekind == RTE_CTE))
		return distinct_within(root, rel, var->varattno);
	examine_variable(root, expression, 0, &variable);

	double distinct = get_variable_numdistinct(&variable, &is_default);

	ReleaseVariableStats(variable);
	return is_default ? 0 : distinct;
}

double
estimate_groups(PlannerInfo *root, List *keys, double rows)
{
	double groups = 1;
	List *others = NIL;
	ListCell *cell;

	foreach(cell, keys)
	{
		const Var *var = lfirst(cell);
		const RelOptInfo *rel =
		    IsA(var, Var) && var->varno > 0 && var->varno < root->simple_rel_array_size
		        ? root->simple_rel_array[var->varno]
		        : NULL;
		double distinct =
		    rel && rel->rtekind != RTE_RELATION ? distinct_values(root, (Node *) var) : 0;

		if (distinct > 0)
			groups *= distinct;
		else
			others = lappend(others, lfirst(cell));
	}
	if (others)
		groups *= estimate_num_groups(root, others, clamp_row_est(rows), NULL, NULL);
	return clamp_row_est(Min(groups, rows));
}

/* Widens a range to hold the values of one kind of statistics. */
static void
add_statistics(HeapTuple statistics, int kind, int length, double *low, double *high)
{
	AttStatsSlot slot;

	if (!get_attstatsslot(&slot, statistics, kind, InvalidOid, ATTSTATSSLOT_VALUES))
		return;
	for (int i = 0; i < slot.nvalues; i++)
	{
		double value = (double) word_load(&slot.values[i], length);

		*low = Min(*low, value);
		*high = Max(*high, value);
	}
	free_attstatsslot(&slot);
}

double
value_extent(PlannerInfo *root, Node *expression)
{
	VariableStatData variable;
	double low = DBL_MAX, high = -DBL_MAX;

	examine_variable(root, expression, 0, &variable);
	if (HeapTupleIsValid(variable.statsTuple) && get_typbyval(variable.atttype))
	{
		int length = get_typlen(variable.atttype);

		add_statistics(variable.statsTuple, STATISTIC_KIND_HISTOGRAM, length, &low, &high);
		add_statistics(variable.statsTuple, STATISTIC_KIND_MCV, length, &low, &high);
	}
	ReleaseVariableStats(variable);
	return low <= high ? high - low + 1 : 0;
}

double
index_correlation(const IndexOptInfo *index)
{
	if (index->indexkeys[0] <= 0 || index->hypothetical)
		return 0;

	HeapTuple statistics =
	    SearchSysCache3(STATRELATTINH, ObjectIdGetDatum(IndexGetRelation(index->indexoid, false)),
	                    Int16GetDatum(index->indexkeys[0]), BoolGetDatum(false));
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
