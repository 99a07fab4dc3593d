/*
 * runtime/presence.h
 *	  Whether this session has asked for rdbe's nodes, or only called one of its functions.
 */
#ifndef RDBE_RUNTIME_PRESENCE_H
#define RDBE_RUNTIME_PRESENCE_H

#include "fmgr.h"

/* Was the library loaded only for the sake of a function or view?  Then it plans nothing. */
extern bool rdbe_is_dormant;

/* Must each parallel worker load the library, since the server has not? */
extern bool rdbe_loads_in_workers;

extern void presence_init(void);

/* Is this how LOAD or a list of libraries to preload would name rdbe? */
extern bool names_this_library(const char *path);

/* Tell what happens first after the library has been loaded. */
extern void presence_note_function(void);
extern void presence_note_statement(void);

/* PG_FUNCTION_INFO_V1.  PostgreSQL asks for that record as soon as it has loaded the library. */
#define RDBE_FUNCTION(name)                                                                        \
	extern PGDLLEXPORT Datum name(PG_FUNCTION_ARGS);                                               \
	extern PGDLLEXPORT const Pg_finfo_record *pg_finfo_##name(void);                               \
	const Pg_finfo_record *pg_finfo_##name(void)                                                   \
	{                                                                                              \
		static const Pg_finfo_record record = {1};                                                 \
                                                                                                   \
		presence_note_function();                                                                  \
		return &record;                                                                            \
	}                                                                                              \
	extern int no_such_variable

#endif
