/*
 * loader.c
 *	  A small library of its own, through which an activated database loads rdbe.
 *
 * PostgreSQL refuses a connection if a library in session_preload_libraries is missing, and a
 * database's settings travel to standbys and restored dumps that may not have rdbe.  So the name
 * that rdbe.activate() puts there is one that every installation can resolve: that of an encoding
 * conversion module, whose loading has no effect.  This library is installed under the same name,
 * in a directory that activation puts first in dynamic_library_path.
 */
#include "postgres.h"

#include "access/xact.h"
#include "commands/extension.h"
#include "fmgr.h"
#include "miscadmin.h"

#include "loader/loader.h"

PG_MODULE_MAGIC;

PGDLLEXPORT void _PG_init(void);

void
_PG_init(void)
{
	MemoryContext caller = CurrentMemoryContext;

	if (!IsInitProcessingMode() || !IsTransactionState() ||
	    !OidIsValid(get_extension_oid("rdbe", true)))
		return;

	/* Opening a library takes no resource that a transaction would have to give back. */
	PG_TRY();
	{
		load_file("$libdir/rdbe", false);
	}
	PG_CATCH();
	{
		MemoryContextSwitchTo(caller);

		const ErrorData *error = CopyErrorData();

		FlushErrorState();
		ereport(WARNING, errcode(error->sqlerrcode), errmsg("this session runs without rdbe"),
		        errdetail_internal("%s", error->message),
		        errhint("Install rdbe again, or drop the extension."));
	}
	PG_END_TRY();
}

/* From 18 on the server finds its own module through the path too, so we pass its calls on. */
#define PASS_ON(function)                                                                          \
	PG_FUNCTION_INFO_V1(function);                                                                 \
	Datum function(PG_FUNCTION_ARGS)                                                               \
	{                                                                                              \
		static PGFunction original;                                                                \
                                                                                                   \
		if (!original)                                                                             \
			original = (PGFunction) load_external_function(                                        \
			    psprintf("%s/" LOADER_NAME, pkglib_path), #function, true, NULL);                  \
		return original(fcinfo);                                                                   \
	}

PASS_ON(euc_jis_2004_to_shift_jis_2004)
PASS_ON(shift_jis_2004_to_euc_jis_2004)
