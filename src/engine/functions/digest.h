/*
 * digest.h
 *	  The kernel for md5().
 */
#ifndef RDBE_ENGINE_FUNCTIONS_DIGEST_H
#define RDBE_ENGINE_FUNCTIONS_DIGEST_H

#include "engine/functions/functions.h"

#define MD5_BYTES 16

/* Computes a digest on any thread, or returns false. */
typedef bool (*Digester)(Bytes input, uint8_t *digest);

/* The context is a pointer to a Digester. */
extern KernelFunction string_md5;

#endif
