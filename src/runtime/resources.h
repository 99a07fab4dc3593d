/*
 * resources.h
 *	  Engine memory and spill files, tied to the life of a query.
 */
#ifndef RDBE_RUNTIME_RESOURCES_H
#define RDBE_RUNTIME_RESOURCES_H

#include "nodes/execnodes.h"

#include "engine/stream/stream.h"

/* A node's workspace, which goes away with the query's memory context, also after an error. */
extern Workspace workspace_create(EState *estate, size_t budget);

/* Frees the workspaces of a query that has failed, ahead of its memory context. */
extern void resources_release(const EState *estate);

#endif
