/*
 * catalog_patterns.c
 *	  The functions of regular expressions that have a kernel.
 */
#include "postgres.h"

#include "expr/internal.h"

const CatalogEntry pattern_catalog[] = {
    {0},
};
