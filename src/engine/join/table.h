/*
 * table.h
 *	  The build side in memory, arranged so that a probe row's partners can be found.
 */
#ifndef RDBE_ENGINE_JOIN_TABLE_H
#define RDBE_ENGINE_JOIN_TABLE_H

#include "engine/join/filter.h"
#include "engine/join/join.h"
#include "engine/rows/keys.h"

/* A build row's header is one word: a link in a hash chain or else its code, and this flag. */
#define BUILD_ROW_HEADER 8
#define ROW_MATCHED (UINT64_C(1) << 63)

#define TABLE_BLOCKS 8
#define CHUNK_ROWS (8 * BATCH_ROWS)

/* A lane's search for the partners of a batch of probe rows. */
typedef struct Probe
{
	int count;
	const Vector *keys;
	bool first_only;             /* is a row done once it has matched? */
	uint8_t matched[BATCH_ROWS]; /* kept by the caller, except by a table without rows */
	int nactive;                 /* rows that may have more partners */
	RowIndex active[BATCH_ROWS];
	uint64_t cursors[BATCH_ROWS]; /* by row: where its search stands, and where it ends */
	uint64_t ends[BATCH_ROWS];
} Probe;

typedef struct Pairs
{
	int count;
	RowIndex probe[BATCH_ROWS];
	Row build[BATCH_ROWS];
} Pairs;

typedef struct JoinTable JoinTable;

typedef struct TableMethods
{
	const char *name;

	/* Makes the probe rows that may have partners active. */
	void (*start)(const JoinTable *table, Probe *probe, Arena *arena);

	/* Finds further pairs whose keys match, perhaps none, and retires the rows that are done. */
	void (*next)(const JoinTable *table, Probe *probe, Pairs *pairs);
} TableMethods;

/* A piece of the stored rows, for one task. */
typedef struct Chunk
{
	RowCursor start;
	size_t count;
} Chunk;

struct JoinTable
{
	const TableMethods *methods;
	const JoinSpec *spec;
	RowLayout *layout;
	const ValueType *types; /* of the layout's columns */
	Workspace *workspace;
	Command *command;
	JoinFilter *filter; /* to fill in, or NULL */

	RowStore *stores; /* by lane */
	Arena *arenas;    /* by lane, for a task's vectors */
	uint64_t count;
	Chunk *chunks;
	int nchunks;

	struct
	{
		void *start;
		size_t size;
	} blocks[TABLE_BLOCKS];
	int nblocks;

	/* hash_table.c */
	uint64_t *slots;
	int shift;

	/* word_array.c and key_set.c */
	BitArray bits;
	uint32_t *starts;
	int ncodes; /* 0 unless the rows have their places in "rows" for codes */

	/* word_array.c and merger.c */
	Row *rows;

	/* merger.c */
	struct Merger *merger;

	/* null_matches.c */
	Row *suspects;
	uint64_t nnull;
};

/* table.c */

/* Bytes that a table takes beside its rows, as far as can be told beforehand. */
extern size_t table_overhead(const JoinSpec *spec, uint64_t rows);

/* Arranges the rows that are in the stores.  Host only. */
extern void table_build(JoinTable *table);

/* Frees the table and its rows. */
extern void table_clear(JoinTable *table);

/* Memory that lasts until table_clear(). */
extern void *table_alloc(JoinTable *table, size_t size, bool zeroed);

/* Stored rows with their keys, and flags for those with a NULL among them (or NULL for none). */
typedef struct KeyedRows
{
	int count;
	Row rows[BATCH_ROWS];
	const Vector *keys;
	const uint8_t *nulls;
} KeyedRows;

/* Shows all rows to a function, on all lanes. */
extern void table_visit(JoinTable *table,
                        void (*visit)(JoinTable *table, const KeyedRows *rows, void *arg, int lane),
                        void *arg);

/* At most so many combinations of its filter's keys are in a table. */
extern uint64_t table_key_count(const JoinTable *table);

/* Lists those that have no NULL, one after another and perhaps repeated; returns how many. */
extern size_t table_list_keys(const JoinTable *table, Word *keys);

/* Claims the next chunk if nothing is left of this one, or returns false if there is none. */
extern bool table_claim_chunk(const JoinTable *table, atomic_int *next, Chunk *chunk);

/* Do several lanes visit at once? */
ALWAYS_INLINE bool
table_is_shared(const JoinTable *table)
{
	return table->count > CHUNK_ROWS && table->command->lanes > 1;
}

/* Closes the gap after the first "seen" active rows have been cut down to "kept". */
ALWAYS_INLINE void
probe_retire(Probe *probe, int seen, int kept)
{
	memmove(probe->active + kept, probe->active + seen, sizeof(RowIndex) * (probe->nactive - seen));
	probe->nactive -= seen - kept;
}

/* Pairs each active row with rows[cursor] up to rows[end]. */
extern void pairs_from_ranges(const Row *rows, Probe *probe, Pairs *pairs);

/* Drops the pairs whose equality keys differ. */
extern void pairs_check_keys(const JoinTable *table, const Probe *probe, NullRule rule,
                             Pairs *pairs);

/* hash_table.c */
extern void hash_table_build(JoinTable *table);
extern const TableMethods hash_table_methods;

/* code_array.c: starts a search by the codes of a batch's keys, and tells what goes on with it; or
 * NULL. */
extern const TableMethods *code_array_start(const JoinTable *table, Probe *probe, CodeMap *map,
                                            Batch *batch);

/* word_array.c: returns false, having done nothing, if the keys are too far apart. */
extern bool word_array_build(JoinTable *table);

/* word_array.c: the methods of a table that is only its bit array, and of one with unique keys. */
extern const TableMethods bit_array_methods;
extern const TableMethods word_array_methods;

/* merger.c */
extern void merger_build(JoinTable *table);

/* null_matches.c: after the table's own search, the matches that only NULLs allow. */
extern void null_matches_build(JoinTable *table);
extern const TableMethods null_match_methods;

/* Is it enough to know which keys the build side has? */
ALWAYS_INLINE bool
join_needs_keys_only(const JoinSpec *spec)
{
	return !spec->pairs && !spec->residual && spec->build.unpaired == UNPAIRED_NONE;
}

/* Must probe rows be compared with build rows that have some NULL keys? */
ALWAYS_INLINE bool
join_has_null_matches(const JoinSpec *spec)
{
	return spec->null_aware && spec->nequalities > 1;
}

#endif
