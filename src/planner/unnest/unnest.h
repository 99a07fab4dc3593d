/*
 * unnest.h
 *	  What the parts of unnesting share; doc/unnesting.md has the overview.
 *
 * "The level" is the query being rewritten, and "outer" is what a subquery takes from it.  A
 * subquery is changed only as a copy, and the level only once nothing can be refused any more.
 * Functions that refuse return NULL or false, and leave the reason in the Unnesting.
 */
#ifndef RDBE_PLANNER_UNNEST_UNNEST_H
#define RDBE_PLANNER_UNNEST_UNNEST_H

#include "planner/rewrite/rules.h"

/* The work on one level. */
typedef struct Unnesting
{
	const Level *level;
	List *groups;  /* the grouped subqueries joined so far; see group.c */
	List *revisit; /* Queries whose own subqueries now refer to them instead of to the level */
	const char *refusal;
	bool has_changed;
} Unnesting;

/* What matters of a truth value. */
typedef enum Use
{
	USE_VALUE,   /* all three values */
	USE_IF_TRUE, /* NULL and false are alike */
	USE_IF_FALSE /* NULL and true are alike */
} Use;

/* Where a subquery stands. */
typedef struct Place
{
	Unnesting *unnesting;
	FromExpr *from; /* has all the tables that it refers to, and takes the new joins */
	Use use;
	bool is_conjunct; /* PostgreSQL would make a semi or anti join of an EXISTS here */
} Place;

/* The columns that an expression or query refers to. */
typedef struct References
{
	Bitmapset *local; /* range table indexes of its own level */
	Bitmapset *outer; /* and of the one around that */
	List *outer_vars; /* the Vars themselves, not copies */
	bool is_deep;     /* one of those lies in a further subquery */
	bool is_further;  /* it has a column from further out, or an outer query's aggregate */
} References;

/* A strict operator between a subquery's own columns and outer ones. */
typedef struct Comparison
{
	const OpExpr *test;
	bool inner_is_left;
	Expr *inner;
	Expr *outer;
	Oid equality; /* for a key, what groups the inner side in the same way */
} Comparison;

/* A subquery without outer references, and the conditions that pick an outer row's part of it. */
typedef struct Correlation
{
	Query *query;
	List *keys;  /* Comparisons */
	List *gates; /* conditions on the outer row alone */
	bool is_deep;
} Correlation;

/* What a subquery that has at most one row becomes, in expressions of the level. */
typedef struct SingleRow
{
	List *columns;
	Expr *exists; /* a condition, or NULL if there always is a row */
} SingleRow;

static inline void *
refuse(Unnesting *unnesting, const char *reason)
{
	unnesting->refusal = reason;
	return NULL;
}

static inline Use
opposite_use(Use use)
{
	return use == USE_VALUE ? use : use == USE_IF_TRUE ? USE_IF_FALSE : USE_IF_TRUE;
}

/* expr.c */

extern References references_of(const void *node);
extern bool is_correlated(const void *node);

/* The range table indexes in a join tree, those of its joins too. */
extern Bitmapset *tables_of(const Node *tree);

/* A copy of an expression for use that many subqueries further in, or further out if negative. */
extern void *moved_inward(const void *expr, int levels);

/* The expressions that a query returns, and their replacement. */
extern List *outputs_of(const Query *query);
extern void set_outputs(Query *query, List *outputs);

/* keys.c */

extern bool is_comparison(Node *condition, Comparison *comparison);
extern bool is_key(Node *condition, Comparison *key);
extern bool is_gate(Node *condition);

/* A copy of the comparison with another inner side. */
extern Expr *comparison_with(const Comparison *comparison, Expr *inner);

/* Takes a subquery's WHERE conditions out of it, and the correlated ones of its inner joins. */
extern List *take_conditions(Query *subquery);

/* Removes all outer references from a subquery, in place. */
extern Correlation *decorrelate(Unnesting *unnesting, Query *subquery);

/* domain.c */

/*
 * Makes a subquery and its conditions, which have been taken out of it, read a domain instead of
 * the outer table.  Afterwards only keys and gates are correlated.
 */
extern bool join_domain(Unnesting *unnesting, Query *subquery, List **conditions, int table);

/* rows.c */

/* Does the query only join, filter and project? */
extern bool is_plain_select(const Query *query);

extern bool is_grouped(const Query *query);

/* Does it aggregate all its rows into one? */
extern bool is_plain_aggregate(const Query *query);

/* Its LIMIT, or -1 for none, and its OFFSET; false unless they are valid constants. */
extern bool constant_limits(const Query *query, int64 *count, int64 *offset);

/* A plain select with the same rows as the subquery, which it uses up. */
extern Query *as_plain_select(Unnesting *unnesting, Query *subquery);

/* order.c */

/* Has the query an aggregate whose value may depend on the order of its input? */
extern bool aggregates_in_order(const Query *query);

/* Does the level's result show an order that its FROM clause gives, and that a join would lose? */
extern bool shows_input_order(const Level *level);

/* group.c */

/*
 * Joins a subquery, grouped by its keys if it has aggregates, and returns its outputs as
 * expressions of the level.  Without aggregates it must have at most one row for each key.
 */
extern List *join_by_keys(const Place *place, const Correlation *correlation);

/* Completes the subqueries that were joined. */
extern void finish_groups(Unnesting *unnesting);

/* aggregate.c */

/* Unnests a plain aggregate. */
extern SingleRow *join_aggregate(const Place *place, Query *subquery);

/* Moves a query's FROM, WHERE and grouping into a subquery, in place, and returns that. */
extern Query *split_grouping(Query *query);

/* The SubLinks in an expression that lie outside its aggregates. */
extern List *sublinks_outside_aggregates(Node *expr);

/* sublink.c and test.c: each returns what takes the subquery's place. */

/* A copy of a subquery to work on, unless it is of a kind that must stay as it is. */
extern Query *working_copy(Unnesting *unnesting, const Query *subquery);

extern Expr *unnest_scalar(const Place *place, const SubLink *sublink);
extern Query *unnest_lateral(const Place *place, const Query *lateral);

/* These return the SubLink itself if PostgreSQL or our joins deal with it as it is. */
extern Expr *unnest_exists(const Place *place, SubLink *sublink);
extern Expr *unnest_any(const Place *place, SubLink *sublink);
extern Expr *unnest_all(const Place *place, SubLink *sublink);

#endif
