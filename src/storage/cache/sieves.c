/*
 * sieves.c
 *	  What a scan's conditions, filters and cut-off say about the words of a cached range.
 *
 * A comparison with a constant holds for a range of words.  We find its ends by bisection with
 * PostgreSQL's own comparison function, so that operands of two types need no code here.  A
 * constant that has to be computed is used only once some row has needed it.  No row is left out
 * before a condition that could raise an error for it.
 */
#include "postgres.h"

#include "access/nbtree.h"
#include "catalog/pg_type.h"
#include "expr/compile.h"
#include "nodes/nodeFuncs.h"
#include "utils/date.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/numeric.h"
#include "utils/typcache.h"

#include "engine/expr/tree.h"
#include "engine/join/filter.h"
#include "engine/types/decimal.h"
#include "storage/cache/sieves.h"

#define ALL_WORDS ((WordRange){INT64_MIN, INT64_MAX})
#define NO_WORDS ((WordRange){INT64_MAX, INT64_MIN})

/* A filter's own test is enough, unless its range leaves less than this of a piece's. */
#define SELECTIVE_SHARE 0.75

/* One of the scan's conditions, as a range of a column's words. */
typedef struct Comparison
{
	int condition;
	int column;
	WordRange range;

	/* If that depends on a constant. */
	const Const *given;
	const Expression *computed; /* if it is not given */
	Oid type;                   /* of the column */
	int strategy;               /* with the column on the left */
	FmgrInfo compare;
	bool is_known;
	int scale; /* of the decimals that the range is for */
	const pg_tz *zone;
} Comparison;

typedef struct NotedFilter
{
	const JoinFilter *filter;
	const int *columns;
} NotedFilter;

static int
column_of(Expr *expr)
{
	while (IsA(expr, RelabelType))
		expr = ((RelabelType *) expr)->arg;
	return IsA(expr, Var) ? ((Var *) expr)->varattno - 1 : -1;
}

static bool
words_are_in_order(Oid type)
{
	return type == INT2OID || type == INT4OID || type == INT8OID || type == NUMERICOID ||
	       type == DATEOID || type == TIMEOID || type == TIMESTAMPOID || type == TIMESTAMPTZOID;
}

/* Finds the operand that is a constant, and returns the side of the other, or -1. */
static int
find_constant(const OpExpr *expr, const Expression *compiled, Comparison *comparison)
{
	if (compiled && compiled->kind == EXPRESSION_BY_CODE)
		compiled = compiled->args[0];

	bool has_operands = compiled && compiled->kind == EXPRESSION_CALL && compiled->nargs == 2 &&
	                    compiled->function->kernel;

	for (int side = 0; side < 2 && list_length(expr->args) == 2; side++)
	{
		if (IsA(list_nth(expr->args, !side), Const))
			comparison->given = list_nth(expr->args, !side);
		else if (has_operands && compiled->args[!side]->kind == EXPRESSION_CONSTANT)
			comparison->computed = compiled->args[!side];
		else
			continue;
		return side;
	}
	return -1;
}

static bool
analyze_operator(const OpExpr *expr, const Expression *compiled, Comparison *comparison)
{
	int side = find_constant(expr, compiled, comparison);
	Oid types[2];

	if (side < 0 || expr->opno >= FirstNormalObjectId)
		return false;
	op_input_types(expr->opno, &types[0], &types[1]);
	comparison->column = column_of(list_nth(expr->args, side));
	comparison->type = types[side];
	if (comparison->column < 0 || !words_are_in_order(types[side]))
		return false;

	Oid family = lookup_type_cache(types[side], TYPECACHE_BTREE_OPFAMILY)->btree_opf;
	Oid function = get_opfamily_proc(family, types[side], types[!side], BTORDER_PROC);
	int strategy = get_op_opfamily_strategy(expr->opno, family);

	/* Local times do not ascend with the instants that they stand for. */
	if (!strategy || !OidIsValid(function) ||
	    (types[!side] == TIMESTAMPTZOID && types[side] != TIMESTAMPTZOID))
		return false;
	comparison->strategy = side ? BTCommuteStrategyNumber(strategy) : strategy;
	fmgr_info(function, &comparison->compare);
	return true;
}

static bool
analyze(Expr *expr, const Expression *compiled, Comparison *comparison)
{
	bool is_negated = is_notclause(expr);

	if (IsA(expr, OpExpr))
		return analyze_operator((OpExpr *) expr, compiled, comparison);
	if (IsA(expr, NullTest) && !((NullTest *) expr)->argisrow)
	{
		comparison->column = column_of(((NullTest *) expr)->arg);
		comparison->range = ((NullTest *) expr)->nulltesttype == IS_NULL ? NO_WORDS : ALL_WORDS;
		comparison->range.takes_nulls = ((NullTest *) expr)->nulltesttype == IS_NULL;
	}
	else
	{
		comparison->column = column_of(is_negated ? get_notclausearg(expr) : expr);
		comparison->range = (WordRange){!is_negated, !is_negated};
	}
	return comparison->column >= 0;
}

static void
analyze_conditions(ScanBounds *bounds)
{
	MemoryContext caller = MemoryContextSwitchTo(GetMemoryChunkContext(bounds));

	bounds->is_safe = true;
	for (int c = 0; c < list_length(bounds->conditions) && bounds->is_safe; c++)
	{
		Expr *condition = list_nth(bounds->conditions, c);
		Comparison *comparison = palloc0(sizeof(Comparison));

		comparison->condition = c;
		if (c < 64 &&
		    analyze(condition, bounds->compiled ? bounds->compiled->args[c] : NULL, comparison))
			bounds->comparisons = lappend(bounds->comparisons, comparison);
		else
			bounds->is_safe = !expression_cost(NULL, (Node *) condition).can_fail;
	}
	bounds->is_safe &= !expression_cost(NULL, (Node *) bounds->outputs).can_fail;
	bounds->is_analyzed = true;
	MemoryContextSwitchTo(caller);
}

/* Compares the word, or the decimal with this mantissa, with the constant. */
static int
compare_with(Comparison *comparison, int64 number, Datum constant)
{
	Datum value = (Datum) number;

	if (comparison->type == NUMERICOID)
		value = NumericGetDatum(int64_div_fast_to_numeric(number, comparison->scale));
	else if (comparison->type == DATEOID && number < -POSTGRES_EPOCH_JDATE)
		value = DateADTGetDatum(DATEVAL_NOBEGIN);
	return DatumGetInt32(FunctionCall2(&comparison->compare, value, constant));
}

/* The first number of a range that compares at least as "least" does, or the one after the range.
 */
static __int128
first_reaching(Comparison *comparison, WordRange all, int least, Datum constant)
{
	__int128 low = all.low, end = (__int128) all.high + 1;

	while (low < end)
	{
		__int128 middle = low + (end - low) / 2;

		if (compare_with(comparison, (int64) middle, constant) >= least)
			end = middle;
		else
			low = middle + 1;
	}
	return low;
}

static WordRange
find_range(Comparison *comparison, ValueType type, Datum constant)
{
	bool is_decimal = type.form == FORM_DECIMAL;
	Word greatest = is_decimal ? DECIMAL_MAX_MANTISSA : INT64_MAX >> (64 - 8 * type.length);
	WordRange all = {-greatest - 1, greatest};
	int strategy = comparison->strategy;
	__int128 low =
	    strategy < BTEqualStrategyNumber
	        ? all.low
	        : first_reaching(comparison, all, strategy == BTGreaterStrategyNumber, constant);
	__int128 end =
	    strategy > BTEqualStrategyNumber
	        ? (__int128) all.high + 1
	        : first_reaching(comparison, all, strategy != BTLessStrategyNumber, constant);

	if (low >= end)
		return NO_WORDS;
	if (is_decimal)
		return (WordRange){decimal_small((int64) low, comparison->scale),
		                   decimal_small((int64) (end - 1), comparison->scale)};
	return (WordRange){(Word) low, (Word) (end - 1)};
}

static WordRange
range_for_constant(Comparison *comparison, ValueType type)
{
	const Expression *computed = comparison->computed;

	if (computed ? computed->constant->is_null : comparison->given->constisnull)
		return NO_WORDS;

	MemoryContext context =
	    AllocSetContextCreate(CurrentMemoryContext, "rdbe bisection", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	Word word = computed ? computed->constant->value : 0;
	Datum constant = !computed                   ? comparison->given->constvalue
	                 : type.form != FORM_DECIMAL ? (Datum) word
	                 : decimal_is_big(word) ? PointerGetDatum(value_reference(FORM_DECIMAL, word))
	                                        : NumericGetDatum(int64_div_fast_to_numeric(
	                                              decimal_mantissa(word), decimal_scale(word)));
	WordRange range = find_range(comparison, type, constant);

	MemoryContextSwitchTo(caller);
	MemoryContextDelete(context);
	return range;
}

static bool
is_plain(const ScanBounds *bounds, const CachedColumn *columns, int column)
{
	return column < bounds->layout.nattributes && columns[column].section.file &&
	       columns[column].summary.is_plain;
}

/* Brings a comparison's range up to date for a piece, unless its constant is not known yet. */
static bool
knows_range(const ScanBounds *bounds, Comparison *comparison, const Summary *summary)
{
	ValueType type = bounds->layout.attributes[comparison->column].type;
	int scale = type.form == FORM_DECIMAL && summary->low <= summary->high
	                ? decimal_scale(summary->low)
	                : 0;

	if (!comparison->given && !comparison->computed)
		return true;
	if (comparison->computed &&
	    !atomic_load_explicit(&comparison->computed->constant->known, memory_order_acquire))
		return false;
	if (!comparison->is_known || comparison->scale != scale || comparison->zone != session_timezone)
	{
		comparison->scale = scale;
		comparison->zone = session_timezone;
		comparison->range = range_for_constant(comparison, type);
		comparison->is_known = true;
	}
	return true;
}

static bool
takes_none(WordRange range, const Summary *summary)
{
	return Max(range.low, summary->low) > Min(range.high, summary->high) &&
	       !(range.takes_nulls && summary->has_nulls);
}

static bool
takes_all(WordRange range, const Summary *summary)
{
	return (summary->low > summary->high ||
	        (range.low <= summary->low && range.high >= summary->high)) &&
	       (range.takes_nulls || !summary->has_nulls);
}

/* Adds a sieve, or narrows the column's among those from "first" on.  Returns false if there is no
 * room. */
static bool
add_sieve(Sieves *sieves, int first, int column, WordRange range)
{
	Sieve *sieve = sieves->items + first;

	while (sieve < sieves->items + sieves->count && sieve->column != column)
		sieve++;
	if (sieve == sieves->items + MAX_SIEVES)
		return false;
	if (sieve == sieves->items + sieves->count)
		sieves->items[sieves->count++] = (Sieve){column, range};
	sieve->range = (WordRange){Max(sieve->range.low, range.low), Min(sieve->range.high, range.high),
	                           sieve->range.takes_nulls && range.takes_nulls};
	return true;
}

static bool
add_conditions(ScanBounds *bounds, const CachedColumn *columns, Sieves *sieves)
{
	ListCell *cell;

	foreach(cell, bounds->comparisons)
	{
		Comparison *comparison = lfirst(cell);
		const Summary *summary = &columns[comparison->column].summary;

		if (!is_plain(bounds, columns, comparison->column) ||
		    !knows_range(bounds, comparison, summary))
			continue;
		if (takes_none(comparison->range, summary))
			return false;
		if (takes_all(comparison->range, summary) ||
		    add_sieve(sieves, 0, comparison->column, comparison->range))
			sieves->proven |= UINT64CONST(1) << comparison->condition;
	}
	return true;
}

/* The same for a range beyond which the rows are not needed. */
static bool
add_need(const CachedColumn *columns, int column, WordRange range, Sieves *sieves)
{
	const Summary *summary = &columns[column].summary;
	double left = (double) Min(range.high, summary->high) - (double) Max(range.low, summary->low);

	if (takes_none(range, summary))
		return false;
	if (left < SELECTIVE_SHARE * ((double) summary->high - (double) summary->low))
		add_sieve(sieves, sieves->of_conditions, column, range);
	return true;
}

static bool
add_filters(const ScanBounds *bounds, const CachedColumn *columns, Sieves *sieves)
{
	ListCell *cell;

	foreach(cell, bounds->filters)
	{
		const NotedFilter *noted = lfirst(cell);
		const BitArray *bits = noted->filter->bits;

		for (int k = 0; bits && k < bits->nkeys; k++)
			if (is_plain(bounds, columns, noted->columns[k]) &&
			    bounds->layout.attributes[noted->columns[k]].type.form == FORM_WORD &&
			    !add_need(columns, noted->columns[k],
			              (WordRange){bits->box.low[k], bits->box.high[k]}, sieves))
				return false;
	}
	return true;
}

static bool
add_cutoff(const ScanBounds *bounds, const CachedColumn *columns, Sieves *sieves)
{
	const Cutoff *cutoff = bounds->cutoff;
	int column = bounds->cutoff_column;

	if (!cutoff || !cutoff->is_known || !is_plain(bounds, columns, column) ||
	    (bounds->layout.attributes[column].type.form == FORM_DECIMAL &&
	     decimal_scale(columns[column].summary.low) != decimal_scale(cutoff->limit)))
		return true;
	return add_need(columns, column,
	                (WordRange){cutoff->descending ? cutoff->limit : INT64_MIN,
	                            cutoff->descending ? INT64_MAX : cutoff->limit,
	                            cutoff->nulls_first},
	                sieves);
}

Sieving
bounds_sieves(ScanBounds *bounds, const CachedColumn *columns, Sieves *sieves)
{
	if (!bounds->is_analyzed)
		analyze_conditions(bounds);
	*sieves = (Sieves){0};
	if (!add_conditions(bounds, columns, sieves))
		return NONE_MEETS_CONDITIONS;
	sieves->of_conditions = sieves->count;
	return !bounds->is_safe ||
	               (add_filters(bounds, columns, sieves) && add_cutoff(bounds, columns, sieves))
	           ? SOME_MAY_PASS
	           : NONE_IS_NEEDED;
}

ScanBounds *
bounds_create(HeapLayout layout, List *conditions, const Expression *compiled, List *outputs)
{
	ScanBounds *bounds = palloc(sizeof(ScanBounds));

	*bounds = (ScanBounds){layout, conditions, compiled, outputs};
	return bounds;
}

void
bounds_add_filter(ScanBounds *bounds, const JoinFilter *filter, const int *columns)
{
	NotedFilter *noted = palloc(sizeof(NotedFilter));

	*noted = (NotedFilter){filter, columns};
	bounds->filters = lappend(bounds->filters, noted);
}

void
bounds_rewind(ScanBounds *bounds)
{
	ListCell *cell;

	foreach(cell, bounds->comparisons)
		((Comparison *) lfirst(cell))->is_known &= !((Comparison *) lfirst(cell))->computed;
}
