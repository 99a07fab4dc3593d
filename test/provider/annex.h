/*
 * annex.h
 *	  A custom scan provider for the tests, which treats tables as TimescaleDB treats its chunks.
 *
 * It owns every table T beside which there is a table T_annex with the same columns.  The rows of T
 * are those of both heaps, so a plan that reads T without AnnexScan gives a wrong answer.
 */
#ifndef ANNEX_H
#define ANNEX_H

#include "nodes/extensible.h"
#include "nodes/pathnodes.h"

/* hooks.c */
extern Oid annex_of(Oid table);

/* scan.c */
extern const CustomScanMethods annex_scan_methods;
extern bool is_plain_scan(NodeTag plan_type);
extern Path *annex_scan_path(Path *model, Path *child);
extern Plan *annex_scan_instead_of(SeqScan *scan);

/* modify.c */
extern Path *annex_modify_path(Path *child, List *tables);

#endif
