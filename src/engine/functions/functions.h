/*
 * functions.h
 *	  All kernels, by type family.  src/executor/compile_catalog.c says which function each serves.
 */
#ifndef RDBE_ENGINE_FUNCTIONS_FUNCTIONS_H
#define RDBE_ENGINE_FUNCTIONS_FUNCTIONS_H

#include "engine/functions/kernel.h"

typedef void KernelFunction(Call *call);

/* Comparisons take Outcomes as their option.  Each "canonical" kernel makes equality keys. */
extern KernelFunction words_compare, unsigned_words_compare, uuid_compare;
extern KernelFunction float_compare, float_canonical, float4_widen;
extern KernelFunction numeric_compare, numeric_canonical;
extern KernelFunction interval_compare, interval_canonical;
extern KernelFunction string_equality, string_compare, string_flatten;
extern KernelFunction string_trim_blanks, string_from_name;

#endif
