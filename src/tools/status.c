/*
 * status.c
 *	  rdbe.status(): is it on, and if not, why?
 *
 * Each row has an item, its value, and a remedy if something is amiss.  Anyone may call the
 * function, so it does not show the lists of preloaded libraries.
 */
#include "postgres.h"

#include "funcapi.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/guc.h"

#include "compat.h"
#include "engine/sort/cells.h"
#include "nodes/sort/keys.h"
#include "planner/settings.h"
#include "runtime/presence.h"
#include "runtime/shared_pool.h"
#include "storage/cache/directory.h"
#include "storage/cache/settings.h"
#include "tools/activation.h"
#include "tools/sql.h"
#include "tools/status.h"

#define LIBRARY_VERSION "0.3" /* as in rdbe.control */
#define ACTIVATE "CALL rdbe.activate()"
#define SWITCH_PREFIX "rdbe.enable_"

RDBE_FUNCTION(rdbe_status);

/* Values of settings that hold rdbe back, besides its switches. */
static const struct
{
	const char *name;
	const char *value;
	const char *effect;
	const char *better;
} hindrances[] = {
    {"rdbe.force", "on", "nodes are used even where they are slower", "off"},
    {"rdbe.epcs_strategy", "no_division", "a command gets one engine", "adaptive"},
    {"rdbe.direct_reads", "off", "one thread reads all pages", "on"},
    {"rdbe.check_sort_order", "on", "every sort is verified", "off"},
    {"enable_seqscan", "off", "RdbeScan is not used", "on"},
    {"join_collapse_limit", "1", "joins keep their written order", "8"},
    {"from_collapse_limit", "1", "subqueries are joined as they are written", "8"},
    {"default_transaction_isolation", "serializable",
     "one thread reads all pages, and the cache is not used", "'repeatable read'"},
};

static const char *loaded_by;

static void
put_line(FunctionCallInfo fcinfo, const char *item, const char *value, const char *remedy)
{
	put_texts(fcinfo, (const char *[]){item, value, remedy});
}

static void
put_session(FunctionCallInfo fcinfo, const Activation *activation)
{
	bool is_only_late = activation->preloading != PRELOADING_NONE && !activation->roles;

	if (rdbe_is_dormant)
		put_line(fcinfo, "this session", "off: it has not loaded rdbe for its plans",
		         is_only_late ? "connect again" : ACTIVATE);
	else if (!rdbe_enabled)
		put_line(fcinfo, "this session", "off: rdbe.enabled is off", "SET rdbe.enabled = on");
	else
		put_line(fcinfo, "this session", psprintf("on: loaded by %s", loaded_by), NULL);
}

static void
put_connections(FunctionCallInfo fcinfo, const Activation *activation)
{
	static const char *const states[] = {
	    [PRELOADING_NONE] = "off: the database is not activated",
	    [PRELOADING_SERVER] = "on: by shared_preload_libraries",
	    [PRELOADING_CLUSTER] = "on: by the cluster's session_preload_libraries",
	    [PRELOADING_DATABASE] = "on: by the database's session_preload_libraries"};
	const char *state = states[activation->preloading];
	bool is_loaded = activation->preloading != PRELOADING_NONE;

	if (!is_loaded && activation->was_activated)
		state = "off: the activation has been lost, as by a restore or a copy of the database";
	else if (is_loaded && activation->is_disabled)
		state = "off: rdbe.enabled is off for the database";
	put_line(fcinfo, "new connections", state,
	         is_loaded && !activation->is_disabled ? NULL : ACTIVATE);
	if (is_loaded && activation->roles)
		put_line(fcinfo, "roles without rdbe", activation->roles,
		         "add rdbe to their own session_preload_libraries");
	if (activation->is_stale)
		put_line(fcinfo, "other libraries",
		         "the cluster's session_preload_libraries has changed since the activation",
		         ACTIVATE);
}

static void
put_versions(FunctionCallInfo fcinfo)
{
	const char *files =
	    look_up("SELECT default_version FROM pg_available_extensions WHERE name = $1", "rdbe", 0);
	const char *objects =
	    look_up("SELECT extversion FROM pg_extension WHERE extname = $1", "rdbe", 0);

	put_line(
	    fcinfo, "library version", LIBRARY_VERSION,
	    !files ? "install rdbe again: its files are gone"
	    : strcmp(files, LIBRARY_VERSION) != 0
	        ? psprintf("%s is installed: connect again, or restart a server that preloads rdbe",
	                   files)
	        : NULL);
	put_line(fcinfo, "extension version", objects,
	         files && objects && strcmp(files, objects) != 0 ? "ALTER EXTENSION rdbe UPDATE"
	                                                         : NULL);
}

static void
put_machine(FunctionCallInfo fcinfo)
{
	const Cells *used = sort_cells(), *best = cells_fastest(INSTRUCTIONS_AVX512);

	put_line(fcinfo, "engines",
	         psprintf("%d in the pool, %d for a command", rdbe_engines, engines_expected()),
	         atoi(GetConfigOption("rdbe.max_engines_per_command", false, false)) < rdbe_engines
	             ? "raise rdbe.max_engines_per_command"
	             : NULL);
	put_line(fcinfo, "vector instructions", used->name,
	         used != best
	             ? psprintf("SET rdbe.max_sort_instructions = avx512 allows %s", best->name)
	             : NULL);
#ifndef USE_PCRE2
	put_line(fcinfo, "regular expressions", "on one thread", "build rdbe with libpcre2-dev");
#endif
#if defined(USE_LZ4) && !defined(RDBE_LZ4)
	put_line(fcinfo, "values compressed by lz4", "on one thread", "build rdbe with liblz4-dev");
#endif
}

static char *
pretty_size(uint64 bytes)
{
	return TextDatumGetCString(DirectFunctionCall1(pg_size_pretty, Int64GetDatum((int64) bytes)));
}

static void
put_cache(FunctionCallInfo fcinfo)
{
	bool is_open = directory_open(true);
	CacheTotals totals = is_open ? room_totals() : (CacheTotals){0};

	if (is_open ? !totals.limit : !rdbe_cache_size)
		put_line(fcinfo, "column cache", "off: rdbe.cache_size is 0", "raise it, and reload");
	else if (!is_open)
		put_line(fcinfo, "column cache", "off: there is too little shared memory",
		         "enlarge /dev/shm");
	else if (totals.allowed < totals.limit)
		put_line(fcinfo, "column cache",
		         psprintf("%s of %s, as the disk has no room for more", pretty_size(totals.bytes),
		                  pretty_size(totals.allowed)),
		         "free some disk space");
	else
		put_line(fcinfo, "column cache",
		         psprintf("%s of %s", pretty_size(totals.bytes), pretty_size(totals.limit)), NULL);
}

static void
put_hindrance(FunctionCallInfo fcinfo, const char *name, const char *value, const char *effect,
              const char *better)
{
	if (strcmp(GetConfigOption(name, false, false), value) == 0)
		put_line(fcinfo, name, psprintf("%s: %s", value, effect),
		         psprintf("SET %s = %s", name, better));
}

static void
put_settings(FunctionCallInfo fcinfo)
{
	int count;
	struct config_generic **settings = compat_all_settings(&count);

	for (int s = 0; s < count; s++)
		if (strncmp(settings[s]->name, SWITCH_PREFIX, strlen(SWITCH_PREFIX)) == 0)
			put_hindrance(fcinfo, settings[s]->name, "off", "it is not used", "on");
	for (size_t h = 0; h < lengthof(hindrances); h++)
		put_hindrance(fcinfo, hindrances[h].name, hindrances[h].value, hindrances[h].effect,
		              hindrances[h].better);
	if (compat_snapshots_expire())
		put_line(fcinfo, "old_snapshot_threshold",
		         "set: one thread reads all pages, and the cache is not used",
		         "set it to -1, and restart");
}

Datum
rdbe_status(PG_FUNCTION_ARGS)
{
	Activation activation = activation_survey();

	InitMaterializedSRF(fcinfo, 0);
	put_session(fcinfo, &activation);
	put_connections(fcinfo, &activation);
	put_versions(fcinfo);
	put_machine(fcinfo);
	put_cache(fcinfo);
	put_settings(fcinfo);
	return (Datum) 0;
}

void
status_init(void)
{
	loaded_by = process_shared_preload_libraries_in_progress ? "shared_preload_libraries"
	            : IsInitProcessingMode()                     ? "session_preload_libraries"
	                                                         : "a command of this session";
}
