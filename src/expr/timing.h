/*
 * timing.h
 *	  The unit of our costs.
 *
 * It is four microseconds, in which stock's default costs for rows and operators come out about
 * right.  So a path that we have no model for can keep the cost that stock gave it.
 */
#ifndef RDBE_EXPR_TIMING_H
#define RDBE_EXPR_TIMING_H

#define NANOSECONDS(count) ((count) / 4000.0)
#define MICROSECONDS(count) NANOSECONDS(1000.0 * (count))
#define COST_IN_MILLISECONDS(cost) ((cost) / MICROSECONDS(1000))

#endif
