/*
 * descriptor.c
 *	  RdbeScan, as the planner sees it.
 */
#include "postgres.h"

#include <math.h>

#include "access/relation.h"
#include "access/sysattr.h"
#include "nodes/nodeFuncs.h"
#include "storage/heap_layout.h"
#include "storage/page_set.h"
#include "utils/rel.h"

#include "nodes/scan/details.h"

/* The host's part for a page, and the engines' operations for a page, a tuple and an attribute. */
#define PIN NANOSECONDS(120)
#define PAGE_OPERATIONS 400
#define TUPLE_OPERATIONS 9
#define ATTRIBUTE_OPERATIONS 0.4

/* The host's part for a range of the column cache, and the engines' for a piece and a value of it.
 */
#define RANGE MICROSECONDS(6)
#define PIECE_OPERATIONS 5000
#define VALUE_OPERATIONS 0.6

#define DESCENT NANOSECONDS(500) /* in an index, when the keys come in order */
#define ENTRY NANOSECONDS(90)    /* from there to its tuple */
#define VISIT NANOSECONDS(250)   /* finding a page's buffer, out of the table's order */
#define MISSES NANOSECONDS(900)  /* and what that takes more in a large table */

static bool
has_unreadable_column(Node *node, void *context)
{
	if (node && IsA(node, Var))
	{
		AttrNumber number = ((Var *) node)->varattno;

		return number <= 0 && number != SelfItemPointerAttributeNumber &&
		       number != TableOidAttributeNumber;
	}
	return expression_tree_walker(node, has_unreadable_column, context);
}

static bool
has_readable_columns(Node *expressions)
{
	return !has_unreadable_column(expressions, NULL);
}

static bool
is_readable_table(Oid table)
{
	Relation relation = relation_open(table, NoLock);
	bool readable = is_readable_heap(relation);

	relation_close(relation, NoLock);
	return readable;
}

static Refusal
check_scan(const Work *work)
{
	if (!OidIsValid(work->table) || !is_readable_table(work->table))
		return (Refusal){"RdbeScan reads only heap tables", "store the rows in an ordinary table"};

	Refusal refusal = check_expressions(work);
	Node *culprit = refusal.reason ? NULL : find_culprit(work, has_readable_columns);

	if (culprit)
		return (Refusal){
		    "RdbeScan reads no whole rows, and no system columns but ctid and tableoid",
		    "name the columns that are needed", culprit};
	return refusal;
}

Cost
cost_of_scanning(double pages, double tuples)
{
	return pages * (PIN + cost_of_page_read(pages, false) / 2) +
	       cost_of_operations(pages * PAGE_OPERATIONS + tuples * TUPLE_OPERATIONS);
}

Cost
cost_of_reading(double pages, double tuples, int columns, double cached)
{
	double ranges = ceil(pages / RANGE_PAGES);

	return (1 - cached) * cost_of_scanning(pages, tuples) +
	       cached * (ranges * RANGE + cost_of_operations(columns * (ranges * PIECE_OPERATIONS +
	                                                                tuples * VALUE_OPERATIONS)));
}

Cost
cost_of_lookups(double keys, double rows, double visits, double pages)
{
	return keys * DESCENT + rows * ENTRY +
	       Min(visits, pages) *
	           (VISIT + MISSES * miss_share(pages * BLCKSZ) + cost_of_page_read(pages, true));
}

static NodeCost
scan_cost(const Work *work)
{
	double read = 1 - work->skipped, cached = read > 0 ? (work->cached - work->skipped) / read : 1;

	return (NodeCost){
	    0, read * (cost_of_reading(work->pages, work->input.rows, work->input.columns, cached) +
	               (1 - cached) * cost_of_operations(work->input.rows * work->attributes *
	                                                 ATTRIBUTE_OPERATIONS))};
}

static void
lower_scan(Lowering *lowering)
{
	lowering->scanrelid = ((Scan *) lowering->stock)->scanrelid;
	lowering->relids = bms_make_singleton((int) lowering->scanrelid);
}

const NodeDescriptor scan_descriptor = {
    .name = "RdbeScan",
    .setting = "rdbe.enable_scan",
    .job = T_SeqScan,
    .check = check_scan,
    .cost = scan_cost,
    .lower = lower_scan,
    .methods = &scan_node_methods,
};
