/*
 * explain.c
 *	  What EXPLAIN shows of rdbe nodes.
 */
#include "postgres.h"

#include "nodes/makefuncs.h"
#include "utils/ruleutils.h"

#include "nodes/explain.h"
#include "nodes/output.h"
#include "nodes/report.h"
#include "runtime/engines.h"

static char *
explain_deparse(const EngineNode *node, Expr *expr, List *ancestors, ExplainState *es)
{
	List *context = set_deparse_context_plan(es->deparse_cxt, node->css.ss.ps.plan, ancestors);
	bool qualify =
	    es->verbose || (compat_explained_relations(es) > 1 && !node_plan(node)->scan.scanrelid);

	return deparse_expression((Node *) expr, context, qualify, false);
}

char *
explain_outer_column(const EngineNode *node, AttrNumber column, List *ancestors, ExplainState *es)
{
	TargetEntry *entry = list_nth(outerPlan(node_plan(node))->targetlist, column - 1);

	return explain_deparse(node, (Expr *) makeVarFromTargetEntry(OUTER_VAR, entry), ancestors, es);
}

void
explain_conditions(const EngineNode *node, const char *label, List *conditions, List *ancestors,
                   ExplainState *es)
{
	if (conditions)
		ExplainPropertyText(
		    label, explain_deparse(node, make_ands_explicit(conditions), ancestors, es), es);
}

void
explain_rows(const EngineNode *node, const char *label, uint64 rows, ExplainState *es)
{
	if (explain_has_run(node, es) && (rows || es->format != EXPLAIN_FORMAT_TEXT))
		ExplainPropertyFloat(label, NULL, (double) rows / (double) node->runs, 0, es);
}

static void
explain_kilobytes(const char *label, uint64 bytes, ExplainState *es)
{
	ExplainPropertyUInteger(label, "kB", (bytes + KILOBYTE - 1) / KILOBYTE, es);
}

/* Shows how the command that the node belongs to was run. */
static void
explain_command(const EngineNode *node, ExplainState *es)
{
	if (!node->stream->command)
		return;

	CommandReport report = engines_report(node->stream->command);

	if (es->format == EXPLAIN_FORMAT_TEXT)
		ExplainPropertyText("Strategy",
		                    psprintf("%s  Engines: %d  Segments: %d", report.strategy,
		                             report.engines, report.segments),
		                    es);
	else
	{
		ExplainPropertyText("Strategy", report.strategy, es);
		ExplainPropertyInteger("Engines", NULL, report.engines, es);
		ExplainPropertyInteger("Segments", NULL, report.segments, es);
	}
	if (!es->verbose || !output_command(node->output))
		return;
	if (es->summary)
		ExplainPropertyFloat("Divided Time", "ms", report.divided_ms, 3, es);
	if (report.waves_ahead || es->format != EXPLAIN_FORMAT_TEXT)
		ExplainPropertyUInteger("Waves Ahead", NULL, report.waves_ahead, es);
}

void
explain_node(CustomScanState *state, List *ancestors, ExplainState *es)
{
	EngineNode *node = (EngineNode *) state;
	List *conditions = plan_stock(node_plan(node))->qual;
	bool all = es->format != EXPLAIN_FORMAT_TEXT;

	explain_report(node_plan(node), es);
	if (node->methods->explain)
		node->methods->explain(node, ancestors, es);
	explain_conditions(node, "Filter", conditions, ancestors, es);
	if (!explain_has_run(node, es))
		return;

	SelectionReport selection = node_removed_rows(node);
	uint64 fallbacks = node_host_fallbacks(node);

	if (conditions)
		explain_rows(node, "Rows Removed by Filter", selection.removed_by_condition, es);
	if (selection.filters)
		explain_rows(node, "Rows Removed by Joinability Filter", selection.removed_by_filters, es);
	if (fallbacks || all)
		ExplainPropertyUInteger("Host Fallbacks", NULL, fallbacks, es);
	if (node->methods->disk_bytes)
	{
		uint64 disk = node->methods->disk_bytes(node);

		explain_kilobytes("Memory", memory_peak(node->workspace.data), es);
		if (disk || all)
			explain_kilobytes("Disk", disk, es);
	}
	explain_command(node, es);
}
