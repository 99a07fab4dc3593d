\echo Use "CREATE EXTENSION rdbe" to load this file. \quit

GRANT USAGE ON SCHEMA rdbe TO PUBLIC;

CREATE FUNCTION rdbe.stat_get_engines(OUT engine int, OUT state text, OUT pid int, OUT busy_time float8)
RETURNS SETOF record
AS 'MODULE_PATHNAME', 'rdbe_stat_get_engines' LANGUAGE c VOLATILE PARALLEL SAFE ROWS 16;

CREATE FUNCTION rdbe.stat_get_commands(
    OUT pid int, OUT datid oid, OUT usesysid oid, OUT state text, OUT node text, OUT strategy text,
    OUT command_start timestamptz, OUT engines int, OUT segments int, OUT phase text,
    OUT tasks_done bigint, OUT tasks_total bigint)
RETURNS SETOF record
AS 'MODULE_PATHNAME', 'rdbe_stat_get_commands' LANGUAGE c VOLATILE PARALLEL SAFE ROWS 16;

CREATE FUNCTION rdbe.stat_get_nodes(
    OUT node text, OUT runs bigint, OUT rows bigint, OUT spills bigint, OUT host_fallbacks bigint,
    OUT queue_time float8, OUT stats_reset timestamptz)
RETURNS SETOF record
AS 'MODULE_PATHNAME', 'rdbe_stat_get_nodes' LANGUAGE c VOLATILE PARALLEL SAFE ROWS 7;

CREATE VIEW rdbe.stat_engines AS SELECT * FROM rdbe.stat_get_engines();
CREATE VIEW rdbe.stat_commands AS SELECT * FROM rdbe.stat_get_commands();
CREATE VIEW rdbe.stat_nodes AS SELECT * FROM rdbe.stat_get_nodes();
GRANT SELECT ON rdbe.stat_engines, rdbe.stat_commands, rdbe.stat_nodes TO PUBLIC;

CREATE FUNCTION rdbe.stat_reset() RETURNS void
AS 'MODULE_PATHNAME', 'rdbe_stat_reset' LANGUAGE c VOLATILE PARALLEL SAFE;
REVOKE ALL ON FUNCTION rdbe.stat_reset() FROM PUBLIC;

-- The papers' models; see doc/models.md and doc/simulator.md.

CREATE FUNCTION rdbe.machine_selection(
    tuples float8, tuple_bytes float8, selectivity float8, indexed bool = false,
    block_bytes float8 = 13030, cylinder_blocks float8 = 19, processors float8 = 19,
    io_ms float8 = 16.7, access_ms float8 = 38.6, seek_ms float8 = 10.1, scan_ms float8 = 10,
    merge_ms float8 = 95, start_io_ms float8 = 2, compile_ms float8 = 152, index_ms float8 = 67,
    message_ms float8 = 2, transfer_ms float8 = 6.5)
RETURNS TABLE (machine text, seconds float8)
AS 'MODULE_PATHNAME', 'rdbe_machine_selection' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE ROWS 5;

CREATE FUNCTION rdbe.machine_join(
    r_tuples float8, r_bytes float8, s_tuples float8, s_bytes float8, selectivity float8,
    indexed bool = false,
    block_bytes float8 = 13030, cylinder_blocks float8 = 19, processors float8 = 19,
    io_ms float8 = 16.7, access_ms float8 = 38.6, seek_ms float8 = 10.1, scan_ms float8 = 10,
    merge_ms float8 = 95, start_io_ms float8 = 2, compile_ms float8 = 152, index_ms float8 = 67,
    message_ms float8 = 2, transfer_ms float8 = 6.5)
RETURNS TABLE (machine text, seconds float8)
AS 'MODULE_PATHNAME', 'rdbe_machine_join' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE ROWS 5;

CREATE FUNCTION rdbe.machine_aggregate(
    tuples float8, tuple_bytes float8, partitions float8,
    block_bytes float8 = 13030, cylinder_blocks float8 = 19, processors float8 = 19,
    io_ms float8 = 16.7, access_ms float8 = 38.6, seek_ms float8 = 10.1, scan_ms float8 = 10,
    merge_ms float8 = 95, start_io_ms float8 = 2, compile_ms float8 = 152, index_ms float8 = 67,
    message_ms float8 = 2, transfer_ms float8 = 6.5)
RETURNS TABLE (machine text, seconds float8)
AS 'MODULE_PATHNAME', 'rdbe_machine_aggregate' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE ROWS 5;

CREATE FUNCTION rdbe.sorter_time(
    tuples float8, tuple_bytes float8, cells int = 12, memory_bytes float8 = 65536,
    bytes_per_second float8 = 3e6, overhead_seconds float8 = 0)
RETURNS float8
AS 'MODULE_PATHNAME', 'rdbe_sorter_time' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;

CREATE FUNCTION rdbe.trace_sort(keys anycompatiblearray, descending bool = false)
RETURNS TABLE (cell int, string_number int, string anycompatiblearray)
AS 'MODULE_PATHNAME', 'rdbe_trace_sort' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;

-- STABLE, so that EXPLAIN does not run a simulation.
CREATE FUNCTION rdbe.simulate_epcs(
    strategy text, engines int, arrivals_per_hour float8, commands float8 = 10000, seed bigint = 1,
    sort_share float8 = 1, join_share float8 = 1, selection_share float8 = 1,
    min_mb float8 = 1, max_mb float8 = 16, max_inner_mb float8 = NULL,
    sorter_kb float8 = 64, channel_mb_per_second float8 = 3,
    sort_mb_per_second float8 = NULL, join_mb_per_second float8 = NULL,
    selection_mb_per_second float8 = NULL, task_seconds float8 = 0,
    buffer_mb float8 = 128, disk_mb_per_second float8 = 3, division_mb_per_second float8 = 3,
    slice_seconds float8 = 1,
    OUT response_seconds float8, OUT engine_availability float8, OUT memory_mb float8)
AS 'MODULE_PATHNAME', 'rdbe_simulate_epcs' LANGUAGE c STABLE PARALLEL SAFE COST 1000000;
