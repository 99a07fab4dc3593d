/*
 * plan.h
 *	  What the CustomScan of an rdbe node holds.
 *
 * Each node takes the place of a stock plan node, and keeps that node, without its children and
 * target list, as the description of its work.  So expressions look as they do in stock plans:
 *
 *	lefttree, righttree		the inputs, which OUTER_VAR and INNER_VAR refer to
 *	custom_scan_tlist		the stock node's target list, computed on the engines
 *	targetlist				a projection of that, through INDEX_VAR
 *	custom_exprs			as the node's details.h says
 *	custom_private			the NodeKind and the flags below, the stock node, and the details;
 *							in a statement's first node, also its report (report.h)
 *
 * The details are what the descriptor's lower() has worked out.  All joins are described by a
 * HashJoin, and a sort that also ranks by a Sort with the WindowAgg's target list and conditions.
 */
#ifndef RDBE_NODES_PLAN_H
#define RDBE_NODES_PLAN_H

#include "nodes/extensible.h"

#include "nodes/registry.h"

#define PLAN_BUILDS_OUTER 0x01 /* a semi or anti join whose outer side is the one stored */
#define PLAN_NULL_AWARE 0x02   /* an anti join with the rules of NOT IN */
#define PLAN_SELECTIVE 0x04    /* a join in which most probe rows are expected to find nothing */
#define PLAN_MAY_RESCAN 0x08   /* it is in a subplan or on the inner side of a loop */
#define PLAN_VOLATILE_SUBQUERIES 0x10 /* some subquery may not answer alike twice */
#define PLAN_REPLACES_INDEX 0x20      /* a scan where stock would have used an index */
#define PLAN_IS_EXACT 0x40 /* its input may have side effects, and must run as often as stock's */
#define PLAN_MAY_SWAP 0x80 /* a join that may return rows before its build side has ended */

/* By NodeKind. */
extern CustomScanMethods node_plan_methods[NODE_KINDS];

static inline bool
is_engine_plan(const Plan *plan)
{
	const CustomScanMethods *methods =
	    IsA(plan, CustomScan) ? ((const CustomScan *) plan)->methods : NULL;

	for (int kind = 0; methods && kind < NODE_KINDS; kind++)
		if (methods == &node_plan_methods[kind])
			return true;
	return false;
}

static inline NodeKind
plan_kind(const CustomScan *plan)
{
	return (NodeKind) linitial_int(linitial(plan->custom_private));
}

static inline int
plan_flags(const CustomScan *plan)
{
	return lsecond_int(linitial(plan->custom_private));
}

static inline Plan *
plan_stock(const CustomScan *plan)
{
	return lsecond(plan->custom_private);
}

static inline List *
plan_details(const CustomScan *plan)
{
	return lthird(plan->custom_private);
}

static inline void *
plan_detail(const CustomScan *plan, int which)
{
	return list_nth(plan_details(plan), which);
}

#endif
