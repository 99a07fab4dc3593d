\echo Use "ALTER EXTENSION rdbe UPDATE" to load this file. \quit

-- The schema is no member of the extension, so a restore has brought its comment along.
DO $$
BEGIN
    IF obj_description('rdbe'::regnamespace, 'pg_namespace') IS NULL THEN
        COMMENT ON SCHEMA rdbe IS 'the functions and views of rdbe';
    END IF;
END $$;

CREATE PROCEDURE rdbe.migrate_activation() AS 'MODULE_PATHNAME', 'rdbe_migrate_activation' LANGUAGE c;
CALL rdbe.migrate_activation();
DROP PROCEDURE rdbe.migrate_activation();

CREATE FUNCTION rdbe.status()
RETURNS TABLE (item text, value text, remedy text)
AS 'MODULE_PATHNAME', 'rdbe_status' LANGUAGE c VOLATILE ROWS 10;

CREATE FUNCTION rdbe.review(statements int = 10)
RETURNS TABLE (
    queryid bigint, calls bigint, total_ms float8, query text, nodes text[],
    predicted_speedup float8, predicted_saving_ms float8, obstacles text[])
AS 'MODULE_PATHNAME', 'rdbe_review' LANGUAGE c VOLATILE STRICT ROWS 10;

COMMENT ON PROCEDURE rdbe.activate IS 'turns rdbe on for this session and for new connections to this database';
COMMENT ON PROCEDURE rdbe.deactivate IS 'turns rdbe off for this session and for new connections to this database';
COMMENT ON FUNCTION rdbe.status IS 'whether rdbe is on, and what holds it back';
COMMENT ON FUNCTION rdbe.review IS 'what the slowest statements of pg_stat_statements would gain; runs none of them';
COMMENT ON FUNCTION rdbe.compare IS 'runs a query with rdbe and without, and compares times and rows';
COMMENT ON FUNCTION rdbe.why_not IS 'the parts of a query that rdbe leaves to PostgreSQL, and why';

COMMENT ON VIEW rdbe.stat_engines IS 'what each engine of the pool is doing';
COMMENT ON VIEW rdbe.stat_commands IS 'the commands that run on the engines or wait for them';
COMMENT ON VIEW rdbe.stat_nodes IS 'the work of each kind of node, in the whole cluster';
COMMENT ON FUNCTION rdbe.stat_get_engines IS 'the rows of rdbe.stat_engines';
COMMENT ON FUNCTION rdbe.stat_get_commands IS 'the rows of rdbe.stat_commands';
COMMENT ON FUNCTION rdbe.stat_get_nodes IS 'the rows of rdbe.stat_nodes';
COMMENT ON FUNCTION rdbe.stat_reset IS 'sets the counters of the statistics views to zero';

COMMENT ON FUNCTION rdbe.machine_selection IS 'model: the time of a selection on each kind of database machine';
COMMENT ON FUNCTION rdbe.machine_join IS 'model: the time of a join on each kind of database machine';
COMMENT ON FUNCTION rdbe.machine_aggregate IS 'model: the time of an aggregation on each kind of database machine';
COMMENT ON FUNCTION rdbe.sorter_time IS 'model: the seconds that a pipelined merge sorter takes';
COMMENT ON FUNCTION rdbe.trace_sort IS 'model: the runs that each cell of a merge sorter turns out';
COMMENT ON FUNCTION rdbe.simulate_epcs IS 'model: simulates a pool of engines under one strategy of control';

CREATE FUNCTION rdbe.cache_load(relation regclass, VARIADIC columns text[] DEFAULT '{}')
RETURNS bigint AS 'MODULE_PATHNAME', 'rdbe_cache_load' LANGUAGE c VOLATILE STRICT;
COMMENT ON FUNCTION rdbe.cache_load IS 'puts columns of a table, or all, into the column cache now';

CREATE FUNCTION rdbe.cache_drop(relation regclass DEFAULT NULL)
RETURNS void AS 'MODULE_PATHNAME', 'rdbe_cache_drop' LANGUAGE c VOLATILE;
COMMENT ON FUNCTION rdbe.cache_drop IS 'takes a table, or all of your own, out of the column cache';

CREATE FUNCTION rdbe.stat_get_cache(
    OUT relid oid, OUT attname name, OUT field text, OUT pages_cached bigint,
    OUT pages_valid bigint, OUT bytes bigint, OUT hits bigint)
RETURNS SETOF record AS 'MODULE_PATHNAME', 'rdbe_stat_get_cache' LANGUAGE c VOLATILE;
COMMENT ON FUNCTION rdbe.stat_get_cache IS 'the rows of rdbe.stat_cache';

CREATE VIEW rdbe.stat_cache AS
    SELECT s.relid, n.nspname AS schemaname, c.relname, s.attname, s.field, s.pages_cached,
           s.pages_valid, s.bytes, s.hits
    FROM rdbe.stat_get_cache() s
    JOIN pg_catalog.pg_class c ON c.oid OPERATOR(pg_catalog.=) s.relid
    JOIN pg_catalog.pg_namespace n ON n.oid OPERATOR(pg_catalog.=) c.relnamespace;
COMMENT ON VIEW rdbe.stat_cache IS 'what the column cache holds, by table and column';
GRANT SELECT ON rdbe.stat_cache TO PUBLIC;
