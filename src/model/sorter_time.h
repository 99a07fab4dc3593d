/*
 * sorter_time.h
 *	  The time that the hardware sorter takes, counted in transfers of a byte.
 */
#ifndef RDBE_MODEL_SORTER_TIME_H
#define RDBE_MODEL_SORTER_TIME_H

/* Merging two sorted streams takes this much longer than transferring them. */
#define MERGE_TRANSFERS 1.5

/* To sort a stream, if the sorter holds "capacity" bytes. */
extern double sorter_transfers(double bytes, double tuple_bytes, double capacity);

#endif
