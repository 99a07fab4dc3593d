/*
 * arguments.h
 *	  Reads the arguments of a model's SQL function from left to right, and checks their ranges.
 */
#ifndef RDBE_MODEL_ARGUMENTS_H
#define RDBE_MODEL_ARGUMENTS_H

#include "fmgr.h"

/* Within these bounds no formula overflows or divides by zero. */
#define SMALLEST_ARGUMENT 1e-9
#define LARGEST_ARGUMENT 1e15

typedef struct Arguments
{
	FunctionCallInfo fcinfo;
	int next;
} Arguments;

/* Each raises an error, which names the argument, if it is null or out of range. */
extern Datum argument_datum(Arguments *arguments);
extern int argument_integer(Arguments *arguments, int low, int high);
extern double argument_between(Arguments *arguments, double low, double high);
extern double argument_at_least(Arguments *arguments, double low);

/* Passes over the next argument if it is null. */
extern bool argument_omitted(Arguments *arguments);

#endif
