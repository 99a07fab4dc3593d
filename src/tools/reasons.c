/*
 * reasons.c
 *	  Why a node of a plan is stock's, or an expression the host's.
 *
 * The nodes' own checks come first, then what else cannot be changed, then the settings, and last
 * the cost.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"
#include "optimizer/cost.h"
#include "parser/parsetree.h"

#include "nodes/aggregate/collected.h"
#include "nodes/descriptor.h"
#include "planner/settings.h"
#include "tools/reasons.h"

#define TRY_FORCE                                                                                  \
	"ANALYZE, if the estimates are off; rdbe.compare() under rdbe.force = on shows whether the "   \
	"choice is right"

Refusal
host_reason(Node *expression)
{
	if (IsA(expression, SubPlan))
		return (Refusal){"a subquery runs on the host, for one row at a time",
		                 "write it as a join, or as EXISTS or IN at the top of WHERE", expression};
	return (Refusal){
	    psprintf("the engines cannot evaluate %s%s, so one thread does",
	             describe_expression(expression), under_collation(exprInputCollation(expression))),
	    "use what doc/expressions.md lists, or store the value in a generated column", expression};
}

/* The work that a node of ours would have in the candidate's place. */
static Work
candidates_work(const Candidate *candidate)
{
	Work work = work_of_plan(candidate->plan, candidate->position.statement);
	Index scanned = candidate->job == JOB_SCAN ? ((const Scan *) candidate->plan)->scanrelid : 0;

	if (candidate->job == JOB_SCAN && !IsA(candidate->plan, CteScan))
		work.job = T_SeqScan;
	if (scanned)
		work.table = rt_fetch(scanned, candidate->position.statement->rtable)->relid;
	return work;
}

/* For the stock nodes that are like none of ours. */
static Refusal
type_reason(const Plan *plan)
{
	if (IsA(plan, ForeignScan))
		return (Refusal){"a foreign table is read by its wrapper",
		                 "activate rdbe on the remote server; see doc/shards.md"};
	if (IsA(plan, SampleScan))
		return (Refusal){"RdbeScan cannot take a sample", "leave out TABLESAMPLE"};
	return NO_REFUSAL;
}

static bool
is_lookup_loop(const Plan *plan)
{
	return IsA(plan, NestLoop) && ((const NestLoop *) plan)->nestParams;
}

/* The first refusal, if all nodes for the job refuse. */
static Refusal
check_reason(const Work *work)
{
	Refusal first = NO_REFUSAL;

	/* Its conditions are in its inner scan. */
	if (is_lookup_loop(work->plan) && !work->returns_semi_partner)
		return check_expressions(work);
	for (NodeKind kind = 0; kind < NODE_KINDS; kind++)
	{
		if (node_descriptors[kind]->job != work->job)
			continue;

		Refusal refusal = node_descriptors[kind]->check(work);

		if (!refusal.reason)
			return NO_REFUSAL;
		if (!first.reason || !work->equalities)
			first = refusal;
	}
	return first;
}

static Refusal
order_reason(const Work *work)
{
	Node *culprit = order_dependent_aggregate((Node *) list_make2(work->output, work->conditions));

	if (!culprit)
		return NO_REFUSAL;
	return (Refusal){psprintf("%s may depend on the order in which a join gives its rows",
	                          describe_expression(culprit)),
	                 "write an ORDER BY inside the call", culprit};
}

static Refusal
obstacle_reason(Obstacle obstacle)
{
	switch (obstacle)
	{
		case OBSTACLE_ROW_IDENTITY:
			return (Refusal){
			    "stock plans the joins of MERGE, and of a change to a partitioned table",
			    "put the join into a WITH query that is MATERIALIZED"};
		case OBSTACLE_SIDE_EFFECTS:
			return (Refusal){"another plan would call the statement's volatile functions, or lock "
			                 "its rows, a different number of times",
			                 "call them only in the outermost select list, or declare them STABLE "
			                 "if they are"};
		case OBSTACLE_UNGUARDED:
			return (Refusal){"another plan could raise an error that stock's does not, too late to "
			                 "go back to stock's, or would round float sums in two ways",
			                 "put the part that only reads into a statement of its own"};
		case OBSTACLE_RECURSION:
			return (Refusal){
			    "another plan might read a recursive query to an end that it does not have",
			    "end the recursion by a condition of its own, and sort the result"};
		case OBSTACLE_PROVIDER:
			return (Refusal){"another extension's custom scan relies on it", NO_REMEDY};
		case OBSTACLE_CURSOR:
			return (Refusal){"WHERE CURRENT OF may need the position of a cursor's one scan",
			                 "run the query without a cursor"};
		case OBSTACLE_LATERAL:
			return (Refusal){"it takes values from a table to its left, through LATERAL",
			                 "write the LATERAL subquery as a plain join"};
		default:
			return NO_REFUSAL;
	}
}

static Refusal
switched_off(const char *setting)
{
	return (Refusal){psprintf("%s is off", setting), psprintf("SET %s = on", setting)};
}

static Refusal
setting_reason(const Work *work)
{
	const char *texts = NULL, *remedies = NULL;

	if (!rdbe_enabled)
		return switched_off("rdbe.enabled");
	if (work->job == T_SeqScan && !enable_seqscan)
		return switched_off("enable_seqscan");
	for (NodeKind kind = 0; kind < NODE_KINDS; kind++)
		if (!node_is_enabled[kind] && node_descriptors[kind]->job == work->job &&
		    (is_lookup_loop(work->plan) || !node_descriptors[kind]->check(work).reason))
		{
			Refusal one = switched_off(node_descriptors[kind]->setting);

			texts = texts ? psprintf("%s; %s", texts, one.reason) : one.reason;
			remedies = remedies ? psprintf("%s; %s", remedies, one.remedy) : one.remedy;
		}
	return (Refusal){texts, remedies};
}

Refusal
outcome_reason(const Outcome *outcome)
{
	if (outcome->obstacle)
		return obstacle_reason(outcome->obstacle);
	if (!outcome->is_compared)
		return (Refusal){"stock's plan is too fast to repay a second planning", TRY_FORCE};
	if (outcome->is_cheaper)
		return (Refusal){"the cheapest plan has no rdbe node", TRY_FORCE};
	return (Refusal){
	    psprintf(
	        "stock's plan is predicted to take %.1f ms, and the best with rdbe's paths %.1f ms",
	        COST_IN_MILLISECONDS(outcome->stock_price), COST_IN_MILLISECONDS(outcome->our_price)),
	    TRY_FORCE};
}

Refusal
rewrite_reason(const RewriteNote *note, const Outcome *outcome)
{
	if (note->refusal)
		return (Refusal){psprintf("refused: %s", note->refusal), "see doc/rewrites.md"};
	return outcome->is_rewritten ? (Refusal){REWRITE_MADE, NO_REMEDY}
	                             : (Refusal){"refused: " REWRITE_IS_DEARER, TRY_FORCE};
}

static Refusal
cost_reason(const Candidate *candidate)
{
	const Plan *plan = candidate->plan;
	Cost ours = candidate->verdict.cost;

	if (candidate->verdict.fetches)
		return (Refusal){
		    "its time goes into fetching values that are stored out of line, which only "
		    "the host can do",
		    "store the part that is needed in a generated column"};
	if (!candidate->outcome->is_cheaper || !candidate->outcome->is_ours)
		return outcome_reason(candidate->outcome);
	if (IsA(plan, CteScan))
		return (Refusal){"RdbeCteScan needs a WITH query that only reads, has no parameters and is "
		                 "read to its end, and must be able to stand in for all of its readers",
		                 NO_REMEDY};
	if (candidate->position.in_worker)
		return (Refusal){"it is part of a parallel plan, whose cost is lower",
		                 "SET max_parallel_workers_per_gather = 0"};
	if (candidate->position.may_rescan && plan->extParam && !IsA(plan, SeqScan))
		return (Refusal){
		    psprintf("it is run for each row of another node, at a cost of %.0f", plan->total_cost),
		    "as for the loop or the subquery above it"};
	if (ours >= plan->total_cost)
		return (Refusal){psprintf("its cost is %.0f, and that of an rdbe node at least %.0f",
		                          plan->total_cost, ours),
		                 TRY_FORCE};
	return (Refusal){psprintf("at a cost of %.0f it gives the cheapest whole plan, by its order or "
	                          "its early start",
	                          plan->total_cost),
	                 TRY_FORCE};
}

Refusal
stock_reason(const Candidate *candidate)
{
	Work work = candidates_work(candidate);
	Refusal refusal = type_reason(candidate->plan);

	if (!refusal.reason)
		refusal = check_reason(&work);
	if (!refusal.reason && candidate->verdict.loses_order && IsA(candidate->plan, Agg))
		refusal = order_reason(&work);
	if (!refusal.reason)
		refusal = obstacle_reason(candidate->outcome->obstacle);
	if (!refusal.reason && (candidate->job == JOB_SCAN || candidate->job == JOB_JOIN))
		refusal = obstacle_reason(candidate->verdict.obstacle);
	if (!refusal.reason)
		refusal = setting_reason(&work);
	return refusal.reason ? refusal : cost_reason(candidate);
}
