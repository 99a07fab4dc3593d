-- Joins, their filters and groups that look a key up once for each code of the column cache.
\pset format unaligned
\pset tuples_only on
CREATE SCHEMA codes;
SET search_path = codes, public;
SET rdbe.enable_merge_join = off;
SET rdbe.max_engines_per_command = 2; -- each has its own work_mem

-- Equal keys have several codes: by their blanks, and by their scale.  The partitions number the same
-- keys differently.
CREATE TABLE facts (id int, word text, padded char(14), loose varchar, amount numeric, part int2, bulky text)
PARTITION BY RANGE (id);
CREATE TABLE facts1 PARTITION OF facts FOR VALUES FROM (1) TO (9001) WITH (autovacuum_enabled = off);
CREATE TABLE facts2 PARTITION OF facts FOR VALUES FROM (9001) TO (18001) WITH (autovacuum_enabled = off);
INSERT INTO facts
SELECT g, nullif('word ' || (g * 7 + g / 9001) % 1500, 'word 4'), nullif('key ' || g % 61, 'key 5'),
       nullif('key ' || g % 53, 'key 6') || repeat(' ', g % 3),
       CASE g % 101 WHEN 0 THEN 'NaN' WHEN 1 THEN NULL WHEN 2 THEN 1e30 ELSE round(g % 37 / 2.0, 1 + g % 3) END,
       nullif(g % 7, 3), repeat('key ' || g % 11, CASE WHEN g % 450 = 0 THEN 900 ELSE 1 END)
FROM generate_series(1, 18000) g;

-- The keys of "once" are unique; "often" has some of them twice, and more than 64kB can hold.
CREATE TABLE once AS
SELECT g AS id, nullif('word ' || g * 3, 'word 9') AS word, nullif('key ' || g, 'key 7')::char(9) AS padded,
       CASE g WHEN 1 THEN 'NaN' WHEN 2 THEN round(1e30, 2) ELSE round(g / 2.0, 4) END AS amount,
       nullif(g % 7, 2) AS part, repeat('key ' || g, CASE WHEN g % 2 = 0 THEN 900 ELSE 1 END) AS bulky
FROM generate_series(1, 30) g;
CREATE TABLE often AS
SELECT * FROM once
UNION ALL SELECT id + 30, word, padded, amount, 1, bulky FROM once WHERE id % 4 < 2
UNION ALL SELECT g, 'other ' || g, ('no ' || g)::char(9), -g, 0, 'other ' || g FROM generate_series(100, 6000) g;

-- An autovacuum worker's older snapshot would keep the pages from becoming all-visible.
DO $$
BEGIN
    WHILE EXISTS (SELECT FROM pg_stat_activity
                  WHERE datname = current_database() AND backend_type = 'autovacuum worker') LOOP
        PERFORM pg_sleep(0.01), pg_stat_clear_snapshot();
    END LOOP;
END $$;
VACUUM ANALYZE facts, once, often;
SELECT rdbe.cache_load('facts') > 0;

-- The verdicts when forced, at two sizes, and at default settings; and whether the cache was read.
CREATE FUNCTION check_cached(query text, node text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    ours text[];
    plan jsonb := trial('EXPLAIN (ANALYZE, TIMING OFF, FORMAT JSON) ' || query, true, NULL::jsonb);
BEGIN
    EXECUTE format('WITH q AS MATERIALIZED (%s) SELECT ARRAY(SELECT ROW(q.*)::text FROM q)', query) INTO ours;
    RETURN concat_ws(', ', at_both_sizes(query, node), difference((outcome(query, false)).rows, ours, false),
                     CASE WHEN NOT plan @? 'strict $.**."Pages From Cache" ? (@ > 0)' THEN 'FAILED: not cached' END);
END $$;
CREATE FUNCTION spills(query text, node text) RETURNS bool SET work_mem = '64kB'
RETURN node_field(query, node, 'Disk')::int > 0;
CREATE FUNCTION digest(type text, other text, condition text) RETURNS text
RETURN format('SELECT count(*), count(f.id), count(d.id), sum(f.id::int8 * d.id) FROM facts f %s JOIN %s d ON %s',
              type, other, condition);

-- An inner join has a filter, and a full join has none.
SELECT condition, check_cached(digest('INNER', 'once', condition), 'RdbeGraceJoin'),
       check_cached(digest('FULL', 'often', condition), 'RdbeGraceJoin')
FROM unnest(ARRAY['f.word = d.word', 'f.padded = d.padded', 'f.loose = d.padded', 'f.amount = d.amount',
                  'f.bulky = d.bulky', 'upper(f.word) = upper(d.word)',
                  'f.padded = d.padded AND f.part = d.part', 'f.padded = d.padded AND f.part < d.part']) condition;
SELECT node_field(digest('INNER', 'once', 'f.loose = d.padded'), 'RdbeGraceJoin', 'Rows Filtered')::int > 0,
       spills(digest('FULL', 'often', 'f.word = d.word'), 'RdbeGraceJoin');

SELECT test, check_cached(format('SELECT count(*), sum(id) FROM facts f WHERE %s', test), 'RdbeGraceJoin')
FROM unnest(ARRAY['EXISTS (SELECT FROM often d WHERE f.padded = d.padded AND f.part > d.part)',
                  'NOT EXISTS (SELECT FROM often d WHERE f.word = d.word)',
                  'padded NOT IN (SELECT padded FROM once WHERE id > 7)',
                  '(padded, part) NOT IN (SELECT padded, part FROM once)']) test;
SELECT check_cached('SELECT id FROM often d WHERE EXISTS (SELECT FROM facts f WHERE f.padded = d.padded)',
                    'RdbeGraceJoin');

-- The codes pass through a join, and mean other partners in each run.
SELECT check_cached($$SELECT count(*), sum(f.id::int8 * a.id + b.id)
                      FROM facts f LEFT JOIN often a ON f.word = a.word JOIN once b ON f.padded = b.padded$$,
                    'RdbeGraceJoin'),
       check_cached($$SELECT p, (SELECT sum(f.id::int8 * d.id) FROM facts f JOIN once d USING (padded) WHERE d.id % 3 = p)
                      FROM generate_series(0, 2) p$$, 'RdbeGraceJoin');

-- Groups.  Which of several equal keys stands for its group is left open.
SELECT keys, check_cached(format('SELECT min(id), count(*), sum(id), max(loose) FROM facts GROUP BY %s', keys),
                          'RdbeAggregate')
FROM unnest(ARRAY['word', 'padded', 'loose::bpchar', 'amount', 'bulky', 'left(word, 7)', 'padded, part',
                  'amount, part', 'word, padded', 'ROLLUP (padded, part)']) keys;
SELECT check_cached('SELECT padded, count(DISTINCT word) FROM facts GROUP BY 1', 'RdbeAggregate'),
       check_cached($$SELECT f.word, count(*), sum(d.id) FROM facts f FULL JOIN often d USING (padded) GROUP BY 1$$,
                    'RdbeAggregate');
SELECT spills('SELECT min(id), count(*), sum(id), max(loose) FROM facts GROUP BY word', 'RdbeAggregate');

-- Some pages come from the heap, between those of the cache.
UPDATE facts SET padded = 'key 3', word = 'word 3' WHERE id % 2500 = 0;
SELECT check_cached(digest('INNER', 'often', 'f.padded = d.padded'), 'RdbeGraceJoin'),
       check_cached('SELECT word, count(*), sum(id) FROM facts GROUP BY 1', 'RdbeAggregate');

SET client_min_messages = warning;
DROP SCHEMA codes CASCADE;
