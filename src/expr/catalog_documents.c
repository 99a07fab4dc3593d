/*
 * catalog_documents.c
 *	  The functions of jsonb and arrays that have a kernel.
 */
#include "postgres.h"

#include "expr/internal.h"

const CatalogEntry document_catalog[] = {
    {0},
};
