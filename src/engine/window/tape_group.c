/*
 * tape_group.c
 *	  Counting the rows of each partition, and then copying each row to its place.
 *
 * The tape is cut into a section for each lane.  A section's rows of one partition are a share, and
 * the first share of a partition leads the others.  The copies still refer to the old pages, which
 * stay until the workspace's data is reset.
 */
#include "engine/window/tape_group.h"

#include "engine/aggregate/group_table.h"

/* The columns of a share, after its keys. */
typedef enum ShareColumn
{
	SHARE_SIZE,  /* in the end, a leader has that of the partition */
	SHARE_PLACE, /* of its next row; at first, from the start of the partition */
	SHARE_LEADER,
	SHARE_COLUMNS
} ShareColumn;

struct TapeGroup
{
	Tape *tape;
	MarkKeys keys;
	RowLayout *layout; /* of a share */

	/* While it runs. */
	int nsections;
	RowStore sections[MAX_ENGINES]; /* their shares */
	Row *shares;                    /* by position */
	TapePage *copies;
	atomic_bool overflows;
};

TapeGroup *
tape_group_create(Tape *tape, MarkKeys keys)
{
	Memory *setup = tape->workspace->setup;
	TapeGroup *group = memory_alloc(setup, sizeof(TapeGroup));
	int ncolumns = keys.count + SHARE_COLUMNS;
	ValueType *types = memory_alloc(setup, sizeof(ValueType) * ncolumns);

	for (int c = 0; c < ncolumns; c++)
		types[c] = c < keys.count ? tape->layout->columns[keys.columns[c]].type
		                          : (ValueType){FORM_WORD, 8};
	*group = (TapeGroup){tape, keys, row_layout_create(GROUP_HEADER, ncolumns, types, setup)};
	return group;
}

/* Adds to a column of a share, and returns what was there. */
ALWAYS_INLINE uint64_t
share_add(const TapeGroup *group, Row share, ShareColumn column, uint64_t amount)
{
	uint8_t *place = share + group->layout->columns[group->keys.count + column].offset;
	uint64_t before = load_u64(place);

	store_u64(place, before + amount);
	return before;
}

ALWAYS_INLINE uint64_t
share_value(const TapeGroup *group, Row share, ShareColumn column)
{
	return load_u64(share + group->layout->columns[group->keys.count + column].offset);
}

static const TapePage *
first_page(const TapeGroup *group, int section)
{
	return group->tape->pages + group->tape->npages * (size_t) section / (size_t) group->nsections;
}

static void
count_section(void *arg, int section, int lane)
{
	TapeGroup *group = arg;
	const Tape *tape = group->tape;
	RowStore *store = &group->sections[section];
	GroupTable table = {group->layout, group->keys.count, tape->workspace->data};
	Row rows[BATCH_ROWS];
	Arena arena;

	arena_init(&arena, tape->workspace->setup);
	for (const TapePage *page = first_page(group, section);
	     page < first_page(group, section + 1) && !group->overflows; page++)
	{
		int count = row_cursor_next(&(RowCursor){page->rows}, tape->layout, rows);
		Vector *columns = ARENA_ARRAY(&arena, Vector, group->layout->ncolumns);
		Vector zeros = vector_of(0, count, &arena);
		Row *shares = group->shares + page->start;

		for (int c = 0; c < group->layout->ncolumns; c++)
			columns[c] = c < group->keys.count
			                 ? rows_gather(&tape->layout->columns[group->keys.columns[c]], rows,
			                               ALL_ROWS, count, &arena)
			                 : zeros;
		group_table_add(&table, store, columns, count, &arena, shares);
		for (int i = 0; i < count; i++)
			share_add(group, shares[i], SHARE_SIZE, 1);
		if (store->bytes + sizeof(uint64_t) * group_table_capacity(table.count) >
		    tape->workspace->budget / 2)
			group->overflows = true;
		arena_reset(&arena);
		engine_poll();
	}
	arena_release(&arena);
	group_table_clear(&table);
}

static void
make_leaders(void *arg, const RowIndex *rows, int count, Row *leaders)
{
	for (int i = 0; i < count; i++)
		leaders[i] = ((Row *) arg)[rows[i]];
}

/* Gives each share its leader, and its place within the partition. */
static void
find_leaders(const TapeGroup *group)
{
	const Workspace *workspace = group->tape->workspace;
	GroupTable table = {group->layout, group->keys.count, workspace->data};
	Row shares[BATCH_ROWS], leaders[BATCH_ROWS];
	uint64_t hashes[BATCH_ROWS], total = 0;
	Arena arena;
	int count;

	arena_init(&arena, workspace->setup);
	for (int s = 0; s < group->nsections; s++)
		total += group->sections[s].count;
	group_table_resize(&table, group_table_capacity(total));
	for (int s = 0; s < group->nsections; s++)
		for (RowCursor cursor = {group->sections[s].first};
		     (count = row_cursor_next(&cursor, group->layout, shares)); engine_poll())
		{
			for (int i = 0; i < count; i++)
				hashes[i] = load_u64(shares[i]);
			group_table_find(&table, keys_gather(group->layout, table.nkeys, shares, count, &arena),
			                 hashes, count, make_leaders, shares, NULL, leaders);
			for (int i = 0; i < count; i++)
			{
				uint64_t size = share_value(group, shares[i], SHARE_SIZE);

				share_add(group, shares[i], SHARE_LEADER, (uintptr_t) leaders[i]);
				if (leaders[i] != shares[i])
					share_add(group, shares[i], SHARE_PLACE,
					          share_add(group, leaders[i], SHARE_SIZE, size));
			}
			arena_reset(&arena);
		}
	arena_release(&arena);
	group_table_clear(&table);
}

/* Lays the partitions end to end. */
static void
place_shares(const TapeGroup *group)
{
	Row shares[BATCH_ROWS];
	uint64_t end = 0;
	int count;

	for (int s = 0; s < group->nsections; s++)
		for (RowCursor cursor = {group->sections[s].first};
		     (count = row_cursor_next(&cursor, group->layout, shares)); engine_poll())
			for (int i = 0; i < count; i++)
			{
				Row leader = (Row) share_value(group, shares[i], SHARE_LEADER);
				bool leads = leader == shares[i];

				share_add(group, shares[i], SHARE_PLACE,
				          leads ? end : share_value(group, leader, SHARE_PLACE));
				end += leads ? share_value(group, leader, SHARE_SIZE) : 0;
			}
	ASSERT(end == (uint64_t) group->tape->count);
}

static void
copy_section(void *arg, int section, int lane)
{
	const TapeGroup *group = arg;
	const RowLayout *layout = group->tape->layout;

	for (const TapePage *page = first_page(group, section); page < first_page(group, section + 1);
	     page++)
	{
		for (int64_t i = 0; i < page->count; i++)
		{
			Row share = group->shares[page->start + i];
			uint64_t place = share_add(group, share, SHARE_PLACE, 1);
			Row copy = page_row(group->copies[place / BATCH_ROWS].rows, layout, place % BATCH_ROWS);

			memcpy(copy, page_row(page->rows, layout, (size_t) i), (size_t) layout->width);

			/* Keys that have the same address are known to be equal without a look at them. */
			for (int r = 0; r < group->layout->nreferences; r++)
			{
				int k = group->layout->references[r];

				store_u64(copy + layout->columns[group->keys.columns[k]].offset,
				          load_u64(share + group->layout->columns[k].offset));
			}
		}
		engine_poll();
	}
}

bool
tape_group(TapeGroup *group, Command *command)
{
	Tape *tape = group->tape;
	Memory *data = tape->workspace->data;
	size_t npages = (size_t) (tape->count - 1) / BATCH_ROWS + 1;
	size_t page_size =
	    memory_block_size(sizeof(RowPage) + (size_t) tape->layout->width * BATCH_ROWS);
	size_t list_size = sizeof(Row) * (size_t) tape->count;

	/* It has the budget of the sort that it spares, and the shares may take half of that. */
	if (spill_size(tape->file) || memory_used(data) + list_size + npages * page_size >
	                                  tape->workspace->budget / 2 * 3 * (size_t) command->lanes)
		return false;
	group->nsections = command->lanes;
	group->overflows = false;
	group->shares = memory_alloc(data, list_size);
	for (int s = 0; s < group->nsections; s++)
		row_store_init(&group->sections[s], group->layout, data, 64 * KILOBYTE);
	command_for_each(command, "window shares", group->nsections, count_section, group);
	if (group->overflows)
	{
		for (int s = 0; s < group->nsections; s++)
			row_store_clear(&group->sections[s]);
		memory_free(data, group->shares, list_size);
		return false;
	}
	find_leaders(group);
	place_shares(group);
	group->copies = memory_alloc(data, sizeof(TapePage) * npages);
	for (size_t p = 0; p < npages; p++, engine_poll())
	{
		int64_t start = (int64_t) p * BATCH_ROWS, count = LESSER(tape->count - start, BATCH_ROWS);
		RowPage *rows = memory_alloc(data, page_size);

		*rows = (RowPage){NULL, page_size, page_size, (size_t) count};
		group->copies[p] = (TapePage){start, count, .rows = rows};
	}
	command_for_each(command, "window grouping", group->nsections, copy_section, group);
	memory_free(data, group->shares, list_size);
	memory_free(data, tape->pages, sizeof(TapePage) * tape->npages);
	tape->pages = group->copies;
	tape->npages = npages;
	return true;
}
