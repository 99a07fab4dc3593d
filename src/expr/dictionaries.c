/*
 * dictionaries.c
 *	  The host's side of the kernels' dictionaries: time zones, and the labels of enums.
 *
 * A key may be from a row that needs no result, so an unknown one is no error here.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/transam.h"
#include "catalog/pg_enum.h"
#include "parser/scansup.h"
#include "storage/procarray.h"
#include "utils/builtins.h"
#include "utils/datetime.h"
#include "utils/syscache.h"

#include "compat.h"
#include "engine/functions/dictionary.h"
#include "expr/conversions.h"

typedef struct DictionarySource
{
	Dictionary dictionary;
	ContextSource source;
	Oid type;
	MemoryContext memory;
} DictionarySource;

static const void *
get_dictionary(ContextSource *source)
{
	return (char *) source - offsetof(DictionarySource, source);
}

static bool
bind_dictionary(Binding *binding, Dictionary dictionary, Oid type)
{
	DictionarySource *created = palloc(sizeof(DictionarySource));

	*created = (DictionarySource){dictionary, {get_dictionary}, type, CurrentMemoryContext};
	binding->context = &created->source;
	return true;
}

/*
 * An abbreviation hides a zone of the same name.  One whose meaning has changed over time is left
 * to the host, and so is a zone that counts leap seconds.
 */
static Word
look_up_zone(const Dictionary *dictionary, const char *name)
{
	char *lowered = downcase_truncate_identifier(name, (int) strlen(name), false);
	int offset, kind = compat_zone_abbreviation(lowered, &offset);
	pg_tz *zone = kind == TZ || kind == DTZ ? pg_tzset_offset(-offset)
	              : kind == DYNTZ           ? NULL
	                                        : pg_tzset(name);

	pfree(lowered);
	return zone && pg_tz_acceptable(zone) ? (Word) zone_table(zone) : 0;
}

bool
refine_named_zone(Binding *binding, List *args)
{
	return bind_dictionary(binding, (Dictionary){look_up_zone}, InvalidOid);
}

/* Whether a value that is not yet committed may be used is for enum_in() to say. */
static Word
look_up_value(const Dictionary *dictionary, const char *label)
{
	HeapTuple tuple = SearchSysCache2(
	    ENUMTYPOIDNAME, ObjectIdGetDatum(((const DictionarySource *) dictionary)->type),
	    CStringGetDatum(label));

	if (!tuple)
		return 0;

	TransactionId creator = HeapTupleHeaderGetXmin(tuple->t_data);
	Oid value = ((Form_pg_enum) GETSTRUCT(tuple))->oid;
	bool is_committed = HeapTupleHeaderXminCommitted(tuple->t_data) ||
	                    (!TransactionIdIsInProgress(creator) && TransactionIdDidCommit(creator));

	ReleaseSysCache(tuple);
	return is_committed ? (int32) value : 0;
}

bool
refine_enum_values(Binding *binding, List *args)
{
	return bind_dictionary(binding, (Dictionary){look_up_value}, (Oid) binding->entry.option);
}

static Word
look_up_label(const Dictionary *dictionary, const char *digits)
{
	HeapTuple tuple = SearchSysCache1(ENUMOID, ObjectIdGetDatum(atooid(digits)));

	if (!tuple)
		return 0;

	MemoryContext outer = MemoryContextSwitchTo(((const DictionarySource *) dictionary)->memory);
	Datum label = CStringGetTextDatum(NameStr(((Form_pg_enum) GETSTRUCT(tuple))->enumlabel));

	MemoryContextSwitchTo(outer);
	ReleaseSysCache(tuple);
	return value_from_datum(STRING_TYPE, label);
}

bool
refine_enum_labels(Binding *binding, List *args)
{
	return bind_dictionary(binding, (Dictionary){look_up_label}, InvalidOid);
}
