/*
 * costing.c
 *	  What the costs of all nodes are made of.
 */
#include "postgres.h"

#include "executor/nodeHash.h"
#include "miscadmin.h"
#include "optimizer/optimizer.h"

#include "nodes/costing.h"
#include "runtime/engines.h"

#define OPERATION NANOSECONDS(1)
#define CACHE_BYTES (4.0 * MEGABYTE)
#define ROW_OVERHEAD 16 /* bytes for each stored row, beside its columns */

/* Engines share the memory bus and the serial parts, so each further one adds less than one. */
#define ENGINE_EFFICIENCY 0.8

Cost
cost_of_operations(double operations)
{
	return operations * OPERATION / (1 + (engines_expected() - 1) * ENGINE_EFFICIENCY);
}

Cost
cost_of_setup(void)
{
	return MICROSECONDS(25);
}

Cost
cost_of_start(void)
{
	return MICROSECONDS(60);
}

Cost
cost_of_import(Volume volume)
{
	return NANOSECONDS(volume.rows * (6 + 6 * volume.columns + volume.width / 8.0));
}

Cost
cost_of_delivery(Volume volume)
{
	return NANOSECONDS(volume.rows * (12 + volume.columns)) +
	       cost_of_operations(volume.rows * (4.0 * volume.columns + volume.width / 8.0));
}

Cost
cost_of_expressions(ExpressionCost expressions, double rows)
{
	return cost_of_operations(expressions.operations * rows) + expressions.host * rows;
}

double
stored_bytes(Volume volume)
{
	return volume.rows * (volume.width + ROW_OVERHEAD);
}

Cost
cost_of_spill(Volume volume)
{
	return cost_of_operations(stored_bytes(volume) + volume.rows * (8 + 2 * volume.columns));
}

double
hash_memory(void)
{
	return (double) get_hash_memory_limit() * engines_expected();
}

double
miss_share(double bytes)
{
	return bytes / (bytes + CACHE_BYTES);
}

/*
 * A sequential scan does not keep a table of more than a quarter of the buffers in them.  Beyond
 * effective_cache_size the pages come from the disk, at the price that the settings give.
 */
Cost
cost_of_page_read(double table_pages, bool is_random)
{
	double buffered = is_random ? NBuffers : NBuffers / 4.0;
	double cached = Max(effective_cache_size, NBuffers);

	if (table_pages <= buffered)
		return 0;
	return NANOSECONDS(1200) * (is_random ? 1 - buffered / table_pages : 1) +
	       Max(1 - cached / table_pages, 0) * (is_random ? random_page_cost : seq_page_cost);
}
