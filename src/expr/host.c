/*
 * host.c
 *	  The parts of an expression that PostgreSQL's own code evaluates.
 *
 * There are three: constants, the rows that a kernel defers, and nodes that have no kernel.  Such a
 * node becomes an ordinary executor expression over a slot of inputs.  Columns are inputs, and so
 * is any subexpression that the engines can evaluate, provided that PostgreSQL would evaluate it
 * whenever it evaluates the node.  That proviso keeps CASE and its kin shielding what they should.
 */
#include "postgres.h"

#ifdef RDBE_LZ4
#include <lz4.h>
#endif

#include "access/detoast.h"
#include "catalog/objectaccess.h"
#include "common/pg_lzcompress.h"
#include "executor/executor.h"
#include "jit/jit.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/lsyscache.h"

#include "compat.h"
#include "engine/functions/toast.h"
#include "engine/pool/command.h"
#include "expr/deviation.h"
#include "expr/internal.h"
#include "expr/memo.h"

/* Past this many inputs the host does the rest itself, so that they fit a slot. */
#define MAX_COMPUTED_INPUTS 1000

/* The least that these take, whatever their declared costs. */
#define CORRELATED_SUBQUERY MICROSECONDS(3)
#define DEFERRED_CALL NANOSECONDS(150)

typedef struct HostFunction HostFunction;

struct HostFunction
{
	Function function;
	Compiler *compiler;
	Expression *const *args;
	Datum *datums; /* the arguments of the current row */
	bool *nulls;
	Datum (*compute)(HostFunction *host, bool *is_null);
	Memo *memo; /* optional */

	/* For a function behind a kernel. */
	Binding binding;
	Expr *expr;
	FunctionCallInfo call;

	/* For an expression. */
	ExprState *state;
	TupleTableSlot *slot;
};

typedef struct HostConstant
{
	Constant constant;
	Compiler *compiler;
	ValueType type;
	Expr *expr;
	ExprState *state; /* NULL for a Const */
	ImportConstant import;
	void *import_arg;
} HostConstant;

void
check_execute_permission(Oid function)
{
	AclResult result = compat_function_aclcheck(function, GetUserId(), ACL_EXECUTE);

	if (result != ACLCHECK_OK)
		aclcheck_error(result,
		               get_func_prokind(function) == PROKIND_AGGREGATE ? OBJECT_AGGREGATE
		                                                               : OBJECT_FUNCTION,
		               get_func_name(function));
	InvokeFunctionExecuteHook(function);
}

/* Prepares an expression for the interpreter; what is left to the host would not repay the JIT. */
static ExprState *
interpreted(Compiler *compiler, Expr *expr)
{
	EState *estate = compiler->parent->state;
	int jit_flags = estate->es_jit_flags;

	estate->es_jit_flags = PGJIT_NONE;

	ExprState *state = ExecInitExpr(expr, compiler->parent);

	estate->es_jit_flags = jit_flags;
	return state;
}

/* Switches to the short-lived memory of the compiler's expression context. */
static MemoryContext
enter_row_context(Compiler *compiler)
{
	if (!compiler->econtext)
		compiler->econtext = CreateExprContext(compiler->parent->state);
	return MemoryContextSwitchTo(compiler->econtext->ecxt_per_tuple_memory);
}

static Word
import_flat(void *arg, Datum datum, Arena *arena)
{
	const ValueType *type = arg;

	if (may_be_toasted(*type))
		datum = PointerGetDatum(PG_DETOAST_DATUM_PACKED(datum));
	return import_datum(*type, datum, arena);
}

static void
compute_constant(void *arg)
{
	HostConstant *host = arg;
	Compiler *compiler = host->compiler;
	Constant *constant = &host->constant;
	Datum datum;

	if (constant->known)
		return;

	MemoryContext outer = enter_row_context(compiler);

	if (host->state)
		datum = ExecEvalExpr(host->state, compiler->econtext, &constant->is_null);
	else
	{
		datum = castNode(Const, host->expr)->constvalue;
		constant->is_null = castNode(Const, host->expr)->constisnull;
	}
	if (!constant->is_null)
		constant->value =
		    host->import(host->import_arg, datum,
		                 host->state ? &compiler->constant_arena : &compiler->lasting_arena);
	MemoryContextSwitchTo(outer);
	ResetExprContext(compiler->econtext);
	atomic_store_explicit(&constant->known, true, memory_order_release);
}

Expression *
host_constant(Compiler *compiler, Expr *expr, ImportConstant import, void *arg)
{
	Expression *expression = expression_create(EXPRESSION_CONSTANT, engine_type_of(expr), 0);
	HostConstant *host = palloc(sizeof(HostConstant));

	*host = (HostConstant){.constant = {.compute = compute_constant},
	                       .compiler = compiler,
	                       .type = expression->type,
	                       .expr = expr,
	                       .import = import ? import : import_flat,
	                       .import_arg = import ? arg : &host->type};
	expression->constant = &host->constant;
	if (IsA(expr, Const))
		compute_constant(host);
	else
	{
		host->state = interpreted(compiler, expr);
		compiler->constants = lappend(compiler->constants, host);
	}
	return expression;
}

static void
remember_results(HostFunction *host, Cost saving)
{
	host->memo = memo_create(host->args, host->function.nargs, host->function.result, saving);
	if (host->memo)
		host->compiler->memos = lappend(host->compiler->memos, host->memo);
}

static Datum
recall_or_compute(HostFunction *host, bool *is_null)
{
	NullableDatum result = {0};

	if (!memo_find(host->memo, host->datums, host->nulls, &result))
	{
		result.value = host->compute(host, &result.isnull);
		memo_add(host->memo, result, (Size) work_mem * 1024 / list_length(host->compiler->memos));
	}
	*is_null = result.isnull;
	return result.value;
}

static void
compute_rows(void *arg)
{
	const HostJob *job = arg;
	HostFunction *host = (HostFunction *) job->function;
	MemoryContext outer = enter_row_context(host->compiler);
	int done = 0;

	for (; done < job->count && !allowance_is_exceeded(job->arena); done++)
	{
		int row = job->rows[done];
		bool is_null = false;

		CHECK_FOR_INTERRUPTS();
		for (int a = 0; a < host->function.nargs; a++)
		{
			host->nulls[a] = vector_is_null(job->args[a], row);
			host->datums[a] = host->nulls[a] ? (Datum) 0
			                                 : value_to_datum(host->args[a]->type,
			                                                  job->args[a].values[row], job->arena);
		}

		Datum datum =
		    host->memo ? recall_or_compute(host, &is_null) : host->compute(host, &is_null);

		job->out.nulls[row] = is_null;
		job->out.values[row] = is_null ? 0 : import_datum(host->function.result, datum, job->arena);
		ResetExprContext(host->compiler->econtext);
	}
	allowance_count(job->arena->allowance, &host->compiler->host_rows, (uint64) done);
	MemoryContextSwitchTo(outer);
}

static HostFunction *
host_function_create(Compiler *compiler, Expression *const *args, int nargs, ValueType result,
                     Datum (*compute)(HostFunction *host, bool *is_null))
{
	HostFunction *host = palloc(sizeof(HostFunction));

	*host = (HostFunction){.function = {.nargs = nargs,
	                                    .parameters = parameters_of(args, nargs),
	                                    .result = result,
	                                    .on_host = compute_rows},
	                       .compiler = compiler,
	                       .args = args,
	                       .datums = palloc(sizeof(Datum) * nargs),
	                       .nulls = palloc(sizeof(bool) * nargs),
	                       .compute = compute};
	return host;
}

static Datum
call_function(HostFunction *host, bool *is_null)
{
	int nargs = host->function.nargs;

	if (!host->call)
	{
		MemoryContext lasting = GetMemoryChunkContext(host);
		FmgrInfo *info = MemoryContextAlloc(lasting, sizeof(FmgrInfo));

		fmgr_info_cxt(host->binding.entry.function, info, lasting);
		fmgr_info_set_expr((Node *) host->expr, info);
		host->call = MemoryContextAlloc(lasting, SizeForFunctionCallInfo(nargs));
		InitFunctionCallInfoData(*host->call, info, nargs, host->binding.collation, NULL, NULL);
	}
	for (int a = 0; a < nargs; a++)
		host->call->args[a] = (NullableDatum){host->datums[a], host->nulls[a]};
	host->call->isnull = false;

	Datum result = FunctionCallInvoke(host->call);

	*is_null = host->call->isnull;
	return result;
}

static Datum
evaluate_expression(HostFunction *host, bool *is_null)
{
	ExprContext *econtext = host->compiler->econtext;

	econtext->ecxt_innertuple = host->slot;
	return ExecEvalExpr(host->state, econtext, is_null);
}

/* Has the host compute an expression whose Vars are the function's arguments. */
static void
evaluate_over_vars(HostFunction *host, Expr *expr, List *vars)
{
	host->compute = evaluate_expression;
	host->state = interpreted(host->compiler, expr);

	/* The slot always counts as full, and each row's arguments are written straight into it. */
	host->slot = MakeSingleTupleTableSlot(ExecTypeFromExprList(vars), &TTSOpsVirtual);
	host->datums = ExecStoreVirtualTuple(host->slot)->tts_values;
	host->nulls = host->slot->tts_isnull;
}

static Var *
argument_var(int number, const Node *node)
{
	return makeVar(INNER_VAR, (AttrNumber) (number + 1), exprType(node), exprTypmod(node),
	               exprCollation(node), 0);
}

/* The same for a node that is no call of a function, but has a kernel. */
static void
evaluate_over_operands(HostFunction *host, Expr *expr)
{
	Expr *copy = copyObject(expr);
	List *vars = NIL;
	ListCell *cell;

	foreach(cell, shape_operands(expr))
		vars = lappend(vars, argument_var(list_length(vars), lfirst(cell)));
	if (IsA(copy, SubscriptingRef))
	{
		((SubscriptingRef *) copy)->refexpr = linitial(vars);
		((SubscriptingRef *) copy)->refupperindexpr = list_copy_tail(vars, 1);
	}
	else if (IsA(copy, CoerceViaIO))
		((CoerceViaIO *) copy)->arg = linitial(vars);
	else if (IsA(copy, ArrayCoerceExpr))
		((ArrayCoerceExpr *) copy)->arg = linitial(vars);
	else if (deviation_operand(copy))
		copy = deviation_of(linitial(vars));
	else
		castNode(ScalarArrayOpExpr, copy)->args = vars;
	evaluate_over_vars(host, copy, vars);
}

/* The argument that is likeliest to be TOASTed: a document or array that varies, or the first. */
static int
argument_to_expand(Expression *const *args, int nargs)
{
	for (int a = 0; a < nargs; a++)
		if (args[a]->type.form == FORM_VARLENA && args[a]->kind != EXPRESSION_CONSTANT)
			return a;
	return 0;
}

Function *
host_backed_function(Compiler *compiler, const Binding *binding, Expr *expr,
                     Expression *const *args, int nargs, ValueType result)
{
	HostFunction *host = host_function_create(compiler, args, nargs, result, call_function);

	Assert(nargs > 0 && binding->entry.kernel);
	if (OidIsValid(binding->entry.function))
		Assert(func_strict(binding->entry.function) == !(binding->entry.traits & TAKES_NULLS));
	else
		evaluate_over_operands(host, expr);
	host->binding = *binding;
	host->expr = expr;
	host->function.kernel = binding->entry.kernel;
	host->function.option = binding->entry.option;
	host->function.context = context_source_create(binding, compiler->lasting_arena.memory);
	memcpy(host->function.casts, binding->entry.casts, sizeof(host->function.casts));
	host->function.takes_nulls = (binding->entry.traits & TAKES_NULLS) != 0;
	if (binding->entry.traits & KEEPS_STATE)
	{
		host->function.state_memory = compiler->lasting_arena.memory;
		host->function.states = palloc0(sizeof(KernelState *) * MAX_ENGINES);
	}
	if (binding->entry.traits & ASCII_ONLY)
		remember_results(host, DEFERRED_CALL);
	host->function.expanded = argument_to_expand(args, nargs);
	if (may_be_toasted(args[host->function.expanded]->type) &&
	    !(binding->entry.traits & READS_A_SLICE))
		host->function.expander = host_detoaster(compiler, &args[host->function.expanded]);
	return &host->function;
}

static Datum
detoast_argument(HostFunction *host, bool *is_null)
{
	return PointerGetDatum(PG_DETOAST_DATUM_PACKED(host->datums[0]));
}

static Datum
fetch_argument(HostFunction *host, bool *is_null)
{
	return PointerGetDatum(
	    detoast_external_attr((struct varlena *) DatumGetPointer(host->datums[0])));
}

/* These touch only the memory that they are given, so any thread may call them. */
static const void *
get_decompressors(ContextSource *source)
{
	static const Decompressors methods = {
	    .pglz = pglz_decompress,
#ifdef RDBE_LZ4
	    .lz4 = LZ4_decompress_safe,
#endif
	};

	return &methods;
}

Function *
host_detoaster(Compiler *compiler, Expression *const *value)
{
	static ContextSource decompressors = {get_decompressors};
	ValueType type = (*value)->type;
	bool is_string = type.form == FORM_STRING;
	HostFunction *host = host_function_create(compiler, value, 1, type, detoast_argument);
	HostFunction *fetcher = host_function_create(compiler, value, 1, type, fetch_argument);

	fetcher->function.kernel = is_string ? string_unless_external : varlena_unless_external;
	host->function.kernel = is_string ? string_flatten : varlena_flatten;
	host->function.context = &decompressors;
	host->function.is_conversion = true;
	host->function.expander = &fetcher->function;
	return &host->function;
}

/* The state of cutting the inputs out of an expression. */
typedef struct Cutting
{
	Compiler *compiler;
	int depth;
	bool always_evaluated; /* is the current node, whenever the whole expression is? */
	bool varies;
	List *inputs;   /* Expressions */
	List *vars;     /* a Var for each of them */
	List *subplans; /* each copy of a SubPlan, and then its original */
} Cutting;

static Node *
input_var(Cutting *cutting, Expression *input, Node *node)
{
	int number = input->kind == EXPRESSION_COLUMN ? 0 : list_length(cutting->inputs);

	for (; number < list_length(cutting->inputs); number++)
	{
		const Expression *known = list_nth(cutting->inputs, number);

		if (known->kind == EXPRESSION_COLUMN && known->column == input->column &&
		    exprType(list_nth(cutting->vars, number)) == exprType(node))
			break;
	}

	Var *var = argument_var(number, node);

	if (number == list_length(cutting->inputs))
	{
		cutting->inputs = lappend(cutting->inputs, input);
		cutting->vars = lappend(cutting->vars, var);
	}
	cutting->varies = true;
	return (Node *) var;
}

static bool
is_input(const Cutting *cutting, Expr *expr)
{
	Shape shape;

	if (IsA(expr, List) || IsA(expr, CaseWhen))
		return false;
	if (cutting->compiler->resolve(cutting->compiler->resolve_arg, expr) >= 0)
		return true;
	return cutting->always_evaluated &&
	       (IsA(expr, CaseTestExpr) ||
	        (cutting->depth < MAX_EXPRESSION_DEPTH &&
	         list_length(cutting->inputs) < MAX_COMPUTED_INPUTS && engine_shape_of(expr, &shape)));
}

static Node *cut_inputs(Node *node, void *context);

/* Copies a node that stays with the host. */
static Node *
cut_arguments(Node *node, Cutting *cutting)
{
	bool always_evaluated = cutting->always_evaluated;

	if (IsA(node, SubPlan))
		cutting->varies = true;
	else if (varies_by_row(node))
		elog(ERROR, "rdbe found no column for a node of type %d", (int) nodeTag(node));

	cutting->always_evaluated &= evaluates_all_arguments(node);
	cutting->depth += !IsA(node, List);

	Node *copy = expression_tree_mutator(node, cut_inputs, cutting);

	cutting->depth -= !IsA(node, List);
	cutting->always_evaluated = always_evaluated;
	if (IsA(node, SubPlan))
		cutting->subplans = lappend(lappend(cutting->subplans, copy), node);
	return copy;
}

static Node *
cut_inputs(Node *node, void *context)
{
	Cutting *cutting = context;

	if (!node)
		return NULL;
	if (!is_input(cutting, (Expr *) node))
		return cut_arguments(node, cutting);

	Expression *input = compile_varying(cutting->compiler, (Expr *) node, cutting->depth);

	return input ? input_var(cutting, input, node) : node;
}

/* What it saves not to evaluate an expression again; nothing if it might answer differently. */
static Cost
saving_of_recall(const Compiler *compiler, Expr *expr, List *subplans)
{
	ListCell *cell;

	if (subplans == NIL)
		return contain_volatile_functions((Node *) expr)
		           ? 0
		           : expression_cost(NULL, (Node *) expr).stock;
	if (!compiler->recalls_subqueries)
		return 0;
	foreach(cell, subplans)
		if (lfirst_node(SubPlan, cell)->parParam)
			return CORRELATED_SUBQUERY;
	return 0;
}

Expression *
host_expression(Compiler *compiler, Expr *expr, int depth)
{
	Cutting cutting = {.compiler = compiler, .depth = depth, .always_evaluated = true};
	Expr *rest = (Expr *) cut_arguments((Node *) expr, &cutting);

	if (!cutting.varies)
		return NULL;

	int nargs = list_length(cutting.inputs);
	Expression *expression = expression_create(EXPRESSION_CALL, engine_type_of(expr), nargs);

	for (int a = 0; a < nargs; a++)
		expression->args[a] = list_nth(cutting.inputs, a);

	HostFunction *host = host_function_create(compiler, expression->args, nargs, expression->type,
	                                          evaluate_expression);

	expression->function = &host->function;
	evaluate_over_vars(host, rest, cutting.vars);
	remember_results(host, saving_of_recall(compiler, rest, cutting.subplans));

	/* The executor is done with the SubPlans' expressions, but EXPLAIN needs the plan's Vars. */
	for (int s = 0; s < list_length(cutting.subplans); s += 2)
		*list_nth_node(SubPlan, cutting.subplans, s) =
		    *list_nth_node(SubPlan, cutting.subplans, s + 1);
	return expression;
}
