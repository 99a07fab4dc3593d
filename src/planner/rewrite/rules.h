/*
 * rules.h
 *	  The rewrites, and what they share.
 */
#ifndef RDBE_PLANNER_REWRITE_RULES_H
#define RDBE_PLANNER_REWRITE_RULES_H

#include "nodes/parsenodes.h"

/* One level of a statement: a SELECT without row locks, whose subqueries have been rewritten. */
typedef struct Level
{
	Query *query;
	List *outer; /* the Queries around it, the nearest first */
	List **notes;
} Level;

extern Level level_within(const Level *level, Query *query);

/* Records that a rewrite was made, or with a refusal that it was not. */
extern void note_rewrite(const Level *level, const char *name, const char *refusal);

/* unnest/unnest.c: turns subqueries that would run for each row into joins. */
extern void unnest_subqueries(const Level *level);

/* building.c */

/* A SELECT of nothing from nothing. */
extern Query *select_create(void);

/* Adds an output column to a query, and returns it. */
extern TargetEntry *select_add_column(Query *query, Expr *expr, const char *name);

/* Groups a query by one of its columns, by an equality operator that can hash. */
extern void select_group_by(Query *query, TargetEntry *column, Oid equality);

/* A range table entry for a finished subquery. */
extern RangeTblEntry *subquery_entry(Query *subquery, const char *alias);

/* Adds a table of one query, which must have no security conditions, to another's FROM list. */
extern void select_add_table(Query *query, const Query *source, const RangeTblEntry *table);

/* Adds a subquery to a range table alone, and returns a reference to it. */
extern RangeTblRef *add_subquery(Query *query, Query *subquery, const char *alias);

/* Adds an entry to a query's range table and FROM list. */
extern void select_from(Query *query, RangeTblEntry *entry);

/*
 * Moves a query's FROM and WHERE into "lower", whose expressions were written for the query's
 * level, and has the query read that instead.  The WITH queries stay above.
 */
extern void move_input_down(Query *query, Query *lower, const char *alias);

/* expressions.c */

extern Expr *negation(Expr *condition);
extern Expr *truth_test(Expr *condition, BoolTestType test);
extern Expr *null_test(Expr *value);
extern Expr *value_or(Expr *value, Expr *otherwise);
extern Expr *either(Expr *condition, Expr *value, Expr *otherwise);
extern Expr *null_like(const Expr *value);
extern Expr *bigint_constant(int64 value);
extern Expr *operator_call(Oid opno, Expr *left, Expr *right, Oid collation);
extern Expr *compare_bigints(Expr *left, int strategy, Expr *right);

/* A call of an aggregate; without an argument it is called with a star. */
extern Expr *aggregate_call(Oid function, Expr *argument, Oid collation);
extern Expr *count_of(Expr *argument);

/* conditions.c */

/* The part of a FROM clause whose rows no outer join replaces by NULLs. */
typedef struct InnerPart
{
	Bitmapset *tables;
	List *places;     /* Node ** for its WHERE clause and the ON clause of each inner join */
	List *side_joins; /* the JoinExprs that attach everything else */
} InnerPart;

extern InnerPart inner_part_of(Query *query);

/* The join, other than a full one, that attaches just this table to the part; or NULL. */
extern JoinExpr *join_that_attaches(const InnerPart *part, int table);

/* The places of the conditions without which a row of a table has no effect on the query. */
extern List *places_that_filter(const InnerPart *part, int table);

/*
 * The operands of a condition's ANDs, in a new list, for a place where NULL is as good as false.
 * What all arms of an OR have in common becomes operands of its own, and nested ORs become one.
 */
extern List *conjuncts_of(Node *condition);
extern List *conditions_at(List *places);

/* The AND of the conditions, or NULL if there are none. */
extern Node *all_of(List *conditions);

/* The OR of the ANDs of several lists, or NULL if an empty list makes it true. */
extern Node *any_of(List *alternatives);

/* Removes from several lists the conditions that all of them have, and returns those. */
extern List *take_common_conditions(List *alternatives);

/* columns.c */

/* The range table indexes that an expression reads at its own level. */
extern Bitmapset *tables_read_by(Node *expr);

/* Whether an expression is free of subqueries, outer references and volatile functions. */
extern bool is_movable(Node *expr);

/* Whether it is, and reads that table and no other. */
extern bool reads_table_alone(Node *expr, int table);

/* Whether one of the expressions is sure to be NULL if the column is; without one, if all are. */
extern bool any_is_strict_in(List *exprs, const Var *column);

/* A copy of a movable expression of one table, for a query whose first table that is. */
extern Node *over_first_table(Node *expr);

/*
 * Lists a Var of table 1 for each column that a query reads of one of its tables.  Returns false
 * if it reads the whole row, a system column, or any column that a join computes.
 */
extern bool list_columns_read(Query *query, int table, List **columns);

/* The Var for that column in such a list, or NULL. */
extern Var *find_column(List *columns, int number);

/* Whether equal values of an expression are identical, as 1.0 and 1.00 are not, and can hash. */
extern bool equal_means_identical(Node *expr);

/* Groups a query by a column of which that is true. */
extern void group_by_identity(Query *query, TargetEntry *column);

/* Whether an entry is a local table without policies or sampling, and has room for more columns. */
extern bool is_ordinary_table(const RangeTblEntry *entry);

/* The expression that a column of the grouping step stands for; any other is returned as it is. */
extern Node *ungrouped(const Query *query, Node *expr);

/*
 * Starts the select list of a query that is to replace a table.  Each column keeps its number, so
 * that no reference to it need change.  Those not in "columns" are NULL; the others take the
 * expression at the same position in "values".
 */
extern void select_in_place_of(Query *query, const RangeTblEntry *table, List *columns,
                               List *values);

/* pushable.c */

/* Whether a condition on a table may also be applied inside the query that computes that table. */
extern bool can_push_into(const Query *query, Node *condition, int table);

/* split_aggregates.c */

/* Whether an aggregate can be computed from its own results over parts of its input. */
extern bool is_splittable(const Aggref *aggregate);

/* Whether the engines have an aggregate, and its value does not depend on the order of its input.
 */
extern bool is_order_free(const Aggref *aggregate);

/* Where the lower step of a split aggregate goes, and how the upper one reads it. */
typedef struct Split
{
	Query *lower;
	int table;     /* its index in the upper query */
	int offset;    /* added to the numbers of its columns there */
	int left_join; /* the index of the outer join that can make them NULL, or 0 */
} Split;

/* Adds the lower step of an aggregate to the lower query, and returns the upper one. */
extern Node *split_aggregate(const Split *split, const Aggref *aggregate);

/* The column of a query that has that expression, which is added if there is none. */
extern TargetEntry *select_column_once(Query *query, Expr *expr, const char *name);

/* The rewrites that change a query's shape, each in a file of its own; see doc/rewrites.md. */
extern void cast_time_joins(const Level *level);
extern void split_or_joins(const Level *level);
extern void narrow_ctes(const Level *level);
extern void share_scans(const Level *level);
extern void group_before_join(const Level *level);
extern void group_before_sets(const Level *level);

#endif
