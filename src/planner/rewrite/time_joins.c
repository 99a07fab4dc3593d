/*
 * time_joins.c
 *	  Giving both sides of a join on dates and timestamps the same type.
 *
 * An operator between two of date, timestamp and timestamptz converts the lesser type just as the
 * cast does, infinities and the session's time zone included, and then compares.  They differ only
 * for a value out of range, where the cast raises an error and so hands over to stock's plan.
 */
#include "postgres.h"

#include "access/transam.h"
#include "nodes/nodeFuncs.h"
#include "utils/fmgroids.h"
#include "utils/typcache.h"

#include "compat.h"
#include "planner/rewrite/rules.h"

typedef struct Widening
{
	Oid from;
	Oid to;
	Oid function;
} Widening;

static const Widening widenings[] = {
    {DATEOID, TIMESTAMPOID, F_TIMESTAMP_DATE},
    {DATEOID, TIMESTAMPTZOID, F_TIMESTAMPTZ_DATE},
    {TIMESTAMPOID, TIMESTAMPTZOID, F_TIMESTAMPTZ_TIMESTAMP},
};

static bool
joins_tables(const OpExpr *comparison)
{
	const Bitmapset *left = tables_read_by(linitial(comparison->args));
	const Bitmapset *right = tables_read_by(lsecond(comparison->args));

	return left && right && !bms_overlap(left, right);
}

static void
widen_side(const Level *level, OpExpr *comparison, ListCell *side, const Widening *widening)
{
	Oid family = lookup_type_cache(widening->to, TYPECACHE_BTREE_OPFAMILY)->btree_opf;
	int strategy = get_op_opfamily_strategy(comparison->opno, family);

	if (!strategy || comparison->opno >= FirstGenbkiObjectId || !joins_tables(comparison))
		return;
	lfirst(side) = makeFuncExpr(widening->function, widening->to, list_make1(lfirst(side)),
	                            InvalidOid, InvalidOid, COERCE_EXPLICIT_CAST);
	comparison->opno = get_opfamily_member(family, widening->to, widening->to, (int16) strategy);
	comparison->opfuncid = get_opcode(comparison->opno);
	note_rewrite(level, "join on one type of time", NULL);
}

static void
cast_comparison(const Level *level, OpExpr *comparison)
{
	Oid left = exprType(linitial(comparison->args));
	Oid right = exprType(lsecond(comparison->args));

	for (size_t w = 0; w < lengthof(widenings); w++)
		if (left == widenings[w].from && right == widenings[w].to)
			widen_side(level, comparison, list_head(comparison->args), &widenings[w]);
		else if (right == widenings[w].from && left == widenings[w].to)
			widen_side(level, comparison, list_tail(comparison->args), &widenings[w]);
}

/* Searches a join tree, and the ANDs and ORs of its conditions. */
static bool
cast_within(Node *node, Level *level)
{
	if (!node)
		return false;
	if (IsA(node, OpExpr) && list_length(((OpExpr *) node)->args) == 2)
		cast_comparison(level, (OpExpr *) node);
	else if (IsA(node, FromExpr) || IsA(node, JoinExpr) || IsA(node, List) || IsA(node, BoolExpr))
		expression_tree_walker(node, cast_within, level);
	return false;
}

void
cast_time_joins(const Level *level)
{
	if (list_length(level->query->rtable) > 1)
		cast_within((Node *) level->query->jointree, (Level *) level);
}
