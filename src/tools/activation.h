/*
 * activation.h
 *	  Turning rdbe on and off for a database.
 */
#ifndef RDBE_TOOLS_ACTIVATION_H
#define RDBE_TOOLS_ACTIVATION_H

extern void activation_init(void);

#endif
