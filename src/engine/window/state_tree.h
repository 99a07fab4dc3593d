/*
 * state_tree.h
 *	  A segment tree of an accumulator's states.
 *
 * States are always combined from left to right, since that decides which of several equal values
 * is the least or the greatest.
 */
#ifndef RDBE_ENGINE_WINDOW_STATE_TREE_H
#define RDBE_ENGINE_WINDOW_STATE_TREE_H

#include "engine/aggregate/accumulator.h"

/* A state's row begins with a header whose first byte tells whether anything has been added. */
#define STATE_HEADER 8

/* What it takes to change states. */
typedef struct StateWork
{
	const Accumulator *accumulator;
	size_t width;   /* of a state's row */
	Arena *kept;    /* for the values of states, which are spent from its allowance */
	Arena *scratch; /* is reset after each step */
} StateWork;

typedef struct StateTree
{
	int64_t nleaves;
	Row levels[64]; /* the leaves first; a state stands for two of the level before */
} StateTree;

/* Makes so many empty states, side by side. */
extern Row states_create(const StateWork *work, int64_t count, Arena *arena);

/* Adds row i of the arguments to states[i].  None is NULL. */
extern void states_update(const StateWork *work, const Row *states, const Vector *arguments,
                          int count);

/* Makes the levels above the leaves. */
extern void state_tree_build(const StateWork *work, StateTree *tree, Arena *arena);

/* Adds the leaves from starts[i] to before ends[i] to the i-th of some states side by side. */
extern void state_tree_add(const StateWork *work, const StateTree *tree, const int64_t *starts,
                           const int64_t *ends, int count, Row states);

#endif
