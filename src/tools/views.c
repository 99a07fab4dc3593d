/*
 * views.c
 *	  The functions behind rdbe.stat_engines, rdbe.stat_commands and rdbe.stat_nodes.
 *
 * Each works on a copy of the pool, so that it does nothing under the lock that could fail.
 */
#include "postgres.h"

#include "catalog/pg_authid.h"
#include "funcapi.h"
#include "miscadmin.h"
#include "utils/acl.h"
#include "utils/builtins.h"
#include "utils/timestamp.h"
#include "utils/tuplestore.h"

#include "nodes/descriptor.h"
#include "runtime/presence.h"
#include "runtime/shared_pool.h"

#define MAX_VIEW_COLUMNS 16

RDBE_FUNCTION(rdbe_stat_get_engines);
RDBE_FUNCTION(rdbe_stat_get_commands);
RDBE_FUNCTION(rdbe_stat_get_nodes);
RDBE_FUNCTION(rdbe_stat_reset);

typedef struct ViewRow
{
	Datum values[MAX_VIEW_COLUMNS];
	bool nulls[MAX_VIEW_COLUMNS];
	int count;
} ViewRow;

static void
add_if(ViewRow *row, bool shown, Datum value)
{
	row->values[row->count] = value;
	row->nulls[row->count++] = !shown;
}

static void
add(ViewRow *row, Datum value)
{
	add_if(row, true, value);
}

static void
emit(FunctionCallInfo fcinfo, ViewRow *row)
{
	const ReturnSetInfo *result = (ReturnSetInfo *) fcinfo->resultinfo;

	tuplestore_putvalues(result->setResult, result->setDesc, row->values, row->nulls);
}

static SharedPool *
copy_pool(FunctionCallInfo fcinfo)
{
	SharedPool *pool = shared_pool();
	SlotTable *table = shared_slots(pool);
	size_t size = (size_t) ((char *) &table->backends[table->nbackends] - (char *) pool);
	SharedPool *copy = palloc(size);

	InitMaterializedSRF(fcinfo, 0);
	pthread_mutex_lock(&table->lock);
	memcpy(copy, pool, size);
	pthread_mutex_unlock(&table->lock);
	return copy;
}

Datum
rdbe_stat_get_engines(PG_FUNCTION_ARGS)
{
	static const char *const states[] = {[SLOT_IDLE] = "idle",
	                                     [SLOT_OFFERED] = "reserved",
	                                     [SLOT_BUSY] = "busy",
	                                     [SLOT_RESERVED] = "reserved"};
	const SlotTable *table = shared_slots(copy_pool(fcinfo));
	int64 now = slots_clock();

	for (int s = 0; s < MAX_ENGINES; s++)
	{
		const Slot *slot = &table->slots[s];
		bool idle = slot->state == SLOT_IDLE;
		int pid = idle ? 0 : table->backends[slot->backend].status.pid;
		ViewRow row = {0};

		if (idle && s >= table->engines)
			continue;
		add(&row, Int32GetDatum(s + 1));
		add(&row, CStringGetTextDatum(states[slot->state]));
		add_if(&row, pid != 0, Int32GetDatum(pid));
		add(&row, Float8GetDatum((double) slots_busy_time(slot, now) / 1000));
		emit(fcinfo, &row);
	}
	return (Datum) 0;
}

Datum
rdbe_stat_get_commands(PG_FUNCTION_ARGS)
{
	const SlotTable *table = shared_slots(copy_pool(fcinfo));
	TimestampTz epoch = GetCurrentTimestamp() - slots_clock();

	for (const PoolBackend *backend = table->backends; backend < table->backends + table->nbackends;
	     backend++)
	{
		const CommandStatus *status = &backend->status;
		ViewRow row = {0};

		if (!status->pid)
			continue;

		/* The rule of pg_stat_activity. */
		bool shown = has_privs_of_role(GetUserId(), ROLE_PG_READ_ALL_STATS) ||
		             has_privs_of_role(GetUserId(), status->user);

		add(&row, Int32GetDatum(status->pid));
		add(&row, ObjectIdGetDatum(status->database));
		add(&row, ObjectIdGetDatum(status->user));
		add_if(&row, shown,
		       CStringGetTextDatum(backend->claim.engines ? "running"
		                           : backend->requests    ? "queued"
		                                                  : "paused"));
		add_if(&row, shown && status->node < NODE_KINDS,
		       CStringGetTextDatum(node_descriptors[status->node % NODE_KINDS]->name));
		add_if(&row, shown, CStringGetTextDatum(strategy_names[backend->claim.strategy]));
		add_if(&row, shown, TimestampTzGetDatum(epoch + status->arrival));
		add_if(&row, shown, Int32GetDatum(backend->claim.engines));
		add_if(&row, shown && status->segments, Int32GetDatum(status->segments));
		add_if(&row, shown && status->phase[0], CStringGetTextDatum(status->phase));
		add_if(&row, shown && status->phase[0], Int64GetDatum((int64) status->tasks_done));
		add_if(&row, shown && status->phase[0], Int64GetDatum((int64) status->tasks_total));
		emit(fcinfo, &row);
	}
	return (Datum) 0;
}

Datum
rdbe_stat_get_nodes(PG_FUNCTION_ARGS)
{
	const SharedPool *pool = copy_pool(fcinfo);

	for (NodeKind kind = 0; kind < NODE_KINDS; kind++)
	{
		const NodeTotals *totals = &pool->totals[kind];
		ViewRow row = {0};

		add(&row, CStringGetTextDatum(node_descriptors[kind]->name));
		add(&row, Int64GetDatum((int64) totals->runs));
		add(&row, Int64GetDatum((int64) totals->rows));
		add(&row, Int64GetDatum((int64) totals->spills));
		add(&row, Int64GetDatum((int64) totals->host_fallbacks));
		add(&row, Float8GetDatum(totals->queue_ms));
		add(&row, TimestampTzGetDatum(pool->stats_reset));
		emit(fcinfo, &row);
	}
	return (Datum) 0;
}

Datum
rdbe_stat_reset(PG_FUNCTION_ARGS)
{
	SharedPool *pool = shared_pool();
	SlotTable *table = shared_slots(pool);
	TimestampTz now = GetCurrentTimestamp();

	pthread_mutex_lock(&table->lock);
	memset(pool->totals, 0, sizeof(pool->totals));
	pool->stats_reset = now;
	for (Slot *slot = table->slots; slot < table->slots + MAX_ENGINES; slot++)
	{
		slot->busy = 0;
		slot->since = slots_clock();
	}
	pthread_mutex_unlock(&table->lock);
	PG_RETURN_VOID();
}
