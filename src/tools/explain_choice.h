/*
 * explain_choice.h
 *	  The lines in which EXPLAIN VERBOSE says why a plan is stock's.
 */
#ifndef RDBE_TOOLS_EXPLAIN_CHOICE_H
#define RDBE_TOOLS_EXPLAIN_CHOICE_H

extern void explain_choice_init(void);

#endif
