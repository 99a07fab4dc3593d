/*
 * node.h
 *	  What all rdbe nodes have in common at run time.
 *
 * A node turns its plan into a stream.  If its parent is another rdbe node, that one pulls batches
 * from the stream (input.c); otherwise the node is the top of a command and returns slots
 * (output.c).
 */
#ifndef RDBE_NODES_NODE_H
#define RDBE_NODES_NODE_H

#include "nodes/execnodes.h"

#include "compat.h"
#include "engine/stream/selection.h"
#include "expr/compile.h"
#include "nodes/descriptor.h"
#include "nodes/plan.h"

typedef struct EngineNode EngineNode;
typedef struct Input Input;

typedef struct NodeMethods
{
	size_t size;      /* of the node's state, which begins with an EngineNode */
	bool hash_memory; /* does hash_mem_multiplier apply? */
	bool replays;     /* does the stock node return its rows again without redoing the work? */

	/* Sets node->operation and node->stream. */
	void (*begin)(EngineNode *node, int eflags);

	/* Before the first advance of each run, on the host; optional. */
	void (*start)(EngineNode *node);

	/* Prepares a rescan, before the operation is rewound; optional. */
	void (*rescan)(EngineNode *node);

	/* Optional. */
	void (*end)(EngineNode *node);

	/* Shows the keys, and under ANALYZE what the operation did. */
	void (*explain)(EngineNode *node, List *ancestors, ExplainState *es);

	/* Adds the rows that the operation has removed in the selection's place; optional. */
	void (*count_removed)(const EngineNode *node, SelectionReport *report);

	/* The most bytes that a run had in temporary files; optional. */
	uint64 (*disk_bytes)(const EngineNode *node);
} NodeMethods;

struct EngineNode
{
	CustomScanState css;
	const NodeMethods *methods;
	Workspace workspace;
	Stream *operation; /* the sorter, the join and so on */
	Stream *selection; /* of the operation's rows; may be NULL */
	Stream *stream;    /* gives the columns of custom_scan_tlist */
	List *inputs;
	List *compilers;
	struct Output *output;
	uint64 runs;
	uint64 rows;
};

/* The state of a node, for the executor to begin. */
extern Node *node_create(CustomScan *plan);

static inline CustomScan *
node_plan(const EngineNode *node)
{
	return (CustomScan *) node->css.ss.ps.plan;
}

/* The columns, from 0, that expressions read through Vars of this varno. */
extern Bitmapset *columns_used(Node *expressions, int varno);

/* Resolves every Var to the column before its attribute number. */
extern int resolve_by_attribute(void *arg, Expr *expr);

/* A compiler that the node rescans and counts. */
extern Compiler *node_compiler(EngineNode *node, ResolveColumn resolve, void *arg);

/* Starts the outer or inner child plan, and makes a stream of the wanted columns. */
extern Input *node_open_child(EngineNode *node, int varno, Bitmapset *wanted, int eflags);

/* Finishes the node's stream: conditions and a target list over its operation. */
extern void node_select(EngineNode *node, Compiler *compiler, ResolveColumn resolve, void *arg,
                        List *conditions, List *tlist);

/* The outputs of a target list: columns as they are, and expressions. */
extern Projected *project_target_list(Compiler *compiler, ResolveColumn resolve, void *arg,
                                      List *tlist);

/* Marks the start of a run. */
extern void node_start(EngineNode *node);

/* The rows that the node's conditions and filters have removed in all runs. */
extern SelectionReport node_removed_rows(const EngineNode *node);

/* How many values of the node's expressions the host has had to compute. */
extern uint64 node_host_fallbacks(const EngineNode *node);

#endif
