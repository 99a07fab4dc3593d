/*
 * execution.c
 *	  RdbeAggregate and RdbeSetOp: from the plan to the aggregate operator.
 *
 * The node's target list and HAVING are rewritten to read the operator's columns, through Vars of
 * varno GROUP_VAR.  Aggregates that need the same accumulator or arguments share them.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "optimizer/tlist.h"
#include "utils/lsyscache.h"

#include "compat.h"
#include "engine/aggregate/aggregate.h"
#include "engine/aggregate/copies.h"
#include "engine/stream/keeper.h"
#include "expr/eligibility.h"
#include "expr/orderings.h"
#include "nodes/aggregate/catalog.h"
#include "nodes/aggregate/collected.h"
#include "nodes/aggregate/details.h"
#include "nodes/aggregate/distinct_on.h"
#include "nodes/aggregate/group_keys.h"
#include "nodes/aggregate/sets.h"
#include "nodes/explain.h"
#include "nodes/input.h"
#include "runtime/resources.h"

#define GROUP_VAR INDEX_VAR

typedef struct AggregateNode
{
	EngineNode node;
	Stream *groups;
	Workspace kept; /* for the keeper, if the operation is one */
	bool arguments_may_change;
	int nkeys;
	const AttrNumber *key_columns;

	/* While the node is being set up. */
	Compiler *compiler; /* over the input */
	List *columns;      /* expressions: the keys, then the carried columns */
	List *carried;      /* the Var or GroupingFunc that each of the latter stands for */
	int *places;        /* by input column: its place among those, or -1 */
	GroupingSets sets;
	List *lists; /* of arguments; each has values, filter, what is distinct, and a collected call */
	List *requests; /* for each accumulator */
	List *takes;    /* for each accumulator, the number of its list */
} AggregateNode;

static Var *
input_column(const AggregateNode *aggregate, AttrNumber column)
{
	List *tlist = outerPlan(node_plan(&aggregate->node))->targetlist;

	return makeVarFromTargetEntry(OUTER_VAR, list_nth(tlist, column - 1));
}

static void
add_keys(AggregateNode *aggregate, int nkeys, const AttrNumber *columns, const Oid *operators,
         const Oid *collations)
{
	int ninputs = list_length(outerPlan(node_plan(&aggregate->node))->targetlist);

	aggregate->nkeys = nkeys;
	aggregate->key_columns = columns;
	aggregate->compiler = node_compiler(&aggregate->node, resolve_by_attribute, NULL);
	aggregate->places = palloc(sizeof(int) * ninputs);
	for (int c = 0; c < ninputs; c++)
		aggregate->places[c] = -1;
	for (int k = 0; k < nkeys; k++)
	{
		Node *column = (Node *) input_column(aggregate, columns[k]);
		WorkKey compared = comparable_key((WorkKey){column, operators[k], collations[k]});
		Expression *key =
		    compile_equality_key(aggregate->compiler, (Expr *) compared.value, compared.opno, 0);

		check_execute_permission(get_opcode(operators[k]));
		aggregate->columns = lappend(aggregate->columns, key);
		if (compared.value == column && expression_source_column(key) >= 0)
			aggregate->places[columns[k] - 1] = k;
	}
}

static void
carry(AggregateNode *aggregate, Node *node, Expr *value)
{
	aggregate->carried = lappend(aggregate->carried, node);
	aggregate->columns = lappend(aggregate->columns, compile_value(aggregate->compiler, value));
}

/* Its place among the carried columns, or -1.  equal() would confuse keys that have one value. */
static int
find_grouping_call(const AggregateNode *aggregate, const GroupingFunc *call)
{
	ListCell *cell;

	foreach(cell, aggregate->carried)
		if (IsA(lfirst(cell), GroupingFunc) &&
		    equal(lfirst_node(GroupingFunc, cell)->cols, call->cols))
			return foreach_current_index(cell);
	return -1;
}

/* Carries GROUPING(), and the columns read outside aggregates unless a key has their value. */
static bool
add_carried(Node *node, AggregateNode *aggregate)
{
	if (!node || IsA(node, Aggref))
		return false;
	if (IsA(node, GroupingFunc))
	{
		if (find_grouping_call(aggregate, (GroupingFunc *) node) < 0)
			carry(aggregate, node, set_placeholder());
		return false;
	}
	if (IsA(node, Var) && aggregate->places[((Var *) node)->varattno - 1] < 0)
	{
		aggregate->places[((Var *) node)->varattno - 1] = list_length(aggregate->columns);
		carry(aggregate, node, (Expr *) node);
	}
	return expression_tree_walker(node, add_carried, aggregate);
}

static int
position_of(List **list, void *item)
{
	for (int i = 0; i < list_length(*list); i++)
		if (equal(list_nth(*list, i), item))
			return i;
	*list = lappend(*list, item);
	return list_length(*list) - 1;
}

static bool
is_collected(const AccumulatorRequest *request)
{
	return request->methods == &collection_accumulator;
}

/* For each argument that DISTINCT compares, a list of it and its SortGroupClause. */
static List *
distinct_arguments(const AccumulatorRequest *request)
{
	const Aggref *aggref = request->aggref;
	List *pairs = NIL;
	ListCell *cell;

	if (!aggref || request->methods->ignores_duplicates || is_collected(request))
		return NIL;
	foreach(cell, aggref->aggdistinct)
		pairs = lappend(
		    pairs, list_make2(get_sortgroupclause_expr(lfirst(cell), aggref->args), lfirst(cell)));
	return pairs;
}

/* Do two requests with the same arguments have the same result? */
static bool
accumulate_alike(const AccumulatorRequest *a, const AccumulatorRequest *b)
{
	return a->methods == b->methods && a->sortop == b->sortop &&
	       (!OidIsValid(a->sortop) || a->aggref->inputcollid == b->aggref->inputcollid);
}

static Expr *
add_request(void *arg, const AccumulatorRequest *request)
{
	AggregateNode *aggregate = arg;
	const Aggref *aggref = request->aggref;
	int list = position_of(&aggregate->lists,
	                       list_make4(request->values, aggref ? aggref->aggfilter : NULL,
	                                  distinct_arguments(request),
	                                  is_collected(request) ? (Aggref *) aggref : NULL));
	Oid collation =
	    aggref && type_is_collatable(request->result_type) ? aggref->aggcollid : InvalidOid;
	int number = 0;

	for (; number < list_length(aggregate->takes); number++)
		if (list_nth_int(aggregate->takes, number) == list &&
		    accumulate_alike(list_nth(aggregate->requests, number), request))
			break;
	if (number == list_length(aggregate->takes))
	{
		aggregate->takes = lappend_int(aggregate->takes, list);
		aggregate->requests =
		    lappend(aggregate->requests, memcpy(palloc(sizeof(AccumulatorRequest)), request,
		                                        sizeof(AccumulatorRequest)));
	}
	return (Expr *) makeVar(GROUP_VAR, (AttrNumber) (list_length(aggregate->columns) + number + 1),
	                        request->result_type, -1, collation, 0);
}

/* Those of the operator, which include the number of a grouping set. */
static int
count_keys(const AggregateNode *aggregate)
{
	return list_length(aggregate->columns) - list_length(aggregate->carried);
}

static Node *
read_from_groups(Node *node, AggregateNode *aggregate)
{
	if (node && IsA(node, Aggref))
	{
		const Aggref *aggref = (Aggref *) node;

		check_execute_permission(aggref->aggfnoid);
		if (aggregate_is_supported(aggref))
			return (Node *) aggregate_expand(aggref, add_request, aggregate);
		return (Node *) add_request(aggregate,
		                            &(AccumulatorRequest){&collection_accumulator,
		                                                  get_tlist_exprs(aggref->args, true),
		                                                  aggref->aggtype, aggref});
	}
	if (node && IsA(node, GroupingFunc))
		return (Node *) makeVar(GROUP_VAR,
		                        (AttrNumber) (count_keys(aggregate) +
		                                      find_grouping_call(aggregate, (GroupingFunc *) node) +
		                                      1),
		                        INT4OID, -1, InvalidOid, 0);

	Node *copy = expression_tree_mutator(node, read_from_groups, aggregate);

	if (copy && IsA(copy, Var))
	{
		Assert(aggregate->places[((Var *) node)->varattno - 1] >= 0);
		((Var *) copy)->varno = GROUP_VAR;
		((Var *) copy)->varattno =
		    (AttrNumber) (aggregate->places[((Var *) node)->varattno - 1] + 1);
	}
	return copy;
}

static ArgumentList
compile_list(const AggregateNode *aggregate, int number)
{
	List *parts = list_nth(aggregate->lists, number);
	List *values = linitial(parts), *distinct = lthird(parts);
	Expr *filter = lsecond(parts);
	const Aggref *collected = lfourth(parts);
	Compiler *compiler = aggregate->compiler;
	ArgumentList list = {.nvalues = list_length(values),
	                     .values = palloc(sizeof(Expression *) * list_length(values)),
	                     .filter = filter ? compile_value(compiler, filter) : NULL,
	                     .ndistinct = list_length(distinct),
	                     .distinct = palloc(sizeof(Expression *) * list_length(distinct)),
	                     .keeps_nulls = collected && collection_keeps_nulls(collected),
	                     .has_positions = collected && takes_input_order(collected)};
	bool only_counted = true;

	for (int a = 0; a < list_length(aggregate->takes); a++)
		if (list_nth_int(aggregate->takes, a) == number)
			only_counted &=
			    ((AccumulatorRequest *) list_nth(aggregate->requests, a))->methods->ignores_values;
	for (int k = 0; k < list.ndistinct; k++)
	{
		List *pair = list_nth(distinct, k);

		list.distinct[k] = compile_equality_key(compiler, linitial(pair),
		                                        lsecond_node(SortGroupClause, pair)->eqop, 0);
	}
	if (distinct && only_counted)
	{
		list.nvalues = list.ndistinct;
		list.values = list.distinct;
		return list;
	}
	for (int v = 0; v < list.nvalues; v++)
		list.values[v] =
		    (only_counted ? compile_value : compile_flat)(compiler, list_nth(values, v));
	return list;
}

/* For DISTINCT ON: carries the keys of the order too, and gives the spec its one accumulator. */
static void
keep_first_rows(AggregateNode *aggregate, AggregateSpec *spec)
{
	List *details = plan_details(node_plan(&aggregate->node)), *keys = first_rows_keys(details);
	int first = spec->ncarried;
	ArgumentList *list = palloc(sizeof(ArgumentList));

	spec->ncarried += list_length(keys);
	spec->columns = repalloc(spec->columns, sizeof(Expression *) * (spec->nkeys + spec->ncarried));
	for (int k = 0; k < list_length(keys); k++)
		spec->columns[spec->nkeys + first + k] =
		    compile_flat(aggregate->compiler, list_nth(keys, k));
	*list = (ArgumentList){spec->ncarried, spec->columns + spec->nkeys, .keeps_nulls = true,
	                       .has_positions = true};
	spec->lists = list;
	spec->nlists = spec->naccumulators = 1;
	spec->accumulators = palloc(sizeof(Accumulator));
	*spec->accumulators = (Accumulator){
	    &first_row_accumulator, .ncarried = spec->ncarried,
	    .row_order = first_rows_order(details, first, aggregate->node.workspace.setup)};
}

/* Opens the child and makes the operator. */
static void
create_groups(AggregateNode *aggregate, Node *read, double expected_groups, int eflags)
{
	EngineNode *node = &aggregate->node;
	Bitmapset *wanted = columns_used(
	    (Node *) list_make2(read, first_rows_keys(plan_details(node_plan(node)))), OUTER_VAR);
	int nlists = list_length(aggregate->lists), naccumulators = list_length(aggregate->takes);
	const Expression **columns = palloc(sizeof(Expression *) * list_length(aggregate->columns));
	ArgumentList *lists = palloc(sizeof(ArgumentList) * nlists);
	Accumulator *accumulators = palloc(sizeof(Accumulator) * naccumulators);

	for (int k = 0; k < aggregate->nkeys; k++)
		wanted = bms_add_member(wanted, aggregate->key_columns[k] - 1);
	for (int c = 0; c < list_length(aggregate->columns); c++)
		columns[c] = list_nth(aggregate->columns, c);
	for (int l = 0; l < nlists; l++)
		lists[l] = compile_list(aggregate, l);
	for (int a = 0; a < naccumulators; a++)
	{
		const AccumulatorRequest *request = list_nth(aggregate->requests, a);

		accumulators[a] = (Accumulator){request->methods, list_nth_int(aggregate->takes, a),
		                                .first_wins = request->first_wins};
		if (is_collected(request))
			accumulators[a].collection =
			    collection_create(request->aggref, node->css.ss.ps.state, node->workspace.setup);
		if (OidIsValid(request->sortop))
			ordering_create(request->sortop, exprType(linitial(request->values)),
			                request->aggref->inputcollid, node->workspace.setup,
			                &accumulators[a].ordering);
	}

	AggregateSpec spec = {.input = input_stream(node_open_child(node, OUTER_VAR, wanted, eflags)),
	                      .nkeys = count_keys(aggregate),
	                      .ncarried = list_length(aggregate->carried),
	                      .columns = columns,
	                      .nlists = nlists,
	                      .lists = lists,
	                      .naccumulators = naccumulators,
	                      .accumulators = accumulators,
	                      .expected_groups = expected_groups,
	                      .expected_rows = outerPlan(node_plan(node))->plan_rows,
	                      .sets = aggregate->sets};

	if (plan_details(node_plan(node)))
		keep_first_rows(aggregate, &spec);
	node->operation = aggregate->groups = aggregate_create(&spec, &node->workspace);
}

static void
select_groups(EngineNode *node, List *conditions, List *tlist)
{
	AggregateNode *aggregate = (AggregateNode *) node;

	if ((plan_flags(node_plan(node)) & (PLAN_MAY_RESCAN | PLAN_IS_EXACT)) == PLAN_MAY_RESCAN)
	{
		aggregate->kept = workspace_create(node->css.ss.ps.state, node->workspace.budget);
		aggregate->arguments_may_change = expressions_may_change((Node *) aggregate->lists);
		node->operation = keeper_create(node->operation, &aggregate->kept);
	}
	node_select(node, node_compiler(node, resolve_by_attribute, NULL), resolve_by_attribute, NULL,
	            conditions, tlist);
}

/* Gives the subqueries their own arguments back, which EXPLAIN resolves against the plan. */
static bool
restore_subplans(Node *expression, PlanState *state)
{
	ListCell *cell;

	foreach(cell, expression && IsA(expression, SubPlan) ? state->subPlan : NIL)
		if (lfirst_node(SubPlanState, cell)->subplan->plan_id == ((SubPlan *) expression)->plan_id)
			lfirst_node(SubPlanState, cell)->subplan = (SubPlan *) expression;
	return expression_tree_walker(expression, restore_subplans, state);
}

/* INTERSECT and EXCEPT count each group's rows, and those whose flag says that they are right. */
static void
begin_counting(AggregateNode *aggregate, const SetOp *stock, int eflags)
{
	EngineNode *node = &aggregate->node;
	List *tlist = list_copy(node_plan(node)->custom_scan_tlist);
	Var *flag = input_column(aggregate, (AttrNumber) (stock->numCols + 1));

	/* The flag may be in the target list too, where nothing reads it. */
	if (list_length(tlist) > stock->numCols)
		llast(tlist) = makeTargetEntry((Expr *) makeNullConst(INT4OID, -1, InvalidOid),
		                               flag->varattno, NULL, false);
	add_keys(aggregate, stock->numCols, compat_setop_columns(stock), compat_setop_operators(stock),
	         compat_setop_collations(stock));
	add_carried((Node *) tlist, aggregate);
	add_request(aggregate, &(AccumulatorRequest){&count_accumulator, NIL, INT8OID});
	add_request(aggregate,
	            &(AccumulatorRequest){&integer_sum_accumulator, list_make1(flag), INT8OID});
	create_groups(aggregate, (Node *) flag, (double) stock->numGroups, eflags);
	node->operation = copies_create(
	    aggregate->groups, stock->cmd == SETOPCMD_INTERSECT || stock->cmd == SETOPCMD_INTERSECT_ALL,
	    stock->cmd == SETOPCMD_INTERSECT_ALL || stock->cmd == SETOPCMD_EXCEPT_ALL,
	    node->workspace.setup);
	select_groups(node, NIL, (List *) read_from_groups((Node *) tlist, aggregate));
}

static void
aggregate_begin(EngineNode *node, int eflags)
{
	AggregateNode *aggregate = (AggregateNode *) node;
	const Plan *plan = plan_stock(node_plan(node));

	if (IsA(plan, SetOp))
	{
		begin_counting(aggregate, (const SetOp *) plan, eflags);
		return;
	}

	const Agg *stock = (const Agg *) plan;
	Node *output = (Node *) list_make2(plan->qual, node_plan(node)->custom_scan_tlist);

	add_keys(aggregate, stock->numCols, stock->grpColIdx, stock->grpOperators,
	         stock->grpCollations);
	if (stock->groupingSets)
		aggregate->columns =
		    lappend(aggregate->columns, compile_value(aggregate->compiler, set_placeholder()));
	add_carried(output, aggregate);
	aggregate->sets = describe_sets(stock, aggregate->carried);

	List *rewritten = (List *) read_from_groups(output, aggregate);

	create_groups(aggregate, output, Max((double) stock->numGroups, plan->plan_rows), eflags);
	select_groups(node, linitial(rewritten), lsecond(rewritten));
	restore_subplans(output, &node->css.ss.ps);
}

static void
aggregate_rescan(EngineNode *node)
{
	const AggregateNode *aggregate = (AggregateNode *) node;

	if (aggregate->kept.setup && !outerPlanState(node)->chgParam &&
	    !(aggregate->arguments_may_change && node->css.ss.ps.chgParam))
		keeper_keep(node->operation);
}

static void
explain_collections(const AggregateNode *aggregate, const char *label, bool on_host,
                    ExplainState *es)
{
	List *names = NIL;
	ListCell *cell;

	foreach(cell, aggregate->requests)
	{
		const AccumulatorRequest *request = lfirst(cell);

		if (is_collected(request) && is_finished_on_host(request->aggref) == on_host)
			names = lappend(names, get_func_name(request->aggref->aggfnoid));
	}
	if (names)
		ExplainPropertyList(label, names, es);
}

static void
aggregate_explain(EngineNode *node, List *ancestors, ExplainState *es)
{
	static const char *const commands[] = {[SETOPCMD_INTERSECT] = "Intersect",
	                                       [SETOPCMD_INTERSECT_ALL] = "Intersect All",
	                                       [SETOPCMD_EXCEPT] = "Except",
	                                       [SETOPCMD_EXCEPT_ALL] = "Except All"};
	const AggregateNode *aggregate = (AggregateNode *) node;
	const Plan *stock = plan_stock(node_plan(node));
	List *keys = NIL, *order = NIL;
	ListCell *cell;

	if (plan_kind(node_plan(node)) == NODE_SETOP)
		ExplainPropertyText(
		    "Command", IsA(stock, SetOp) ? commands[((const SetOp *) stock)->cmd] : "Union", es);
	for (int k = 0; k < aggregate->nkeys; k++)
		keys = lappend(keys, explain_outer_column(node, aggregate->key_columns[k], ancestors, es));
	if (keys)
		ExplainPropertyList("Group Key", keys, es);
	foreach(cell, first_rows_keys(plan_details(node_plan(node))))
		order = lappend(
		    order, explain_outer_column(node, lfirst_node(Var, cell)->varattno, ancestors, es));
	if (order)
		ExplainPropertyList("Order Key", order, es);
	if (aggregate->sets.count)
		ExplainPropertyList("Grouping Sets", name_sets((const Agg *) stock, keys), es);
	explain_collections(aggregate, "Collected Aggregates", false, es);
	explain_collections(aggregate, "Host Aggregates", true, es);
	if (!keys || !explain_has_run(node, es))
		return;

	GroupingReport report = aggregate_report(aggregate->groups);

	ExplainPropertyUInteger("Buckets", NULL, report.buckets, es);
	if (report.loads)
		ExplainPropertyUInteger("Loads Followed", NULL, report.loads, es);
}

static uint64
aggregate_disk_bytes(const EngineNode *node)
{
	return aggregate_report(((const AggregateNode *) node)->groups).disk_bytes;
}

const NodeMethods aggregate_node_methods = {
    .size = sizeof(AggregateNode),
    .hash_memory = true,
    .replays = true,
    .begin = aggregate_begin,
    .rescan = aggregate_rescan,
    .explain = aggregate_explain,
    .disk_bytes = aggregate_disk_bytes,
};
