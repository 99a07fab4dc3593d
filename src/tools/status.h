/*
 * status.h
 *	  rdbe.status(): is it on, and if not, why?
 */
#ifndef RDBE_TOOLS_STATUS_H
#define RDBE_TOOLS_STATUS_H

/* Notes how the library is being loaded. */
extern void status_init(void);

#endif
