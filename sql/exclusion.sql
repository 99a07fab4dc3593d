-- Children whose CHECK constraints rule out a parameter or a stable function's value are not read.
\pset format unaligned
\pset tuples_only on
CREATE SCHEMA exclusion;
SET search_path = exclusion, public;
SET client_min_messages = error;
SET timezone = 'America/New_York';

-- Four children of ten days, the last with its columns in another order, and each with a NULL.
CREATE TABLE event (at timestamptz, local timestamp, n int, kind text);
CREATE TABLE event3 (kind text, gone int, n int, local timestamp, at timestamptz);
ALTER TABLE event3 DROP gone, INHERIT event;
SELECT format('CREATE TABLE IF NOT EXISTS event%s () INHERITS (event)', c),
       format('ALTER TABLE event%s ADD CHECK (at >= %L AND %L > at), ADD CHECK (local >= %L AND local < %L),
               ADD CHECK (n BETWEEN %s AND %s), ADD CHECK (kind = %L)',
              c, first::timestamptz, next::timestamptz, first, next, c * 14400, c * 14400 + 14399, chr(97 + c)),
       format($$INSERT INTO event%s (at, local, n, kind)
                SELECT t, t, %s + m, %L FROM generate_series(0, 14399) m,
                     LATERAL (SELECT %L::timestamp + m * interval '1 min') s(t)
                WHERE m %% 24 = 0 OR m NOT BETWEEN 10 AND 14390
                UNION ALL SELECT NULL, NULL, NULL, NULL$$, c, c * 14400, chr(97 + c), first)
FROM generate_series(0, 3) c, LATERAL (SELECT timestamp '2024-01-01' + c * interval '10 days') f(first),
     LATERAL (SELECT first + interval '10 days') n(next) \set ECHO none \gexec
\set ECHO all
VACUUM ANALYZE event, event0, event1, event2, event3;

CREATE FUNCTION late(anyelement) RETURNS anyelement STABLE PARALLEL SAFE LANGUAGE plpgsql AS 'BEGIN RETURN $1; END';

CREATE FUNCTION explained(query text, OUT plan jsonb) LANGUAGE plpgsql
AS $$ BEGIN EXECUTE 'EXPLAIN (ANALYZE, TIMING OFF, FORMAT JSON) ' || query INTO plan; END $$;
CREATE FUNCTION children_read(plan jsonb) RETURNS text
RETURN (SELECT coalesce(string_agg(DISTINCT right(scan ->> 'Relation Name', 1), ''), 'none')
        FROM jsonb_path_query(plan, 'strict $.** ? (@."Relation Name" like_regex "event[0-9]"
                                                    && @."Actual Loops" > 0)') scan);

-- The children that a query reads with the nodes forced, and whether it gives stock's answer.
CREATE FUNCTION reads(query text) RETURNS text
RETURN children_read(trial(format('SELECT explained(%L)', query), true, NULL::jsonb))
       || '; ' || same_as_stock(query, 'RdbeAggregate');
CREATE FUNCTION report(condition text) RETURNS text
RETURN 'SELECT n % 5, count(*), min(at), max(at) FROM event WHERE ' || condition || ' GROUP BY 1';

-- Each operator, from each side, on and beside an open and a closed bound.
SELECT condition, reads(report(condition))
FROM unnest('{<, <=, =, >=, >}'::text[]) operator,
     unnest(ARRAY['at %s late(timestamptz ''2024-01-21'')', 'late(28799::int8) %s n', 'n %s (SELECT 28800)']) form,
     format(form, operator) condition;
SELECT condition, reads(report(condition))
FROM unnest(ARRAY[$$at > now()$$, $$at >= late(date '2024-01-31')$$, $$at < late(timestamp '2024-01-11 00:01')$$,
                  $$local >= late(date '2024-01-21') AND n < late(43200)$$, $$n = late(NULL::int)$$,
                  $$n < late(5) OR n > late(50000) AND kind <> 'x'$$, $$n = ANY (late('{3, 30000, NULL}'::int[]))$$,
                  $$kind >= late('c'::text)$$, $$(SELECT 1) IS NULL OR n < late(9)$$,
                  $$(SELECT NULL::int) IS NULL OR n < late(9)$$]) condition;

-- Nothing follows from these.
SELECT condition, reads(report(condition))
FROM unnest(ARRAY[$$n < late(5) OR n IS NULL$$, $$n <> late(5)$$, $$n > ALL (late('{}'::int[]))$$,
                  $$n IS NOT DISTINCT FROM late(NULL::int)$$, $$n < late(n + 1)$$, $$-n > late(-5)$$,
                  $$kind COLLATE "POSIX" > late('c'::text)$$, $$local > late(timestamptz '2024-02-01')$$]) condition;

-- A rescan tests again, and an error that stock does not meet is none.
SELECT reads('SELECT v, (SELECT count(DISTINCT at) FROM event WHERE n BETWEEN v AND v + 9)
              FROM unnest(''{5, 99999, 43195, NULL, 7}''::int[]) v');
SELECT same_as_stock(report('at IS NULL AND local IS NOT NULL AND n > (SELECT 1 / count(*)::int FROM ONLY event)'), NULL),
       same_as_stock(report('n > (SELECT 1 / count(*)::int FROM ONLY event)'), 'RdbeAggregate');
SELECT same_as_stock('UPDATE event SET local = NULL WHERE n > late(57000) RETURNING n, local', 'RdbeScan');

-- Stock's kinds of scan are skipped too, in our plan.
CREATE INDEX ON event0 (kind, n);
CREATE INDEX ON event1 (n);
SET rdbe.enable_scan = off;
SET enable_seqscan = off;
SET enable_bitmapscan = off;
SELECT reads(query), (SELECT string_agg(DISTINCT kind #>> '{}', ', ')
                      FROM jsonb_path_query(trial('EXPLAIN (FORMAT JSON) ' || query, true, NULL::jsonb),
                                            'strict $.** ? (exists (@."One-Time Filter")).Plans[0]."Node Type"') kind)
FROM unnest(ARRAY['SELECT count(*) FROM event WHERE kind >= ''a'' AND n = late(7)', report('n = late(14400)')]) query;
RESET rdbe.enable_scan;
RESET enable_seqscan;
RESET enable_bitmapscan;

-- Only constraints count that hold for every row that the transaction can see.
CREATE TABLE event4 () INHERITS (event);
INSERT INTO event4 (n) VALUES (-1), (60000);
ALTER TABLE event4 ADD CONSTRAINT high CHECK (n >= 60000) NOT VALID;
SELECT reads(report('n < late(0)'));
BEGIN;
DELETE FROM event4 WHERE n < 0;
ALTER TABLE event4 VALIDATE CONSTRAINT high;
SELECT reads(report('n < late(0)'));
COMMIT;
SELECT reads(report('n < late(0)'));
SET constraint_exclusion = off;
SELECT reads(report('n < late(0)'));
RESET constraint_exclusion;

-- At default settings, also with a generic plan.
DROP INDEX event0_kind_n_idx, event1_n_idx;
SELECT format('INSERT INTO event%s SELECT e.* FROM event%1$s e, generate_series(1, 40)', c)
FROM generate_series(0, 3) c \gexec
VACUUM ANALYZE event, event0, event1, event2, event3, event4;
SELECT children_read(explained(query)), planned_nodes(query) @> '{RdbeAggregate, RdbeScan}', rows_agree
FROM report('at >= late(date ''2024-01-21'')') query, rdbe.compare(query);
SET plan_cache_mode = force_generic_plan;
PREPARE since(int) AS SELECT n % 2, count(*), sum(n * 0.5) FROM event WHERE n >= $1 GROUP BY 1;
SELECT n, children_read(plan), 'RdbeScan' IN (SELECT provider FROM custom_scans(plan))
FROM unnest('{43200, 14399, 70000}'::int[]) n, explained(format('EXECUTE since(%s)', n)) plan;
RESET plan_cache_mode;

DROP SCHEMA exclusion CASCADE;
