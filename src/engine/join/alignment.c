/*
 * alignment.c
 *	  Taking the buckets of a join beneath as they are: GRACE's operator-level pipeline.
 *
 * A join that has spilled returns its rows load by load.  If a join above has the same keys, its
 * buckets are cut from the same hash, so it can hold the matching ones in memory for each of those
 * rounds and need not write the rows again.  This only chooses what is in memory: each row is still
 * hashed, and goes to disk if its bucket is not.
 *
 * An aggregate above whose keys include the join's has whole groups at the end of each load.  It
 * returns them then, and so need not write any.
 */
#include "engine/join/grace.h"

/* The buckets of the join that the probe rows are coming from, if following them is a gain. */
static const Grace *
buckets_to_follow(const Join *join)
{
	const JoinFilter *filter = &join->probe->filter;
	const Grace *own = join->grace, *other = filter->source ? filter->source->grace : NULL;

	/* A table that is dropped would lose its rows' flags. */
	if (!other || !other->load || filter->nkeys != join->spec.nequalities ||
	    join->spec.build.unpaired != UNPAIRED_NONE)
		return NULL;
	return other->nroots <= own->nroots && 2 * own->resident < own->nroots ? other : NULL;
}

/* Both numbers of buckets are powers of two. */
static bool
is_coming(const Grace *other, int root)
{
	for (const Bucket *bucket = other->load; bucket; bucket = bucket->next)
		if (bucket->root == root % other->nroots)
			return true;
	return false;
}

static void
drop_table(Join *join)
{
	table_clear(&join->table);
	for (int b = 0; b < join->grace->nroots; b++)
		join->grace->fresh[b]->in_table = false;
}

void
align_with_source(Join *join)
{
	Grace *grace = join->grace;
	const Grace *other = buckets_to_follow(join);
	size_t size = 0;
	bool is_missing = false;

	/* The banks will need the memory. */
	if (!other && join->report.aligned)
		drop_table(join);
	for (int b = 0; other && b < grace->nroots; b++)
		if (is_coming(other, b))
			is_missing |= !grace->fresh[b]->in_table;
	if (!is_missing)
		return;
	grace_flush(join);
	drop_table(join);
	for (int b = 0; b < grace->nroots; b++)
	{
		Bucket *bucket = grace->fresh[b];
		size_t more = load_size(join, bucket_rows(bucket, join->build));

		bucket->in_table = is_coming(other, b) && size + more <= load_limit(join);
		if (!bucket->in_table)
			continue;
		size += more;
		bucket->next = grace->load;
		grace->load = bucket;
		join->report.aligned++;
	}
	if (grace->load)
		load_build_table(join);

	/* The buckets stay, for any probe rows that they have on disk. */
	grace->load = NULL;
}

/* Lists some of the output's columns as those of an input, with -1 for the others. */
static void
columns_of_input(const Intake *intake, const int *columns, int count, int *own)
{
	for (int k = 0; k < count; k++)
	{
		own[k] = columns[k] - intake->first_column;
		if (own[k] < 0 || own[k] >= intake->input.stream->ncolumns)
			own[k] = -1;
	}
}

/* Do these columns tell a row's bucket?  Those that stand for a missing partner do not. */
static bool
tell_the_bucket(const Join *join, const Intake *intake, const Intake *other, const int *columns,
                int count)
{
	int own[MAX_FOLLOWED_KEYS];
	bool tell = other->input.unpaired == UNPAIRED_NONE;

	columns_of_input(intake, columns, count, own);
	for (int k = 0; tell && k < join->spec.nequalities; k++)
	{
		int column = expression_source_column(intake->input.keys[k]);

		tell = false;
		for (int c = 0; c < count; c++)
			tell |= column >= 0 && own[c] == column;
	}
	return tell;
}

bool
join_has_new_keys(Stream *stream, const int *columns, int count)
{
	const Join *join = (Join *) stream;
	int own[MAX_FOLLOWED_KEYS];

	if (join->grace)
		return join->has_new_buckets && !join->grace->has_flushed && join->spec.nequalities &&
		       !join->spec.null_aware &&
		       (tell_the_bucket(join, join->probe, join->build, columns, count) ||
		        tell_the_bucket(join, join->build, join->probe, columns, count));

	/* Rows of earlier rounds that have been stored come with the first of ours. */
	columns_of_input(join->probe, columns, count, own);
	return join->phase == PHASE_PROBE && join->spec.build.unpaired == UNPAIRED_NONE &&
	       stream_has_new_keys(join->spec.probe.stream, own, count);
}
