/*
 * normalized.h
 *	  Making a statement of pg_stat_statements fit to be planned.
 */
#ifndef RDBE_TOOLS_NORMALIZED_H
#define RDBE_TOOLS_NORMALIZED_H

#include "nodes/pg_list.h"

/*
 * The rewritten queries of a normalized text, which is replaced by the text that they are of.  NIL
 * for a statement that has no plan.
 */
extern List *normalized_analyze(const char **text);

#endif
