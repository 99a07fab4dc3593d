/*
 * reasons.c
 *	  Why a node of a plan is stock's, or an expression the host's.
 *
 * We put the planner's own tests to the finished node, and narrow a failure down to the smallest
 * expression that fails.  What cannot be changed comes first, then the settings, then the cost.
 */
#include "postgres.h"

#include "catalog/pg_class.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "parser/parsetree.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/regproc.h"

#include "compat.h"
#include "nodes/join/conditions.h"
#include "nodes/plan_tree.h"
#include "planner/cost.h"
#include "planner/settings.h"
#include "planner/support.h"
#include "tools/reasons.h"

#define NO_REASON ((Reason){NULL})
#define NO_REMEDY "none"
#define TRY_FORCE                                                                                  \
	"ANALYZE, if the estimates are off; rdbe.compare() under rdbe.force = on shows whether the "   \
	"choice is right"

typedef struct Search
{
	bool (*passes)(Node *expression, const Candidate *candidate);
	const Candidate *candidate;
	Node *culprit;
} Search;

static bool
narrow(Node *node, Search *search)
{
	if (!node || search->passes(node, search->candidate))
		return false;
	search->culprit = IsA(node, TargetEntry) ? (Node *) ((TargetEntry *) node)->expr : node;
	expression_tree_walker(node, narrow, search);
	return true;
}

/* The smallest expression of the node that fails a test, or NULL. */
static Node *
find_culprit(const Candidate *candidate, bool (*passes)(Node *, const Candidate *))
{
	Search search = {passes, candidate};

	narrow((Node *) lcons(candidate->plan->targetlist, plan_conditions(candidate->plan)), &search);
	return search.culprit;
}

static bool
fits(Node *expression, const Candidate *candidate)
{
	return expressions_fit_engines(expression);
}

static bool
has_our_aggregates(Node *expression, const Candidate *candidate)
{
	AggregateCount count;

	return aggregates_are_supported(expression, &count);
}

static const RangeTblEntry *
scanned_table(const Candidate *candidate)
{
	Index relid = ((const Scan *) candidate->plan)->scanrelid;

	return relid ? rt_fetch(relid, candidate->position.statement->rtable) : NULL;
}

static bool
is_readable(Node *expression, const Candidate *candidate)
{
	return scan_is_supported(scanned_table(candidate)->relid, expression);
}

/* What an expression is, at its top. */
static const char *
describe(Node *node)
{
	switch (nodeTag(node))
	{
		case T_FuncExpr:
			return psprintf("function %s", format_procedure(((FuncExpr *) node)->funcid));
		case T_Aggref:
			return psprintf("aggregate %s", format_procedure(((Aggref *) node)->aggfnoid));
		case T_OpExpr:
		case T_DistinctExpr:
		case T_NullIfExpr:
			return psprintf("operator %s", format_operator(((OpExpr *) node)->opno));
		case T_ScalarArrayOpExpr:
			return psprintf("operator %s under ANY or ALL",
			                format_operator(((ScalarArrayOpExpr *) node)->opno));
		case T_CoerceViaIO:
			return psprintf("the cast from %s to %s",
			                format_type_be(exprType((Node *) ((CoerceViaIO *) node)->arg)),
			                format_type_be(exprType(node)));
		case T_SubPlan:
			return "a subquery";
		case T_CurrentOfExpr:
			return "WHERE CURRENT OF";
		default:
			return psprintf("this expression of type %s", format_type_be(exprType(node)));
	}
}

static const char *
under_collation(Oid collation)
{
	return OidIsValid(collation) && collation != DEFAULT_COLLATION_OID
	           ? psprintf(" under collation \"%s\"", get_collation_name(collation))
	           : "";
}

Reason
host_reason(Node *expression)
{
	if (IsA(expression, SubPlan))
		return (Reason){"a subquery runs on the host, for one row at a time",
		                "write it as a join, or as EXISTS or IN at the top of WHERE", expression};
	return (Reason){psprintf("the engines cannot evaluate %s%s, so one thread does",
	                         describe(expression), under_collation(exprInputCollation(expression))),
	                "use what doc/expressions.md lists, or store the value in a generated column",
	                expression};
}

static Reason
expression_reason(const Candidate *candidate)
{
	Node *culprit = find_culprit(candidate, fits);

	if (!culprit)
		return NO_REASON;
	if (contain_volatile_functions(culprit))
		return (Reason){psprintf("%s is volatile", describe(culprit)),
		                "declare the function STABLE or IMMUTABLE if it is, or call it in an outer "
		                "query",
		                culprit};
	return (Reason){psprintf("the engines cannot hold or evaluate %s", describe(culprit)),
	                "compute it in an outer query", culprit};
}

static Reason
scan_reason(const Candidate *candidate)
{
	const RangeTblEntry *table = scanned_table(candidate);
	Reason reason;
	Node *culprit;

	if (IsA(candidate->plan, ForeignScan))
		return (Reason){"a foreign table is read by its wrapper",
		                "activate rdbe on the remote server; see doc/shards.md"};
	if (table->rtekind != RTE_RELATION || table->relkind == RELKIND_SEQUENCE ||
	    !is_readable(NULL, candidate))
		return (Reason){"RdbeScan reads only heap tables", "store the rows in an ordinary table"};
	if (IsA(candidate->plan, SampleScan))
		return (Reason){"RdbeScan cannot take a sample", "leave out TABLESAMPLE"};
	if ((reason = expression_reason(candidate)).text)
		return reason;
	if ((culprit = find_culprit(candidate, is_readable)))
		return (Reason){"RdbeScan reads no whole rows, and no system columns but ctid and tableoid",
		                "name the columns that are needed", culprit};
	return NO_REASON;
}

static Reason
join_reason(const Candidate *candidate)
{
	const Join *join = (Join *) candidate->plan;
	ListCell *cell;

	if (join_returns_semi_partner(join))
		return (Reason){
		    "a later join reads the inner side of this semi join, through an implied equality",
		    "write the IN or EXISTS as a join to a subquery with DISTINCT"};

	/* A loop that passes values in has its conditions in the inner scan. */
	if (!IsA(join, NestLoop) || ((const NestLoop *) join)->nestParams)
		return expression_reason(candidate);
	foreach(cell, join->joinqual)
	{
		const OpExpr *condition = lfirst(cell);

		if (IsA(condition, OpExpr) && list_length(condition->args) == 2 &&
		    (op_hashjoinable(condition->opno, exprType(linitial(condition->args))) ||
		     inequality_is_supported(lfirst(cell), list_length(join->joinqual) == 1)))
			return expression_reason(candidate);
	}
	return (Reason){"the join has no hashable equality and no inequality between its two sides",
	                "join on =, <, <=, > or >= between values of one type, outside any OR",
	                join->joinqual ? (Node *) make_ands_explicit(join->joinqual) : NULL};
}

static Node *
input_column(const Plan *plan, AttrNumber column)
{
	return (Node *) makeVarFromTargetEntry(OUTER_VAR,
	                                       list_nth(outerPlan(plan)->targetlist, column - 1));
}

static Reason
sort_reason(const Candidate *candidate)
{
	const Sort *sort = (Sort *) candidate->plan;

	for (int k = 0; k < sort->numCols; k++)
	{
		Node *key = input_column(&sort->plan, sort->sortColIdx[k]);

		if (sort_key_operations(sort->sortOperators[k], exprType(key), sort->collations[k]) < 0)
			return (Reason){psprintf("the sorter cannot order type %s%s by operator %s",
			                         format_type_be(exprType(key)),
			                         under_collation(sort->collations[k]),
			                         format_operator(sort->sortOperators[k])),
			                "sort by a type that doc/sorter.md lists", key};
	}
	return expression_reason(candidate);
}

static Reason
keys_reason(const Plan *plan, int nkeys, const AttrNumber *columns, const Oid *operators,
            const Oid *collations)
{
	for (int k = 0; k < nkeys; k++)
		if (!equality_key_supported(operators[k], collations[k]))
			return (Reason){psprintf("the engines cannot group by type %s%s",
			                         format_type_be(exprType(input_column(plan, columns[k]))),
			                         under_collation(collations[k])),
			                "group by a type that doc/expressions.md lists, under a deterministic "
			                "collation",
			                input_column(plan, columns[k])};
	return NO_REASON;
}

static Reason
aggregate_reason(const Candidate *candidate)
{
	const Agg *agg = (Agg *) candidate->plan;
	Reason reason = expression_reason(candidate);
	Node *culprit;

	if (agg->groupingSets)
		return (Reason){"RdbeAggregate has no grouping sets",
		                "group by all of the keys in a subquery, and form the sets above that"};
	if (DO_AGGSPLIT_COMBINE(agg->aggsplit))
		return (Reason){"it combines the partial aggregates beneath it", "as for those"};
	if (reason.text)
		return reason;
	if ((culprit = find_culprit(candidate, has_our_aggregates)))
		return (Reason){
		    psprintf("the engines do not have %s%s%s", describe(culprit),
		             ((Aggref *) culprit)->aggorder ? " with an order" : "",
		             ((Aggref *) culprit)->aggdistinct ? " with DISTINCT" : ""),
		    "use the aggregates that doc/nodes.md lists, or compute this one in a query "
		    "of its own",
		    culprit};
	return keys_reason(&agg->plan, agg->numCols, agg->grpColIdx, agg->grpOperators,
	                   agg->grpCollations);
}

static Reason
group_reason(const Candidate *candidate)
{
	const Plan *plan = candidate->plan;
	const Group *group = (const Group *) plan;
	const Unique *unique = (const Unique *) plan;
	const SetOp *setop = (const SetOp *) plan;

	switch (nodeTag(plan))
	{
		case T_Agg:
			return aggregate_reason(candidate);
		case T_Group:
			return keys_reason(plan, group->numCols, group->grpColIdx, group->grpOperators,
			                   group->grpCollations);
		case T_Unique:
			if (unique->numCols < list_length(plan->targetlist))
				return (Reason){"DISTINCT ON picks its rows from sorted input", NO_REMEDY};
			return keys_reason(plan, unique->numCols, unique->uniqColIdx, unique->uniqOperators,
			                   unique->uniqCollations);
		case T_SetOp:
			return keys_reason(plan, setop->numCols, compat_setop_columns(setop),
			                   compat_setop_operators(setop), compat_setop_collations(setop));
		default:
			return (Reason){"of the window functions, RdbeMergeSort computes only row_number(), "
			                "rank() and dense_rank(), in a window that it sorts for",
			                NO_REMEDY};
	}
}

static Reason
obstacle_reason(const Candidate *candidate)
{
	bool is_local = candidate->verdict.obstacle == OBSTACLE_ROW_IDENTITY ||
	                candidate->verdict.obstacle == OBSTACLE_LATERAL;

	if (is_local && candidate->job != JOB_SCAN && candidate->job != JOB_JOIN)
		return NO_REASON;
	switch (candidate->verdict.obstacle)
	{
		case OBSTACLE_ROW_IDENTITY:
			return (Reason){
			    "stock plans the joins of MERGE, and of a change to a partitioned table",
			    "put the join into a WITH query that is MATERIALIZED"};
		case OBSTACLE_SIDE_EFFECTS:
			return (Reason){"another plan would call the statement's volatile functions, or lock "
			                "its rows, a different number of times",
			                "call them only in the outermost select list, or declare them STABLE "
			                "if they are"};
		case OBSTACLE_UNGUARDED:
			return (Reason){"another plan could raise an error that stock's does not, too late to "
			                "go back to stock's",
			                "put the part that only reads into a statement of its own"};
		case OBSTACLE_PROVIDER:
			return (Reason){"another extension's custom scan relies on it", NO_REMEDY};
		case OBSTACLE_CURSOR:
			return (Reason){"WHERE CURRENT OF may need the position of a cursor's one scan",
			                "run the query without a cursor"};
		case OBSTACLE_LATERAL:
			return (Reason){"it takes values from a table to its left, through LATERAL",
			                "write the LATERAL subquery as a plain join"};
		default:
			return NO_REASON;
	}
}

static Reason
switched_off(const char *setting)
{
	return (Reason){psprintf("%s is off", setting), psprintf("SET %s = on", setting)};
}

/* The nodes that could do the job, as bits. */
static int
rival_kinds(const Candidate *candidate)
{
	if (candidate->job == JOB_JOIN)
		return IsA(candidate->plan, NestLoop) && !((NestLoop *) candidate->plan)->nestParams
		           ? 1 << NODE_MERGE_JOIN
		           : 1 << NODE_GRACE_JOIN | 1 << NODE_BIT_ARRAY_JOIN | 1 << NODE_MERGE_JOIN;
	return 1 << (candidate->job == JOB_SCAN    ? NODE_SCAN
	             : candidate->job == JOB_SORT  ? NODE_MERGE_SORT
	             : IsA(candidate->plan, SetOp) ? NODE_SETOP
	                                           : NODE_AGGREGATE);
}

static Reason
setting_reason(const Candidate *candidate)
{
	const char *texts = NULL, *remedies = NULL;

	if (!rdbe_enabled)
		return switched_off("rdbe.enabled");
	if (candidate->job == JOB_SCAN && !enable_seqscan)
		return switched_off("enable_seqscan");
	for (NodeKind kind = 0; kind < NODE_KINDS; kind++)
		if (rival_kinds(candidate) >> kind & 1 && !rdbe_enable_node[kind])
		{
			Reason one = switched_off(node_setting_name(kind));

			texts = texts ? psprintf("%s; %s", texts, one.text) : one.text;
			remedies = remedies ? psprintf("%s; %s", remedies, one.remedy) : one.remedy;
		}
	return (Reason){texts, remedies};
}

static Reason
cost_reason(const Candidate *candidate)
{
	const Plan *plan = candidate->plan;
	Cost ours = candidate->verdict.cost;

	if (candidate->verdict.fetches)
		return (Reason){
		    "its time goes into fetching values that are stored out of line, which only "
		    "the host can do",
		    "store the part that is needed in a generated column"};
	if (candidate->position.in_worker)
		return (Reason){"it is part of a parallel plan, whose cost is lower",
		                "SET max_parallel_workers_per_gather = 0"};
	if (candidate->position.may_rescan && plan->extParam && !IsA(plan, SeqScan))
		return (Reason){
		    psprintf("it is run for each row of another node, at a cost of %.0f", plan->total_cost),
		    "as for the loop or the subquery above it"};
	if (plan->total_cost < cost_threshold())
		return (Reason){psprintf("its cost of %.0f is below the %.0f at which the engines pay off",
		                         plan->total_cost, cost_threshold()),
		                "more rows, or ANALYZE if the estimates are off"};
	if (ours >= plan->total_cost)
		return (Reason){psprintf("its cost is %.0f, and that of an rdbe node at least %.0f",
		                         plan->total_cost, ours),
		                TRY_FORCE};
	return (Reason){psprintf("at a cost of %.0f it gives the cheapest whole plan, by its order or "
	                         "its early start",
	                         plan->total_cost),
	                TRY_FORCE};
}

Reason
stock_reason(const Candidate *candidate)
{
	static Reason (*const by_job[])(const Candidate *) = {[JOB_SCAN] = scan_reason,
	                                                      [JOB_JOIN] = join_reason,
	                                                      [JOB_SORT] = sort_reason,
	                                                      [JOB_GROUP] = group_reason};
	Reason reason = by_job[candidate->job](candidate);

	if (!reason.text)
		reason = obstacle_reason(candidate);
	if (!reason.text)
		reason = setting_reason(candidate);
	return reason.text ? reason : cost_reason(candidate);
}
