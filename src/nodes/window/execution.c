/*
 * execution.c
 *	  RdbeWindow: from the plan to the window operator.
 *
 * The node's target list and conditions are rewritten to read the operator's columns.  Whatever
 * those need of the input is stored once.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "executor/executor.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#include "engine/window/window.h"
#include "expr/orderings.h"
#include "nodes/aggregate/catalog.h"
#include "nodes/explain.h"
#include "nodes/input.h"
#include "nodes/sort/keys.h"
#include "nodes/window/calls.h"
#include "nodes/window/details.h"
#include "nodes/window/offsets.h"
#include "runtime/resources.h"

typedef struct WindowNode
{
	EngineNode node;
	ExprState *offsets[2]; /* of the frame's start and end, or NULL */
	UnsortedInput unsorted;
} WindowNode;

/* The operator's description while it is being made. */
typedef struct Builder
{
	EngineNode *node;
	Compiler *compiler; /* over the input */
	List *stored;       /* Expressions */
	List *sources;      /* for each of those, a list that begins with its Expr */
	List *columns;      /* WindowColumns */
	bool needs_peers;
	bool needs_frame;
} Builder;

static Expr *
input_column(const Builder *builder, AttrNumber column)
{
	List *tlist = outerPlan(node_plan(builder->node))->targetlist;

	return (Expr *) makeVar(OUTER_VAR, column,
	                        exprType((Node *) list_nth_node(TargetEntry, tlist, column - 1)->expr),
	                        -1, InvalidOid, 0);
}

static int
store(Builder *builder, Expression *expression, List *source)
{
	builder->stored = lappend(builder->stored, expression);
	builder->sources = lappend(builder->sources, source);
	return list_length(builder->stored) - 1;
}

/* What tells the columns of the tape apart. */
static List *
source_of(Expr *value, bool is_expanded)
{
	return list_make2(value, makeBoolConst(is_expanded, false));
}

/* The column of the tape that has a value. */
static int
store_value(Builder *builder, Expr *value, bool is_flat)
{
	List *source =
	    source_of(IsA(value, Var) ? input_column(builder, ((Var *) value)->varattno) : value,
	              is_flat && get_typlen(exprType((Node *) value)) < 0);

	for (int s = 0; s < list_length(builder->sources); s++)
		if (equal(list_nth(builder->sources, s), source))
			return s;
	return store(builder, (is_flat ? compile_flat : compile_value)(builder->compiler, value),
	             source);
}

static MarkKeys
store_keys(Builder *builder, int count, const AttrNumber *columns, const Oid *operators)
{
	int *stored = palloc(sizeof(int) * count);

	for (int k = 0; k < count; k++)
	{
		Expr *value = input_column(builder, columns[k]);
		Expression *key = compile_equality_key(builder->compiler, value, operators[k], 0);

		stored[k] = expression_source_column(key) >= 0 && get_typlen(exprType((Node *) value)) > 0
		                ? store_value(builder, value, false)
		                : store(builder, key, list_make1(value));
	}
	return (MarkKeys){count, stored};
}

static WindowCall
store_arguments(Builder *builder, List *arguments, bool are_flat)
{
	int *stored = palloc(sizeof(int) * list_length(arguments));

	for (int a = 0; a < list_length(arguments); a++)
		stored[a] = store_value(builder, list_nth(arguments, a), are_flat);
	return (WindowCall){list_length(arguments), stored, 1};
}

/* Adds a column to the operator, and gives a Var for it. */
static Expr *
add_column(Builder *builder, WindowColumn column, Oid type, Oid collation)
{
	if (!engine_type(type, &column.type))
		elog(ERROR, "the engines cannot hold type %u", type);
	builder->columns =
	    lappend(builder->columns, memcpy(palloc(sizeof(column)), &column, sizeof(column)));
	return (Expr *) makeVar(INDEX_VAR, (AttrNumber) list_length(builder->columns), type, -1,
	                        collation, 0);
}

/* CASE WHEN filter THEN value END */
static Expr *
filtered(Expr *value, Expr *filter)
{
	CaseExpr *choice = makeNode(CaseExpr);
	CaseWhen *when = makeNode(CaseWhen);

	choice->casetype = exprType((Node *) value);
	choice->casecollid = exprCollation((Node *) value);
	choice->args = list_make1(when);
	choice->defresult = (Expr *) makeNullConst(choice->casetype, -1, choice->casecollid);
	when->expr = filter;
	when->result = value;
	return (Expr *) choice;
}

/* The number of a column that accumulates alike, or -1. */
static int
find_accumulator(const Builder *builder, const WindowColumn *wanted)
{
	for (int c = 0; c < list_length(builder->columns); c++)
	{
		const WindowColumn *column = list_nth(builder->columns, c);

		if (column->accumulator.methods == wanted->accumulator.methods &&
		    column->call.narguments == wanted->call.narguments &&
		    !memcmp(column->call.arguments, wanted->call.arguments,
		            sizeof(int) * wanted->call.narguments))
			return c;
	}
	return -1;
}

static Expr *
add_accumulator(void *arg, const AccumulatorRequest *request)
{
	Builder *builder = arg;
	const Aggref *aggref = request->aggref;
	Oid collation = type_is_collatable(request->result_type) ? aggref->aggcollid : InvalidOid;
	List *values = aggref->aggfilter && !request->values ? list_make1(makeBoolConst(true, false))
	                                                     : list_copy(request->values);
	ListCell *cell;

	foreach(cell, aggref->aggfilter ? values : NIL)
		lfirst(cell) = filtered(lfirst(cell), aggref->aggfilter);

	WindowColumn column = {store_arguments(builder, values, !request->methods->ignores_values),
	                       .accumulator = {request->methods, .first_wins = request->first_wins}};
	int same = OidIsValid(request->sortop) ? -1 : find_accumulator(builder, &column);

	builder->needs_frame = true;
	if (same >= 0)
		return (Expr *) makeVar(INDEX_VAR, (AttrNumber) (same + 1), request->result_type, -1,
		                        collation, 0);
	if (OidIsValid(request->sortop))
		ordering_create(request->sortop, exprType(linitial(values)), aggref->inputcollid,
		                builder->node->workspace.setup, &column.accumulator.ordering);
	return add_column(builder, column, request->result_type, collation);
}

static Expr *
add_function(Builder *builder, const WindowFunc *call)
{
	const WindowFunction *function = window_function(call);
	List *arguments = function->takes_number ? list_delete_last(list_copy(call->args)) : call->args;
	WindowColumn column = {store_arguments(builder, arguments, false), function};

	if (function->takes_number)
		column.call.number = DatumGetInt32(llast_node(Const, call->args)->constvalue);
	builder->needs_peers |= function->needs_peers;
	builder->needs_frame |= function->needs_frame;
	return add_column(builder, column, call->wintype, call->wincollid);
}

typedef struct Rewriting
{
	Builder *builder;
	List *originals; /* the Vars and calls so far */
	List *replacements;
} Rewriting;

static Node *
read_from_window(Node *node, Rewriting *rewriting)
{
	Builder *builder = rewriting->builder;
	const WindowFunc *call = (WindowFunc *) node;
	Expr *replacement;

	if (!node || (!IsA(node, Var) && !IsA(node, WindowFunc)))
		return expression_tree_mutator(node, read_from_window, rewriting);
	for (int o = 0; o < list_length(rewriting->originals); o++)
		if (equal(list_nth(rewriting->originals, o), node))
			return list_nth(rewriting->replacements, o);
	if (IsA(node, Var))
		replacement =
		    add_column(builder, (WindowColumn){store_arguments(builder, list_make1(node), false)},
		               exprType(node), exprCollation(node));
	else
	{
		check_execute_permission(call->winfnoid);
		replacement = call->winagg
		                  ? aggregate_expand(window_aggregate(call), add_accumulator, builder)
		                  : add_function(builder, call);
	}
	rewriting->originals = lappend(rewriting->originals, node);
	rewriting->replacements = lappend(rewriting->replacements, replacement);
	return (Node *) replacement;
}

static Edge
make_edge(Builder *builder, const WindowAgg *window, Node *offset, bool is_unbounded, bool precedes)
{
	if (is_unbounded)
		return (Edge){EDGE_PARTITION};
	if (offset && (window->frameOptions & FRAMEOPTION_RANGE))
	{
		Expr *value = range_edge(window, input_column(builder, window->ordColIdx[0]), offset,
		                         precedes == window->inRangeAsc);

		return (Edge){EDGE_VALUE, .column = store_value(builder, value, true),
		              .may_recede = edge_may_recede(window, offset)};
	}
	return (Edge){window->frameOptions & FRAMEOPTION_ROWS ? EDGE_ROWS : EDGE_GROUPS};
}

static FrameSpec
make_frame(Builder *builder, const WindowAgg *window)
{
	int options = window->frameOptions;
	FrameSpec frame = {.exclusion = options & FRAMEOPTION_EXCLUDE_CURRENT_ROW ? EXCLUDE_ROW
	                                : options & FRAMEOPTION_EXCLUDE_GROUP     ? EXCLUDE_GROUP
	                                : options & FRAMEOPTION_EXCLUDE_TIES      ? EXCLUDE_TIES
	                                                                          : EXCLUDE_NOTHING,
	                   .descending = !window->inRangeAsc,
	                   .nulls_first = window->inRangeNullsFirst};

	frame.start = make_edge(builder, window, window->startOffset,
	                        options & FRAMEOPTION_START_UNBOUNDED_PRECEDING,
	                        options & FRAMEOPTION_START_OFFSET_PRECEDING);
	frame.end =
	    make_edge(builder, window, window->endOffset, options & FRAMEOPTION_END_UNBOUNDED_FOLLOWING,
	              options & FRAMEOPTION_END_OFFSET_PRECEDING);
	if (frame.start.kind == EDGE_VALUE || frame.end.kind == EDGE_VALUE)
	{
		Expr *key = range_key(window, input_column(builder, window->ordColIdx[0]));
		Oid type = getBaseType(exprType((Node *) key));

		frame.key_column = store_value(builder, key, true);
		ordering_create(lookup_type_cache(type, TYPECACHE_LT_OPR)->lt_opr, type, InvalidOid,
		                builder->node->workspace.setup, &frame.ordering);
	}
	builder->needs_peers |= frame_needs_peers(&frame);
	return frame;
}

static void
window_begin(EngineNode *node, int eflags)
{
	WindowNode *state = (WindowNode *) node;
	const Const *partitions = plan_detail(node_plan(node), WINDOW_PARTITIONS);
	const WindowAgg *window = (const WindowAgg *) plan_stock(node_plan(node));
	Builder builder = {node, node_compiler(node, resolve_by_attribute, NULL)};
	WindowSpec spec = {.partition_keys = store_keys(&builder, window->partNumCols,
	                                                window->partColIdx, window->partOperators)};
	List *rewritten = (List *) read_from_window(
	    (Node *) list_truncate(list_copy(plan_details(node_plan(node))), WINDOW_PARTITIONS),
	    &(Rewriting){&builder});

	/* Stock computes the edges of RANGE, which may overflow, even if no function reads them. */
	if (builder.needs_frame ||
	    ((window->frameOptions & FRAMEOPTION_RANGE) && (window->startOffset || window->endOffset)))
		spec.frame = make_frame(&builder, window);
	if (builder.needs_peers)
		spec.order_keys =
		    store_keys(&builder, window->ordNumCols, window->ordColIdx, window->ordOperators);
	spec.needs_peers = builder.needs_peers;
	spec.nstored = list_length(builder.stored);
	spec.ncolumns = list_length(builder.columns);

	const Expression **stored = palloc(sizeof(Expression *) * spec.nstored);
	WindowColumn *columns = palloc(sizeof(WindowColumn) * spec.ncolumns);

	for (int s = 0; s < spec.nstored; s++)
		stored[s] = list_nth(builder.stored, s);
	for (int c = 0; c < spec.ncolumns; c++)
		columns[c] = *(WindowColumn *) list_nth(builder.columns, c);
	if (partitions)
	{
		state->unsorted =
		    (UnsortedInput){DatumGetFloat8(partitions->constvalue),
		                    needs_only_totals(window->frameOptions,
		                                      window_calls((Node *) plan_details(node_plan(node)))),
		                    sort_order_create(NULL, 0, node->workspace.setup),
		                    workspace_create(node->css.ss.ps.state, node->workspace.budget)};
		spec.unsorted = &state->unsorted;
	}
	state->offsets[0] = ExecInitExpr((Expr *) window->startOffset, &node->css.ss.ps);
	state->offsets[1] = ExecInitExpr((Expr *) window->endOffset, &node->css.ss.ps);
	spec.stored = stored;
	spec.columns = columns;
	spec.input = input_stream(node_open_child(
	    node, OUTER_VAR, columns_used((Node *) builder.sources, OUTER_VAR), eflags));
	node->operation = window_create(&spec, &node->workspace);
	node_select(node, node_compiler(node, resolve_by_attribute, NULL), resolve_by_attribute, NULL,
	            list_nth(rewritten, WINDOW_CONDITIONS), list_nth(rewritten, WINDOW_OUTPUT));
}

/* Checks an offset, and gives the rows or groups from the current one, if it is a number of those.
 */
static int64
evaluate_offset(EngineNode *node, ExprState *offset, bool precedes)
{
	const WindowAgg *window = (const WindowAgg *) plan_stock(node_plan(node));
	NullableDatum value;

	if (!offset)
		return 0;

	ExprContext *context = CreateExprContext(node->css.ss.ps.state);
	MemoryContext caller = MemoryContextSwitchTo(context->ecxt_per_tuple_memory);

	value.value = ExecEvalExpr(offset, context, &value.isnull);
	require_fitting_offset(window, exprType((Node *) offset->expr), value);

	int64 count = window->frameOptions & FRAMEOPTION_RANGE ? 0 : DatumGetInt64(value.value);

	MemoryContextSwitchTo(caller);
	FreeExprContext(context, true);
	return precedes ? -count : count;
}

static void
window_start(EngineNode *node)
{
	ExprState *const *offsets = ((WindowNode *) node)->offsets;
	int options = ((const WindowAgg *) plan_stock(node_plan(node)))->frameOptions;
	int64 start = evaluate_offset(node, offsets[0], options & FRAMEOPTION_START_OFFSET_PRECEDING);
	int64 end = evaluate_offset(node, offsets[1], options & FRAMEOPTION_END_OFFSET_PRECEDING);

	window_set_offsets(node->operation, start, end);
}

static void
explain_keys(const EngineNode *node, const char *label, int count, const AttrNumber *columns,
             List *ancestors, ExplainState *es)
{
	List *keys = NIL;

	for (int k = 0; k < count; k++)
		keys = lappend(keys, explain_outer_column(node, columns[k], ancestors, es));
	if (keys)
		ExplainPropertyList(label, keys, es);
}

static void
window_explain(EngineNode *node, List *ancestors, ExplainState *es)
{
	const WindowAgg *window = (const WindowAgg *) plan_stock(node_plan(node));
	List *names = NIL;
	ListCell *cell;

	explain_keys(node, "Partition Key", window->partNumCols, window->partColIdx, ancestors, es);
	explain_keys(node, "Order Key", window->ordNumCols, window->ordColIdx, ancestors, es);
	foreach(cell, window_calls(plan_detail(node_plan(node), WINDOW_OUTPUT)))
		names = lappend(names, get_func_name(lfirst_node(WindowFunc, cell)->winfnoid));
	if (names)
		ExplainPropertyList("Window Functions", names, es);
	if (plan_detail(node_plan(node), WINDOW_PARTITIONS))
		ExplainPropertyText("Partitioning",
		                    window_report(node->operation).has_sorted ? "sorted" : "hashed", es);
}

static uint64
window_node_disk_bytes(const EngineNode *node)
{
	return window_report(node->operation).disk_bytes;
}

const NodeMethods window_node_methods = {
    .size = sizeof(WindowNode),
    .replays = true,
    .begin = window_begin,
    .start = window_start,
    .explain = window_explain,
    .disk_bytes = window_node_disk_bytes,
};
