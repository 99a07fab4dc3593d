/*
 * catalog_conversions.c
 *	  The functions of time zones, formats and casts that have a kernel.
 */
#include "postgres.h"

#include "expr/internal.h"

const CatalogEntry conversion_catalog[] = {
    {0},
};
