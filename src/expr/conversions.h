/*
 * conversions.h
 *	  Casts through text, and the contexts of the kernels that convert values.
 */
#ifndef RDBE_EXPR_CONVERSIONS_H
#define RDBE_EXPR_CONVERSIONS_H

#include "pgtime.h"

#include "expr/internal.h"

/* casts.c */

/* Is there a kernel for the cast?  The binding names no function. */
extern bool cast_bind(const CoerceViaIO *cast, Binding *binding);

/* For concat and concat_ws: is each argument text, or is there a kernel that prints it? */
extern RefineBinding refine_printable;

/* A copy of such a call with those arguments cast to text.  Any other call is returned as it is. */
extern Expr *with_printed_arguments(Expr *call);

/* context.c */

/* The table of a zone, which lasts as long as the process. */
extern const struct Zone *zone_table(const pg_tz *definition);

/* styles.c.  Is the session's style the one that the kernels print? */
extern RefineBinding refine_date_style, refine_float_style;

/* dictionaries.c.  For the values of an enum, the binding's option is the type. */
extern RefineBinding refine_named_zone, refine_enum_values, refine_enum_labels;

#endif
