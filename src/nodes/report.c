/*
 * report.c
 *	  What EXPLAIN tells of the choice between stock's plan and ours.
 */
#include "postgres.h"

#include "expr/timing.h"
#include "nodes/plan.h"
#include "nodes/plan_tree.h"
#include "nodes/report.h"

#define REPORT_PLACE 3 /* in custom_private */

static Node *
make_time(Cost cost)
{
	return (Node *) makeFloat(psprintf("%.3f", COST_IN_MILLISECONDS(cost)));
}

static bool
attach(Plan *plan, void *fields)
{
	if (is_engine_plan(plan))
		((CustomScan *) plan)->custom_private =
		    lappend(((CustomScan *) plan)->custom_private, fields);
	return is_engine_plan(plan);
}

void
report_attach(PlannedStmt *statement, const PlanReport *report)
{
	statement_any_node(statement, attach,
	                   list_make4(make_time(report->stock_price), make_time(report->our_price),
	                              report->made, report->refused));
}

static void
explain_texts(const char *label, List *values, ExplainState *es)
{
	List *texts = NIL;
	ListCell *cell;

	foreach(cell, values)
		texts = lappend(texts, strVal(lfirst(cell)));
	if (texts)
		ExplainPropertyList(label, texts, es);
}

void
explain_report(const CustomScan *plan, ExplainState *es)
{
	if (list_length(plan->custom_private) <= REPORT_PLACE)
		return;

	List *fields = list_nth(plan->custom_private, REPORT_PLACE);

	explain_texts("Rewrites", lthird(fields), es);
	if (es->costs || es->verbose)
		explain_texts("Rewrites Refused", lfourth(fields), es);
	if (es->costs && floatVal(lsecond(fields)) > 0)
	{
		ExplainPropertyFloat("Predicted Time", "ms", floatVal(lsecond(fields)), 3, es);
		ExplainPropertyFloat("Predicted Time of Stock", "ms", floatVal(linitial(fields)), 3, es);
	}
}
