/*
 * registry.c
 *	  The plan nodes that rdbe offers.
 */
#include "postgres.h"

#include "utils/guc.h"

#include "nodes/node.h"
#include "runtime/shared_pool.h"

StaticAssertDecl(NODE_KINDS <= MAX_NODE_KINDS, "the pool has room for every node's totals");

#define AS_POINTER(kind, descriptor) [kind] = &(descriptor),

const NodeDescriptor *const node_descriptors[NODE_KINDS] = {EACH_NODE(AS_POINTER)};
bool node_is_enabled[NODE_KINDS];
CustomScanMethods node_plan_methods[NODE_KINDS];

void
registry_init(void)
{
	for (NodeKind kind = 0; kind < NODE_KINDS; kind++)
	{
		const NodeDescriptor *descriptor = node_descriptors[kind];
		char *description = psprintf("Enables the planner's use of %s.", descriptor->name);

		node_is_enabled[kind] = true;
		DefineCustomBoolVariable(
		    descriptor->setting, MemoryContextStrdup(TopMemoryContext, description), NULL,
		    &node_is_enabled[kind], true, PGC_USERSET, GUC_EXPLAIN, NULL, NULL, NULL);
		node_plan_methods[kind] = (CustomScanMethods){descriptor->name, node_create};
		RegisterCustomScanMethods(&node_plan_methods[kind]);
	}
}
