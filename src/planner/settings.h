/*
 * settings.h
 *	  The settings that decide which nodes the planner may use.
 */
#ifndef RDBE_PLANNER_SETTINGS_H
#define RDBE_PLANNER_SETTINGS_H

#include "nodes/registry.h"

extern bool rdbe_enabled;
extern bool rdbe_force;
extern bool rdbe_enable_node[NODE_KINDS];

extern void settings_init(void);
extern const char *node_setting_name(NodeKind kind);

#endif
