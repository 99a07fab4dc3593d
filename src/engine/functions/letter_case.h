/*
 * letter_case.h
 *	  What a collation knows of letters.  It is the context of string_lower and string_upper.
 */
#ifndef RDBE_ENGINE_FUNCTIONS_LETTER_CASE_H
#define RDBE_ENGINE_FUNCTIONS_LETTER_CASE_H

#include <locale.h>
#include <stdbool.h>

/* If none of these is set, only the host knows the cases beyond ASCII. */
typedef struct Alphabet
{
	bool is_ascii;   /* no other character is a letter, a digit or a space */
	const char *icu; /* the name of a locale */
	locale_t libc;
} Alphabet;

#endif
