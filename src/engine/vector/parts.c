/*
 * parts.c
 *	  Cutting a batch into parts whose values fit an allowance.
 *
 * Each part is sized to spend half of the allowance, if its rows are like those of the last one.
 * So work is abandoned only where values suddenly grow.  A single row has no limit.
 */
#include "engine/vector/parts.h"

#include "engine/cache/codes.h"

#define SHRINKAGE 8 /* after work has been abandoned */
#define GROWTH 2    /* at most, from one part to the next */

typedef struct Attempt
{
	PartWork work;
	void *arg;
	Batch *part;
} Attempt;

void
parts_init(Parts *parts, size_t limit)
{
	*parts = (Parts){.limit = limit, .rows = BATCH_ROWS};
}

void
parts_begin(Parts *parts, Batch *whole)
{
	ASSERT(!parts_remain(parts));
	parts->whole = whole;
	parts->next = 0;
	parts->left = whole->count;
}

void
parts_end(Parts *parts)
{
	if (parts->part.fetch)
		batch_free(&parts->part);
	parts->part.fetch = NULL;
	parts->left = 0;
}

static Vector
part_fetch(Batch *batch, int column, const RowIndex *rows, int count, Arena *arena)
{
	const Parts *parts = (Parts *) batch;

	return batch_gather(parts->whole, column,
	                    rows_compose(ALL_ROWS + parts->start, rows, count, arena), count, arena);
}

static Located
part_locate(Batch *batch, const Sought *asked)
{
	const Parts *parts = (Parts *) batch;
	Sought sought = *asked;

	if (sought.rows)
		sought.rows =
		    rows_compose(ALL_ROWS + parts->start, sought.rows, sought.count, sought.arena);
	return batch_locate(parts->whole, sought);
}

static Batch *
cut_part(Parts *parts, int count)
{
	const Batch *whole = parts->whole;

	ASSERT(count > 0 && parts->start + count <= whole->count);
	if (!parts->part.fetch)
		batch_init(&parts->part, whole->ncolumns, part_fetch, whole->arena.memory);
	parts->part.locate = part_locate;
	batch_start(&parts->part, count, whole->sequence);
	parts->part.continues = whole->continues || count < parts->left;
	return &parts->part;
}

static void
run_attempt(void *arg)
{
	const Attempt *attempt = arg;

	attempt->work(attempt->arg, attempt->part);
}

Batch *
parts_next(Parts *parts, PartWork work, void *arg)
{
	parts->start = parts->next;
	for (;;)
	{
		int count = LESSER(parts->left, parts->rows);
		Batch *part = !parts->start && count == parts->left ? parts->whole : cut_part(parts, count);
		BatchMark mark = batch_mark(part);
		Allowance allowance;

		if (allowance_try(&allowance, count > 1 ? parts->limit : SIZE_MAX, &part->arena,
		                  run_attempt, &(Attempt){work, arg, part}))
		{
			size_t fitting = parts->limit / 2 * (size_t) count / GREATER(allowance.spent, 1);

			parts->rows =
			    (int) CLAMP(fitting, 1, (size_t) LESSER(GROWTH * parts->rows, BATCH_ROWS));
			parts->next += count;
			parts->left -= count;
			return part;
		}
		batch_restore(part, mark);
		parts->rows = GREATER(count / SHRINKAGE, 1);
	}
}
