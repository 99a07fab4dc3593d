/*
 * offsets.h
 *	  The offsets of a frame, as the engines take them.
 */
#ifndef RDBE_NODES_WINDOW_OFFSETS_H
#define RDBE_NODES_WINDOW_OFFSETS_H

#include "nodes/check.h"

extern Refusal check_frame_offsets(const WindowAgg *window);

/* For RANGE with an offset: the order's key, in the type in which it is compared with the edges. */
extern Expr *range_key(const WindowAgg *window, Expr *key);

/* The value that lies an offset above or below that. */
extern Expr *range_edge(const WindowAgg *window, Expr *key, Node *offset, bool is_below);

#endif
