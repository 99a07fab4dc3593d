/*
 * runtime/presence.c
 *	  Whether this session has asked for rdbe's nodes, or only called one of its functions.
 *
 * Preloading, LOAD, CREATE EXTENSION and rdbe.activate() ask for them.  But PostgreSQL also loads
 * the library for any of its functions, and a look at a view must not change a session's plans.
 */
#include "postgres.h"

#include "access/parallel.h"
#include "commands/extension.h"
#include "miscadmin.h"
#include "tcop/utility.h"

#include "runtime/presence.h"

bool rdbe_is_dormant;
bool rdbe_loads_in_workers;

static bool just_loaded;
static ProcessUtility_hook_type next_utility;

void
presence_note_function(void)
{
	rdbe_is_dormant |= just_loaded;
	just_loaded = false;
}

void
presence_note_statement(void)
{
	just_loaded = false;
}

bool
names_this_library(const char *path)
{
	const char *separator = last_dir_separator(path);
	const char *file = separator ? separator + 1 : path;

	return strcmp(file, "rdbe") == 0 || strcmp(file, "rdbe" DLSUFFIX) == 0;
}

/* LOAD does nothing if the library is there already. */
static void
process_utility(PlannedStmt *statement, const char *text, bool read_only,
                ProcessUtilityContext context, ParamListInfo parameters,
                QueryEnvironment *environment, DestReceiver *receiver, QueryCompletion *completion)
{
	bool loads_us = IsA(statement->utilityStmt, LoadStmt) &&
	                names_this_library(((LoadStmt *) statement->utilityStmt)->filename);

	(next_utility ? next_utility : standard_ProcessUtility)(
	    statement, text, read_only, context, parameters, environment, receiver, completion);
	rdbe_is_dormant &= !loads_us;
}

void
presence_init(void)
{
	rdbe_loads_in_workers = !process_shared_preload_libraries_in_progress;
	just_loaded = IsNormalProcessingMode() && !creating_extension && !IsParallelWorker();
	if (!just_loaded)
		return;
	next_utility = ProcessUtility_hook;
	ProcessUtility_hook = process_utility;
}
