/*
 * execution.c
 *	  RdbeScan: a sequential scan whose tuples the engines deform and filter.
 */
#include "postgres.h"

#include "access/sysattr.h"
#include "executor/executor.h"
#include "nodes/scan/details.h"
#include "optimizer/optimizer.h"
#include "storage/cache/reader.h"
#include "storage/heap_layout.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "nodes/explain.h"
#include "nodes/scan/advisers.h"
#include "nodes/scan/lookups.h"
#include "nodes/slot_reader.h"
#include "storage/page_feeder.h"

typedef struct ScanNode
{
	EngineNode node;
	int nattributes;
	Stream *feeder;
	PageGuide *cache; /* NULL if the scan reads ctid */
	PlanState *stock; /* runs in our place where pages cannot be used */
} ScanNode;

static int
resolve_scan_column(void *arg, Expr *expr)
{
	const ScanNode *scan = arg;

	if (!IsA(expr, Var))
		return -1;
	switch (((Var *) expr)->varattno)
	{
		case SelfItemPointerAttributeNumber:
			return scan->nattributes + COLUMN_CTID;
		case TableOidAttributeNumber:
			return scan->nattributes + COLUMN_TABLEOID;
		default:
			return ((Var *) expr)->varattno - 1;
	}
}

/* Reads the stock scan's slots, which is how EvalPlanQual gets its test tuples. */
static void
begin_stock_scan(ScanNode *scan, int eflags)
{
	EngineNode *node = &scan->node;
	Plan *plan = copyObject(plan_stock(node_plan(node)));

	plan->targetlist = node_plan(node)->custom_scan_tlist;
	scan->stock = ExecInitNode(plan, node->css.ss.ps.state, eflags);
	node->stream = node->operation =
	    slot_reader_create(scan->stock, bms_add_range(NULL, 0, list_length(plan->targetlist) - 1),
	                       node->workspace.setup);
}

static double
heap_time(double pages, double rows)
{
	return cost_of_scanning(pages, rows) / MICROSECONDS(1);
}

static void
use_cache(ScanNode *scan, HeapLayout layout, List *conditions, const Expression *compiled)
{
	EngineNode *node = &scan->node;
	ScanBounds *bounds =
	    bounds_create(layout, conditions, compiled, node_plan(node)->custom_scan_tlist);

	scan->cache = cache_reader_create(
	    (CachingScan){&node->css.ss.ps, node->css.ss.ss_currentRelation, bounds, heap_time});
	page_feeder_guide(scan->feeder, scan->cache);
}

static void
scan_begin(EngineNode *node, int eflags)
{
	ScanNode *scan = (ScanNode *) node;
	const CustomScan *plan = node_plan(node);
	EState *estate = node->css.ss.ps.state;
	Relation relation = node->css.ss.ss_currentRelation;
	List *conditions = plan_stock(plan)->qual;
	Node *expressions = (Node *) list_make2(plan->custom_scan_tlist, conditions);
	Bitmapset *attributes = NULL;

	/* With no target list, the executor has given the scan slot all of the table's columns. */
	if (!plan->custom_scan_tlist)
	{
		ExecInitScanTupleSlot(estate, &node->css.ss, ExecTypeFromTL(NIL), &TTSOpsVirtual);
		ExecAssignScanProjectionInfoWithVarno(&node->css.ss, INDEX_VAR);
	}
	if (estate->es_epq_active || (estate->es_snapshot && !IsMVCCSnapshot(estate->es_snapshot)))
	{
		begin_stock_scan(scan, eflags);
		return;
	}

	Bitmapset *wanted = columns_used(expressions, (int) plan->scan.scanrelid);
	HeapLayout layout = heap_layout(RelationGetDescr(relation), wanted);

	pull_varattnos(expressions, plan->scan.scanrelid, &attributes);

	bool reads_ctid = bms_is_member(
	    SelfItemPointerAttributeNumber - FirstLowInvalidHeapAttributeNumber, attributes);

	scan->nattributes = layout.nattributes;
	node->operation = scan->feeder =
	    page_feeder_create(relation, estate, layout, reads_ctid, node->workspace.setup);
	if (plan_details(plan))
		node->operation = lookups_create(node, scan->feeder, wanted, reads_ctid);
	node_select(node, node_compiler(node, resolve_scan_column, scan), resolve_scan_column, scan,
	            conditions, plan->custom_scan_tlist);
	if (!reads_ctid)
		use_cache(scan, layout, conditions, selection_condition(node->selection));
}

/* The rows that the cache's sieves have removed never reach the selection. */
static void
scan_count_removed(const EngineNode *node, SelectionReport *report)
{
	const PageGuide *cache = ((const ScanNode *) node)->cache;
	CacheReport sieved = cache ? cache_reader_report(cache) : (CacheReport){0};

	report->removed_by_condition += sieved.removed[0];
	report->removed_by_filters += sieved.removed[1];
}

static void
scan_rescan(EngineNode *node)
{
	PlanState *stock = ((ScanNode *) node)->stock;

	if (!stock)
		return;
	if (node->css.ss.ps.chgParam)
		UpdateChangedParamSet(stock, node->css.ss.ps.chgParam);
	ExecReScan(stock);
}

static void
scan_end(EngineNode *node)
{
	advisers_withdraw(&node->css.ss.ps);
	ExecEndNode(((ScanNode *) node)->stock);
}

static void
scan_explain(EngineNode *node, List *ancestors, ExplainState *es)
{
	const Stream *feeder = ((ScanNode *) node)->feeder;
	const PageGuide *cache = ((ScanNode *) node)->cache;
	CacheReport cached = cache ? cache_reader_report(cache) : (CacheReport){0};

	advisers_withdraw(&node->css.ss.ps);
	if (!feeder)
		return;
	explain_rows(node, "Pages From Cache", cached.pages_read, es);
	explain_rows(node, "Pages Skipped", cached.pages_skipped, es);
	explain_rows(node, "Rows Fetched Late", cached.rows_fetched, es);
	explain_rows(node, "Pages Added to Cache", cached.pages_filled, es);
	explain_rows(node, "Pages Read Directly", page_feeder_direct_reads(feeder), es);
	if (node->operation != feeder && OidIsValid(lookups_report(node->operation).index))
	{
		LookupReport report = lookups_report(node->operation);

		ExplainPropertyText("Lookups In", get_rel_name(report.index), es);
		explain_rows(node, "Keys Looked Up", report.keys, es);
	}
}

const NodeMethods scan_node_methods = {
    .size = sizeof(ScanNode),
    .begin = scan_begin,
    .rescan = scan_rescan,
    .end = scan_end,
    .explain = scan_explain,
    .count_removed = scan_count_removed,
};
