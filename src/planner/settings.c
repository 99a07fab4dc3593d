/*
 * settings.c
 *	  The settings that decide which nodes the planner may use.
 */
#include "postgres.h"

#include "utils/guc.h"

#include "planner/settings.h"

bool rdbe_enabled = true;
bool rdbe_force = false;
bool rdbe_enable_rewrites = true;

static void
define_switch(const char *name, const char *description, bool *variable)
{
	DefineCustomBoolVariable(name, description, NULL, variable, *variable, PGC_USERSET, GUC_EXPLAIN,
	                         NULL, NULL, NULL);
}

void
settings_init(void)
{
	define_switch("rdbe.enabled", "Enables the planner's use of all rdbe nodes.", &rdbe_enabled);
	define_switch("rdbe.force", "Uses rdbe nodes wherever they are correct, whatever the cost.",
	              &rdbe_force);
	define_switch("rdbe.enable_rewrites", "Enables unnesting and other changes to a query's form.",
	              &rdbe_enable_rewrites);
}

void
settings_override(const char *name, const char *value)
{
	if (GetConfigOption(name, true, false))
		set_config_option(name, value, PGC_USERSET, PGC_S_SESSION, GUC_ACTION_SAVE, true, 0, false);
}
