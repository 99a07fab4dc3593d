/*
 * orderings.c
 *	  Which of PostgreSQL's orderings the engines can compare by.
 *
 * An ordering is known by the comparison function of its btree family, so a user's operator class
 * is never taken for a built-in one.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/nbtree.h"
#include "access/table.h"
#include "catalog/pg_enum.h"
#include "mb/pg_wchar.h"
#include "utils/fmgroids.h"
#include "utils/syscache.h"

#include "compat.h"
#include "expr/compile.h"
#include "expr/orderings.h"

typedef struct KnownOrdering
{
	Oid function;
	OrderingKind kind;
	bool uses_collation;
	bool binary;
	bool padded;
	int length;
} KnownOrdering;

static const KnownOrdering known_orderings[] = {
    {F_BTINT2CMP, ORDER_SIGNED},
    {F_BTINT4CMP, ORDER_SIGNED},
    {F_BTINT8CMP, ORDER_SIGNED},
    {F_BTBOOLCMP, ORDER_SIGNED},
    {F_CASH_CMP, ORDER_SIGNED},
    {F_DATE_CMP, ORDER_SIGNED},
    {F_TIME_CMP, ORDER_SIGNED},
    {F_TIMESTAMP_CMP, ORDER_SIGNED},
    {F_TIMESTAMPTZ_CMP, ORDER_SIGNED},
    {F_BTOIDCMP, ORDER_UNSIGNED},
    {F_BTCHARCMP, ORDER_UNSIGNED},
    {F_PG_LSN_CMP, ORDER_UNSIGNED},
    {F_BTFLOAT4CMP, ORDER_FLOAT4},
    {F_BTFLOAT8CMP, ORDER_FLOAT8},
    {F_ENUM_CMP, ORDER_ENUM},
    {F_TIMETZ_CMP, ORDER_TIMETZ},
    {F_INTERVAL_CMP, ORDER_INTERVAL},
    {F_NUMERIC_CMP, ORDER_DECIMAL},
    {F_UUID_CMP, ORDER_FIXED_BYTES, .length = 16},
    {F_BTNAMECMP, ORDER_FIXED_BYTES, .uses_collation = true, .length = NAMEDATALEN},
    {F_BYTEACMP, ORDER_STRING, .binary = true},
    {F_BTTEXT_PATTERN_CMP, ORDER_STRING},
    {F_BTBPCHAR_PATTERN_CMP, ORDER_STRING, .padded = true},
    {F_BTTEXTCMP, ORDER_STRING, .uses_collation = true},
    {F_BPCHARCMP, ORDER_STRING, .uses_collation = true, .padded = true},
};

static const KnownOrdering *
find_ordering(Oid sortop)
{
	Oid family, type;
	bool descending;

	if (!compat_ordering_op_properties(sortop, &family, &type, &descending))
		return NULL;

	Oid function = get_opfamily_proc(family, type, type, BTORDER_PROC);

	for (size_t i = 0; i < lengthof(known_orderings); i++)
		if (known_orderings[i].function == function)
			return &known_orderings[i];
	return NULL;
}

static int
compare_oids(const void *a, const void *b)
{
	uint32 x = ((const Label *) a)->oid, y = ((const Label *) b)->oid;

	return (x > y) - (x < y);
}

static Form_pg_enum
label_at(const ListCell *cell)
{
	return (Form_pg_enum) GETSTRUCT((HeapTuple) lfirst(cell));
}

static int
compare_sort_orders(const ListCell *a, const ListCell *b)
{
	float4 x = label_at(a)->enumsortorder, y = label_at(b)->enumsortorder;

	return (x > y) - (x < y);
}

/* One scan sees sort orders that agree with each other, even while they are being renumbered. */
static const LabelList *
fetch_labels(uint32_t oid, Memory *memory)
{
	Relation catalog = table_open(EnumRelationId, AccessShareLock);
	Oid type = GetSysCacheOid1(ENUMOID, Anum_pg_enum_enumtypid, ObjectIdGetDatum(oid));
	List *tuples = NIL;
	ScanKeyData key;
	ListCell *cell;

	if (!OidIsValid(type))
		ereport(ERROR, errcode(ERRCODE_INVALID_BINARY_REPRESENTATION),
		        errmsg("invalid internal value for enum: %u", oid));
	ScanKeyInit(&key, Anum_pg_enum_enumtypid, BTEqualStrategyNumber, F_OIDEQ,
	            ObjectIdGetDatum(type));

	SysScanDesc scan = systable_beginscan(catalog, EnumTypIdLabelIndexId, true, NULL, 1, &key);

	for (HeapTuple tuple; (tuple = systable_getnext(scan));)
		tuples = lappend(tuples, heap_copytuple(tuple));
	systable_endscan(scan);
	table_close(catalog, AccessShareLock);
	list_sort(tuples, compare_sort_orders);

	LabelList *list = memory_alloc(memory, sizeof(LabelList) + sizeof(Label) * list_length(tuples));

	list->count = list_length(tuples);
	foreach(cell, tuples)
		list->labels[foreach_current_index(cell)] =
		    (Label){label_at(cell)->oid, foreach_current_index(cell)};
	list_free_deep(tuples);
	qsort(list->labels, list->count, sizeof(Label), compare_oids);
	return list;
}

bool
ordering_create(Oid sortop, Oid typid, Oid collation, Memory *memory, Ordering *ordering)
{
	static const OrderingDetail plain = {0}, collated = {.collated = true};
	const KnownOrdering *known = find_ordering(sortop);
	ValueType type;

	if (!known || !engine_type(typid, &type))
		return false;

	OrderingDetail detail = {
	    .length = known->length, .binary = known->binary, .padded = known->padded};

	/* A type that is binary-coercible to text may be held in another form. */
	if ((known->kind == ORDER_STRING) != (type.form == FORM_STRING) ||
	    (known->kind == ORDER_DECIMAL) != (type.form == FORM_DECIMAL) ||
	    (known->kind == ORDER_ENUM && !type_is_enum(getBaseType(typid))))
		return false;
	if (known->uses_collation)
	{
		if (!OidIsValid(collation))
			return false;
		detail.collated = !compat_collation_is_bytewise(collation);
		if (detail.collated &&
		    (known->kind != ORDER_STRING || !compat_collation(collation, &detail.collation) ||
		     (detail.collation.icu && GetDatabaseEncoding() != PG_UTF8)))
			return false;
	}

	*ordering = (Ordering){known->kind, detail.collated ? &collated : &plain};
	if (memory && known->kind == ORDER_ENUM)
	{
		detail.labels = memory_alloc(memory, sizeof(Labels));
		*detail.labels = (Labels){fetch_labels, memory, NULL};
	}
	if (memory)
		ordering->detail = memcpy(memory_alloc(memory, sizeof(detail)), &detail, sizeof(detail));
	return true;
}
