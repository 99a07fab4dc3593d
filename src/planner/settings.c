/*
 * settings.c
 *	  The settings that decide which nodes the planner may use.
 */
#include "postgres.h"

#include "utils/guc.h"

#include "planner/settings.h"

bool rdbe_enabled = true;
bool rdbe_force = false;
bool rdbe_enable_node[NODE_KINDS] = {true, true, true, true, true, true, true};

static const struct
{
	const char *name;
	const char *description;
} node_settings[NODE_KINDS] = {
    [NODE_SCAN] = {"rdbe.enable_scan", "Enables the planner's use of RdbeScan."},
    [NODE_MERGE_SORT] = {"rdbe.enable_sort", "Enables the planner's use of RdbeMergeSort."},
    [NODE_GRACE_JOIN] = {"rdbe.enable_grace_join", "Enables the planner's use of RdbeGraceJoin."},
    [NODE_BIT_ARRAY_JOIN] = {"rdbe.enable_bit_array_join",
                             "Enables the planner's use of RdbeBitArrayJoin."},
    [NODE_MERGE_JOIN] = {"rdbe.enable_merge_join", "Enables the planner's use of RdbeMergeJoin."},
    [NODE_AGGREGATE] = {"rdbe.enable_aggregate", "Enables the planner's use of RdbeAggregate."},
    [NODE_SETOP] = {"rdbe.enable_setop", "Enables the planner's use of RdbeSetOp."},
};

const char *
node_setting_name(NodeKind kind)
{
	return node_settings[kind].name;
}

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
	for (int kind = 0; kind < NODE_KINDS; kind++)
		define_switch(node_settings[kind].name, node_settings[kind].description,
		              &rdbe_enable_node[kind]);
}
