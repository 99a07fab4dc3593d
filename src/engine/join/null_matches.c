/*
 * null_matches.c
 *	  The partial matches of NOT IN with several columns.
 *
 * (a, b) NOT IN (...) rejects a row unless every subquery row certainly differs from it, and a NULL
 * on either side differs from nothing.  So a probe row that the table has not matched is compared
 * with each build row that has a NULL; or with every build row, if it has a NULL itself.
 */
#include "engine/join/table.h"

typedef struct Ends
{
	_Atomic uint64_t front;
	_Atomic uint64_t back;
} Ends;

/* Lists the rows with a NULL from the front, and the others from the back. */
static void
list_suspects(JoinTable *table, const KeyedRows *rows, void *arg, int lane)
{
	Ends *ends = arg;
	uint64_t nnull = 0;

	for (int i = 0; rows->nulls && i < rows->count; i++)
		nnull += rows->nulls[i];

	uint64_t front = atomic_fetch_add(&ends->front, nnull);
	uint64_t back = atomic_fetch_sub(&ends->back, (uint64_t) rows->count - nnull);

	for (int i = 0; i < rows->count; i++)
		table->suspects[rows->nulls && rows->nulls[i] ? front++ : --back] = rows->rows[i];
}

void
null_matches_build(JoinTable *table)
{
	Ends ends = {0, table->count};

	table->suspects = table_alloc(table, sizeof(Row) * table->count, false);
	table_visit(table, list_suspects, &ends);
	table->nnull = ends.front;
}

static void
null_start(const JoinTable *table, Probe *probe, Arena *arena)
{
	const uint8_t *nulls = keys_nulls(table->spec->nequalities, probe->keys, probe->count, arena);

	probe->nactive = 0;
	for (int i = 0; i < probe->count; i++)
	{
		probe->cursors[i] = 0;
		probe->ends[i] = nulls && nulls[i] ? table->count : table->nnull;
		if (probe->ends[i] && !probe->matched[i])
			probe->active[probe->nactive++] = (RowIndex) i;
	}
}

static void
null_next(const JoinTable *table, Probe *probe, Pairs *pairs)
{
	pairs_from_ranges(table->suspects, probe, pairs);
	pairs_check_keys(table, probe, NULL_MATCHES_ANYTHING, pairs);
}

const TableMethods null_match_methods = {"partial matches", null_start, null_next};
