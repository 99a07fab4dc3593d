/*
 * descriptor.h
 *	  All that the planner, the executor and the tools know of one kind of node.
 */
#ifndef RDBE_NODES_DESCRIPTOR_H
#define RDBE_NODES_DESCRIPTOR_H

#include "nodes/check.h"
#include "nodes/costing.h"
#include "nodes/registry.h"

/* A finished stock node on its way to becoming one of ours; plan.h tells where the fields go. */
typedef struct Lowering
{
	Plan *stock;
	int flags;
	const Limit *limit; /* bounds the number of rows wanted, or is NULL */

	List *details; /* those that only the paths knew, to be completed or replaced */

	/* Left empty by the caller. */
	List *custom_exprs;
	uint32 custom_flags;
	Index scanrelid;   /* of a table for the executor to open */
	Bitmapset *relids; /* the entries of the range table that it reads */
} Lowering;

typedef struct NodeDescriptor
{
	const char *name;    /* as EXPLAIN and the views show it */
	const char *setting; /* that turns it off */
	NodeTag job;         /* the stock node whose work it does; see Work */

	/* Can it do this work exactly as stock does? */
	Refusal (*check)(const Work *work);

	/* How long would it take? */
	NodeCost (*cost)(const Work *work);

	/* Works out what the executor needs to know; it may replace the stock node. */
	void (*lower)(Lowering *lowering);

	/* How it begins, rescans, ends and is explained. */
	const struct NodeMethods *methods;
} NodeDescriptor;

static inline bool
node_can_do(NodeKind kind, const Work *work)
{
	return node_is_enabled[kind] && node_descriptors[kind]->job == work->job &&
	       !node_descriptors[kind]->check(work).reason;
}

#endif
