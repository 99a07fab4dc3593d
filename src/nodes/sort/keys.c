/*
 * keys.c
 *	  Which of PostgreSQL's orderings the sorter has, and their translation.
 */
#include "postgres.h"

#include "fmgr.h"
#include "utils/fmgroids.h"
#include "utils/guc.h"

#include "compat.h"
#include "expr/compile.h"
#include "expr/orderings.h"
#include "nodes/sort/keys.h"

static int instruction_limit = INSTRUCTIONS_AVX512;
static bool check_sort_order = false;

void
sort_keys_init(void)
{
	static const struct config_enum_entry instruction_sets[] = {
	    {"portable", INSTRUCTIONS_PORTABLE, false},
	    {"neon", INSTRUCTIONS_NEON, false},
	    {"avx2", INSTRUCTIONS_AVX2, false},
	    {"avx512", INSTRUCTIONS_AVX512, false},
	    {NULL, 0, false}};

	DefineCustomEnumVariable("rdbe.max_sort_instructions",
	                         "Sets the widest vector instructions that sorts may use.", NULL,
	                         &instruction_limit, INSTRUCTIONS_AVX512, instruction_sets, PGC_USERSET,
	                         GUC_NOT_IN_SAMPLE, NULL, NULL, NULL);
	DefineCustomBoolVariable(
	    "rdbe.check_sort_order", "Makes each sort verify the order of the rows that it returns.",
	    NULL, &check_sort_order, false, PGC_USERSET, GUC_NOT_IN_SAMPLE, NULL, NULL, NULL);
}

const Cells *
sort_cells(void)
{
	return cells_fastest((InstructionSet) instruction_limit);
}

SortKeyClass
sort_key_class(Oid sortop, Oid typid, Oid collation)
{
	Ordering ordering;

	if (!ordering_create(sortop, typid, collation, NULL, &ordering))
		return SORT_KEY_UNSUPPORTED;
	if (ordering.kind < ORDER_FIXED_BYTES)
		return SORT_KEY_WORD;
	return ordering.detail->collated ? SORT_KEY_COLLATED : SORT_KEY_BYTES;
}

bool
function_is_rank(Oid function, RankKind *kind)
{
	static const Oid functions[RANK_KINDS] = {
	    [RANK_ROW_NUMBER] = F_ROW_NUMBER, [RANK_WITH_GAPS] = F_RANK_, [RANK_DENSE] = F_DENSE_RANK_};

	for (*kind = 0; *kind < RANK_KINDS; (*kind)++)
		if (functions[*kind] == function)
			return true;
	return false;
}

static Word
detoast_string(Word string, Arena *arena)
{
	struct varlena *expanded = PG_DETOAST_DATUM_PACKED(value_to_datum(STRING_TYPE, string, arena));
	Word word = import_datum(STRING_TYPE, PointerGetDatum(expanded), arena);

	pfree(expanded);
	return word;
}

SortOrder *
sort_order_create(const SortKeySpec *specs, int nkeys, Memory *memory)
{
	SortOrder *order = palloc(sizeof(SortOrder));
	SortKey *keys = palloc(sizeof(SortKey) * nkeys);

	for (int k = 0; k < nkeys; k++)
	{
		Oid family, type;

		keys[k] = (SortKey){.column = specs[k].column, .nulls_first = specs[k].nulls_first};
		if (!ordering_create(specs[k].sortop, specs[k].typid, specs[k].collation, memory,
		                     &keys[k].ordering))
			elog(ERROR, "the sorter does not have ordering operator %u", specs[k].sortop);
		compat_ordering_op_properties(specs[k].sortop, &family, &type, &keys[k].descending);
	}
	*order = (SortOrder){nkeys, keys, sort_cells(), check_sort_order, detoast_string};
#ifdef USE_ASSERT_CHECKING
	order->checked = true;
#endif
	return order;
}
