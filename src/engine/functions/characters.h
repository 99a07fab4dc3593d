/*
 * characters.h
 *	  Kernels that make a string character by character.  Their option may have TEXT_IS_UTF8.
 */
#ifndef RDBE_ENGINE_FUNCTIONS_CHARACTERS_H
#define RDBE_ENGINE_FUNCTIONS_CHARACTERS_H

#include "engine/functions/functions.h"

#define PAD_ON_RIGHT 2

extern KernelFunction string_pad, string_translate, string_reverse;

#endif
