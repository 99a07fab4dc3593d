/*
 * ties.c
 *	  Sorting the rows whose words have the same key bits.
 *
 * They are packed and sorted again among themselves, where their ranges are narrower and other bits
 * tell them apart.  Small groups, and values that their images do not separate, are sorted by
 * comparing rows.
 */
#include "engine/sort/ties.h"

#define SMALL_GROUP 4
#define MAX_DEPTH 16 /* bounds the stack, and the passes over any row */
#define TASK_ROWS (8 * BATCH_ROWS)
#define GROUPS_AHEAD 32 /* whose first rows are fetched while we look for more */
#define ROWS_AHEAD 8
#define INSPECTED_ROWS 128

/* Neighbouring words whose rows are equal before a position. */
typedef struct Group
{
	Arrangement *arrangement;
	uint64_t first;
	uint64_t count;
	Position position;
	int depth;
	int lane; /* that works on it, or ALL_LANES */
	uint64_t *spare;
} Group;

static void sort_group(Group group);

/* A pass over a group's rows, which surveys them or, given a packing, packs them. */
typedef struct Pass
{
	const Group *group;
	const Packing *packing;
} Pass;

static void
pack_rows(const Pass *pass, uint64_t first, const Row *rows, int count)
{
	const Arrangement *arrangement = pass->group->arrangement;
	uint64_t *words = arrangement->words + first, numbers = number_in(arrangement, UINT64_MAX);
	int number_bits = arrangement->number_bits;
	uint64_t packed[PACKING_ROWS];

	packing_apply(pass->packing, rows, count, packed);
	for (int i = 0; i < count; i++)
		words[i] = packed[i] << number_bits | (words[i] & numbers);
}

static void
pass_task(void *arg, int item, int lane)
{
	const Pass *pass = arg;
	const Group *group = pass->group;
	uint64_t first = group->first + (uint64_t) item * TASK_ROWS;
	uint64_t end = LESSER(first + TASK_ROWS, group->first + group->count);
	Row rows[PACKING_ROWS];

	for (; first < end; first += PACKING_ROWS)
	{
		int count = (int) LESSER(end - first, PACKING_ROWS);

		arrangement_rows(group->arrangement, first, count, rows);
		if (pass->packing)
			pack_rows(pass, first, rows, count);
		else
			survey_rows(&group->arrangement->lanes[lane].survey, rows, count);
	}
}

/* Runs a task for each TASK_ROWS words of a group, on the lanes that the group has. */
static void
run_tasks(const Group *group, void (*task)(void *arg, int item, int lane), void *arg)
{
	int ntasks = (int) ((group->count + TASK_ROWS - 1) / TASK_ROWS);

	if (group->lane == ALL_LANES)
		command_for_each(group->arrangement->command, "sort", ntasks, task, arg);
	else
		for (int item = 0; item < ntasks; item++)
		{
			task(arg, item, group->lane);
			if (ntasks > 1)
				engine_poll();
		}
}

/* Packs a group's words and moves its position on; false if no bits tell its rows apart. */
static bool
pack_group(Group *group)
{
	const Arrangement *arrangement = group->arrangement;
	bool all = group->lane == ALL_LANES;
	ArrangementLane *lanes = arrangement->lanes + (all ? 0 : group->lane);
	int nlanes = all ? arrangement->command->lanes : 1;

	for (int l = 0; l < nlanes; l++)
		survey_start(&lanes[l].survey, group->position, 64 - arrangement->number_bits);
	run_tasks(group, pass_task, &(Pass){group, NULL});
	for (int l = 1; l < nlanes; l++)
		survey_combine(&lanes->survey, &lanes[l].survey);
	packing_plan(&lanes->packing, &lanes->survey);
	group->position = lanes->packing.next;
	if (lanes->packing.ncodes)
		run_tasks(group, pass_task, &(Pass){group, &lanes->packing});
	return lanes->packing.ncodes > 0;
}

static void
run_cells(const Group *group, const Cells *cells)
{
	uint64_t *words = group->arrangement->words + group->first;

	if (group->lane == ALL_LANES)
		cells_sort_divided(cells, words, group->spare, group->count, group->arrangement->command);
	else
		cells_sort(cells, words, group->spare, group->count);
}

static bool
row_is_before(const void *context, uint64_t a, uint64_t b)
{
	const Group *group = context;
	const Arrangement *arrangement = group->arrangement;
	int order = normal_compare(arrangement->normal, group->position.key,
	                           arrangement_row(arrangement, a), arrangement_row(arrangement, b));

	return order ? order < 0 : number_in(arrangement, a) < number_in(arrangement, b);
}

static void
sort_by_comparing(const Group *group)
{
	Cells cells = cells_comparing(row_is_before, group);

	run_cells(group, &cells);
}

/* The first position after "from", up to "end", at which the key bits change. */
static uint64_t
end_of_tie(const Arrangement *arrangement, uint64_t from, uint64_t end)
{
	const uint64_t *words = arrangement->words;
	uint64_t bits = words[from] >> arrangement->number_bits, step = 1;

	while (from + step < end && words[from + step] >> arrangement->number_bits == bits)
	{
		from += step;
		step *= 2;
	}
	for (step /= 2; step; step /= 2)
		if (from + step < end && words[from + step] >> arrangement->number_bits == bits)
			from += step;
	return from + 1;
}

/* Sorts each group of ties within a range that begins and ends between such groups. */
static void
refine(Group range)
{
	const Arrangement *arrangement = range.arrangement;
	const uint64_t *words = arrangement->words;
	uint64_t end = range.first + range.count;
	uint64_t starts[GROUPS_AHEAD], counts[GROUPS_AHEAD];

	for (uint64_t i = range.first, polled = i; i < end;)
	{
		int nties = 0;

		while (i < end && nties < GROUPS_AHEAD)
		{
			if (i + 1 == end || (words[i] ^ words[i + 1]) >> arrangement->number_bits)
			{
				i++;
				continue;
			}
			starts[nties] = i;
			counts[nties] = end_of_tie(arrangement, i, end) - i;
			for (uint64_t j = 0; j < LESSER(counts[nties], ROWS_AHEAD); j++)
				PREFETCH(arrangement_row(arrangement, words[i + j]));
			i += counts[nties++];
		}
		for (int t = 0; t < nties; t++)
			sort_group((Group){range.arrangement, starts[t], counts[t], range.position,
			                   range.depth + 1, range.lane, range.spare});
		if (i - polled > BATCH_ROWS)
		{
			polled = i;
			engine_poll();
		}
	}
}

/* Ranges of a large group, cut between ties, that single lanes refine. */
typedef struct Cuts
{
	const Group *group;
	uint64_t *edges;
	uint64_t most; /* a longer range is one tie, and is left for all lanes together */
} Cuts;

static Group
range_at(const Cuts *cuts, int item, int lane)
{
	Group range = *cuts->group;

	range.first = cuts->edges[item];
	range.count = cuts->edges[item + 1] - range.first;
	range.lane = lane;
	range.spare += range.first - cuts->group->first;
	return range;
}

static void
refine_range(void *arg, int item, int lane)
{
	Group range = range_at(arg, item, lane);

	if (range.count <= ((Cuts *) arg)->most)
		refine(range);
}

static void
refine_on_all_lanes(const Group *group)
{
	Arrangement *arrangement = group->arrangement;
	uint64_t end = group->first + group->count;
	size_t bytes = sizeof(uint64_t) * (group->count / TASK_ROWS + 2);
	Cuts cuts = {
	    group, memory_alloc(arrangement->memory, bytes),
	    GREATER(group->count / (2 * (uint64_t) arrangement->command->lanes), 4 * TASK_ROWS)};
	int nranges = 0;

	for (cuts.edges[0] = group->first; cuts.edges[nranges] < end; nranges++)
		cuts.edges[nranges + 1] =
		    end_of_tie(arrangement, LESSER(cuts.edges[nranges] + TASK_ROWS, end) - 1, end);
	command_for_each(arrangement->command, "sort", nranges, refine_range, &cuts);
	for (int item = 0; item < nranges; item++)
		if (range_at(&cuts, item, ALL_LANES).count > cuts.most)
			refine(range_at(&cuts, item, ALL_LANES));
	memory_free(arrangement->memory, cuts.edges, bytes);
}

/* Sorts a group, whose words are in the order of their numbers. */
static void
sort_group(Group group)
{
	const NormalOrder *normal = group.arrangement->normal;

	if (group.lane == ALL_LANES && group.count <= TASK_ROWS)
		group.lane = 0;

	bool packed = group.count > SMALL_GROUP && group.depth < MAX_DEPTH && pack_group(&group);

	if (packed)
		run_cells(&group, normal->order->cells);
	if (group.position.key == normal->nkeys)
		return;
	if (!packed)
		sort_by_comparing(&group);
	else if (group.lane == ALL_LANES)
		refine_on_all_lanes(&group);
	else
		refine(group);
}

/* A look at all neighbours of a group that has been sorted by hints. */
typedef struct Inspection
{
	const Group *group;
	atomic_bool disordered;
} Inspection;

/* Compares each row with the next.  Fetching them would cost more than that, so it is done ahead.
 */
static void
inspect_task(void *arg, int item, int lane)
{
	Inspection *inspection = arg;
	const Group *group = inspection->group;
	const NormalOrder *normal = group->arrangement->normal;
	uint64_t first = (uint64_t) item * TASK_ROWS;
	uint64_t last = LESSER(first + TASK_ROWS, group->count - 1);
	Row rows[INSPECTED_ROWS + 1];

	for (; first < last && !inspection->disordered; first += INSPECTED_ROWS)
	{
		int count = (int) LESSER(last - first, INSPECTED_ROWS);

		arrangement_rows(group->arrangement, first, count + 1, rows);
		normal_prefetch(normal, rows, count + 1);
		for (int i = 0; i < count; i++)
		{
			int order = normal_compare(normal, 0, rows[i], rows[i + 1]);
			const uint64_t *words = group->arrangement->words + first + i;

			if (order > 0 || (!order && number_in(group->arrangement, words[0]) >
			                                number_in(group->arrangement, words[1])))
				inspection->disordered = true;
		}
		engine_poll();
	}
}

void
ties_refine(Arrangement *arrangement, uint64_t first, uint64_t count, uint64_t *spare, int lane)
{
	Group range = {arrangement, first, count, arrangement->position, 0, lane, spare};

	if (lane == ALL_LANES)
		refine_on_all_lanes(&range);
	else
		refine(range);
}

void
ties_sort_all(Arrangement *arrangement, uint64_t *spare)
{
	sort_group((Group){arrangement, 0, arrangement->count, .lane = ALL_LANES, spare});
}

/* Where only some hints were wrong, the cells pass most rows on. */
void
ties_check_hints(Arrangement *arrangement, uint64_t *spare)
{
	Group all = {arrangement, 0, arrangement->count, .lane = ALL_LANES, spare};
	Inspection inspection = {&all};

	run_tasks(&all, inspect_task, &inspection);
	if (inspection.disordered)
		sort_by_comparing(&all);
}
