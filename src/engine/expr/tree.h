/*
 * tree.h
 *	  What expressions are made of, for the compiler and the evaluator.
 */
#ifndef RDBE_ENGINE_EXPR_TREE_H
#define RDBE_ENGINE_EXPR_TREE_H

#include <stdatomic.h>

#include "engine/expr/expression.h"
#include "engine/functions/kernel.h"

/* A value that is the same for all rows.  The host computes it when the first row needs it. */
typedef struct Constant
{
	atomic_bool known;
	bool is_null;
	Word value;
	void (*compute)(void *constant); /* on the host, perhaps when it is already known */
} Constant;

/* Supplies the context of a kernel's calls, on any engine. */
typedef struct ContextSource
{
	const void *(*get)(struct ContextSource *source);
} ContextSource;

typedef struct Function Function;

/* Rows for the host to compute.  It stops early if the arena's allowance is exceeded. */
typedef struct HostJob
{
	Function *function;
	const Vector *args;
	const RowIndex *rows; /* of the arguments and of the result */
	int count;
	Vector out; /* its nulls are there */
	Arena *arena;
} HostJob;

/* What is known of an argument before any call. */
typedef struct Parameter
{
	bool is_string;
	bool is_constant;
} Parameter;

struct Function
{
	int nargs;
	Parameter *parameters;
	Kernel kernel;   /* if NULL, the host computes every row */
	Kernel casts[2]; /* optional, applied to the first arguments before the kernel */
	int option;
	bool takes_nulls;     /* or else it is strict */
	bool is_conversion;   /* does it only detoast its argument, or make a key of it? */
	Memory *state_memory; /* if the kernel keeps a state */
	KernelState **states; /* then MAX_ENGINES of them, by lane; each is NULL until it is needed */
	ValueType result;
	ContextSource *context; /* optional */
	Function *expander;     /* optional; brings a TOASTed argument nearer to the kernel */
	int expanded;           /* which argument that is */
	void (*on_host)(void *job);
};

typedef enum ExpressionKind
{
	EXPRESSION_COLUMN,
	EXPRESSION_CONSTANT,
	EXPRESSION_CALL,
	EXPRESSION_CONDITIONS, /* like AND, but a NULL counts as false at once */
	EXPRESSION_AND,
	EXPRESSION_OR,
	EXPRESSION_NOT,
	EXPRESSION_CASE,        /* condition, result, ..., the last result */
	EXPRESSION_SIMPLE_CASE, /* the subject, then as above */
	EXPRESSION_SUBJECT,     /* of the nearest simple CASE */
	EXPRESSION_COALESCE,
	EXPRESSION_TEST,     /* maps NULL, false and anything else through a truth table */
	EXPRESSION_DISTINCT, /* the function is equality */
	EXPRESSION_NULLIF,   /* likewise */
	EXPRESSION_EXTREME,  /* the function tells whether its second argument beats its first */
	EXPRESSION_IN,       /* a key, and a constant that refers to a ValueSet */
	EXPRESSION_NOT_IN,
	EXPRESSION_FIELD,  /* its argument computes what the column cache may have */
	EXPRESSION_BY_CODE /* its argument depends on one column or field alone */
} ExpressionKind;

/* The truth table of a test: the inputs that make it true. */
typedef enum Truth
{
	IF_FALSE = 1,
	IF_TRUE = 2,
	IF_NULL = 4
} Truth;

struct Expression
{
	ExpressionKind kind;
	ValueType type;
	int column; /* see expression_source_column() */
	int truth;
	Constant *constant;
	Function *function;
	Origin origin; /* of a field, or of the codes */
	struct CodeMemos *memos;
	int nargs;
	Expression *args[];
};

/* The rows that an expression is evaluated for; there is at least one. */
typedef struct Scope
{
	Batch *batch;
	const RowIndex *rows;
	int count;
	Arena *arena;
	const Vector *subject; /* by row of the batch */
} Scope;

extern Vector expression_in_scope(const Expression *expression, const Scope *scope);

/* The expressions that evaluate an argument for only some of the rows. */
extern Vector expression_connective(const Expression *expression, const Scope *scope);
extern Vector expression_case(const Expression *expression, const Scope *scope);
extern Vector expression_coalesce(const Expression *expression, const Scope *scope);

/* The expressions that the column cache can shorten. */
extern Vector expression_field(const Expression *expression, const Scope *scope);
extern Vector expression_by_code(const Expression *expression, const Scope *scope);
extern struct CodeMemos *code_memos_create(Memory *memory);

extern Vector function_apply(Function *function, const Vector *args, int count, Arena *arena);

#endif
