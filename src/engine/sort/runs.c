/*
 * runs.c
 *	  Writing runs and merging them by loads.
 *
 * A run is a series of strands, each a chain of pages that one lane wrote.  A chain is a stack, so
 * a strand is written from its last row to its first.  Its pages then come back in order, and the
 * rows of each page run downwards.
 */
#include "engine/sort/runs.h"

#include "engine/sort/formation.h"

#define PAGES_PER_BUDGET 256
#define LEAST_PAGE_SIZE (2 * KILOBYTE)
#define GREATEST_PAGE_SIZE (256 * KILOBYTE)
#define GREATEST_FAN_IN 512
#define LEAST_STRAND_ROWS 2048
#define COPIED_ROWS 64
#define GREATEST_WRITE (256 * KILOBYTE)

typedef struct Strand
{
	SpillFile *file;
	SpillChain chain;
	size_t largest_page;
} Strand;

typedef struct SortedRun
{
	size_t strand; /* the first that has pages on disk */
	size_t end;    /* of its strands */
	size_t largest_page;
	RowStore pages; /* those that the merge has got to */
	RowPage *ahead; /* the next, if that has been read */
	size_t taken;   /* rows of those pages that are or were in a load */
} SortedRun;

struct Runs
{
	Arrangement *arrangement;
	Memory *setup;
	size_t budget;
	size_t page_size;
	size_t write_size;               /* that a lane gathers for one system call */
	SpillFile *files[2][MOST_FILES]; /* a pass reads one half and writes the other */
	int nfiles;
	int side;         /* of the files that has the runs */
	bool reads_ahead; /* has the merge memory for a second page of each run? */
	size_t turned;    /* of the pages that were last read so */
	uint64_t disk_bytes;

	Strand *strands;
	size_t nstrands;
	size_t strand_capacity;
	SortedRun *list;
	size_t count;
	size_t capacity;

	SortedRun *merged; /* the runs of the merge that is under way */
	size_t nmerged;
	SortedRun **queue; /* a heap of those with pages on disk, by their last row read */
	size_t nqueued;
};

typedef struct Writing
{
	const Runs *runs;
	SpillFile *const *files;
	Strand *strands;
	size_t nstrands;
	size_t count;
} Writing;

Runs *
runs_create(Arrangement *arrangement, size_t budget, Workspace *workspace)
{
	Runs *runs = memory_alloc(workspace->setup, sizeof(Runs));

	*runs = (Runs){.arrangement = arrangement,
	               .setup = workspace->setup,
	               .budget = budget,
	               .write_size = LESSER(workspace->budget / 4, GREATEST_WRITE),
	               .page_size = CLAMP(power_of_two_below(budget / PAGES_PER_BUDGET),
	                                  LEAST_PAGE_SIZE, GREATEST_PAGE_SIZE),
	               .queue = memory_alloc(workspace->setup, sizeof(SortedRun *) * GREATEST_FAN_IN)};
	runs->nfiles = LESSER(arrangement->command->lanes, MOST_FILES);
	for (int side = 0; side < 2; side++)
		for (int f = 0; f < runs->nfiles; f++)
			runs->files[side][f] = spill_create(workspace->spill_host, workspace->setup);
	return runs;
}

static void
prefetch_references(const RowLayout *layout, const Row *rows, int count)
{
	for (int r = 0; r < layout->nreferences; r++)
	{
		const RowColumn *column = &layout->columns[layout->references[r]];

		for (int i = 0; column->type.form != FORM_DECIMAL && i < count; i++)
			prefetch_value(row_value(rows[i], column));
	}
}

/* Writes the oldest pages of a store until "keep" is the oldest. */
static void
write_pages(Strand *strand, RowStore *store, const RowPage *keep)
{
	while (store->first != keep)
	{
		int count = 0;

		for (const RowPage *page = store->first; page != keep && count < SPILL_PAGES_AT_ONCE;
		     page = page->next, count++)
			strand->largest_page = GREATER(strand->largest_page, page->size);
		spill_write_pages(strand->file, &strand->chain, store->layout, store->first, count);
		while (count--)
			page_free(row_store_pop(store), store->memory);
		engine_poll();
	}
}

static void
write_strand(void *arg, int item, int lane)
{
	const Writing *writing = arg;
	Arrangement *arrangement = writing->runs->arrangement;
	Strand *strand = &writing->strands[item];
	size_t start = writing->count * (size_t) item / writing->nstrands;
	size_t end = writing->count * (size_t) (item + 1) / writing->nstrands;
	Row rows[COPIED_ROWS], reversed[COPIED_ROWS];
	RowStore store;

	if (arrangement->merge.npieces)
	{
		arrangement_merge_piece(arrangement, item, lane);
		start = arrangement->merge.starts[item];
		end = arrangement->merge.starts[item + 1];
	}
	row_store_init(&store, arrangement->normal->layout, arrangement->memory,
	               writing->runs->page_size);
	store.full_pages = true;
	strand->file = writing->files[lane % writing->runs->nfiles];
	while (end > start)
	{
		/* Long rows go one at a time, so that no copy of many of them is held. */
		size_t step = strand->largest_page == store.page_size ? COPIED_ROWS : 1;
		int count = (int) LESSER(end - start, step);

		end -= (size_t) count;
		arrangement_rows(arrangement, end, count, rows);
		for (int i = 0; i < count; i++)
			reversed[i] = rows[count - 1 - i];
		prefetch_references(store.layout, rows, count);
		rows_copy(&store, NULL, reversed, count, rows);
		strand->largest_page = GREATER(strand->largest_page, store.last->size);
		if (store.bytes > writing->runs->write_size)
			write_pages(strand, &store, store.last);
	}
	write_pages(strand, &store, NULL);
}

static SortedRun
new_run(const Runs *runs)
{
	SortedRun run = {.strand = runs->nstrands, .end = runs->nstrands};

	row_store_init(&run.pages, runs->arrangement->normal->layout, runs->arrangement->memory,
	               runs->page_size);
	return run;
}

/*
 * Adds the first rows of the load to the newest run.  A lane writes each piece of the last merge as
 * soon as it has merged it, while the other lanes go on with theirs.
 */
static void
extend_run(Runs *runs, SortedRun *run, int side, size_t count)
{
	Arrangement *arrangement = runs->arrangement;
	Command *command = arrangement->command;

	if (count < arrangement->count)
		arrangement_finish_sort(arrangement);

	size_t nstrands = arrangement->merge.npieces
	                      ? (size_t) arrangement->merge.npieces
	                      : CLAMP(count / LEAST_STRAND_ROWS, 1, (size_t) command->lanes);

	for (size_t s = 0; s < nstrands; s++)
	{
		runs->strands = memory_grow(runs->setup, runs->strands, runs->nstrands,
		                            &runs->strand_capacity, sizeof(Strand));
		runs->strands[runs->nstrands++] = (Strand){0};
	}
	command_for_each(
	    command, "write run", (int) nstrands, write_strand,
	    &(Writing){runs, runs->files[side], runs->strands + run->end, nstrands, count});
	for (; run->end < runs->nstrands; run->end++)
		run->largest_page = GREATER(run->largest_page, runs->strands[run->end].largest_page);

	uint64_t bytes = 0;

	for (int f = 0; f < runs->nfiles; f++)
		bytes += spill_size(runs->files[0][f]) + spill_size(runs->files[1][f]);
	runs->disk_bytes = GREATER(runs->disk_bytes, bytes);
}

void
runs_write(Runs *runs, size_t count)
{
	SortedRun run = new_run(runs);

	extend_run(runs, &run, runs->side, count);
	runs->list =
	    memory_grow(runs->setup, runs->list, runs->count, &runs->capacity, sizeof(SortedRun));
	runs->list[runs->count++] = run;
}

/* Row "index" of a page, in sorted order. */
static Row
sorted_row(const SortedRun *run, const RowPage *page, size_t index)
{
	return page_row(page, run->pages.layout, page->count - 1 - index);
}

/* Does a row of one run come before the last row read of another? */
static bool
precedes(const Runs *runs, const SortedRun *run, const uint8_t *row, const SortedRun *other)
{
	int order = normal_compare(runs->arrangement->normal, 0, row,
	                           page_row(other->pages.last, other->pages.layout, 0));

	return order ? order < 0 : run < other;
}

static bool
ends_first(const Runs *runs, const SortedRun *run, const SortedRun *other)
{
	return precedes(runs, run, page_row(run->pages.last, run->pages.layout, 0), other);
}

static void
sift_down(Runs *runs, size_t place)
{
	SortedRun **queue = runs->queue, *run = queue[place];

	for (size_t child; (child = 2 * place + 1) < runs->nqueued; place = child)
	{
		child += child + 1 < runs->nqueued && ends_first(runs, queue[child + 1], queue[child]);
		if (!ends_first(runs, queue[child], run))
			break;
		queue[place] = queue[child];
	}
	queue[place] = run;
}

static bool
has_more_pages(const SortedRun *run)
{
	return run->ahead || run->strand < run->end;
}

static void
read_page(const Runs *runs, SortedRun *run)
{
	Strand *strand = &runs->strands[run->strand];

	run->ahead = spill_read(strand->file, &strand->chain, run->pages.layout, run->pages.memory);
	run->strand += !strand->chain.size;
	if (run->strand < run->end)
		spill_prefetch(runs->strands[run->strand].file, &runs->strands[run->strand].chain);
}

static void
read_ahead(void *arg, int item, int lane)
{
	const Runs *runs = arg;
	SortedRun *run = &runs->merged[item];

	if (!run->ahead && run->strand < run->end)
		read_page(runs, run);
}

/* Gives a run its next page, and returns how many rows that has. */
static size_t
turn_page(Runs *runs, SortedRun *run)
{
	if (!run->ahead && runs->reads_ahead && runs->turned >= runs->nmerged / 2)
	{
		command_for_each(runs->arrangement->command, "read runs", (int) runs->nmerged, read_ahead,
		                 runs);
		runs->turned = 0;
	}
	if (!run->ahead)
		read_page(runs, run);
	else
		runs->turned++;
	row_store_push(&run->pages, run->ahead);
	run->ahead = NULL;
	engine_poll();
	return run->pages.last->count;
}

/* Frees the pages whose rows have all been in a load. */
static void
free_taken(SortedRun *run)
{
	while (run->pages.first && run->taken >= run->pages.first->count)
	{
		run->taken -= run->pages.first->count;
		page_free(row_store_pop(&run->pages), run->pages.memory);
	}
}

/* Reads pages until memory is full, at least one for each run that has none. */
static void
fill_memory(Runs *runs)
{
	SortedRun *end = runs->merged + runs->nmerged;
	size_t count = 0;

	for (SortedRun *run = runs->merged; run < end; run++)
		free_taken(run);
	runs->nqueued = 0;
	for (SortedRun *run = runs->merged; run < end; run++)
	{
		if (!run->pages.first && has_more_pages(run))
			turn_page(runs, run);
		if (has_more_pages(run))
			runs->queue[runs->nqueued++] = run;
		count += run->pages.count - run->taken;
	}
	for (size_t place = runs->nqueued / 2; place-- > 0;)
		sift_down(runs, place);

	/* Whatever the work arrays take, read enough to pay for a look at every run. */
	for (size_t pages = 0; runs->nqueued; pages++)
	{
		SortedRun *run = runs->queue[0];
		size_t next = run->ahead ? 0 : memory_block_size(runs->strands[run->strand].chain.size);
		size_t more = runs->reads_ahead ? runs->turned * runs->page_size : 0;
		size_t expected = count + run->pages.last->count;

		if (memory_used(run->pages.memory) + arrangement_bytes(runs->arrangement, expected) + next +
		            more >
		        runs->budget &&
		    (pages >= runs->nmerged / 4 || next > runs->page_size))
			break;
		count += turn_page(runs, run);
		if (!has_more_pages(run))
			runs->queue[0] = runs->queue[--runs->nqueued];
		sift_down(runs, 0);
	}
}

/* How many rows of a run's pages, from the first, precede every row on disk. */
static size_t
rows_within_bound(const Runs *runs, const SortedRun *run)
{
	const RowPage *last = run->pages.last;

	if (!last || !runs->nqueued || run == runs->queue[0])
		return run->pages.count;

	/* The pages before the last were within the bound when the last was read. */
	size_t earlier = run->pages.count - last->count;
	size_t low = GREATER(run->taken, earlier) - earlier, high = last->count;

	while (low < high)
	{
		size_t middle = low + (high - low) / 2;

		if (precedes(runs, run, sorted_row(run, last, middle), runs->queue[0]))
			low = middle + 1;
		else
			high = middle;
	}
	return earlier + low;
}

bool
runs_next_load(Runs *runs)
{
	arrangement_clear(runs->arrangement, true);
	fill_memory(runs);
	for (SortedRun *run = runs->merged; run < runs->merged + runs->nmerged; run++)
	{
		size_t end = rows_within_bound(runs, run), skipped = 0;

		for (const RowPage *page = run->pages.first; run->taken < end; page = page->next)
		{
			size_t stop = LESSER(end, skipped + page->count);

			arrangement_add(runs->arrangement, sorted_row(run, page, run->taken - skipped),
			                stop - run->taken, NULL);
			run->taken = skipped = stop;
		}
		formation_end_run(runs->arrangement);
	}
	arrangement_begin_sort(runs->arrangement);
	return runs->arrangement->count > 0;
}

static void
begin_merge(Runs *runs, size_t first, size_t count)
{
	size_t bytes = 0;

	runs->merged = runs->list + first;
	runs->turned = runs->nmerged = count;
	for (size_t r = 0; r < count; r++)
		bytes += runs->merged[r].largest_page;
	runs->reads_ahead = runs->arrangement->command->lanes > 1 && bytes <= runs->budget / 4;
}

static void
end_merge(Runs *runs)
{
	for (; runs->nmerged; runs->nmerged--)
	{
		SortedRun *run = &runs->merged[runs->nmerged - 1];

		if (run->ahead)
			page_free(run->ahead, run->pages.memory);
		row_store_clear(&run->pages);
	}
}

static void
discard_files(const Runs *runs, int side)
{
	for (int f = 0; f < runs->nfiles; f++)
		spill_discard(runs->files[side][f]);
}

/* How many runs, from one on, a merge can take: a page of each may fill half of memory. */
static size_t
fan_in(const Runs *runs, size_t first)
{
	size_t count = 0, bytes = 0;

	for (; first + count < runs->count && count < GREATEST_FAN_IN; count++)
	{
		bytes += runs->list[first + count].largest_page;
		if (count >= 2 && bytes > runs->budget / 2)
			break;
	}
	return count;
}

/* Merges as many runs as can be, from one on, into the other files, and says how many they were. */
static size_t
merge_group(Runs *runs, size_t first, size_t bound, SortedRun *result)
{
	SortedRun run = new_run(runs);
	size_t count = fan_in(runs, first);

	begin_merge(runs, first, count);
	for (size_t rows = 0; rows < bound && runs_next_load(runs); rows += runs->arrangement->count)
		extend_run(runs, &run, !runs->side, LESSER(runs->arrangement->count, bound - rows));
	end_merge(runs);
	*result = run;
	return count;
}

/* Merges neighbouring runs, so that ties keep their order, until few enough are left. */
static void
merge_pass(Runs *runs, size_t bound)
{
	size_t old_strands = runs->nstrands, done = 0;

	for (size_t next = 0; next < runs->count;)
	{
		next += merge_group(runs, next, bound, &runs->list[done++]);

		size_t left = runs->count - next;

		if (!left || done + left > GREATEST_FAN_IN)
			continue;
		memmove(runs->list + done, runs->list + next, sizeof(SortedRun) * left);
		next = done;
		runs->count = done + left;
		if (fan_in(runs, 0) == runs->count)
			return;
	}
	runs->count = done;
	for (SortedRun *run = runs->list; run < runs->list + done; run++)
	{
		run->strand -= old_strands;
		run->end -= old_strands;
	}
	runs->nstrands -= old_strands;
	memmove(runs->strands, runs->strands + old_strands, sizeof(Strand) * runs->nstrands);
	discard_files(runs, runs->side);
	runs->side = !runs->side;
}

void
runs_start_merge(Runs *runs, size_t bound)
{
	while (fan_in(runs, 0) < runs->count)
		merge_pass(runs, bound);
	begin_merge(runs, 0, runs->count);
}

uint64_t
runs_disk_bytes(const Runs *runs)
{
	return runs->disk_bytes;
}

void
runs_clear(Runs *runs)
{
	end_merge(runs);
	runs->count = runs->nstrands = 0;
	discard_files(runs, 0);
	discard_files(runs, 1);
}
