/*
 * toast.h
 *	  The kernels that expand TOASTed strings and other varlenas.
 */
#ifndef RDBE_ENGINE_FUNCTIONS_TOAST_H
#define RDBE_ENGINE_FUNCTIONS_TOAST_H

#include "engine/functions/functions.h"

/* The context of the kernels that flatten: pglz_decompress() and LZ4_decompress_safe(). */
typedef struct Decompressors
{
	int32_t (*pglz)(const char *source, int32_t size, char *result, int32_t length, bool exactly);
	int (*lz4)(const char *source, char *result, int size, int room); /* optional */
} Decompressors;

extern KernelFunction string_flatten, varlena_flatten;

/* These pass values on, and defer those that are out of line. */
extern KernelFunction string_unless_external, varlena_unless_external;

#endif
