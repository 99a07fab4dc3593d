/*
 * orderings.h
 *	  Which of PostgreSQL's orderings the engines can compare by.
 */
#ifndef RDBE_EXPR_ORDERINGS_H
#define RDBE_EXPR_ORDERINGS_H

#include "engine/types/ordering.h"

/*
 * The ordering of a "<" operator on values of this type, or false if the engines lack it.  With no
 * memory given, this only tests.
 */
extern bool ordering_create(Oid sortop, Oid typid, Oid collation, Memory *memory,
                            Ordering *ordering);

#endif
