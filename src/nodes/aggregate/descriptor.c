/*
 * descriptor.c
 *	  RdbeAggregate and RdbeSetOp, as the planner sees them.
 */
#include "postgres.h"

#include <math.h>

#include "nodes/nodeFuncs.h"
#include "optimizer/cost.h"
#include "utils/builtins.h"

#include "engine/rows/bank.h"
#include "nodes/aggregate/catalog.h"
#include "nodes/aggregate/collected.h"
#include "nodes/aggregate/details.h"
#include "nodes/aggregate/distinct_on.h"
#include "nodes/aggregate/group_keys.h"
#include "nodes/aggregate/sets.h"
#include "nodes/node.h"
#include "nodes/plan_tree.h"

static bool
has_unsupported_aggregate(Node *node, void *context)
{
	if (node && IsA(node, Aggref))
		return !aggregate_is_supported((Aggref *) node) && collection_refusal((Aggref *) node);
	return expression_tree_walker(node, has_unsupported_aggregate, context);
}

static bool
has_only_our_aggregates(Node *expressions)
{
	return !has_unsupported_aggregate(expressions, NULL);
}

static Refusal
check_keys(const Work *work)
{
	ListCell *cell;

	foreach(cell, work->keys)
	{
		const WorkKey *key = lfirst(cell);

		if (!comparable_key(*key).value)
			return (Refusal){psprintf("the engines cannot group by type %s%s",
			                          format_type_be(exprType(key->value)),
			                          under_collation(key->collation)),
			                 "group by a type that doc/expressions.md lists, under a deterministic "
			                 "collation",
			                 key->value};
	}
	return NO_REFUSAL;
}

static Refusal
check_aggregate(const Work *work)
{
	const Agg *agg = work->plan && IsA(work->plan, Agg) ? (const Agg *) work->plan : NULL;

	if (agg && DO_AGGSPLIT_COMBINE(agg->aggsplit))
		return (Refusal){"it combines the partial aggregates beneath it", "as for those"};

	Work plain = {.output = (List *) without_grouping_calls((Node *) work->output),
	              .conditions = (List *) without_grouping_calls((Node *) work->conditions)};
	Refusal refusal = check_expressions(&plain);
	Node *culprit = refusal.reason ? NULL : find_culprit(work, has_only_our_aggregates);

	if (culprit)
		return (Refusal){psprintf("the engines do not have %s %s", describe_expression(culprit),
		                          collection_refusal(castNode(Aggref, culprit))),
		                 "use the aggregates that doc/aggregates.md lists, or compute this one in "
		                 "a query of its own",
		                 culprit};
	return refusal.reason ? refusal : check_keys(work);
}

static Refusal
check_setop(const Work *work)
{
	Refusal refusal = check_expressions(work);

	if (!work->keys)
		return (Refusal){"the set operation has no columns", NO_REMEDY};
	return refusal.reason ? refusal : check_keys(work);
}

#define CACHE_MISS 25 /* operations */

/* Putting rows into groups, by keys that take so many operations. */
static Cost
table_cost(Volume input, double keys, int aggregates, double groups)
{
	Volume table = {groups, input.columns, input.width + 12 * aggregates};
	double lookup = keys > 0 ? 3 + keys + CACHE_MISS * miss_share(stored_bytes(table)) : 0;
	Cost cost = cost_of_operations(input.rows * (lookup + 2 * aggregates) +
	                               groups * (30 + 2 * keys + table.width / 2.0));

	if (stored_bytes(table) <= hash_memory())
		return cost;

	/* With little memory the buckets are few, and are split again. */
	double ways = bank_bucket_count((size_t) hash_memory() / 2, INFINITY);
	double levels = Max(1, log(stored_bytes(table) / hash_memory()) / log(ways));

	table.rows = input.rows;
	return cost + levels * cost_of_spill(table);
}

/* Storing, sorting and finishing the records of these aggregates.  Runs are written twice. */
static Cost
collections_cost(const Work *work, List *collected)
{
	double rows = work->input.rows * Max(work->sets, 1),
	       per_group = work->input.rows / (work->sets ? 1 : Max(work->groups, 1));
	Cost cost = 0;
	ListCell *cell;

	foreach(cell, collected)
	{
		Volume records = {rows, 1, (int) record_bytes(lfirst(cell))};

		if (per_group * records.width > hash_memory())
			cost += cost_of_spill(records);
		cost += cost_of_operations(rows * (20 + 2 * log2(1 + per_group))) +
		        (stored_bytes(records) > hash_memory() ? cost_of_spill(records) : 0) +
		        (is_finished_on_host(lfirst(cell)) ? NANOSECONDS(30) * rows : 0);
	}
	return cost;
}

/*
 * If the groups do not fit in memory, each distinct value may spill a group with all of its states.
 * That is the ruin of a query with many DISTINCTs, of which stock has one group at a time.
 */
static Cost
revisiting_cost(const Work *work, AggregateCount count)
{
	Volume table = {work->groups, work->input.columns,
	                work->input.width + 12 * list_length(count.calls)};

	if (stored_bytes(table) <= hash_memory() / 3)
		return 0;
	table.rows = work->input.rows / 2;
	return count.distinct * cost_of_spill(table);
}

static NodeCost
grouping_cost(const Work *work)
{
	AggregateCount count = count_aggregates((Node *) list_make2(work->output, work->conditions));
	int aggregates = work->job == T_SetOp ? 2 : list_length(count.calls);
	double keys = 0;
	ListCell *cell;

	Cost of_strings = 0;

	foreach(cell, work->keys)
	{
		const WorkKey *key = lfirst(cell);
		Node *compared = comparable_key(*key).value;

		keys += get_typbyval(exprType(key->value)) ? 2 : 8;
		if (compared && compared != key->value)
			of_strings += cost_of_expressions(expression_cost(NULL, compared), work->input.rows);
	}

	Volume values = {work->input.rows, list_length(work->keys) + 1,
	                 8 * (list_length(work->keys) + 1)};
	Volume spread = work->input;

	/* Each set takes in the groups by all keys, and the distinct values of those. */
	spread.rows = work->sets * Min(work->groups, work->input.rows);
	values.rows *= 1 + work->sets / 2.0;
	return (NodeCost){table_cost(work->input, keys, aggregates, work->groups) + of_strings +
	                      collections_cost(work, collected_aggregates((Node *) count.calls)) +
	                      (work->sets ? table_cost(spread, keys, aggregates, work->groups) : 0) +
	                      count.distinct * table_cost(values, keys + 4, 0, values.rows / 2) +
	                      revisiting_cost(work, count),
	                  cost_of_operations(work->groups * (4 + 2 * aggregates)), true};
}

/*
 * Describes the removal of duplicates as an Agg, gives a SetOp one input, and drops the extra
 * grouping set that planner/upper_paths.c has put first.
 */
static void
lower_grouping(Lowering *lowering)
{
	const Unique *unique = (Unique *) lowering->stock;

	if (lowering->details)
		lowering->details = lower_first_rows(lowering->details, outerPlan(lowering->stock));
	if (IsA(lowering->stock, SetOp))
		compat_flag_setop_inputs(lowering->stock);
	if (IsA(lowering->stock, Agg))
		((Agg *) lowering->stock)->groupingSets =
		    list_copy_tail(((Agg *) lowering->stock)->groupingSets, 1);
	if (!IsA(unique, Unique))
		return;

	Agg *agg = plan_like(lowering->stock, T_Agg, sizeof(Agg));

	agg->aggstrategy = AGG_HASHED;
	agg->numCols = unique->numCols;
	agg->grpColIdx = unique->uniqColIdx;
	agg->grpOperators = unique->uniqOperators;
	agg->grpCollations = unique->uniqCollations;
	lowering->stock = &agg->plan;
}

const NodeDescriptor aggregate_descriptor = {
    .name = "RdbeAggregate",
    .setting = "rdbe.enable_aggregate",
    .job = T_Agg,
    .check = check_aggregate,
    .cost = grouping_cost,
    .lower = lower_grouping,
    .methods = &aggregate_node_methods,
};

const NodeDescriptor setop_descriptor = {
    .name = "RdbeSetOp",
    .setting = "rdbe.enable_setop",
    .job = T_SetOp,
    .check = check_setop,
    .cost = grouping_cost,
    .lower = lower_grouping,
    .methods = &aggregate_node_methods,
};
