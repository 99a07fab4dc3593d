/*
 * execution.c
 *	  RdbeScan: a sequential scan whose tuples the engines deform and filter.
 */
#include "postgres.h"

#include "access/detoast.h"
#include "access/htup_details.h"
#include "access/sysattr.h"
#include "executor/executor.h"
#include "optimizer/optimizer.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "nodes/explain.h"
#include "nodes/scan/lookups.h"
#include "nodes/slot_reader.h"
#include "storage/page_feeder.h"

typedef struct ScanNode
{
	EngineNode node;
	int nattributes;
	Stream *feeder;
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

static Word
detoast_numeric(const uint8_t *varlena, Arena *arena)
{
	return import_datum(DECIMAL_TYPE, PointerGetDatum(varlena), arena);
}

/* The bytes that a tuple would hold for an attribute's default, if it was added with one. */
static const uint8_t *
missing_value(TupleDesc desc, int index)
{
	Form_pg_attribute attribute = TupleDescAttr(desc, index);
	bool isnull;
	Datum value = getmissingattr(desc, index + 1, &isnull);

	if (isnull)
		return NULL;

	Size size = datumGetSize(value, attribute->attbyval, attribute->attlen);
	uint8_t *bytes = (uint8_t *) palloc0(DECODE_LEAD + size) + DECODE_LEAD;

	return memcpy(bytes, attribute->attbyval ? (void *) &value : DatumGetPointer(value), size);
}

static HeapLayout
describe_table(TupleDesc desc, const Bitmapset *wanted)
{
	int nattributes = bms_is_empty(wanted) ? 0 : bms_prev_member(wanted, -1) + 1;
	HeapAttribute *attributes = palloc0(sizeof(HeapAttribute) * nattributes);

	for (int a = 0; a < nattributes; a++)
	{
		Form_pg_attribute attribute = TupleDescAttr(desc, a);

		attributes[a].length = attribute->attlen;
		attributes[a].alignment = (int) att_align_nominal(1, attribute->attalign);
		attributes[a].wanted = bms_is_member(a, wanted);
		if (!attributes[a].wanted)
			continue;
		if (attribute->attisdropped || !engine_type(attribute->atttypid, &attributes[a].type))
			elog(ERROR, "the engines cannot read attribute %d", a + 1);
		attributes[a].missing = missing_value(desc, a);
	}
	return (HeapLayout){nattributes, attributes, detoast_numeric};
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

	HeapLayout layout = describe_table(RelationGetDescr(relation),
	                                   columns_used(expressions, (int) plan->scan.scanrelid));

	pull_varattnos(expressions, plan->scan.scanrelid, &attributes);
	scan->nattributes = layout.nattributes;
	node->operation = scan->feeder = page_feeder_create(
	    relation, estate, layout,
	    bms_is_member(SelfItemPointerAttributeNumber - FirstLowInvalidHeapAttributeNumber,
	                  attributes),
	    node->workspace.setup);
	if (plan_details(plan))
		node->operation = lookups_create(node, scan->feeder);
	node_select(node, node_compiler(node, resolve_scan_column, scan), resolve_scan_column, scan,
	            conditions, plan->custom_scan_tlist);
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
	ExecEndNode(((ScanNode *) node)->stock);
}

static void
scan_explain(EngineNode *node, List *ancestors, ExplainState *es)
{
	const Stream *feeder = ((ScanNode *) node)->feeder;

	if (!feeder)
		return;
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
};
