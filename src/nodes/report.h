/*
 * report.h
 *	  What EXPLAIN tells of the choice between stock's plan and ours.
 */
#ifndef RDBE_NODES_REPORT_H
#define RDBE_NODES_REPORT_H

#include "compat.h"

typedef struct PlanReport
{
	Cost stock_price;
	Cost our_price; /* 0 if only single nodes of stock's plan were replaced */
	List *made;     /* the rewrites, as Strings */
	List *refused;  /* those that were not made, each with its reason */
} PlanReport;

/* Stores a report in the first rdbe node of a statement. */
extern void report_attach(PlannedStmt *statement, const PlanReport *report);

/* Shows the report that a node has, if any. */
extern void explain_report(const CustomScan *plan, ExplainState *es);

#endif
