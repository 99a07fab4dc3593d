/*
 * tape.h
 *	  A stream's rows in their order, for any lane to read by position.
 */
#ifndef RDBE_ENGINE_WINDOW_TAPE_H
#define RDBE_ENGINE_WINDOW_TAPE_H

#include "engine/expr/expression.h"
#include "engine/stream/stream.h"

#define NO_ROW (-1)

/* The rows of one batch of the input. */
typedef struct TapePage
{
	int64_t start; /* position of the first row; until all pages are in, their order of arrival */
	int64_t count;
	uint64_t sequence;
	RowPage *rows; /* NULL if they are on disk */
	SpillChain place;
} TapePage;

typedef struct Tape
{
	RowLayout *layout;
	Workspace *workspace;
	SpillFile *file;
	TapePage *pages;
	size_t npages;
	int64_t count;
	uint64_t disk_bytes; /* before it was last cleared */
} Tape;

/* A tape with a column for each expression. */
extern Tape tape_create(const Expression *const *columns, int ncolumns, Workspace *workspace);

/*
 * Takes in those expressions for the whole stream, or its own columns if they are NULL.  What
 * exceeds the budget goes to disk.  Host only.
 */
extern void tape_fill(Tape *tape, Stream *input, const Expression *const *columns,
                      Command *command);

/* Forgets the rows and removes the file.  The caller resets the workspace's data. */
extern void tape_clear(Tape *tape);

/* The most that has been on disk. */
extern uint64_t tape_disk_bytes(const Tape *tape);

#define READER_COPIES 3

/* One lane's access to a tape.  It starts as zeros but for the tape, and ends with its memory. */
typedef struct TapeReader
{
	const Tape *tape;
	TapePage current;
	bool current_lasts;             /* as long as the pin? */
	TapePage copies[READER_COPIES]; /* of pages on disk; the first is the pinned one */
	int victim;
} TapeReader;

/* Clears the tape, and frees its pages and its readers' copies. */
extern void tape_free(Tape *tape, TapeReader *const *readers, int nreaders);

/* Gives a page, which stays in memory until another is pinned. */
extern const RowPage *tape_pin(TapeReader *reader, size_t page);

/* Makes the page of a position the current one. */
extern void tape_seek(TapeReader *reader, int64_t position);

/* A row, which lasts while its page is the current one. */
ALWAYS_INLINE Row
tape_row(TapeReader *reader, int64_t position)
{
	if (UNLIKELY((uint64_t) (position - reader->current.start) >= (uint64_t) reader->current.count))
		tape_seek(reader, position);
	return page_row(reader->current.rows, reader->tape->layout,
	                (size_t) (position - reader->current.start));
}

/* A column at some positions, with NULL for NO_ROW.  It lasts as long as the arena and the pin. */
extern Vector tape_gather(TapeReader *reader, int column, const int64_t *positions, int count,
                          Arena *arena);

#endif
