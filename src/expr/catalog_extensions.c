/*
 * catalog_extensions.c
 *	  The functions of other extensions that have a kernel.
 *
 * Their OIDs vary, and anyone may use their names.  So one is known by the extension that owns it,
 * its symbol in that extension's library, and its types.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/transam.h"
#include "catalog/dependency.h"
#include "catalog/pg_language.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "commands/extension.h"
#include "utils/syscache.h"
#include "utils/timestamp.h"

#include "engine/functions/conversions.h"
#include "expr/internal.h"

#define MAX_ARGUMENTS 3

/* A function that is strict and immutable. */
typedef struct ExtensionEntry
{
	const char *extension;
	const char *symbol;
	Oid result;
	Oid arguments[MAX_ARGUMENTS + 1];
	CatalogEntry entry;
} ExtensionEntry;

/* The kernel would defer every row for a width in months. */
static bool
refine_width(Binding *binding, List *args)
{
	const Const *width = linitial(args);

	return !IsA(width, Const) || width->constisnull || !DatumGetIntervalP(width->constvalue)->month;
}

/* clang-format off */

/* time_bucket() is date_bin(), with an origin of Monday, 3 January 2000 unless one is given. */
#define TIME_BUCKET(symbol, type) \
	{"timescaledb", symbol, type, {INTERVALOID, type}, \
	 {.kernel = timestamp_bin_from_day, .option = 2, .refine = refine_width}}, \
	{"timescaledb", symbol, type, {INTERVALOID, type, type}, \
	 {.kernel = timestamp_bin, .refine = refine_width}}

static const ExtensionEntry entries[] = {
	TIME_BUCKET("ts_timestamp_bucket", TIMESTAMPOID),
	TIME_BUCKET("ts_timestamptz_bucket", TIMESTAMPTZOID),
};

/* clang-format on */

static bool
has_signature(const FormData_pg_proc *row, const ExtensionEntry *known)
{
	return row->prorettype == known->result && row->pronargs <= MAX_ARGUMENTS &&
	       !OidIsValid(known->arguments[row->pronargs]) &&
	       memcmp(row->proargtypes.values, known->arguments, sizeof(Oid) * row->pronargs) == 0;
}

static bool
is_symbol(Datum source, const char *symbol)
{
	Bytes bytes = varlena_bytes((const uint8_t *) DatumGetTextPP(source));

	return bytes.length == strlen(symbol) && memcmp(bytes.data, symbol, bytes.length) == 0;
}

static bool
belongs_to(Oid function, const char *extension)
{
	Oid owner = getExtensionOfObject(ProcedureRelationId, function);

	return OidIsValid(owner) && owner == get_extension_oid(extension, true);
}

static const ExtensionEntry *
find_entry(HeapTuple tuple)
{
	const FormData_pg_proc *row = (Form_pg_proc) GETSTRUCT(tuple);
	bool is_null;

	if (row->prolang != ClanguageId || !row->proisstrict || row->proretset ||
	    row->provolatile != PROVOLATILE_IMMUTABLE)
		return NULL;

	Datum symbol = SysCacheGetAttr(PROCOID, tuple, Anum_pg_proc_prosrc, &is_null);

	for (size_t e = 0; !is_null && e < lengthof(entries); e++)
		if (has_signature(row, &entries[e]) && is_symbol(symbol, entries[e].symbol) &&
		    belongs_to(row->oid, entries[e].extension))
			return &entries[e];
	return NULL;
}

const CatalogEntry *
extension_catalog_find(Oid function)
{
	HeapTuple tuple = function >= FirstNormalObjectId
	                      ? SearchSysCache1(PROCOID, ObjectIdGetDatum(function))
	                      : NULL;

	if (!tuple)
		return NULL;

	const ExtensionEntry *known = find_entry(tuple);

	ReleaseSysCache(tuple);
	return known ? &known->entry : NULL;
}
