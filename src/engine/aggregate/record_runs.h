/*
 * record_runs.h
 *	  Sorted runs of one group's records, in temporary files.
 */
#ifndef RDBE_ENGINE_AGGREGATE_RECORD_RUNS_H
#define RDBE_ENGINE_AGGREGATE_RECORD_RUNS_H

#include "engine/aggregate/records.h"

/* The files for all collections of an operator. */
typedef struct RunFiles
{
	const Workspace *workspace;
	size_t budget; /* for each lane */
	SpillFile *shared;
	SpillFile *merging[MAX_ENGINES][2]; /* by lane, once it needs them */
	uint64_t disk_bytes;                /* before they were last cleared */
} RunFiles;

/* It is never changed, so several groups may have it. */
typedef struct __attribute__((packed, may_alias)) RecordRun
{
	uint64_t offset;
	uint64_t bytes;
	uint64_t count;
	uint64_t widest; /* of its records */
} RecordRun;

extern RunFiles *run_files_create(const Workspace *workspace, size_t budget);

/* Removes the files.  Host only. */
extern void run_files_clear(RunFiles *files);

/* The most that has been on disk. */
extern uint64_t run_files_size(const RunFiles *files);

/* Writes sorted records, at least one, to the shared file. */
extern RecordRun run_write(RunFiles *files, const Records *records);

/*
 * Merges runs of the shared file, and overwrites the list.  The records must be closed before the
 * lane merges others.
 */
extern Records runs_open(RunFiles *files, const Collection *collection, RecordRun *runs,
                         size_t count);
extern void runs_close(Records *records);

#endif
