/*
 * heap_layout.c
 *	  Describing a table's tuples to the engines.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/tableam.h"
#include "utils/datum.h"
#include "utils/rel.h"

#include "expr/compile.h"
#include "storage/heap_layout.h"

bool
is_readable_heap(Relation relation)
{
	bool readable = relation->rd_tableam == GetHeapamTableAmRoutine() &&
	                MaxHeapTuplesPerPage <= BATCH_ROWS &&
	                relation->rd_rel->relkind != RELKIND_SEQUENCE;

	for (int a = 0; a < RelationGetNumberOfAttributes(relation); a++)
		readable &= TupleDescAttr(RelationGetDescr(relation), a)->attlen != -2;
	return readable;
}

static Word
detoast_numeric(const uint8_t *varlena, Arena *arena)
{
	return import_datum(DECIMAL_TYPE, PointerGetDatum(varlena), arena);
}

Bytes
missing_value(TupleDesc desc, int index)
{
	Form_pg_attribute attribute = TupleDescAttr(desc, index);
	bool isnull;
	Datum value = getmissingattr(desc, index + 1, &isnull);

	if (isnull)
		return (Bytes){0};

	Size size = datumGetSize(value, attribute->attbyval, attribute->attlen);
	uint8_t *bytes = (uint8_t *) palloc0(DECODE_LEAD + size) + DECODE_LEAD;

	return (Bytes){
	    memcpy(bytes, attribute->attbyval ? (void *) &value : DatumGetPointer(value), size), size};
}

HeapLayout
heap_layout(TupleDesc desc, const Bitmapset *wanted)
{
	int nattributes = bms_is_empty(wanted) ? 0 : bms_prev_member(wanted, -1) + 1;
	HeapAttribute *attributes = palloc0(sizeof(HeapAttribute) * nattributes);

	for (int a = 0; a < nattributes; a++)
	{
		Form_pg_attribute attribute = TupleDescAttr(desc, a);

		attributes[a].length = attribute->attlen;
		attributes[a].alignment = (int) att_align_nominal(1, attribute->attalign);
		attributes[a].wanted = bms_is_member(a, wanted);
		if (!attributes[a].wanted)
			continue;
		if (attribute->attisdropped || !engine_type(attribute->atttypid, &attributes[a].type))
			elog(ERROR, "the engines cannot read attribute %d", a + 1);
		attributes[a].missing = missing_value(desc, a).data;
	}
	return (HeapLayout){nattributes, attributes, detoast_numeric};
}
