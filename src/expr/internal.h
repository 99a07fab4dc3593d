/*
 * internal.h
 *	  What the parts of the expression compiler share.
 */
#ifndef RDBE_EXPR_INTERNAL_H
#define RDBE_EXPR_INTERNAL_H

#include "engine/expr/tree.h"
#include "engine/types/ordering.h"
#include "expr/compile.h"

/* What is nested deeper than this runs on the host, because the engines' stacks are small. */
#define MAX_EXPRESSION_DEPTH 100

struct Compiler
{
	PlanState *parent;
	ResolveColumn resolve;
	void *resolve_arg;
	ExprContext *econtext; /* made when the host is first needed */
	uint64 host_rows;
	bool recalls_subqueries;
	List *constants; /* those that a rescan forgets */
	List *memos;     /* likewise */
	Arena constant_arena;
	Arena lasting_arena;
};

/* catalog.c: the functions that have a kernel. */

typedef enum Trait
{
	NEVER_FAILS = 1 << 0,         /* PostgreSQL's function raises an error for no arguments */
	NEEDS_ZONE = 1 << 1,          /* the kernel's context is the session's time zone */
	NEEDS_ORDERING = 1 << 2,      /* its context is the order of the collation */
	NEEDS_DETERMINISTIC = 1 << 3, /* under the collation, only the same bytes may be equal */
	NEEDS_ENCODING = 1 << 4,      /* its option gets TEXT_IS_UTF8 */
	ASCII_ONLY = 1 << 5,          /* it defers strings that have other characters */
	READS_A_SLICE = 1 << 6, /* PostgreSQL's function expands only a part of a TOASTed string */
	STOPS_EARLY = 1 << 7,   /* most strings are decided by their first bytes */
	TAKES_NULLS = 1 << 8,   /* PostgreSQL's function is not strict */
	KEEPS_STATE = 1 << 9    /* the kernel gets a KernelState */
} Trait;

typedef struct Binding Binding;

/* Adapts a binding to the arguments of a call, or returns false if the kernel cannot serve it. */
typedef bool RefineBinding(Binding *binding, List *args);

typedef struct CatalogEntry
{
	Oid function;
	Kernel kernel;
	int option;
	int traits;
	Kernel casts[2];
	RefineBinding *refine;
} CatalogEntry;

/* Families of functions with files of their own.  Each table ends with an empty entry. */
extern const CatalogEntry document_catalog[];
extern const CatalogEntry pattern_catalog[];
extern const CatalogEntry conversion_catalog[];

extern const CatalogEntry *catalog_find(Oid function);

/* catalog_extensions.c.  The entry does not name its function. */
extern const CatalogEntry *extension_catalog_find(Oid function);

/* bind.c: fitting an entry to one call. */

struct Binding
{
	CatalogEntry entry;
	Oid collation;
	ContextSource *context; /* if the entry's refine function has made one */
};

/* Can the function's kernel serve with this collation and these arguments? */
extern bool catalog_bind(Oid function, Oid collation, List *args, Binding *binding);

extern bool is_untyped_literal(const Node *node);

extern RefineBinding refine_text_order, refine_like, refine_case, refine_divisor, refine_slice;
extern RefineBinding refine_date_field, refine_timestamp_field, refine_interval_field;
extern RefineBinding refine_truncation, refine_texts, refine_any;

/* context.c */

/* ordering_create() for text. */
extern bool text_ordering(Oid collation, Memory *memory, Ordering *ordering);

/* Returns NULL if the kernel needs no context. */
extern ContextSource *context_source_create(const Binding *binding, Memory *memory);

/* shape.c: which nodes the engines can evaluate. */

typedef struct Shape
{
	ExpressionKind kind;
	int truth;
	Binding binding; /* its kernel is NULL if the node calls no function */
} Shape;

/* How the engines would evaluate the top node of an expression, if they can. */
extern bool engine_shape_of(Expr *expr, Shape *shape);

/* The Exprs that become the arguments of such a node's expression. */
extern List *shape_operands(Expr *expr);

/* Does PostgreSQL evaluate all arguments of this node whenever it evaluates the node? */
extern bool evaluates_all_arguments(const Node *node);

/* Does the node have a value of its own for each row, whatever its arguments are? */
extern bool varies_by_row(const Node *node);

/* compile.c */

extern Expression *expression_create(ExpressionKind kind, ValueType type, int nargs);
extern ValueType engine_type_of(const Expr *expr);

/* Describes these expressions as a function's arguments. */
extern Parameter *parameters_of(Expression *const *args, int nargs);

/* Returns NULL, having set up nothing, if the expression is the same for all rows. */
extern Expression *compile_varying(Compiler *compiler, Expr *expr, int depth);

static inline bool
may_be_toasted(ValueType type)
{
	return type.form == FORM_STRING || type.form == FORM_VARLENA;
}

/* The same values, detoasted. */
extern Expression *expression_flattened(Compiler *compiler, Expression *expression);

/* keys.c */

/* How an operand becomes an equality key. */
typedef struct KeyRule
{
	Kernel steps[2]; /* each may be NULL */
	ValueType type;  /* of the key, if there is a step */
} KeyRule;

extern bool key_rule_find(Oid function, Oid collation, int side, KeyRule *rule);

/* The equality function that an IN or NOT IN looks values up with. */
extern Oid membership_function(const ScalarArrayOpExpr *expr);

/* Completes the expression of an IN or NOT IN, whose first argument is the operand. */
extern void compile_membership(Compiler *compiler, ScalarArrayOpExpr *expr, Expression *expression);

/* host.c: what PostgreSQL's own code evaluates. */

/* Like compile_varying(), for an expression whose top node the engines cannot evaluate. */
extern Expression *host_expression(Compiler *compiler, Expr *expr, int depth);

/* Turns the value of a constant, which is not NULL, into its word. */
typedef Word (*ImportConstant)(void *arg, Datum datum, Arena *arena);

/* Compiles an Expr that is the same for all rows; "import" is optional. */
extern Expression *host_constant(Compiler *compiler, Expr *expr, ImportConstant import, void *arg);

/*
 * A kernel whose deferred rows go to the function it stands for, called on the given expressions.
 */
extern Function *host_backed_function(Compiler *compiler, const Binding *binding, Expr *expr,
                                      Expression *const *args, int nargs, ValueType result);

/* The function that detoasts the values of an expression. */
extern Function *host_detoaster(Compiler *compiler, Expression *const *value);

#endif
