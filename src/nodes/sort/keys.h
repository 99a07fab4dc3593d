/*
 * keys.h
 *	  Which of PostgreSQL's orderings the sorter has, and their translation.
 */
#ifndef RDBE_NODES_SORT_KEYS_H
#define RDBE_NODES_SORT_KEYS_H

#include "nodes/pg_list.h"

#include "engine/sort/sorter.h"

/* Defines the sorter's settings. */
extern void sort_keys_init(void);

/* The fastest cells that the settings allow. */
extern const Cells *sort_cells(void);

typedef enum SortKeyClass
{
	SORT_KEY_UNSUPPORTED,
	SORT_KEY_WORD,    /* numbers, times and the like */
	SORT_KEY_BYTES,   /* uuid, bytea, text in byte order */
	SORT_KEY_COLLATED /* text under ICU or libc */
} SortKeyClass;

/* For a "<" or ">" operator of a btree class, applied to an expression of this type. */
extern SortKeyClass sort_key_class(Oid sortop, Oid typid, Oid collation);

/* Is this one of the window functions that the sorter counts, and which? */
extern bool function_is_rank(Oid function, RankKind *kind);

typedef struct SortKeySpec
{
	int column; /* of the sorter's input, from 0 */
	Oid typid;
	Oid sortop;
	Oid collation;
	bool nulls_first;
} SortKeySpec;

/* Every key must be supported.  The result lives in the current context and in "memory". */
extern SortOrder *sort_order_create(const SortKeySpec *keys, int nkeys, Memory *memory);

#endif
