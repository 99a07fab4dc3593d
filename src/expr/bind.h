/*
 * bind.h
 *	  What bind.c offers to the families of functions that refine their own bindings.
 */
#ifndef RDBE_EXPR_BIND_H
#define RDBE_EXPR_BIND_H

#include "expr/internal.h"

/* Is the argument a literal string, neither NULL nor TOASTed? */
extern bool literal_string(List *args, int number, Bytes *bytes);

/* The value of an integer literal, or else -1. */
extern int64 literal_integer(List *args, int number);

/* In Turkish, for one, even ASCII's letters have other cases. */
extern bool has_usual_ascii_cases(Oid collation);

#endif
