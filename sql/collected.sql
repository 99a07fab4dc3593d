-- Aggregates that RdbeAggregate computes from a collection of each group's rows.
\pset format unaligned
\pset tuples_only on
CREATE SCHEMA collected;
SET search_path = collected, public;

CREATE TYPE mood AS ENUM ('sad', 'fine', 'glad');
CREATE TABLE visit AS
SELECT g AS id, nullif(g % 7, 3) AS site, g % 1013 AS visitor, nullif(hashint4(g) % 50, 7)::int2 AS width,
       nullif(repeat(chr(97 + g % 5), g % 23) || repeat('x', (g % 997 = 0)::int * 9000), 'bbb') AS page,
       (nullif(g % 300, 5) * 10.0 ^ (g % 2 * 20) / 7)::numeric(30, 2) AS price, md5((g % 90)::text)::uuid AS token,
       CASE g % 1500 WHEN 0 THEN 'NaN' WHEN 1 THEN '-inf' WHEN 2 THEN NULL ELSE hashint4(g) / 7::float8 END AS load,
       g % 40 * interval '1 day 1 s' AS stay, (enum_range(NULL::mood))[g % 4] AS mood,
       inet '10.0.0.0' + g % 300 AS address, jsonb_build_object('n', g % 3) AS props
FROM generate_series(1, 6000) g;
VACUUM ANALYZE visit;

-- Strict without an initial state; strict and turning NULL; polymorphic with an expanded state.
CREATE AGGREGATE glue(text) (SFUNC = textcat, STYPE = text);
CREATE FUNCTION step(int, int) RETURNS int LANGUAGE plpgsql IMMUTABLE STRICT
AS 'BEGIN RETURN nullif(($1 * 31 + $2) % 101, 0); END';
CREATE AGGREGATE fold(int) (SFUNC = step, STYPE = int, INITCOND = 1, FINALFUNC = int4um);
CREATE AGGREGATE gather(anycompatible) (SFUNC = array_append, STYPE = anycompatiblearray, INITCOND = '{}');

-- At default settings.
\set paths 'SELECT visitor, string_agg(page, ''>'' ORDER BY load, id), json_agg(DISTINCT width), mode() WITHIN GROUP (ORDER BY page), count(*) FROM visit GROUP BY 1'
EXPLAIN (COSTS OFF) :paths;
SELECT same_as_stock(:'paths', 'RdbeAggregate');

SET rdbe.force = on;
SET max_parallel_workers_per_gather = 0;
SELECT string_agg(at_both_sizes(format(form, calls), 'RdbeAggregate'), ', ' ORDER BY f)
FROM unnest(ARRAY[
    $$string_agg(page, nullif(site, 1)::text ORDER BY width DESC, id), string_agg(DISTINCT page::bytea, ''),
      string_agg(page, NULL ORDER BY mood NULLS FIRST, load DESC NULLS LAST, id) FILTER (WHERE width > 40)$$,
    $$array_agg(DISTINCT width), array_agg(DISTINCT page ORDER BY page DESC), array_agg(price ORDER BY token, id),
      array_agg(DISTINCT token), array_agg(DISTINCT stay), array_agg(DISTINCT mood), array_agg(id > 9 ORDER BY -id),
      pg_column_size(array_agg(DISTINCT price)), jsonb_agg(page ORDER BY id), jsonb_agg(DISTINCT page)$$,
    $$percentile_cont(0.37) WITHIN GROUP (ORDER BY load), percentile_cont('{1, 0, .5, .99}'::float8[]) WITHIN GROUP (ORDER BY load DESC),
      percentile_disc(0) WITHIN GROUP (ORDER BY page), percentile_disc('{.3, 1}'::float8[]) WITHIN GROUP (ORDER BY price),
      mode() WITHIN GROUP (ORDER BY width DESC), mode() WITHIN GROUP (ORDER BY token), sum(price), count(DISTINCT page)$$,
    $$json_agg(props ORDER BY id), jsonb_object_agg(id, address), array_agg(ARRAY[id, site] ORDER BY id), max(address),
      sum(load ORDER BY id), glue(left(page, 1) ORDER BY id), fold(width ORDER BY id), gather(DISTINCT price)$$
]) WITH ORDINALITY c(calls, n), unnest(ARRAY[
    'SELECT visitor, %s FROM visit GROUP BY 1',
    'SELECT site, %s FROM visit WHERE id < 2000 GROUP BY ROLLUP (1)',
    'SELECT %s FROM visit WHERE id < 0'
]) WITH ORDINALITY s(form, f)
GROUP BY n ORDER BY n;

-- Without ORDER BY, the rows keep the order of the input.
SELECT at_both_sizes(query, 'RdbeAggregate') FROM (VALUES
    ('SELECT array_agg(id), string_agg(page, '','') FROM (SELECT * FROM visit ORDER BY token, id DESC) s'),
    ('SELECT array_agg(id), json_agg(site) FROM visit'),
    ('SELECT array_agg(n) FROM generate_series(9000, 1, -1) n'),
    ('SELECT array_agg(id) FROM (SELECT id FROM visit WHERE site = 2 UNION ALL (SELECT id FROM visit ORDER BY -id)) s'),
    ('WITH s AS MATERIALIZED (SELECT id FROM visit ORDER BY load, id) SELECT array_agg(id) FROM s UNION ALL SELECT array_agg(-id) FROM s'),
    ('SELECT n, (SELECT array_agg(id) FROM visit WHERE visitor < n) FROM generate_series(0, 3) n')
) v(query);
SELECT bool_and(ids = ARRAY(SELECT unnest(ids) ORDER BY 1 DESC))
FROM (SELECT array_agg(id) AS ids FROM (SELECT * FROM visit ORDER BY id DESC) s GROUP BY site) g;

-- What stays with stock.
CREATE FUNCTION noisy(int, int) RETURNS int LANGUAGE sql VOLATILE AS 'SELECT $2';
CREATE AGGREGATE latest(int) (SFUNC = noisy, STYPE = int);
SELECT 'RdbeAggregate' = ANY (planned_nodes(query)) FROM (VALUES
    ('SELECT array_agg(a.id) FROM (SELECT * FROM visit ORDER BY load) a JOIN visit b USING (id)'),
    ('SELECT latest(id) FROM visit'),
    ('SELECT percentile_cont(2) WITHIN GROUP (ORDER BY load) FROM visit'),
    ('SELECT rank(3) WITHIN GROUP (ORDER BY id) FROM visit'),
    ('SELECT array_agg(id ORDER BY address) FROM visit')
) v(query);

-- why_not() tells when it is for the order of a join, and its remedy works.
SELECT 'RdbeAggregate' = ANY (planned_nodes(query)),
       ARRAY(SELECT concat_ws(' | ', expression, reason, remedy) FROM rdbe.why_not(query) WHERE node ~ 'Aggregate$')
FROM unnest(ARRAY['', 'ORDER BY a.id']) clause,
     format('SELECT array_agg(a.id %s) FROM visit a JOIN visit b USING (id)', clause) query;

-- The errors of an aggregate's own functions are stock's.
SELECT same_as_stock('SELECT jsonb_object_agg(page, id) FROM visit', 'RdbeAggregate');

-- Large groups are merged from runs, within the budget.
CREATE TABLE crowd AS
SELECT g AS id, CASE WHEN g % 5 = 0 THEN g % 700 ELSE g % 2 END AS k, nullif(hashint4(g) % 9000, 7) AS v
FROM generate_series(1, 40000) g;
ANALYZE crowd;
\set large 'SELECT k, md5(array_agg(id ORDER BY v, id)::text), md5(string_agg(DISTINCT v::text, '','')), md5(json_agg(v ORDER BY v DESC, id)::text), mode() WITHIN GROUP (ORDER BY v / 7.0), percentile_cont(''{.9, .5, .50001, .5, 0, 1}''::float8[]) WITHIN GROUP (ORDER BY v) FROM crowd GROUP BY 1'
SELECT at_both_sizes(:'large', 'RdbeAggregate');
SELECT at_both_sizes('SELECT md5(array_agg(v)::text) FROM crowd', 'RdbeAggregate');
\set huge 'SELECT percentile_disc(0.5) WITHIN GROUP (ORDER BY repeat(''x'', 12000) || id) FROM visit'
SET work_mem = '1MB';
SELECT same_as_stock(:'huge', 'RdbeAggregate');
SELECT (fields ->> 'Disk')::int > 65536 AS spills,
       (fields ->> 'Memory')::int < 4096 * (fields ->> 'Segments')::int AS is_bounded
FROM custom_scans(trial('EXPLAIN (ANALYZE, FORMAT JSON) ' || :'huge', true, NULL::jsonb))
WHERE provider = 'RdbeAggregate';
RESET work_mem;

SET client_min_messages = warning;
DROP SCHEMA collected CASCADE;
