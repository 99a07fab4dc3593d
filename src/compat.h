/*
 * compat.h
 *	  All that differs between the supported versions of PostgreSQL.
 */
#ifndef RDBE_COMPAT_H
#define RDBE_COMPAT_H

#include "access/stratnum.h"
#include "catalog/pg_collation.h"
#include "optimizer/pathnode.h"
#include "pgstat.h"
#include "storage/bufmgr.h"
#include "utils/acl.h"
#include "utils/guc_tables.h"
#include "utils/lsyscache.h"
#include "utils/pg_locale.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "engine/collate.h"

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

static inline bool
compat_ordering_op_properties(Oid sortop, Oid *family, Oid *type, bool *descending)
{
	int16 strategy;
	bool found = get_ordering_op_properties(sortop, family, type, &strategy);

	*descending = strategy == BTGreaterStrategyNumber;
	return found;
}

#define compat_collation_is_bytewise lc_collate_is_c

/* Fills in a collation that is not bytewise, or returns false if its provider is unknown. */
static inline bool
compat_collation(Oid oid, Collation *collation)
{
	static locale_t database_locale;
	pg_locale_t locale = pg_newlocale_from_collation(oid);

	*collation = (Collation){.deterministic = !locale || locale->deterministic};
	if (!locale && !database_locale)
		database_locale = newlocale(LC_COLLATE_MASK, setlocale(LC_COLLATE, NULL), NULL);
	if (!locale || locale->provider == COLLPROVIDER_LIBC)
		collation->libc = locale ? locale->info.lt : database_locale;
#ifdef USE_ICU
	else if (locale->provider == COLLPROVIDER_ICU)
		collation->icu = locale->info.icu.ucol;
#endif
	return collation->libc || collation->icu;
}

static inline void
compat_count_tuples_returned(Relation relation, int count)
{
	if (pgstat_should_count_relation(relation))
		relation->pgstat_info->t_counts.t_tuples_returned += count;
}

/* The setting or placeholder of that name, or NULL. */
static inline const struct config_generic *
compat_find_setting(const char *name)
{
	struct config_generic **settings = get_guc_variables();

	for (int s = 0; s < GetNumConfigOptions(); s++)
		if (pg_strcasecmp(settings[s]->name, name) == 0)
			return settings[s];
	return NULL;
}

#endif
