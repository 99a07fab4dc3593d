/*
 * code_array.c
 *	  The RAM join's word array, for keys that the column cache has encoded.
 *
 * Hong's machine joins encoded values, which address its arrays.  A dictionary's codes are such
 * values.  So each lane looks a code's key up in the hash table once, and keeps the partner in an
 * array by code.  Only if a key has several partners is its chain walked again for each row.
 */
#include "engine/join/table.h"

/* In a word of the array, beside the address of the first partner. */
#define HAS_MORE 1

static Word *
first_partners(const JoinTable *table, Probe *probe, CodedRows coded, Arena *arena)
{
	int nkeys = table->spec->nequalities;
	Vector *keys = ARENA_ARRAY(arena, Vector, nkeys);
	Word *partners = arena_alloc_zero(arena, sizeof(Word) * (size_t) coded.nfresh);
	const Vector *all = probe->keys;
	Pairs pairs;

	for (int k = 0; k < nkeys; k++)
		keys[k] = vector_gather(all[k], coded.fresh, coded.nfresh, arena);
	probe->keys = keys;
	probe->count = coded.nfresh;
	for (table->methods->start(table, probe, arena); probe->nactive;)
	{
		int kept = 0;

		table->methods->next(table, probe, &pairs);
		for (int i = 0; i < pairs.count; i++)
			partners[pairs.probe[i]] |= partners[pairs.probe[i]] ? HAS_MORE : (Word) pairs.build[i];
		for (int i = 0; i < probe->nactive; i++)
		{
			probe->active[kept] = probe->active[i];
			kept += !(partners[probe->active[i]] & HAS_MORE);
		}
		probe->nactive = kept;
	}
	probe->keys = all;
	probe->count = coded.count;
	return partners;
}

const TableMethods *
code_array_start(const JoinTable *table, Probe *probe, CodeMap *map, Batch *batch)
{
	const JoinSpec *spec = table->spec;
	Origin *origins = ARENA_ARRAY(&batch->arena, Origin, spec->nequalities);

	if (table->methods != &hash_table_methods ||
	    !expressions_have_origins(spec->probe.keys, spec->nequalities, origins))
		return NULL;

	CodedRows coded = code_map_find(map, batch, origins, spec->nequalities, ALL_ROWS, probe->count,
	                                &batch->arena);

	if (!coded.codes)
		return NULL;

	Vector fresh = {coded.nfresh ? first_partners(table, probe, coded, &batch->arena) : NULL};
	const Word *partners = code_map_apply(map, coded, fresh, &batch->arena).values;
	Word flags = 0;
	int nactive = 0;

	for (int i = 0; i < coded.count; i++)
	{
		probe->cursors[i] = (uint64_t) (partners[i] & ~HAS_MORE);
		probe->active[nactive] = (RowIndex) i;
		nactive += partners[i] != 0;
		flags |= partners[i];
	}
	probe->nactive = nactive;
	return flags & HAS_MORE ? &hash_table_methods : &word_array_methods;
}
