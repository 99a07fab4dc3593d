/*
 * page_tuples.h
 *	  The tuples of a heap page that a scan's snapshot sees.
 */
#ifndef RDBE_STORAGE_PAGE_TUPLES_H
#define RDBE_STORAGE_PAGE_TUPLES_H

#include "access/relscan.h"
#include "storage/bufpage.h"

#include "storage/tid_set.h"

/* Lists the offsets of all tuples, and returns their number.  Any thread may call it. */
extern int page_list_all(const uint8_t *page, uint16_t *offsets);

/*
 * Lists the visible tuples of a pinned page by their offsets, and by their line pointers' numbers
 * unless "items" is NULL.  Returns their number, or -1 if it might be more than "room".  Unless
 * "wanted" is NULL, only the HOT chains that begin there count.
 */
extern int page_list_visible(TableScanDesc scan, Buffer buffer, const TidPage *wanted, int room,
                             uint16_t *offsets, uint16_t *items);

/* Lists the visible tuples of a pinned page by their offsets and lengths. */
extern int page_list_extents(TableScanDesc scan, Buffer buffer, uint16_t *offsets,
                             uint16_t *lengths);

/* Lists all tuples of a pinned page if it is all-visible, and else none, and gives its version. */
extern int page_list_settled(Buffer buffer, int room, uint16_t *offsets, uint64_t *version);

/* A page's LSN if it is all-visible, and else 0.  Any thread may call it for a copy. */
extern uint64_t page_version(const uint8_t *page);

/* Copies a pinned page so that page_list_all() finds only its visible tuples.  It has no version.
 */
extern void page_copy_visible(TableScanDesc scan, Buffer buffer, Page copy);

#endif
