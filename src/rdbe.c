/*
 * rdbe.c
 *	  Loading the library.
 */
#include "postgres.h"

#include "fmgr.h"
#include "storage/cache/settings.h"
#include "storage/cache/upkeep.h"
#include "utils/guc.h"

#include "nodes/fallback.h"
#include "nodes/work_ahead.h"
#include "nodes/registry.h"
#include "nodes/scan/advisers.h"
#include "nodes/sort/keys.h"
#include "planner/hooks.h"
#include "planner/settings.h"
#include "runtime/engines.h"
#include "runtime/presence.h"
#include "storage/direct_read.h"
#include "tools/activation.h"
#include "tools/explain_choice.h"
#include "tools/status.h"

PG_MODULE_MAGIC;

PGDLLEXPORT void _PG_init(void);

void
_PG_init(void)
{
	presence_init();
	settings_init();
	engines_init();
	sort_keys_init();
	direct_read_init();
	cache_settings_init();
	cache_upkeep_init();
	registry_init();
	work_ahead_init();
	fallback_init();
	advisers_init();
	explain_choice_init();
	hooks_init();
	activation_init();
	status_init();
	MarkGUCPrefixReserved("rdbe");
}
