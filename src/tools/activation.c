/*
 * activation.c
 *	  rdbe.activate() and rdbe.deactivate(), and the same for DROP EXTENSION.
 *
 * Activation adds an entry to two of the database's settings; loader/loader.c tells why.  A
 * database's list hides the cluster's, so we begin with a copy of that, and remove the database's
 * setting again when nothing else is left in it.
 */
#include "postgres.h"

#include "access/xact.h"
#include "catalog/objectaccess.h"
#include "catalog/pg_authid.h"
#include "catalog/pg_db_role_setting.h"
#include "catalog/pg_extension.h"
#include "commands/dbcommands.h"
#include "commands/extension.h"
#include "executor/spi.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "storage/lmgr.h"
#include "tcop/utility.h"
#include "utils/builtins.h"
#include "utils/guc.h"
#include "utils/varlena.h"

#include "compat.h"
#include "loader/loader.h"
#include "runtime/presence.h"
#include "tools/activation.h"

#define LIBRARIES "session_preload_libraries"
#define LIBRARY_PATH "dynamic_library_path"

RDBE_FUNCTION(rdbe_activate);
RDBE_FUNCTION(rdbe_deactivate);

static object_access_hook_type next_access_hook;

/* The one value of a query in which $1 is a setting's name and $2 a database, or NULL. */
static char *
look_up(const char *query, const char *name, Oid database)
{
	MemoryContext caller = CurrentMemoryContext;
	int nesting = NewGUCNestLevel();
	char *value = NULL;

	set_config_option("search_path", "pg_catalog, pg_temp", PGC_USERSET, PGC_S_SESSION,
	                  GUC_ACTION_SAVE, true, 0, false);
	SPI_connect();
	SPI_execute_with_args(query, 2, (Oid[]){TEXTOID, OIDOID},
	                      (Datum[]){CStringGetTextDatum(name), ObjectIdGetDatum(database)}, NULL,
	                      false, 1);
	if (SPI_processed)
		value = SPI_getvalue(SPI_tuptable->vals[0], SPI_tuptable->tupdesc, 1);
	if (value)
		value = MemoryContextStrdup(caller, value);
	SPI_finish();
	AtEOXact_GUC(true, nesting);
	return value;
}

/* What a database, or with InvalidOid every database, has been given for all roles; or NULL. */
static char *
stored_value(const char *name, Oid database)
{
	return look_up("SELECT substr(entry, length($1) + 2)"
	               " FROM pg_db_role_setting, unnest(setconfig) entry"
	               " WHERE setdatabase = $2 AND setrole = 0 AND starts_with(entry, $1 || '=')",
	               name, database);
}

/* What a new session would have if the database had no value of its own. */
static char *
inherited_value(const char *name)
{
	char *value = stored_value(name, InvalidOid);

	return value ? value
	             : look_up("SELECT coalesce(CASE source WHEN 'command line' THEN reset_val END,"
	                       " (SELECT setting FROM pg_file_settings WHERE lower(name) = $1"
	                       "  ORDER BY seqno DESC LIMIT 1), boot_val, '')"
	                       " FROM pg_settings WHERE name = $1",
	                       name, InvalidOid);
}

static char *
database_value(const char *name)
{
	char *value = stored_value(name, MyDatabaseId);

	return value ? value : inherited_value(name);
}

/* As ALTER DATABASE SET with a list of String nodes, or RESET. */
static void
store(const char *name, List *values, bool reset)
{
	VariableSetStmt *statement = makeNode(VariableSetStmt);
	ListCell *cell;

	statement->kind = reset ? VAR_RESET : VAR_SET_VALUE;
	statement->name = pstrdup(name);
	foreach(cell, values)
	{
		A_Const *constant = makeNode(A_Const);

		constant->val.sval = *lfirst_node(String, cell);
		statement->args = lappend(statement->args, constant);
	}
	AlterSetting(MyDatabaseId, InvalidOid, statement);
	CommandCounterIncrement();
}

/* The entries of a list of libraries, as String nodes, without those that load rdbe. */
static List *
other_libraries(const char *value, bool *loads_rdbe)
{
	List *paths, *others = NIL;
	ListCell *cell;

	if (!SplitDirectoriesString(pstrdup(value), ',', &paths))
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
		        errmsg("invalid list syntax in the preloaded libraries \"%s\"", value));
	foreach(cell, paths)
	{
		char *path = lfirst(cell);

		if (names_this_library(path) || strcmp(path, LOADER_NAME) == 0)
			*loads_rdbe = true;
		else if (*path)
			others = lappend(others, makeString(path));
	}
	return others;
}

/* A search path without the loader's directory. */
static char *
other_directories(char *path)
{
	size_t length = strlen(LOADER_DIRECTORY);

	return strncmp(path, LOADER_DIRECTORY, length) != 0 ? path
	       : path[length] == ':'                        ? path + length + 1
	       : path[length] == '\0'                       ? path + length
	                                                    : path;
}

/*
 * Takes rdbe out of the database's settings, and tells whether the cluster's would still load it.
 */
static bool
remove_entries(void)
{
	char *libraries = stored_value(LIBRARIES, MyDatabaseId);
	char *path = stored_value(LIBRARY_PATH, MyDatabaseId);
	bool ours = false, inherited = false;
	List *clusters = other_libraries(inherited_value(LIBRARIES), &inherited);
	List *others = other_libraries(libraries ? libraries : "", &ours);

	/* An empty list cannot be stored: it would name a library "". */
	if (ours)
		store(LIBRARIES, others, !others || equal(others, clusters));
	if (path && other_directories(path) != path)
		store(LIBRARY_PATH, list_make1(makeString(other_directories(path))),
		      strcmp(other_directories(path), inherited_value(LIBRARY_PATH)) == 0);
	other_libraries(shared_preload_libraries_string, &inherited);
	return inherited;
}

/* Makes two changes of one database's settings take turns. */
static void
lock_settings(void)
{
	LockDatabaseObject(DbRoleSettingRelationId, InvalidOid, 0, ExclusiveLock);
}

static void
begin_change(const char *command)
{
	if (!superuser())
		ereport(ERROR, errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
		        errmsg("permission denied to call %s", command),
		        errdetail("Only superusers may change which libraries a database loads."));
	PreventCommandIfReadOnly(command);
	lock_settings();
}

static void
set_for_session(const char *enabled)
{
	set_config_option("rdbe.enabled", enabled, PGC_USERSET, PGC_S_SESSION, GUC_ACTION_SET, true, 0,
	                  false);
}

/* Warns of roles whose own settings hide the database's. */
static void
warn_of_roles(void)
{
	char *roles = look_up("SELECT string_agg(DISTINCT setrole::regrole::text, ', ')"
	                      " FROM pg_db_role_setting, unnest(setconfig) entry"
	                      " WHERE setdatabase IN (0, $2) AND setrole <> 0"
	                      " AND split_part(entry, '=', 1) IN ($1, '" LIBRARY_PATH "')",
	                      LIBRARIES, MyDatabaseId);

	if (roles)
		ereport(WARNING, errmsg("some roles have settings that hide the database's: %s", roles),
		        errhint("Add rdbe to their " LIBRARIES "."));
}

Datum
rdbe_activate(PG_FUNCTION_ARGS)
{
	bool ignored;

	begin_change("rdbe.activate()");

	List *libraries = other_libraries(database_value(LIBRARIES), &ignored);
	char *path = other_directories(database_value(LIBRARY_PATH));

	/* A missing loader would go unnoticed later, by design. */
	load_file(LOADER_DIRECTORY "/" LOADER_NAME, false);
	store(LIBRARIES, lappend(libraries, makeString(LOADER_NAME)), false);
	store(LIBRARY_PATH,
	      list_make1(makeString(psprintf(LOADER_DIRECTORY "%s%s", *path ? ":" : "", path))), false);
	store("rdbe.enabled", NIL, true);
	set_for_session("on");
	rdbe_is_dormant = false;
	warn_of_roles();
	ereport(NOTICE, errmsg("rdbe is on for this session and for new connections to database \"%s\"",
	                       get_database_name(MyDatabaseId)));
	PG_RETURN_VOID();
}

Datum
rdbe_deactivate(PG_FUNCTION_ARGS)
{
	begin_change("rdbe.deactivate()");
	if (remove_entries())
		store("rdbe.enabled", list_make1(makeString("off")), false);
	set_for_session("off");
	ereport(NOTICE,
	        errmsg("rdbe is off for this session and for new connections to database \"%s\"",
	               get_database_name(MyDatabaseId)));
	PG_RETURN_VOID();
}

static void
at_object_access(ObjectAccessType access, Oid catalog, Oid object, int column, void *arg)
{
	if (next_access_hook)
		next_access_hook(access, catalog, object, column, arg);
	if (access != OAT_DROP || catalog != ExtensionRelationId ||
	    object != get_extension_oid("rdbe", true))
		return;

	Oid user;
	int security;

	/* The owner of a schema may drop what is in it. */
	GetUserIdAndSecContext(&user, &security);
	SetUserIdAndSecContext(BOOTSTRAP_SUPERUSERID, security | SECURITY_LOCAL_USERID_CHANGE);
	lock_settings();
	remove_entries();
	SetUserIdAndSecContext(user, security);
}

void
activation_init(void)
{
	next_access_hook = object_access_hook;
	object_access_hook = at_object_access;
}
