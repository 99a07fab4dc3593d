/*
 * offsets.h
 *	  The offsets of a frame, as the engines take them.
 */
#ifndef RDBE_NODES_WINDOW_OFFSETS_H
#define RDBE_NODES_WINDOW_OFFSETS_H

#include "nodes/check.h"

extern Refusal check_frame_offsets(const WindowAgg *window);

/*
 * Raises an error unless the engines can take this value of an offset.  Stock's plan then runs,
 * and has its own opinion.
 */
extern void require_fitting_offset(const WindowAgg *window, Oid type, NullableDatum value);

/* Might a later key have an earlier edge at this offset, which may be NULL? */
extern bool edge_may_recede(const WindowAgg *window, const Node *offset);

/* For RANGE with an offset: the order's key, in the type in which it is compared with the edges. */
extern Expr *range_key(const WindowAgg *window, Expr *key);

/* The value that lies an offset above or below that. */
extern Expr *range_edge(const WindowAgg *window, Expr *key, Node *offset, bool is_below);

#endif
