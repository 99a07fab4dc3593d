-- The strategies, the settings and the views, as one connection sees them.
CREATE SCHEMA epcs;
SET search_path = epcs, public;
CREATE TABLE t AS
SELECT id, id * 7919 % 20011 AS mixed, md5(id::text) AS label FROM generate_series(1, 20000) id;
ANALYZE t;
SELECT count(*) AS engines FROM rdbe.stat_engines \gset
SELECT :engines = current_setting('rdbe.engines')::int AS pool_has_its_size;

-- Every strategy gives stock's answers.  On an idle pool, all but no_division divide for all engines.
\set sort 'SELECT * FROM t ORDER BY mixed DESC'
\set join 'SELECT a.id, b.id FROM t a JOIN t b ON a.label = b.label WHERE a.mixed < 9000'
CREATE FUNCTION under(strategy text, sort text, "join" text,
                      OUT sorted text, OUT joined text, OUT shown text, OUT segments int)
LANGUAGE plpgsql AS $$
BEGIN
    PERFORM set_config('rdbe.epcs_strategy', strategy, true);
    sorted := same_as_stock(sort, 'RdbeMergeSort', ordered => true);
    joined := same_as_stock("join", 'RdbeGraceJoin');
    shown := node_field(sort, 'RdbeMergeSort', 'Strategy');
    -- The threads of the last command give their slots back a moment after it.
    WHILE EXISTS (SELECT FROM rdbe.stat_engines WHERE pid IS NULL AND state <> 'idle') LOOP
    END LOOP;
    segments := node_field(sort, 'RdbeMergeSort', 'Segments');
END $$;
SELECT shown, sorted, joined,
       segments = CASE shown WHEN 'no_division' THEN 1 ELSE :engines END AS divided_as_defined
FROM pg_settings, unnest(enumvals) strategy, under(strategy, :'sort', :'join')
WHERE name = 'rdbe.epcs_strategy';

SHOW rdbe.epcs_strategy;
SET rdbe.max_engines_per_command = 1;
SELECT * FROM under('maximal_division', :'sort', :'join');
RESET rdbe.max_engines_per_command;
SET rdbe.epcs_strategy = fastest;
SET rdbe.engines = 1;

-- Commands within a command's call to the host, with errors that a subtransaction catches.
CREATE FUNCTION nested(n int) RETURNS bigint LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN (SELECT sum(mixed / (id - n)) FROM t);
EXCEPTION WHEN division_by_zero THEN
    RETURN -1;
END $$;
SELECT same_as_stock('SELECT id FROM t WHERE id % 2000 = 0 AND nested(id * 2) <> -1',
                     'RdbeScan');

-- A command is listed from its first row to its last, and holds no engine between rows.
\set mine 'SELECT state, node, strategy, engines FROM rdbe.stat_commands WHERE pid = pg_backend_pid()'
BEGIN;
SET LOCAL rdbe.force = on;
SET LOCAL rdbe.epcs_strategy = no_division;
DECLARE c CURSOR FOR SELECT id FROM t ORDER BY mixed;
SET LOCAL rdbe.enabled = off;
MOVE c;
:mine;
MOVE ALL c;
:mine;
COMMIT;

-- Totals by node.
SELECT rdbe.stat_reset();
SET rdbe.force = on;
SET work_mem = '64kB';
SELECT id FROM t WHERE initcap(label) <> '' ORDER BY label, id OFFSET 19999;
SET rdbe.enabled = off;
SELECT node, runs, rows, spills, host_fallbacks, queue_time FROM rdbe.stat_nodes WHERE runs > 0;
SELECT sum(busy_time) > 0 AS engines_worked FROM rdbe.stat_engines;

-- Anyone may look, but a reset needs a grant.
CREATE ROLE regress_epcs;
SET ROLE regress_epcs;
SELECT count(*) FROM rdbe.stat_nodes;
SELECT rdbe.stat_reset();
RESET ROLE;
GRANT EXECUTE ON FUNCTION rdbe.stat_reset TO regress_epcs;
SET ROLE regress_epcs;
SELECT rdbe.stat_reset();
SELECT sum(runs) AS runs, min(stats_reset) > pg_postmaster_start_time() AS stamped FROM rdbe.stat_nodes;
RESET ROLE;
DROP OWNED BY regress_epcs;
DROP ROLE regress_epcs;
SET client_min_messages = warning;
DROP SCHEMA epcs CASCADE;
