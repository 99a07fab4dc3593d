/*
 * collector.h
 *	  The output adapter: turns a stream into rows of Datums for the host.
 */
#ifndef RDBE_ENGINE_STREAM_COLLECTOR_H
#define RDBE_ENGINE_STREAM_COLLECTOR_H

#include "engine/stream/stream.h"

/* The rows of one batch, row after row. */
typedef struct Delivery
{
	uint64_t sequence;
	uint64_t serial; /* orders deliveries of one sequence */
	int lane;
	int count;
	uintptr_t *datums;
	bool *nulls; /* NULL if no value is */
	struct Delivery *next;
} Delivery;

typedef struct Collector Collector;

/* A wave takes about "wave_limit" bytes at most. */
extern Collector *collector_create(Stream *stream, size_t wave_limit, Memory *memory);

/*
 * Runs the stream for a wave of deliveries, which come in the stream's order and last until the
 * next call.  Returns false if this is the last wave, which may be empty.  Host only.
 */
extern bool collector_fill(Collector *collector, Command *command, const Delivery **wave);

/*
 * After a wave that was not the last: lets the helpers begin the next while this one is being read.
 * The reader must have taken some waves already, so that it is likely to want more.
 */
extern void collector_work_ahead(Collector *collector, Command *command);

/* Frees the last wave, once it has been read. */
extern void collector_release(Collector *collector);

/* Starts again, after the stream has been rewound. */
extern void collector_rewind(Collector *collector);

#endif
