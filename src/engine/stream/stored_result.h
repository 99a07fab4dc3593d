/*
 * stored_result.h
 *	  A stream's rows, kept to be read any number of times.
 */
#ifndef RDBE_ENGINE_STREAM_STORED_RESULT_H
#define RDBE_ENGINE_STREAM_STORED_RESULT_H

#include "engine/stream/stream.h"

typedef struct StoredResult StoredResult;

/* Only the wanted columns are kept, or all if that is NULL.  The workspace must be its own. */
extern StoredResult *stored_result_create(Stream *input, const bool *wanted, Workspace *workspace);

/* Reads the input to its end.  What exceeds the budget goes to a file.  Host only. */
extern void stored_result_fill(StoredResult *result, Command *command);

/* Drops the rows.  Each reader must be rewound before it is used again. */
extern void stored_result_clear(StoredResult *result);

extern uint64_t stored_result_disk_bytes(const StoredResult *result);

/* A stream of the rows in the input's order, for any command, once they have been stored. */
extern Stream *stored_result_reader(const StoredResult *result, Memory *memory);

#endif
