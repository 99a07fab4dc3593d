/*
 * compat.h
 *	  All that differs between the supported versions of PostgreSQL.
 */
#ifndef RDBE_COMPAT_H
#define RDBE_COMPAT_H

#include "optimizer/pathnode.h"
#include "pgstat.h"
#include "storage/bufmgr.h"
#include "utils/acl.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#define compat_test_for_old_snapshot TestForOldSnapshot
#define compat_engine_wait_event() PG_WAIT_EXTENSION
#define compat_proc_number() (MyProc->pgprocno)
#define compat_function_aclcheck pg_proc_aclcheck
#define compat_group_clause(root) ((root)->parse->groupClause)
#define compat_distinct_clause(root) ((root)->parse->distinctClause)
#define compat_add_path_precheck(rel, startup, total)                                              \
	add_path_precheck(rel, startup, total, NIL, NULL)

typedef OpBtreeInterpretation CompatInterpretation;
#define compat_interpretations get_op_btree_interpretation
#define compat_strategy(interpretation) ((interpretation)->strategy)

static inline void
compat_count_tuples_returned(Relation relation, int count)
{
	if (pgstat_should_count_relation(relation))
		relation->pgstat_info->t_counts.t_tuples_returned += count;
}

#endif
