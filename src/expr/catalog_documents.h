/*
 * catalog_documents.h
 *	  Kernels for the nodes over jsonb and arrays that are not calls of a function.
 *
 * Their bindings name no function, so the host evaluates the node itself for a deferred row.
 */
#ifndef RDBE_EXPR_CATALOG_DOCUMENTS_H
#define RDBE_EXPR_CATALOG_DOCUMENTS_H

#include "expr/internal.h"

/* "= ANY" or "<> ALL" of an array that varies by row. */
extern bool bind_array_membership(const ScalarArrayOpExpr *expr, Binding *binding);

extern bool bind_subscripts(const SubscriptingRef *expr, Binding *binding);

/* A cast that changes no element, such as that of varchar[] to text[]. */
extern bool bind_array_cast(const ArrayCoerceExpr *expr, Binding *binding);

#endif
