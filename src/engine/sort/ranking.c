/*
 * ranking.c
 *	  The checker's duplicate line, from which row_number(), rank() and dense_rank() are counted.
 *
 * A rank depends on all rows before it, yet any lane must be able to deliver any batch.  So the
 * lanes first mark each row of a load, by comparing it with its predecessor, and count the ranks of
 * each batch's last row as if nothing came before the batch.  The host then adds those up.
 */
#include "engine/sort/ranking.h"

#define BATCHES_PER_TASK 8

typedef enum Mark
{
	MARK_PEER,
	MARK_NEW_RANK,
	MARK_NEW_PARTITION
} Mark;

static size_t
batch_count(const Ranking *ranking)
{
	return (ranking->count + BATCH_ROWS - 1) / BATCH_ROWS;
}

static int
rows_from(const Ranking *ranking, size_t start)
{
	return (int) LESSER(ranking->count - start, BATCH_ROWS);
}

ALWAYS_INLINE Ranks
next_ranks(Ranks ranks, Mark mark)
{
	Word stays = -(Word) (mark != MARK_NEW_PARTITION);
	Word number = (ranks.of[RANK_ROW_NUMBER] & stays) + 1;

	return (Ranks){{[RANK_ROW_NUMBER] = number,
	                [RANK_WITH_GAPS] = mark == MARK_PEER ? ranks.of[RANK_WITH_GAPS] : number,
	                [RANK_DENSE] = (ranks.of[RANK_DENSE] & stays) + (mark != MARK_PEER)}};
}

/* Gives the mark to each unmarked row whose key differs from that of rows[i - 1]. */
static void
mark_changes(const SortKey *key, const RowColumn *column, const Row *rows, int count, Mark mark,
             uint8_t *marks)
{
	bool by_word = key->ordering.kind == ORDER_SIGNED;
	bool last_is_null = row_is_null(rows[-1], column);
	Word last = row_value(rows[-1], column);

	for (int i = 0; i < count; i++)
	{
		bool is_null = row_is_null(rows[i], column);
		Word value = row_value(rows[i], column);

		if (marks[i] == MARK_PEER &&
		    (is_null != last_is_null ||
		     (value != last && !is_null && (by_word || key_compare(key, last, value)))))
			marks[i] = mark;
		last_is_null = is_null;
		last = value;
	}
}

static void
mark_batch(const Ranking *ranking, size_t start)
{
	const NormalOrder *normal = ranking->arrangement->normal;
	const SortOrder *order = normal->order;
	int count = rows_from(ranking, start);
	uint8_t *marks = memset(ranking->marks + start, MARK_PEER, (size_t) count);
	Row rows[1 + BATCH_ROWS];

	rows[0] = (Row) ranking->previous;
	if (order->peer_keys)
	{
		arrangement_rows(ranking->arrangement, start, count, rows + 1);
		if (start || !ranking->previous)
			arrangement_rows(ranking->arrangement, start ? start - 1 : 0, 1, rows);
	}
	for (int k = 0; k < order->peer_keys; k++)
		mark_changes(&order->keys[k], &normal->layout->columns[order->keys[k].column], rows + 1,
		             count, k < order->partition_keys ? MARK_NEW_PARTITION : MARK_NEW_RANK, marks);
	if (!start && !ranking->previous)
		marks[0] = MARK_NEW_PARTITION;
}

/* Marks some batches, and leaves in "before" the ranks that each ends with by itself. */
static void
mark_task(void *arg, int item, int lane)
{
	const Ranking *ranking = arg;
	size_t first = (size_t) item * BATCHES_PER_TASK;

	for (size_t b = first; b < LESSER(first + BATCHES_PER_TASK, batch_count(ranking)); b++)
	{
		const uint8_t *marks = ranking->marks + b * BATCH_ROWS;
		int count = rows_from(ranking, b * BATCH_ROWS);
		Ranks ranks = {0};

		mark_batch(ranking, b * BATCH_ROWS);
		for (int i = 0; i < count; i++)
			ranks = next_ranks(ranks, marks[i]);
		ranking->before[b] = ranks;
		engine_poll();
	}
}

/* The ranks of a batch's last row, given those before the batch and those that it has by itself. */
static Ranks
ranks_after(Ranks before, Ranks own, bool starts_partition)
{
	Word rows = before.of[RANK_ROW_NUMBER];

	if (starts_partition)
		return own;
	return (Ranks){{[RANK_ROW_NUMBER] = rows + own.of[RANK_ROW_NUMBER],
	                [RANK_WITH_GAPS] = own.of[RANK_DENSE] ? rows + own.of[RANK_WITH_GAPS]
	                                                      : before.of[RANK_WITH_GAPS],
	                [RANK_DENSE] = before.of[RANK_DENSE] + own.of[RANK_DENSE]}};
}

void
ranking_load(Ranking *ranking, const Arrangement *arrangement, size_t count,
             const uint8_t *previous)
{
	*ranking = (Ranking){arrangement, previous, count, .last = ranking->last};

	size_t nbatches = batch_count(ranking);

	ranking->marks = memory_alloc(arrangement->memory, count);
	ranking->before = memory_alloc(arrangement->memory, sizeof(Ranks) * nbatches);
	command_for_each(arrangement->command, "rank", (int) ((nbatches - 1) / BATCHES_PER_TASK + 1),
	                 mark_task, ranking);
	for (size_t b = 0; b < nbatches; b++)
	{
		Ranks own = ranking->before[b];
		size_t start = b * BATCH_ROWS;

		ranking->before[b] = ranking->last;
		ranking->last = ranks_after(ranking->last, own,
		                            own.of[RANK_ROW_NUMBER] < rows_from(ranking, start) ||
		                                ranking->marks[start] == MARK_NEW_PARTITION);
	}
}

ALWAYS_INLINE void
count_ranks(Ranks ranks, RankKind kind, const uint8_t *marks, int count, Word *values)
{
	for (int i = 0; i < count; i++)
	{
		ranks = next_ranks(ranks, marks[i]);
		values[i] = ranks.of[kind];
	}
}

Vector
ranking_fetch(const Ranking *ranking, RankKind kind, size_t start, const RowIndex *rows, int count,
              Arena *arena)
{
	int all = rows_from(ranking, start);
	const uint8_t *marks = ranking->marks + start;
	Ranks before = ranking->before[start / BATCH_ROWS];
	Vector vector = {ARENA_ARRAY(arena, Word, all), NULL};

	if (kind == RANK_ROW_NUMBER)
		count_ranks(before, RANK_ROW_NUMBER, marks, all, vector.values);
	else if (kind == RANK_WITH_GAPS)
		count_ranks(before, RANK_WITH_GAPS, marks, all, vector.values);
	else
		count_ranks(before, RANK_DENSE, marks, all, vector.values);
	return vector_gather(vector, rows, count, arena);
}

void
ranking_unload(Ranking *ranking)
{
	if (ranking->marks)
		memory_free(ranking->arrangement->memory, ranking->marks, ranking->count);
	if (ranking->before)
		memory_free(ranking->arrangement->memory, ranking->before,
		            sizeof(Ranks) * batch_count(ranking));
	*ranking = (Ranking){.last = ranking->last};
}
