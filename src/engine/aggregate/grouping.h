/*
 * grouping.h
 *	  Collecting rows into groups on all lanes, within a memory budget.
 *
 * A group's row has its keys, then carried columns that any one of its input rows supplies, then
 * the states of the accumulators.
 */
#ifndef RDBE_ENGINE_AGGREGATE_GROUPING_H
#define RDBE_ENGINE_AGGREGATE_GROUPING_H

#include "engine/aggregate/accumulator.h"
#include "engine/cache/code_map.h"
#include "engine/stream/stream.h"

typedef struct GroupingSpec
{
	RowLayout *layout; /* with a header of GROUP_HEADER bytes */
	const ValueType *types;
	int nkeys;
	int ncarried;
	const Accumulator *accumulators;
	int naccumulators;
	size_t budget; /* for each lane */
	double expected_groups;
} GroupingSpec;

typedef struct Grouping Grouping;

/*
 * Rows to be put into groups.  Carried columns are asked for only where a group is new.  If the
 * keys are NULL, they are asked for as the columns before those, by negative indexes.
 */
typedef struct GroupInput
{
	int count;
	const Vector *keys;
	Vector (*carried)(const struct GroupInput *input, int index, const RowIndex *rows, int count);
	Arena *arena;
	Allowance *allowance; /* if it is exceeded, some groups may have been made */

	/* Optional: the rows are all of this batch's, and each key depends on one column or field. */
	Batch *batch;
	const Origin *origins;
	FewGroups *few; /* is then filled in, but for its sizes, if the codes are few */
} GroupInput;

typedef struct GroupingReport
{
	uint64_t buckets;
	uint64_t disk_bytes;
	uint64_t loads; /* of a join, that an aggregate has followed */
} GroupingReport;

extern Grouping *grouping_create(const GroupingSpec *spec, Workspace *workspace);

extern const GroupingSpec *grouping_spec(const Grouping *grouping);

/* Before the first row.  Host only. */
extern void grouping_begin(Grouping *grouping, Command *command);

/* Gives the group of each row, which the lane may update until its next call. */
extern StateArenas grouping_find(Grouping *grouping, int lane, const GroupInput *input,
                                 Row *groups);

/* Adds all states of others[i] to groups[i]. */
extern void grouping_combine(const GroupingSpec *spec, const Row *groups, const Row *others,
                             int count, StateArenas arenas);

/* Before the last row: have the lane's groups outgrown its memory? */
extern bool grouping_has_spilled(const Grouping *grouping, int lane);

/* After the last row.  Host only. */
extern void grouping_finish(Grouping *grouping);

/*
 * Lists up to BATCH_ROWS finished groups, perhaps none, which last until the lane's next call.
 * Returns -1 when the lane has no more.
 */
extern int grouping_next(Grouping *grouping, int lane, Row *groups);

/* Frees all groups, at any point.  Host only. */
extern void grouping_clear(Grouping *grouping);

extern GroupingReport grouping_report(const Grouping *grouping);

#endif
