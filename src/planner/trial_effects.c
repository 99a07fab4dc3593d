/*
 * trial_effects.c
 *	  Where a trial's subtransaction would make the current command's changes visible too early.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/stratnum.h"
#include "access/table.h"
#include "access/xact.h"
#include "catalog/pg_inherits.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_trigger.h"
#include "nodes/parsenodes.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "planner/trial_effects.h"

/* Its link to its parent is still visible, though this transaction has deleted or changed it. */
static bool
is_being_detached(Oid partition)
{
	Relation links = table_open(InheritsRelationId, AccessShareLock);
	ScanKeyData key;

	ScanKeyInit(&key, Anum_pg_inherits_inhrelid, BTEqualStrategyNumber, F_OIDEQ,
	            ObjectIdGetDatum(partition));

	SysScanDesc scan = systable_beginscan(links, InheritsRelidSeqnoIndexId, true, NULL, 1, &key);
	HeapTuple link = systable_getnext(scan);
	bool is_changed =
	    link && TransactionIdIsCurrentTransactionId(HeapTupleHeaderGetRawXmax(link->t_data));

	systable_endscan(scan);
	table_close(links, AccessShareLock);
	return is_changed;
}

bool
trial_would_disturb(const List *rtable)
{
	ListCell *cell;

	if (!TransactionIdIsValid(GetTopTransactionIdIfAny()))
		return false;
	foreach(cell, rtable)
	{
		const RangeTblEntry *entry = lfirst(cell);

		if (entry->rtekind == RTE_RELATION && get_rel_relispartition(entry->relid) &&
		    is_being_detached(entry->relid))
			return true;
	}
	return false;
}

bool
trial_would_mislead_trigger(Oid table)
{
	Relation triggers = table_open(TriggerRelationId, AccessShareLock);
	bool found = false;
	ListCell *cell;

	foreach(cell, find_all_inheritors(table, NoLock, NULL))
	{
		ScanKeyData key;

		ScanKeyInit(&key, Anum_pg_trigger_tgrelid, BTEqualStrategyNumber, F_OIDEQ,
		            ObjectIdGetDatum(lfirst_oid(cell)));

		SysScanDesc scan =
		    systable_beginscan(triggers, TriggerRelidNameIndexId, true, NULL, 1, &key);

		for (HeapTuple tuple; !found && (tuple = systable_getnext(scan));)
		{
			const FormData_pg_trigger *trigger = (Form_pg_trigger) GETSTRUCT(tuple);

			found = trigger->tgdeferrable && func_volatile(trigger->tgfoid) != PROVOLATILE_VOLATILE;
		}
		systable_endscan(scan);
	}
	table_close(triggers, AccessShareLock);
	return found;
}
