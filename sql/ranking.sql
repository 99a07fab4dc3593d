-- row_number(), rank() and dense_rank() in RdbeMergeSort, against stock.
SET rdbe.max_engines_per_command = 2;

CREATE TABLE entrant AS
SELECT i AS id,
       nullif(i % 7, 0) AS league,
       nullif(hashint4(i) % 40, 3) * CASE WHEN i % 2 = 0 THEN 1.0 ELSE 1.00 END AS score,
       ('{NaN,-0,0,1.5,Infinity}'::float8[])[i % 6] AS ratio,
       ('{1 day,24 hours,1 mon,30 days}'::interval[])[i % 5] AS took,
       (repeat('n', i % 3 * 9) || repeat(' ', i % 2))::bpchar AS padded,
       repeat(chr(97 + i % 3), CASE WHEN i % 100 = 0 THEN 9000 ELSE i % 11 END) AS name
FROM generate_series(1, 30000) i;
ANALYZE entrant;

-- The verdict at both sizes of work_mem, and the functions that the topmost sort computed.
CREATE FUNCTION pg_temp.ranks(query text, ordered bool DEFAULT false) RETURNS text LANGUAGE sql
    RETURN concat_ws(' by ', at_both_sizes(query, 'RdbeMergeSort', ordered),
                     node_field(query, 'RdbeMergeSort', 'Window Functions'));
\pset format unaligned
\pset tuples_only on

-- The planner takes it by cost, and the rows go on in batches.
EXPLAIN (COSTS OFF)
SELECT sum(place) FROM (SELECT rank() OVER (PARTITION BY league ORDER BY score DESC) place FROM entrant) s
WHERE place <= 100;
SELECT planned_nodes('SELECT id, row_number() OVER (ORDER BY score) FROM entrant');

-- Peers are equal by their type's order, not by their bytes.  "name" has TOASTed values.
SELECT "window", pg_temp.ranks(format('SELECT id, rank() OVER w, dense_rank() OVER w FROM entrant WINDOW w AS (%s)', "window"))
FROM unnest(ARRAY['PARTITION BY league ORDER BY score', 'ORDER BY score DESC NULLS LAST', 'PARTITION BY ratio',
                  'PARTITION BY took, padded ORDER BY ratio, name', 'ORDER BY name COLLATE "en-x-icu"',
                  'PARTITION BY id % 2 ORDER BY league ROWS UNBOUNDED PRECEDING',
                  'PARTITION BY league ORDER BY league, score, score']) "window";
CREATE COLLATION pg_temp.any_case (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
SELECT pg_temp.ranks($$SELECT id, rank() OVER (ORDER BY CASE WHEN id % 2 = 0 THEN upper(left(name, 9)) ELSE left(name, 9) END
                                               COLLATE pg_temp.any_case) FROM entrant$$);
SELECT pg_temp.ranks('SELECT id, row_number() OVER (PARTITION BY league ORDER BY score, id) FROM entrant');

-- A key that is constant is not sorted by.
SELECT pg_temp.ranks('SELECT id, rank() OVER (PARTITION BY league, took ORDER BY score) FROM entrant WHERE league = 2');
SELECT pg_temp.ranks('SELECT id, rank() OVER (ORDER BY score) FROM entrant WHERE id < 0');

-- Expressions of ranks, ranks of groups, and several windows.
SELECT pg_temp.ranks(query) FROM unnest(ARRAY[
    'SELECT id + rank() OVER (ORDER BY score), name || dense_rank() OVER (ORDER BY score) FROM entrant',
    'SELECT id % 50, rank() OVER (ORDER BY sum(score), count(*)) FROM entrant GROUP BY 1',
    'SELECT league, grouping(league, took), rank() OVER (ORDER BY count(*)) FROM entrant GROUP BY CUBE (league, took)',
    'SELECT generate_series(1, rank() OVER (ORDER BY league) % 3), id FROM entrant',
    'SELECT id, rank() OVER (ORDER BY score), dense_rank() OVER (ORDER BY ratio) FROM entrant',
    'SELECT id, rank() OVER (ORDER BY league, score), count(*) OVER (PARTITION BY league) FROM entrant']) query;

-- Conditions that stock makes into run conditions, of the top window and of a lower one.
SELECT condition, pg_temp.ranks('SELECT * FROM (SELECT id, row_number() OVER (PARTITION BY league ORDER BY score, id) a,
    dense_rank() OVER (PARTITION BY took ORDER BY score) b FROM entrant) s WHERE ' || condition)
FROM unnest(ARRAY['a <= 3', 'b = 2', 'a < 900 AND 4 > b', 'a > 4000', 'a <= 0']) condition;
SELECT pg_temp.ranks(format('SELECT * FROM (SELECT id, %s OVER (PARTITION BY ratio ORDER BY score) a,
    %s OVER (PARTITION BY league ORDER BY score) b FROM entrant) s WHERE a < 500 AND b < 300', a, b))
FROM (VALUES ('count(*)', 'rank()'), ('rank()', 'count(*)')) v(a, b);
SELECT node_field('SELECT * FROM (SELECT row_number() OVER (PARTITION BY league ORDER BY id) n FROM entrant) s WHERE n <= 10',
                  'RdbeMergeSort', field)
FROM unnest(ARRAY['Actual Rows', 'Rows Removed by Filter', 'Partition Key']) field;

-- A LIMIT bounds the sort unless a condition comes between.  Later rows raise no error.
SELECT node_field(query, 'RdbeMergeSort', 'Sort Method'), pg_temp.ranks(query, true) FROM unnest(ARRAY[
    'SELECT id, 1 / (9 - row_number() OVER (ORDER BY score, id)) FROM entrant ORDER BY score, id LIMIT 5 OFFSET 3',
    'SELECT * FROM (SELECT league, row_number() OVER (PARTITION BY league ORDER BY id) n FROM entrant) s WHERE n < 3 LIMIT 9']) query;

-- Rescans, with new values for the input and for a run condition.
SELECT pg_temp.ranks('SELECT (SELECT sum(n) FROM (SELECT rank() OVER (ORDER BY score) n FROM entrant WHERE league = l) s)
                      FROM generate_series(0, 3) l', true);
SELECT pg_temp.ranks('SELECT (SELECT count(*) FROM (SELECT dense_rank() OVER (ORDER BY score) n FROM entrant) s WHERE n <= l)
                      FROM generate_series(0::int8, 3) l', true);
PREPARE best(int8) AS SELECT count(*) FROM (SELECT row_number() OVER (PARTITION BY league ORDER BY id) n FROM entrant) s WHERE n <= $1;
SET plan_cache_mode = force_generic_plan;
SELECT planned_nodes('EXECUTE best(1)');
EXECUTE best(2);
EXECUTE best(NULL);
RESET plan_cache_mode;

-- A cursor can go back.
BEGIN;
SET LOCAL rdbe.force = on;
DECLARE places SCROLL CURSOR FOR SELECT id, rank() OVER (ORDER BY id DESC) FROM entrant;
FETCH ABSOLUTE 2000 FROM places;
FETCH BACKWARD 2 FROM places;
COMMIT;

-- Other functions, offsets and volatile keys stay with stock, above our sort.
SELECT pg_temp.ranks(query) FROM unnest(ARRAY[
    'SELECT id, rank() OVER w, sum(id) OVER w FROM entrant WINDOW w AS (ORDER BY score)',
    'SELECT id, rank() OVER (ORDER BY id ROWS 1 PRECEDING) FROM entrant',
    'SELECT row_number() OVER (ORDER BY random()) FROM entrant']) query;

-- The functions' privileges hold.
BEGIN;
CREATE ROLE regress_rdbe_ranker;
GRANT SELECT ON entrant TO regress_rdbe_ranker;
REVOKE EXECUTE ON FUNCTION dense_rank() FROM PUBLIC;
SET LOCAL rdbe.force = on;
SET LOCAL ROLE regress_rdbe_ranker;
SELECT planned_nodes('SELECT rank() OVER (ORDER BY id) FROM entrant');
SELECT dense_rank() OVER (ORDER BY id) FROM entrant;
ROLLBACK;

DROP TABLE entrant;
