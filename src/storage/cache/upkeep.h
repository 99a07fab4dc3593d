/*
 * upkeep.h
 *	  Removing from the column cache what is no longer a table's.
 */
#ifndef RDBE_STORAGE_CACHE_UPKEEP_H
#define RDBE_STORAGE_CACHE_UPKEEP_H

extern void cache_upkeep_init(void);

/* Drops the tables whose files are gone, and what is beyond the limit.  The directory must be open.
 */
extern void cache_sweep(void);

/* For any statement: does that now and then, and after the settings have been read again. */
extern void cache_tend(void);

#endif
