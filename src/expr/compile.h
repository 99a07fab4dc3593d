/*
 * compile.h
 *	  Compiling PostgreSQL's Exprs into the engines' expressions.
 *
 * Any expression compiles, provided that it is not volatile and returns no set.  The parts that the
 * engines cannot evaluate, and the rows that they cannot, go to PostgreSQL's own code on the host.
 */
#ifndef RDBE_EXPR_COMPILE_H
#define RDBE_EXPR_COMPILE_H

#include "nodes/execnodes.h"
#include "nodes/pathnodes.h"
#include "utils/selfuncs.h"

#include "engine/expr/expression.h"
#include "expr/timing.h"

typedef struct Compiler Compiler;

/*
 * Tells which column of the batch holds a subexpression, or -1 if none does.  It is asked about
 * every node from the top down, and must know every Var and Aggref.
 */
typedef int (*ResolveColumn)(void *arg, Expr *expr);

/* The compiler lives in the current memory context, and its expressions there and in "memory". */
extern Compiler *compiler_create(PlanState *parent, Memory *memory, ResolveColumn resolve,
                                 void *arg);

/* Says that every subquery answers alike for the same parameters, so results may be remembered. */
extern void compiler_recall_subqueries(Compiler *compiler);

/* Forgets the values of parameters, for a rescan. */
extern void compiler_rescan(Compiler *compiler);

/* How many values the host has had to compute. */
extern uint64 compiler_host_rows(const Compiler *compiler);

/* An expression whose strings may be TOASTed. */
extern Expression *compile_value(Compiler *compiler, Expr *expr);

/* An expression whose strings are never TOASTed. */
extern Expression *compile_flat(Compiler *compiler, Expr *expr);

/* The same for a value of any type. */
extern Expression *compile_detoasted(Compiler *compiler, Expr *expr);

/* An expression for a field that some other expression has asked a scan for. */
extern Expression *compile_field(PlanState *parent, Memory *memory, Origin origin);

/* An expression for conditions that must all hold, tested in their order; NULL for none. */
extern Expression *compile_conditions(Compiler *compiler, List *conditions);

/* Raises the error that PostgreSQL would if the user may not execute the function. */
extern void check_execute_permission(Oid function);

/* How the engines hold a type.  Returns false for the few that they cannot, such as cstring. */
extern bool engine_type(Oid typid, ValueType *type);

/* The same for the elements of an array; InvalidOid is accepted. */
struct ElementLayout;
extern bool element_layout(Oid element, struct ElementLayout *layout);

/* The word for a Datum, with all that it refers to copied into the arena. */
extern Word import_datum(ValueType type, Datum datum, Arena *arena);

/* Can the engines decide this equality operator by comparing keys? */
extern bool equality_key_supported(Oid opno, Oid collation);

/*
 * A key for the left (0) or right (1) operand of such an operator.  Operands are equal exactly if
 * their keys have the same word or refer to the same contents.  Both sides have the same form.
 */
extern Expression *compile_equality_key(Compiler *compiler, Expr *expr, Oid opno, int side);

/* Is an operand its own key, but for scale or padding, so that a filter or an index can find it? */
extern bool equality_key_is_operand(Oid opno, Oid collation, int side);

/* Are the keys of such an operator words that can address a bit array? */
extern bool equality_key_is_integer(Oid opno);

/* What evaluating an expression, or a list of them, takes for each row. */
typedef struct ExpressionCost
{
	double operations; /* on the engines */
	Cost host;         /* of what is left to the host, subqueries aside */
	Cost stock;        /* if PostgreSQL evaluates all of it, likewise */
	bool can_fail;     /* might it raise an error for one row and not for another? */
} ExpressionCost;

/* Works on expressions before or after set_plan_references(); root may be NULL. */
extern ExpressionCost expression_cost(PlannerInfo *root, Node *expr);

/* The same for one of so many rows, of which the host computes only those with new inputs. */
extern ExpressionCost expression_cost_among(PlannerInfo *root, Node *expr, double rows);

/* Might the top node of an expression raise an error, its arguments aside? */
extern bool top_node_can_fail(Node *node);

/* Does a call need no contents of a long string, or get through them much faster than stock? */
extern bool call_gains_on_long_strings(Node *call);

/* The largest parts of an expression that the host would evaluate for each row. */
extern List *host_parts(Node *expr);

/* If this returns true, the caller must release the statistics. */
extern bool find_column_statistics(PlannerInfo *root, Var *var, VariableStatData *variable);

#endif
