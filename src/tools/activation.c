/*
 * activation.c
 *	  rdbe.activate() and rdbe.deactivate(), and the same for DROP EXTENSION and an update.
 *
 * Activation adds rdbe to the database's session_preload_libraries.  A database's list hides the
 * cluster's, so one that has no list yet begins with a copy of that.  A second setting records the
 * copy, which can thus be told from a list of the database's own whatever becomes of the cluster's.
 *
 * Most dumps leave a database's settings out, but all have the comment on our schema.  So that gets
 * a mark, by which rdbe.status() knows that an activation has been lost.
 */
#include "postgres.h"

#include <unistd.h>

#include "access/xact.h"
#include "catalog/namespace.h"
#include "catalog/objectaccess.h"
#include "catalog/pg_authid.h"
#include "catalog/pg_db_role_setting.h"
#include "catalog/pg_extension.h"
#include "catalog/pg_namespace.h"
#include "commands/comment.h"
#include "commands/dbcommands.h"
#include "commands/extension.h"
#include "common/string.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "storage/lmgr.h"
#include "tcop/utility.h"
#include "utils/builtins.h"
#include "utils/guc.h"
#include "utils/varlena.h"

#include "compat.h"
#include "runtime/presence.h"
#include "tools/activation.h"
#include "tools/sql.h"

#define LIBRARIES "session_preload_libraries"
#define COPIED "rdbe.copied_libraries"
#define OUR_LIBRARY "$libdir/rdbe"
#define MARK " (activated)"

/* Version 0.2 preloaded a library of this name, and put its directory first in the path. */
#define OLD_LOADER "euc2004_sjis2004"
#define OLD_DIRECTORY "$libdir/rdbe_loader"
#define LIBRARY_PATH "dynamic_library_path"

RDBE_FUNCTION(rdbe_activate);
RDBE_FUNCTION(rdbe_deactivate);
RDBE_FUNCTION(rdbe_migrate_activation);

/* A list of libraries to preload. */
typedef struct Libraries
{
	List *others; /* String nodes */
	bool has_rdbe;
	bool has_old_loader;
} Libraries;

static object_access_hook_type next_access_hook;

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

/* As ALTER DATABASE SET with a list of String nodes, or RESET with none. */
static void
store(const char *name, List *values)
{
	VariableSetStmt *statement = makeNode(VariableSetStmt);
	ListCell *cell;

	statement->kind = values ? VAR_SET_VALUE : VAR_RESET;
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

static Libraries
parse_libraries(const char *value)
{
	Libraries libraries = {0};
	List *paths;
	ListCell *cell;

	if (!SplitDirectoriesString(pstrdup(value ? value : ""), ',', &paths))
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
		        errmsg("invalid list syntax in a list of libraries to preload"));
	foreach(cell, paths)
	{
		char *path = lfirst(cell);

		if (names_this_library(path))
			libraries.has_rdbe = true;
		else if (strcmp(path, OLD_LOADER) == 0)
			libraries.has_old_loader = true;
		else if (*path)
			libraries.others = lappend(libraries.others, makeString(path));
	}
	return libraries;
}

static Libraries
stored_libraries(const char *name)
{
	return parse_libraries(stored_value(name, MyDatabaseId));
}

static Libraries
clusters_libraries(void)
{
	return parse_libraries(inherited_value(LIBRARIES));
}

static Preloading
find_preloading(void)
{
	const char *own = stored_value(LIBRARIES, MyDatabaseId);

	if (parse_libraries(shared_preload_libraries_string).has_rdbe)
		return PRELOADING_SERVER;
	if (own)
		return parse_libraries(own).has_rdbe ? PRELOADING_DATABASE : PRELOADING_NONE;
	return clusters_libraries().has_rdbe ? PRELOADING_CLUSTER : PRELOADING_NONE;
}

/* A role's list hides the database's, and its list for this database hides that for all. */
static const char *
roles_without_rdbe(void)
{
	return look_up(
	    "SELECT string_agg(setrole::regrole::text, ', ') FROM"
	    " (SELECT DISTINCT ON (setrole) setrole, entry"
	    "  FROM pg_db_role_setting, unnest(setconfig) entry"
	    "  WHERE setdatabase IN (0, $2) AND setrole <> 0 AND starts_with(entry, $1 || '=')"
	    "  ORDER BY setrole, setdatabase DESC) lists"
	    " WHERE entry !~ '[=, \"/]rdbe([.]so)?([, \"]|$)'",
	    LIBRARIES, MyDatabaseId);
}

static char *
schema_comment(void)
{
	char *comment = GetComment(get_namespace_oid("rdbe", true), NamespaceRelationId, 0);

	return comment ? comment : pstrdup("");
}

static void
set_mark(bool activated)
{
	/* The schema may have been renamed. */
	Oid schema = get_namespace_oid("rdbe", true);

	if (!OidIsValid(schema))
		return;

	char *comment = schema_comment();

	if (pg_str_endswith(comment, MARK) == activated)
		return;
	CreateComments(schema, NamespaceRelationId, 0,
	               activated ? psprintf("%s" MARK, comment)
	                         : pnstrdup(comment, strlen(comment) - strlen(MARK)));
	CommandCounterIncrement();
}

Activation
activation_survey(void)
{
	Libraries own = stored_libraries(LIBRARIES);
	const char *enabled = stored_value("rdbe.enabled", MyDatabaseId);
	Activation activation = {find_preloading()};
	bool is_enabled = true;

	if (enabled)
		parse_bool(enabled, &is_enabled);
	activation.is_disabled = !is_enabled;
	activation.was_activated = pg_str_endswith(schema_comment(), MARK);
	activation.is_stale = own.has_rdbe && equal(own.others, stored_libraries(COPIED).others) &&
	                      !equal(own.others, clusters_libraries().others);
	if (activation.preloading != PRELOADING_SERVER)
		activation.roles = roles_without_rdbe();
	return activation;
}

/* The database's path without the old loader's directory, or NULL if it does not have that. */
static char *
path_after_old_loader(void)
{
	char *path = stored_value(LIBRARY_PATH, MyDatabaseId);
	size_t length = strlen(OLD_DIRECTORY);

	if (!path || strncmp(path, OLD_DIRECTORY, length) != 0)
		return NULL;
	return path[length] == ':' ? path + length + 1 : path[length] ? NULL : path + length;
}

/* Version 0.2 kept no record of its copies, so we know one only while it equals the original. */
static void
give_back_old_value(const char *name, List *values, bool is_copy)
{
	store(name, is_copy ? NIL : values);
	if (!is_copy)
		ereport(
		    WARNING, errmsg("the database keeps a value of its own for %s", name),
		    errhint("If that is only an old copy of the cluster's, run ALTER DATABASE %s RESET %s, "
		            "and call rdbe.activate() if rdbe is wanted.",
		            quote_identifier(get_database_name(MyDatabaseId)), name));
}

/* Leaves the database with the settings that it had before it was activated. */
static void
remove_entries(void)
{
	Libraries own = stored_libraries(LIBRARIES);
	char *path = path_after_old_loader();

	if (own.has_old_loader)
		give_back_old_value(LIBRARIES, own.others,
		                    !own.others || equal(own.others, clusters_libraries().others));
	else if (own.has_rdbe)
		store(LIBRARIES, equal(own.others, stored_libraries(COPIED).others) ? NIL : own.others);
	if (path)
		give_back_old_value(LIBRARY_PATH, list_make1(makeString(path)),
		                    strcmp(path, inherited_value(LIBRARY_PATH)) == 0);
	store(COPIED, NIL);
	set_mark(false);
}

/* Has new connections load rdbe, and tells whether that took a copy of the cluster's list. */
static bool
add_entries(void)
{
	remove_entries();
	set_mark(true);
	if (find_preloading() != PRELOADING_NONE)
		return false;

	List *copied = stored_value(LIBRARIES, MyDatabaseId) ? NIL : clusters_libraries().others;

	if (copied)
		store(COPIED, list_make1(makeString(inherited_value(LIBRARIES))));
	store(LIBRARIES, lappend(copied ? list_copy(copied) : stored_libraries(LIBRARIES).others,
	                         makeString(OUR_LIBRARY)));
	return copied != NIL;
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

/* Does for this session what the procedure has done for new ones, and says so. */
static void
finish_change(const char *procedure, const char *enabled, bool has_copied)
{
	set_config_option("rdbe.enabled", enabled, PGC_USERSET, PGC_S_SESSION, GUC_ACTION_SET, true, 0,
	                  false);
	ereport(
	    NOTICE,
	    errmsg("rdbe is %s for this session and for new connections to database \"%s\"", enabled,
	           get_database_name(MyDatabaseId)),
	    has_copied ? errdetail("The database has a copy of the cluster's " LIBRARIES
	                           ".  Call rdbe.activate() again when that changes.")
	               : 0,
	    OidIsValid(get_extension_oid("citus", true))
	        ? errhint("For the workers of Citus, SELECT run_command_on_workers('CALL rdbe.%s()').",
	                  procedure)
	        : 0);
}

Datum
rdbe_activate(PG_FUNCTION_ARGS)
{
	begin_change("rdbe.activate()");

	/* This session may have outlived the file, without which nobody could connect. */
	if (access(psprintf("%s/rdbe" DLSUFFIX, pkglib_path), R_OK) != 0)
		ereport(ERROR, errcode_for_file_access(),
		        errmsg("could not access file \"%s\": %m", OUR_LIBRARY));

	bool has_copied = add_entries();
	const char *roles = activation_survey().roles;

	store("rdbe.enabled", NIL);
	rdbe_is_dormant = false;
	if (roles)
		ereport(WARNING, errmsg("some roles have settings that hide the database's: %s", roles),
		        errhint("Add rdbe to their " LIBRARIES "."));
	finish_change("activate", "on", has_copied);
	PG_RETURN_VOID();
}

Datum
rdbe_deactivate(PG_FUNCTION_ARGS)
{
	begin_change("rdbe.deactivate()");
	remove_entries();
	if (find_preloading() != PRELOADING_NONE)
		store("rdbe.enabled", list_make1(makeString("off")));
	finish_change("deactivate", "off", false);
	PG_RETURN_VOID();
}

/* For the script that updates from 0.2.  It leaves rdbe.enabled as the database has it. */
Datum
rdbe_migrate_activation(PG_FUNCTION_ARGS)
{
	begin_change("rdbe.migrate_activation()");
	if (!stored_libraries(LIBRARIES).has_old_loader || !path_after_old_loader())
		PG_RETURN_VOID();
	add_entries();

	/* An extension's script shows nothing less than a warning. */
	ereport(
	    WARNING,
	    errmsg("connections to database \"%s\" now need the rdbe library",
	           get_database_name(MyDatabaseId)),
	    errhint(
	        "Install it on every standby, and call rdbe.deactivate() before you uninstall it."));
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
	static char *copied;

	DefineCustomStringVariable(
	    COPIED, "Records which of a database's preloaded libraries rdbe.activate() has copied.",
	    NULL, &copied, "", PGC_SUSET, GUC_SUPERUSER_ONLY | GUC_NO_SHOW_ALL | GUC_NOT_IN_SAMPLE,
	    NULL, NULL, NULL);
	next_access_hook = object_access_hook;
	object_access_hook = at_object_access;
}
