/*
 * arrangement.c
 *	  Putting stored rows in order, without moving them.
 *
 * Each row is stood in for by one word: as many bits of its keys as fit, and below them its number
 * in the input.  So the cells compare nothing but words, and the sort is stable.  Rows whose key
 * bits tie are then sorted the same way among themselves, where other bits tell them apart.  Small
 * groups, and values that their images do not separate, are sorted by comparing rows.
 */
#include "engine/sort/arrangement.h"

#include <stdlib.h>

#include "engine/sort/packing.h"

#define ALL_LANES (-1)
#define SMALL_GROUP 12
#define MAX_DEPTH 40
#define MAX_FIELDS 8
#define TASK_ROWS (8 * BATCH_ROWS)
#define GROUPS_AHEAD 16 /* whose rows are fetched while we look for more */

typedef struct ArrangementLane
{
	Arena arena;
	Survey survey;
	char padding[CACHE_LINE];
} ArrangementLane;

/* Neighbouring words whose rows are equal in the keys before "key", and in "skip" bytes of it. */
typedef struct Group
{
	Arrangement *arrangement;
	uint64_t first;
	uint64_t count;
	int key;
	size_t skip;
	int depth;
	int lane; /* that works on it, or ALL_LANES */
} Group;

static void sort_group(Group group);

void
stretches_add(Stretches *list, Row first, int count, uint64_t sequence, Memory *memory)
{
	if (list->count == list->capacity)
	{
		Stretches old = *list;
		size_t bytes = memory_block_size(sizeof(Stretch) * GREATER(2 * old.count, 8));

		list->items = memory_alloc(memory, bytes);
		list->capacity = bytes / sizeof(Stretch);
		if (old.count)
			memcpy(list->items, old.items, sizeof(Stretch) * old.count);
		stretches_free(&old, memory);
	}
	list->items[list->count] = (Stretch){first, sequence, (uint32_t) list->count, count};
	list->count++;
}

void
stretches_free(Stretches *list, Memory *memory)
{
	if (list->capacity)
		memory_free(memory, list->items, sizeof(Stretch) * list->capacity);
	*list = (Stretches){0};
}

void
arrangement_init(Arrangement *arrangement, const NormalOrder *normal, Command *command,
                 const Workspace *workspace)
{
	*arrangement =
	    (Arrangement){normal, command, workspace->data,
	                  memory_alloc(workspace->setup, sizeof(ArrangementLane) * command->lanes)};
	for (int l = 0; l < command->lanes; l++)
		arena_init(&arrangement->lanes[l].arena, workspace->setup);
}

void
arrangement_rows(const Arrangement *arrangement, uint64_t first, int count, Row *rows)
{
	const Arrangement local = *arrangement;

	for (int i = 0; i < count; i++)
	{
		rows[i] = arrangement_row(&local, local.words[first + (uint64_t) i]);
		PREFETCH(rows[i]);
	}
}

/* A pass over a group's rows, a batch at a time. */
typedef struct Pass
{
	const Group *group;
	void (*visit)(const struct Pass *pass, uint64_t first, const Row *rows, int count,
	              ArrangementLane *lane);
	const Field *fields;
	int nfields;
	void (*survey)(const Reading *reading, Vector values, int count, Survey *survey);
} Pass;

static void
run_task(void *arg, int item, int lane_number)
{
	const Pass *pass = arg;
	const Group *group = pass->group;
	ArrangementLane *lane = &group->arrangement->lanes[lane_number];
	uint64_t first = group->first + (uint64_t) item * TASK_ROWS;
	uint64_t end = LESSER(first + TASK_ROWS, group->first + group->count);
	Row rows[BATCH_ROWS];

	for (; first < end; first += BATCH_ROWS)
	{
		int count = (int) LESSER(end - first, BATCH_ROWS);

		arena_reset(&lane->arena);
		arrangement_rows(group->arrangement, first, count, rows);
		pass->visit(pass, first, rows, count, lane);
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

static void
survey_rows(const Pass *pass, uint64_t first, const Row *rows, int count, ArrangementLane *lane)
{
	const Reading *reading = &pass->fields->reading;

	pass->survey(reading, rows_gather(reading->key->column, rows, ALL_ROWS, count, &lane->arena),
	             count, &lane->survey);
}

static Survey
take_survey(const Group *group, const Field *field,
            void (*survey)(const Reading *reading, Vector values, int count, Survey *survey))
{
	bool all = group->lane == ALL_LANES;
	ArrangementLane *lanes = group->arrangement->lanes + (all ? 0 : group->lane);
	int nlanes = all ? group->arrangement->command->lanes : 1;

	for (int l = 0; l < nlanes; l++)
		lanes[l].survey = (Survey){0};
	run_tasks(group, run_task, &(Pass){group, survey_rows, field, 1, survey});
	for (int l = 1; l < nlanes; l++)
		survey_merge(&field->reading, &lanes[0].survey, &lanes[l].survey);
	return lanes[0].survey;
}

static void
pack_rows(const Pass *pass, uint64_t first, const Row *rows, int count, ArrangementLane *lane)
{
	const Arrangement *arrangement = pass->group->arrangement;
	uint64_t *words = arrangement->words + first;
	int number_bits = arrangement->number_bits;
	uint64_t packed[BATCH_ROWS];

	memset(packed, 0, sizeof(uint64_t) * count);
	for (const Field *field = pass->fields; field < pass->fields + pass->nfields; field++)
		pack_field(field,
		           rows_gather(field->reading.key->column, rows, ALL_ROWS, count, &lane->arena),
		           count, packed);
	for (int i = 0; i < count; i++)
		words[i] = packed[i] << number_bits | (words[i] & ((UINT64_C(1) << number_bits) - 1));
}

static int
compare_words(const Group *group, uint64_t a, uint64_t b)
{
	const Arrangement *arrangement = group->arrangement;
	int shift = 64 - arrangement->number_bits;
	int order = normal_compare(arrangement->normal, group->key, arrangement_row(arrangement, a),
	                           arrangement_row(arrangement, b));

	return order ? order : a << shift < b << shift ? -1 : 1;
}

/* A merge sort by comparing rows, which takes one comparison a row if they are in order. */
static void
sort_by_comparing(const Group *group, uint64_t *words, uint64_t *spare, uint64_t count)
{
	uint64_t half = count / 2, i = 0, j = half;

	if (count < 2)
		return;
	sort_by_comparing(group, words, spare, half);
	sort_by_comparing(group, words + half, spare, count - half);
	if (count >= 256)
		engine_poll();
	if (compare_words(group, words[half - 1], words[half]) < 0)
		return;
	if (count == 2)
	{
		spare[0] = words[0];
		words[0] = words[1];
		words[1] = spare[0];
		return;
	}
	memcpy(spare, words, sizeof(uint64_t) * half);
	for (uint64_t *out = words; i < half; out++)
	{
		*out = j < count && compare_words(group, words[j], spare[i]) < 0 ? words[j++] : spare[i++];
		if ((out - words) % BATCH_ROWS == BATCH_ROWS - 1)
			engine_poll();
	}
}

static bool
all_equal_in_key(const Group *group)
{
	const Arrangement *arrangement = group->arrangement;
	const uint64_t *words = arrangement->words + group->first;

	for (uint64_t i = 1; i < group->count; i++)
	{
		if (normal_compare_key(&arrangement->normal->keys[group->key],
		                       arrangement_row(arrangement, words[0]),
		                       arrangement_row(arrangement, words[i])))
			return false;
		if (i % BATCH_ROWS == 0)
			engine_poll();
	}
	return true;
}

/* Chooses the fields to pack, and moves the group's key on to the first that they do not settle. */
static int
choose_fields(Group *group, Field *fields)
{
	const NormalOrder *normal = group->arrangement->normal;
	int room = 64 - group->arrangement->number_bits, nfields = 0;

	for (; group->key < normal->nkeys && room > 1 && nfields < MAX_FIELDS;
	     group->key++, group->skip = 0)
	{
		Field *field = &fields[nfields];

		*field =
		    (Field){.reading = {&normal->keys[group->key], .skip = group->skip, .exact = true}};
		if (needs_shape(field->reading.key))
		{
			Survey shape = take_survey(group, field, survey_shape);

			choose_reading(&field->reading, &shape);
		}
		field->survey = take_survey(group, field, survey_images);

		int needed =
		    field->survey.has_values ? bit_width(field->survey.greatest - field->survey.least) : 0;

		field->null_bits = field->survey.has_nulls && field->survey.has_values;
		field->bits = LESSER(needed, room - field->null_bits);
		field->dropped = needed - field->bits;
		room -= field->null_bits + field->bits;
		nfields += field->null_bits || field->bits;
		group->skip = field->reading.skip;
		if (field->dropped || (!field->reading.exact && (nfields || !all_equal_in_key(group))))
			break;
	}
	return nfields;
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
			for (uint64_t j = 0; j < LESSER(counts[nties], SMALL_GROUP); j++)
				PREFETCH(arrangement_row(arrangement, words[i + j]));
			i += counts[nties++];
		}
		for (int t = 0; t < nties; t++)
			sort_group((Group){range.arrangement, starts[t], counts[t], range.key, range.skip,
			                   range.depth + 1, range.lane});
		if (i - polled > TASK_ROWS)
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

static void
sort_group(Group group)
{
	Arrangement *arrangement = group.arrangement;
	const NormalOrder *normal = arrangement->normal;
	uint64_t *words = arrangement->words + group.first, *spare = arrangement->spare + group.first;
	Field fields[MAX_FIELDS];

	if (group.lane == ALL_LANES && group.count <= TASK_ROWS)
		group.lane = 0;

	int nfields =
	    group.count > SMALL_GROUP && group.depth < MAX_DEPTH ? choose_fields(&group, fields) : 0;

	if (!nfields)
	{
		if (group.key < normal->nkeys)
			sort_by_comparing(&group, words, spare, group.count);
		return;
	}
	run_tasks(&group, run_task, &(Pass){&group, pack_rows, fields, nfields});
	if (group.lane != ALL_LANES)
		cells_sort(normal->order->cells, words, spare, group.count);
	else
	{
		int strings = cells_sort_divided(normal->order->cells, words, spare, group.count,
		                                 arrangement->command);

		arrangement->strings = GREATER(arrangement->strings, strings);
	}
	if (group.key < normal->nkeys && group.lane == ALL_LANES)
		refine_on_all_lanes(&group);
	else if (group.key < normal->nkeys)
		refine(group);
}

typedef struct Check
{
	Group group;
	atomic_bool failed;
} Check;

/* The sorting checker. */
static void
check_task(void *arg, int item, int lane)
{
	Check *check = arg;
	const Arrangement *arrangement = check->group.arrangement;
	const uint64_t *words = arrangement->words;
	uint64_t end = LESSER((uint64_t) (item + 1) * TASK_ROWS + 1, arrangement->count);

	for (uint64_t i = (uint64_t) item * TASK_ROWS + 1; i < end && !check->failed; i++)
	{
		PREFETCH(arrangement_row(arrangement, words[LESSER(i + 8, end - 1)]));
		if (compare_words(&check->group, words[i - 1], words[i]) > 0)
			check->failed = true;
		if (i % 256 == 0)
			engine_poll();
	}
}

static int
compare_stretches(const void *a, const void *b)
{
	const Stretch *x = a, *y = b;

	if (x->sequence != y->sequence)
		return x->sequence < y->sequence ? -1 : 1;
	return x->serial < y->serial ? -1 : 1;
}

#define STRETCHES_PER_TASK 64

/* Writes the numbers of some stretches' rows, whose sequences now say where they begin. */
static void
number_rows(void *arg, int item, int lane)
{
	const Arrangement *arrangement = arg;
	size_t end = LESSER((size_t) (item + 1) * STRETCHES_PER_TASK, arrangement->stretches.count);

	for (size_t s = (size_t) item * STRETCHES_PER_TASK; s < end; s++)
	{
		Stretch stretch = arrangement->stretches.items[s];

		for (int i = 0; i < stretch.count; i++)
			arrangement->words[stretch.sequence + (uint64_t) i] = s << STRETCH_BITS | (uint64_t) i;
	}
}

void
arrangement_sort(Arrangement *arrangement)
{
	const NormalOrder *normal = arrangement->normal;
	Stretches *list = &arrangement->stretches;
	uint64_t count = 0;

	arrangement->strings = 1;
	if (!list->count)
		return;
	qsort(list->items, list->count, sizeof(Stretch), compare_stretches);
	for (size_t s = 0; s < list->count; s++)
	{
		list->items[s].sequence = count;
		count += (uint64_t) list->items[s].count;
	}
	arrangement->number_bits = bit_width(list->count - 1) + STRETCH_BITS;
	arrangement->words = memory_alloc(arrangement->memory, sizeof(uint64_t) * count);
	arrangement->count = count;
	arrangement->spare = memory_alloc(arrangement->memory, sizeof(uint64_t) * count);
	command_for_each(arrangement->command, "sort",
	                 (int) ((list->count - 1) / STRETCHES_PER_TASK + 1), number_rows, arrangement);

	Check check = {{arrangement, 0, count, .lane = ALL_LANES}};

	sort_group(check.group);
	if (normal->has_hints || normal->order->checked)
		run_tasks(&check.group, check_task, &check);
	if (check.failed && !normal->has_hints)
		engine_fail(FAILURE_OUT_OF_ORDER, 0);
	if (check.failed)
		sort_by_comparing(&check.group, arrangement->words, arrangement->spare, count);
	memory_free(arrangement->memory, arrangement->spare, sizeof(uint64_t) * count);
}

void
arrangement_clear(Arrangement *arrangement)
{
	if (arrangement->count)
		memory_free(arrangement->memory, arrangement->words, sizeof(uint64_t) * arrangement->count);
	arrangement->count = 0;
	stretches_free(&arrangement->stretches, arrangement->memory);
}
