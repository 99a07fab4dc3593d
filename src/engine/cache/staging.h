/*
 * staging.h
 *	  Holding the decoded columns of a few ranges, until they are made into pieces.
 */
#ifndef RDBE_ENGINE_CACHE_STAGING_H
#define RDBE_ENGINE_CACHE_STAGING_H

#include "engine/cache/piece.h"
#include "engine/stream/selection.h"

typedef struct Staging Staging;

/* Rows of a piece: so many of the stream's from "first" on, or as many that nobody will read. */
typedef struct RowRun
{
	bool is_filler;
	uint32_t first;
	uint32_t count;
} RowRun;

/*
 * Reads a stream to its end, and keeps some columns.  One whose values refer to more than "limit"
 * bytes is given up.  Everything lasts until the memory is reset.  Host only.
 */
extern Staging *staging_read(Stream *stream, Command *command, const Projected *columns,
                             int ncolumns, size_t limit, Memory *memory);

/* Makes a piece of one of those columns, unless that was given up.  The runs ascend.  Any lane. */
extern EncodedPiece staging_encode(Staging *staging, int column, const RowRun *runs, int nruns,
                                   int lane);

#endif
