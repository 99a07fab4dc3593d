/*
 * runs.c
 *	  Sorted runs on disk, and the merger that reads them back in order.
 *
 * The merge goes by loads.  We fill memory with pages, always reading from the run whose last row
 * in memory is least.  Nothing on disk comes before that row, so all rows up to it can go out. They
 * are ordered by the same cells as any other rows, on all lanes, which is faster than a tournament
 * of row comparisons.  At most one page of each run is left over for the next load.
 */
#include "engine/sort/runs.h"

#define LEAST_PAGE (2 * KILOBYTE)
#define GREATEST_PAGE (256 * KILOBYTE)

/* A run is a list of pieces, which lanes write side by side. */
typedef struct Piece
{
	struct Piece *next;
	SpillChain chain;
} Piece;

typedef struct Run
{
	struct Run *next;
	Piece *first;
	Piece *last;
	RowStore pages; /* those that have been read */
	size_t taken;   /* rows of them that have gone out */
} Run;

struct Runs
{
	Arrangement *arrangement;
	RowLayout *layout;
	Workspace *workspace;
	size_t budget;
	size_t page_size;
	SpillFile *file;
	Run *first;
	Run **end;
	size_t count;
	size_t loaded_bytes;        /* of the pages that the current load has rows from */
	atomic_size_t largest_page; /* which a single large row may have made */
};

/* The writing of the arranged rows. */
typedef struct Writing
{
	Runs *runs;
	Piece **pieces;
	uint64_t piece_rows;
	uint64_t page_rows;
} Writing;

Runs *
runs_create(Arrangement *arrangement, Workspace *workspace, size_t budget)
{
	Runs *runs = memory_alloc(workspace->setup, sizeof(Runs));

	*runs = (Runs){.arrangement = arrangement,
	               .layout = arrangement->normal->layout,
	               .workspace = workspace,
	               .budget = budget,
	               .page_size = power_of_two_below(CLAMP(budget / 256, LEAST_PAGE, GREATEST_PAGE)),
	               .file = spill_create(workspace->spill_host, workspace->setup),
	               .end = &runs->first};
	return runs;
}

/* A chain gives back the page written last, so we write from the end. */
static void
write_backwards(Runs *runs, SpillChain *chain, RowStore *store)
{
	RowPage *reversed = NULL;

	for (RowPage *page; (page = row_store_pop(store)); reversed = page)
		page->next = reversed;
	for (RowPage *page = reversed, *next; page; page = next)
	{
		next = page->next;
		if (page->size > runs->largest_page)
			runs->largest_page = page->size;
		spill_write(runs->file, chain, runs->layout, page);
		page_free(page, store->memory);
	}
}

static void
write_piece(void *arg, int item, int lane)
{
	const Writing *writing = arg;
	Runs *runs = writing->runs;
	uint64_t first = (uint64_t) item * writing->piece_rows;
	Row rows[BATCH_ROWS], placed[BATCH_ROWS];
	RowStore store;

	row_store_init(&store, runs->layout, runs->workspace->data, runs->page_size);
	store.full_pages = true;
	for (uint64_t end = LESSER(first + writing->piece_rows, runs->arrangement->count), from;
	     end > first; end = from)
	{
		from = end - LESSER(writing->page_rows, end - first);
		for (uint64_t i = from; i < end; i += BATCH_ROWS)
		{
			int count = (int) LESSER(end - i, BATCH_ROWS);

			arrangement_rows(runs->arrangement, i, count, rows);
			rows_copy(&store, NULL, rows, count, placed);
		}
		write_backwards(runs, &writing->pieces[item]->chain, &store);
		engine_poll();
	}
}

/* Appends the arranged rows to a run. */
static void
extend_run(Runs *runs, Run *run, size_t bytes)
{
	const Arrangement *arrangement = runs->arrangement;
	Memory *setup = runs->workspace->setup;
	uint64_t lanes = (uint64_t) arrangement->command->lanes;

	if (!arrangement->count)
		return;

	uint64_t page_rows = GREATER(runs->page_size * 15 / 16 / (bytes / arrangement->count + 1), 1);
	Writing writing = {runs, memory_alloc(setup, sizeof(Piece *) * lanes),
	                   ROUND_UP((arrangement->count + lanes - 1) / lanes, page_rows), page_rows};
	int npieces = (int) ((arrangement->count + writing.piece_rows - 1) / writing.piece_rows);

	for (int p = 0; p < npieces; p++)
	{
		writing.pieces[p] = memory_alloc_zero(setup, sizeof(Piece));
		*(run->first ? &run->last->next : &run->first) = writing.pieces[p];
		run->last = writing.pieces[p];
	}
	command_for_each(arrangement->command, "write run", npieces, write_piece, &writing);
	memory_free(setup, writing.pieces, sizeof(Piece *) * lanes);
}

static Run *
create_run(Runs *runs)
{
	Run *run = memory_alloc_zero(runs->workspace->setup, sizeof(Run));

	row_store_init(&run->pages, runs->layout, runs->workspace->data, 0);
	runs->count++;
	return run;
}

static void
drop_piece(const Runs *runs, Run *run)
{
	Piece *piece = run->first;

	run->first = piece->next;
	memory_free(runs->workspace->setup, piece, sizeof(Piece));
}

/* Frees the runs from "run" up to "stop". */
static void
free_runs(Runs *runs, Run *run, const Run *stop)
{
	for (Run *next; run != stop; run = next)
	{
		next = run->next;
		while (run->first)
			drop_piece(runs, run);
		row_store_clear(&run->pages);
		memory_free(runs->workspace->setup, run, sizeof(Run));
		runs->count--;
	}
}

void
runs_write(Runs *runs, size_t bytes)
{
	Run *run = *runs->end = create_run(runs);

	runs->end = &run->next;
	extend_run(runs, run, bytes);
}

static void
read_page(const Runs *runs, Run *run)
{
	row_store_push(&run->pages,
	               spill_read(runs->file, &run->first->chain, runs->layout, runs->workspace->data));
	if (!run->first->chain.size)
		drop_piece(runs, run);
	engine_poll();
}

static Row
last_row(const Runs *runs, const RowPage *page)
{
	return page_row(page, runs->layout, page->count - 1);
}

/* Of the runs with more on disk, the first whose last row in memory is least; or NULL. */
static Run *
limiting_run(const Runs *runs, Run *first, const Run *stop)
{
	Run *least = NULL;

	for (Run *run = first; run != stop; run = run->next)
		if (run->first &&
		    (!least || normal_compare(runs->arrangement->normal, 0, last_row(runs, run->pages.last),
		                              last_row(runs, least->pages.last)) < 0))
			least = run;
	return least;
}

/* How many rows of a page come before the bound, or are equal to it if "inclusive". */
static size_t
rows_within(const Runs *runs, const RowPage *page, const uint8_t *bound, bool inclusive)
{
	const NormalOrder *normal = runs->arrangement->normal;
	size_t low = 0, high = page->count;

	if (!bound || normal_compare(normal, 0, last_row(runs, page), bound) < inclusive)
		return high;
	while (low < high)
	{
		size_t middle = (low + high) / 2;

		if (normal_compare(normal, 0, page_row(page, runs->layout, middle), bound) < inclusive)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

/* Adds a run's rows up to the bound to the arrangement. */
static void
take_rows(Runs *runs, Run *run, const uint8_t *bound, bool inclusive)
{
	size_t passed = 0;

	for (const RowPage *page = run->pages.first; page && run->taken >= passed;
	     passed += page->count, page = page->next)
	{
		size_t from = run->taken - passed, end = rows_within(runs, page, bound, inclusive);

		for (size_t i = from; i < end; i += BATCH_ROWS)
			stretches_add(&runs->arrangement->stretches, page_row(page, runs->layout, i),
			              (int) LESSER(end - i, BATCH_ROWS), 0, runs->workspace->data);
		if (end > from)
		{
			run->taken += end - from;
			runs->loaded_bytes += page->size * (end - from) / page->count;
		}
	}
}

/* Arranges the next load of the runs from "first" up to "stop". */
static bool
next_load(Runs *runs, Run *first, const Run *stop)
{
	Memory *data = runs->workspace->data;
	uint64_t rows = 0;
	Run *limit;

	arrangement_clear(runs->arrangement);
	for (Run *run = first; run != stop; run = run->next)
	{
		while (run->pages.first && run->taken >= run->pages.first->count)
		{
			run->taken -= run->pages.first->count;
			page_free(row_store_pop(&run->pages), data);
		}
		if (!run->pages.first && run->first)
			read_page(runs, run);
		rows += run->pages.count;
	}
	while ((limit = limiting_run(runs, first, stop)) &&
	       memory_used(data) + arrangement_bytes(rows + rows / 8) < runs->budget - runs->budget / 8)
	{
		read_page(runs, limit);
		rows += limit->pages.last->count;
	}

	/* Among equal rows, those of later runs must wait for the rest of the limiting one. */
	bool inclusive = true;

	runs->loaded_bytes = 0;
	for (Run *run = first; run != stop; run = run->next)
	{
		take_rows(runs, run, limit ? last_row(runs, limit->pages.last) : NULL, inclusive);
		inclusive &= run != limit;
	}
	arrangement_sort(runs->arrangement);
	return runs->arrangement->count > 0;
}

bool
runs_next_load(Runs *runs)
{
	return next_load(runs, runs->first, NULL);
}

void
runs_reduce(Runs *runs)
{
	size_t fan_in = GREATER(runs->budget / 3 / GREATER(runs->largest_page, runs->page_size), 2);

	/* Merging only neighbours keeps the sort stable. */
	for (Run **link = &runs->first; runs->count > fan_in;)
	{
		if (!*link || !(*link)->next)
			link = &runs->first;

		Run *stop = *link;

		for (size_t n = LESSER(fan_in, runs->count - fan_in + 1); stop && n > 0; n--)
			stop = stop->next;

		Run *merged = create_run(runs);

		while (next_load(runs, *link, stop))
			extend_run(runs, merged, runs->loaded_bytes);
		free_runs(runs, *link, stop);
		merged->next = stop;
		*link = merged;
		link = &merged->next;
	}
}

void
runs_clear(Runs *runs)
{
	free_runs(runs, runs->first, NULL);
	runs->first = NULL;
	runs->end = &runs->first;
	runs->largest_page = 0;
	spill_discard(runs->file);
}

uint64_t
runs_disk_bytes(const Runs *runs)
{
	return spill_size(runs->file);
}
