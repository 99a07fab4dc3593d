/*
 * work.c
 *	  Describing the work of a finished stock node.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"
#include "parser/parsetree.h"

#include "nodes/join/conditions.h"
#include "nodes/node.h"
#include "nodes/plan_tree.h"
#include "nodes/work.h"

void
work_add_key(Work *work, Node *value, Oid opno, Oid collation)
{
	WorkKey *key = palloc(sizeof(WorkKey));

	*key = (WorkKey){value, opno, collation};
	work->keys = lappend(work->keys, key);
}

Volume
plan_volume(const Plan *plan)
{
	return (Volume){plan->plan_rows, list_length(plan->targetlist), plan->plan_width};
}

static void
add_keys(Work *work, NodeTag job, int count, const AttrNumber *columns, const Oid *operators,
         const Oid *collations)
{
	List *input = outerPlan(work->plan)->targetlist;

	work->job = job;
	for (int k = 0; k < count; k++)
		work_add_key(work,
		             (Node *) makeVarFromTargetEntry(OUTER_VAR, list_nth(input, columns[k] - 1)),
		             operators[k], collations[k]);
}

static bool
compares_the_sides(const OpExpr *condition)
{
	int sides[2] = {0, 0};

	if (!IsA(condition, OpExpr) || list_length(condition->args) != 2)
		return false;
	for (int a = 0; a < 2; a++)
		sides[a] = (columns_used(list_nth(condition->args, a), OUTER_VAR) != NULL) +
		           2 * (columns_used(list_nth(condition->args, a), INNER_VAR) != NULL);
	return sides[0] * sides[1] == 2;
}

static void
describe_join(Work *work, const Join *join)
{
	JoinType type = join->jointype;
	ListCell *cell;

	work->job = T_HashJoin;
	work->join_type = type;
	work->build = plan_volume(innerPlan(join));
	work->pairs = join->plan.plan_rows;
	work->returns_semi_partner =
	    (type == JOIN_SEMI || type == COMPAT_JOIN_RIGHT_SEMI) &&
	    columns_used((Node *) list_make2(join->plan.targetlist, join->plan.qual),
	                 type == JOIN_SEMI ? INNER_VAR : OUTER_VAR);
	work->equalities = IsA(join, HashJoin)    ? ((const HashJoin *) join)->hashclauses
	                   : IsA(join, MergeJoin) ? ((const MergeJoin *) join)->mergeclauses
	                                          : NIL;
	foreach(cell, join->joinqual)
	{
		OpExpr *condition = lfirst(cell);

		if (!compares_the_sides(condition))
			continue;
		if (IsA(join, NestLoop) &&
		    op_hashjoinable(condition->opno, exprType(linitial(condition->args))))
			work->equalities = lappend(work->equalities, condition);
		else if (inequality_is_supported((Expr *) condition))
			work->inequalities = lappend(work->inequalities, condition);
	}
}

Work
work_of_plan(const Plan *plan, const PlannedStmt *statement)
{
	Work work = {nodeTag(plan),
	             plan,
	             plan->targetlist,
	             plan_conditions(plan),
	             .input = plan_volume(outerPlan(plan) ? outerPlan(plan) : plan),
	             .bound = -1,
	             .groups = plan->plan_rows};

#define ADD_KEYS(job, Type, columns, operators, collations)                                        \
	add_keys(&work, job, ((const Type *) plan)->numCols, ((const Type *) plan)->columns,           \
	         ((const Type *) plan)->operators, ((const Type *) plan)->collations)
	switch (nodeTag(plan))
	{
		case T_SeqScan:
			work.table = rt_fetch(((const Scan *) plan)->scanrelid, statement->rtable)->relid;
			break;
		case T_NestLoop:
		case T_HashJoin:
		case T_MergeJoin:
			describe_join(&work, (const Join *) plan);
			break;
		case T_Sort:
		case T_IncrementalSort:
			ADD_KEYS(T_Sort, Sort, sortColIdx, sortOperators, collations);
			break;
		case T_Agg:
			ADD_KEYS(T_Agg, Agg, grpColIdx, grpOperators, grpCollations);
			work.sets = list_length(((const Agg *) plan)->groupingSets);
			break;
		case T_Group:
			ADD_KEYS(T_Agg, Group, grpColIdx, grpOperators, grpCollations);
			break;
		case T_Unique:
			ADD_KEYS(T_Agg, Unique, uniqColIdx, uniqOperators, uniqCollations);
			break;
		case T_WindowAgg:
		{
			const WindowAgg *window = (const WindowAgg *) plan;

			add_keys(&work, T_WindowAgg, window->partNumCols, window->partColIdx,
			         window->partOperators, window->partCollations);
			add_keys(&work, T_WindowAgg, window->ordNumCols, window->ordColIdx,
			         window->ordOperators, window->ordCollations);
			break;
		}
		case T_SetOp:
			add_keys(&work, T_SetOp, ((const SetOp *) plan)->numCols,
			         compat_setop_columns((const SetOp *) plan),
			         compat_setop_operators((const SetOp *) plan),
			         compat_setop_collations((const SetOp *) plan));
			break;
		default:
			break;
	}
#undef ADD_KEYS
	return work;
}
