-- Work that overlaps: runs are formed while input arrives, and waves while the host returns rows.
\pset format unaligned
\pset tuples_only on
CREATE SCHEMA overlap;
SET search_path = overlap, public;
SET work_mem = '64MB';
SET max_parallel_workers_per_gather = 0;
SET rdbe.epcs_strategy = maximal_division;

-- The ranges of "late" and "word" widen after the first runs have been formed.
CREATE TABLE item AS
SELECT g AS id, hashint4(g) AS random, CASE WHEN g < 120000 THEN g % 100 ELSE nullif(-g * 1e9::int8, -130000e9) END AS late,
       CASE WHEN g < 120000 THEN 'prefix ' ELSE 'other' END COLLATE "C" || g % 997 AS word,
       CASE WHEN g < 120000 THEN (g % 9)::numeric ELSE g % 9 * 0.001 END AS amount
FROM generate_series(1, 150000) g;
ANALYZE item;

CREATE FUNCTION verbose_field(query text, field text) RETURNS bigint LANGUAGE plpgsql AS $$
DECLARE
    plan jsonb;
BEGIN
    EXECUTE 'EXPLAIN (ANALYZE, VERBOSE, TIMING OFF, FORMAT JSON) ' || query INTO plan;
    RETURN (SELECT max((fields ->> field)::bigint) FROM custom_scans(plan));
END $$;

-- At default settings.
SELECT keys, same_as_stock(query, 'RdbeMergeSort', true), verbose_field(query, 'Early Runs') > 1
FROM unnest('{random, late NULLS FIRST, "word DESC, late", amount}'::text[]) keys,
     format('SELECT id FROM item ORDER BY %s, id', keys) query;
SELECT verbose_field('SELECT id FROM item ORDER BY random', 'Waves Ahead') > 0 OR current_setting('rdbe.engines')::int = 1;

-- A reader that stops, fails or is cancelled leaves no engine at work.
SET rdbe.force = on;
CREATE VIEW working AS SELECT count(*) FROM rdbe.stat_engines WHERE pid = pg_backend_pid() AND state = 'busy';
CREATE FUNCTION stop_at(id int, cancels bool) RETURNS bool LANGUAGE plpgsql AS $$
BEGIN
    IF id = 60000 AND cancels THEN
        PERFORM pg_cancel_backend(pg_backend_pid()), pg_sleep(10);
    END IF;
    RETURN 1 / (id - 60000) = 0;
END $$;
\set VERBOSITY terse
BEGIN;
DECLARE stream SCROLL CURSOR FOR SELECT id, late FROM item WHERE id % 2 = 0 ORDER BY id DESC;
MOVE 30000 IN stream;
SELECT * FROM working;
FETCH 2 FROM stream;
FETCH BACKWARD 2 FROM stream;
SAVEPOINT before;
SELECT stop_at(id, false) FROM item ORDER BY id OFFSET 149999;
ROLLBACK TO before;
SELECT * FROM working;
SELECT stop_at(id, true) FROM item ORDER BY id OFFSET 149999;
ROLLBACK TO before;
SELECT * FROM working;
FETCH LAST FROM stream;
COMMIT;
RESET rdbe.force;
SELECT count(*) FROM rdbe.stat_commands WHERE pid = pg_backend_pid();

-- A rescan in the middle, and a second command while the first is ahead.
SELECT same_as_stock('SELECT g, (SELECT id FROM (SELECT id FROM item ORDER BY random, id OFFSET 0) s OFFSET g LIMIT 1)
                      FROM generate_series(20000, 80000, 30000) g', 'RdbeMergeSort');
SET rdbe.enable_grace_join = off;
SET rdbe.enable_bit_array_join = off;
SET rdbe.enable_merge_join = off;
SET enable_hashjoin = off;
SET enable_nestloop = off;
SELECT same_as_stock('SELECT count(*), sum(a.late + b.id) FROM item a JOIN item b ON a.id = b.id + 7', 'RdbeMergeSort');

SET client_min_messages = warning;
DROP SCHEMA overlap CASCADE;
