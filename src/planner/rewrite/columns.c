/*
 * columns.c
 *	  Which tables and columns a query reads, and what may be done with them.
 */
#include "postgres.h"

#include "access/nbtree.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "parser/parsetree.h"
#include "utils/typcache.h"

#include "compat.h"
#include "planner/rewrite/rules.h"

Bitmapset *
tables_read_by(Node *expr)
{
	Bitmapset *tables = NULL;
	List *columns = pull_vars_of_level(expr, 0);
	ListCell *cell;

	foreach(cell, columns)
		tables = bms_add_member(tables, lfirst_node(Var, cell)->varno);
	return tables;
}

static bool
depends_on_level(Node *node, void *unused)
{
	if (!node)
		return false;
	if (IsA(node, Var))
		return ((Var *) node)->varlevelsup > 0;
	if (IsA(node, SubLink) || IsA(node, GroupingFunc) ||
	    (IsA(node, Aggref) && ((Aggref *) node)->agglevelsup > 0))
		return true;
	return expression_tree_walker(node, depends_on_level, NULL);
}

bool
is_movable(Node *expr)
{
	return !depends_on_level(expr, NULL) && !contain_volatile_functions(expr);
}

bool
reads_table_alone(Node *expr, int table)
{
	return bms_equal(tables_read_by(expr), bms_make_singleton(table)) && is_movable(expr);
}

bool
any_is_strict_in(List *exprs, const Var *column)
{
	ListCell *cell;

	check_stack_depth();
	foreach(cell, exprs)
	{
		Node *node = lfirst(cell);
		List *arguments = NIL;

		if (IsA(node, OpExpr) && op_strict(((OpExpr *) node)->opno))
			arguments = ((OpExpr *) node)->args;
		else if (IsA(node, FuncExpr) && func_strict(((FuncExpr *) node)->funcid))
			arguments = ((FuncExpr *) node)->args;
		else if (IsA(node, RelabelType))
			arguments = list_make1(((RelabelType *) node)->arg);
		if ((column ? equal(node, column) : IsA(node, Var)) || any_is_strict_in(arguments, column))
			return true;
	}
	return false;
}

static Var *
column_of_first_table(const Var *column)
{
	return makeVar(1, column->varattno, column->vartype, column->vartypmod, column->varcollid, 0);
}

static Node *
point_at_first_table(Node *node, void *unused)
{
	if (node && IsA(node, Var))
		return (Node *) column_of_first_table((Var *) node);
	return expression_tree_mutator(node, point_at_first_table, NULL);
}

Node *
over_first_table(Node *expr)
{
	return point_at_first_table(expr, NULL);
}

Var *
find_column(List *columns, int number)
{
	ListCell *cell;

	foreach(cell, columns)
		if (lfirst_node(Var, cell)->varattno == number)
			return lfirst(cell);
	return NULL;
}

typedef struct ColumnSearch
{
	const Query *query;
	int table;
	int depth;
	List *columns;
} ColumnSearch;

/* Returns true at a reference that is not to a plain column. */
static bool
search_columns(Node *node, ColumnSearch *search)
{
	if (!node)
		return false;
	if (IsA(node, Query))
	{
		search->depth++;

		bool failed =
		    query_tree_walker((Query *) node, search_columns, search, QTW_IGNORE_JOINALIASES);

		search->depth--;
		return failed;
	}
	if (!IsA(node, Var))
		return expression_tree_walker(node, search_columns, search);

	const Var *column = (Var *) node;

	if ((int) column->varlevelsup != search->depth)
		return false;
	if (column->varno != search->table)
		return rt_fetch(column->varno, search->query->rtable)->rtekind == RTE_JOIN;
	if (!find_column(search->columns, column->varattno))
		search->columns = lappend(search->columns, column_of_first_table(column));
	return column->varattno <= 0;
}

bool
list_columns_read(Query *query, int table, List **columns)
{
	ColumnSearch search = {query, table, -1, NIL};
	bool failed = search_columns((Node *) query, &search);

	*columns = search.columns;
	return !failed;
}

bool
equal_means_identical(Node *expr)
{
	int32 typmod = exprTypmod(expr);
	Oid type = getBaseTypeAndTypmod(exprType(expr), &typmod);
	const TypeCacheEntry *entry =
	    lookup_type_cache(type, TYPECACHE_BTREE_OPFAMILY | TYPECACHE_EQ_OPR);

	/* Older catalogs claim it for intervals, although a month equals thirty days. */
	if (type == INTERVALOID || !entry->btree_opf || !op_hashjoinable(entry->eq_opr, type))
		return false;

	/* A declared scale or length gives equal values the same trailing zeros or spaces. */
	if (type == NUMERICOID || (type == BPCHAROID && typmod < 0))
		return typmod >= 0;

	Oid test = get_opfamily_proc(entry->btree_opf, entry->btree_opintype, entry->btree_opintype,
	                             BTEQUALIMAGE_PROC);

	if (!test || (type_is_collatable(type) && !exprCollation(expr)))
		return false;
	return DatumGetBool(
	    OidFunctionCall1Coll(test, exprCollation(expr), ObjectIdGetDatum(entry->btree_opintype)));
}

void
group_by_identity(Query *query, TargetEntry *column)
{
	Oid type = getBaseType(exprType((Node *) column->expr));

	select_group_by(query, column, lookup_type_cache(type, TYPECACHE_EQ_OPR)->eq_opr);
}

bool
is_ordinary_table(const RangeTblEntry *entry)
{
	return entry->rtekind == RTE_RELATION && !entry->securityQuals && !entry->tablesample &&
	       (entry->relkind == RELKIND_RELATION || entry->relkind == RELKIND_PARTITIONED_TABLE ||
	        entry->relkind == RELKIND_MATVIEW) &&
	       list_length(entry->eref->colnames) <= MaxTupleAttributeNumber / 2;
}

Node *
ungrouped(const Query *query, Node *expr)
{
	if (!IsA(expr, Var) || ((Var *) expr)->varlevelsup > 0)
		return expr;

	const Var *column = (Var *) expr;
	List **keys = compat_grouping_keys(rt_fetch(column->varno, query->rtable));

	return keys ? list_nth(*keys, column->varattno - 1) : expr;
}

void
select_in_place_of(Query *query, const RangeTblEntry *table, List *columns, List *values)
{
	ListCell *name, *column, *value;

	foreach(name, table->eref->colnames)
		select_add_column(query, (Expr *) makeNullConst(INT4OID, -1, InvalidOid),
		                  *strVal(lfirst(name)) ? strVal(lfirst(name)) : "dropped");
	forboth(column, columns, value, values)
	{
		TargetEntry *output = list_nth(query->targetList, lfirst_node(Var, column)->varattno - 1);

		output->expr = copyObject(lfirst(value));
	}
}
