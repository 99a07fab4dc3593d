/*
 * settings.h
 *	  The settings that decide which nodes the planner may use.
 */
#ifndef RDBE_PLANNER_SETTINGS_H
#define RDBE_PLANNER_SETTINGS_H

extern bool rdbe_enabled;
extern bool rdbe_force;
extern bool rdbe_enable_rewrites;

extern void settings_init(void);

/* Changes a setting, if it exists, until the caller ends its NewGUCNestLevel(). */
extern void settings_override(const char *name, const char *value);

#endif
