-- Expressions other than calls: branches, lists, constants, and what is left to the host.
CREATE SCHEMA functions_control;
SET search_path = functions_control, public;
SET client_min_messages = warning;

CREATE DOMAIN positive AS int CHECK (VALUE > 0);
CREATE TYPE pair AS (x int, y text);
CREATE TABLE t AS
SELECT id, nullif(id % 7, 6) - 2 AS a, nullif(id % 5, 4) - 1 AS b,
       nullif(id % 3, 2) = 1 AS p, nullif(id / 3 % 3, 2) = 1 AS q,
       round(nullif(id % 11, 10) / 2.0, 1 + id % 3) AS n,
       ('{0,-0,1.5,NaN,Infinity,NULL}'::float8[])[1 + id % 6] AS f,
       ('{"",ab,"ab ",a longer string,NULL}'::text[])[1 + id % 5] AS s,
       ('{1 mon,30 days,1 day,24:00,NULL}'::interval[])[1 + id % 5] AS span,
       md5((id % 4)::text)::uuid AS u, (1 + id % 9)::positive AS d, ARRAY[id % 3, 1] AS list,
       CASE WHEN id % 4 > 0 THEN ROW(nullif(id % 2, 0), NULL)::pair END AS r
FROM generate_series(1, 3000) id;
ANALYZE t;

-- On the engines alone.
SELECT e, result.* FROM unnest(ARRAY[
    'p AND q', 'p OR q', 'NOT p', 'p AND q OR a > 0 AND NOT q OR b = 0',
    'p IS TRUE', 'p IS NOT TRUE', 'p IS FALSE', 'p IS NOT FALSE', 'p IS UNKNOWN', 'p IS NOT UNKNOWN',
    'a IS NULL', 's IS NOT NULL', 'list IS NULL', 'a IS DISTINCT FROM b',
    's IS NOT DISTINCT FROM ''ab''', 'nullif(a, b)', 'nullif(n, 1)', 'nullif(s, '''')',
    'coalesce(a, b, 9)', 'coalesce(s, nullif(s, s))', 'greatest(a, b)', 'least(a, b, 0)', 'least(a)',
    'greatest(n, 2.0, a)', 'least(f, 0)', 'greatest(span, ''30 days'')', 'least(s, ''ab'')',
    'CASE WHEN p THEN a WHEN q THEN b END', 'CASE WHEN a > 0 THEN s ELSE ''none at all'' END',
    'CASE a WHEN 1 THEN n WHEN b THEN 2.50 WHEN NULL THEN 7 ELSE -n END',
    'CASE WHEN p THEN CASE a + b WHEN 0 THEN 1 WHEN CASE s WHEN ''ab'' THEN 1 END THEN 2 END END',
    'CASE s::varchar WHEN ''ab'' THEN 1 END', 'CASE a WHEN 1.0 THEN 1 END', 'd + 1',
    'a IN (1, 2)', 'a NOT IN (1, 2)', 'a IN (1, NULL)', 'a NOT IN (1, NULL)', 'a IN (0, 5000000000)',
    'a = ANY (''{}'')', 'a <> ALL (''{}'')', 'a = ANY (NULL::int[])', 'a = ANY (''{{1},{3}}'')',
    'id = ANY (ARRAY(SELECT generate_series(0, 5000, 7)))', 'n IN (1, 2.500, 1e30, ''NaN'')',
    'f IN (0, ''NaN'')', 'f::float4 = ANY (''{1.5,-0}''::float8[])', 's IN (''ab'', ''a longer string'')',
    's::bpchar NOT IN (''ab  '', '''')', 'span IN (''720:00'', ''2 days'')',
    'u IN (md5(''1'')::uuid, md5(''9'')::uuid)', 'a + (SELECT max(b) FROM t)',
    'now() - span < now() - interval ''2 days''']) e, expression_as_stock(e, 't') result
WHERE result IS DISTINCT FROM ('ok'::text, 0);

-- An error is raised exactly if some row reaches it.
SELECT e, result.* FROM unnest(ARRAY[
    'id / a', 'a <> 0 AND id / a > 9', 'a = 0 OR id / a > 9', 'nullif(a, 0) <> 0 AND id / a > 9',
    'CASE WHEN a <> 0 THEN id / a END', 'CASE a WHEN 0 THEN 0 ELSE id / a END',
    'CASE WHEN a = 0 THEN 0 WHEN id / a > 9 THEN 1 END', 'coalesce(a, id / a)', 'greatest(1, id / a)',
    'id / nullif(a, 0)', 'nullif(b, b) + id / a', 'CASE WHEN id < 0 THEN 1 / (SELECT 0) END',
    'CASE WHEN id = 2999 THEN 1 / (SELECT 0) END', 'CASE WHEN id < 0 THEN (SELECT a FROM t) END',
    'CASE WHEN a > 0 THEN a::positive END', 'a::positive',
    '(ARRAY[CASE WHEN a <> 0 THEN id / a END])[1]', '(a, 1) < (0, id / (a - 1))']) e,
    expression_as_stock(e, 't') result;
SELECT same_as_stock('SELECT id FROM t WHERE nullif(a, 0) <> 0 AND id / a + 0 > 9', 'RdbeScan');

-- The host computes one value a row for a part that has no kernel, and only for rows that reach it.
CREATE FUNCTION same_parity(int, text) RETURNS bool LANGUAGE plpgsql IMMUTABLE
AS 'BEGIN RETURN $1 % 2 = length($2) % 2; END';
CREATE OPERATOR = (LEFTARG = int, RIGHTARG = text, FUNCTION = same_parity);
SELECT e, result.* FROM unnest(ARRAY[
    'initcap(upper(s || s)) || s', 'CASE WHEN id <= 10 THEN initcap(s) ELSE s END', 'concat(a * b, s, r)',
    'list[sign(id)] + a', 'a <= ANY (list)', 'a < ANY (''{0,1}'')', 'r IS NULL', '(r).x',
    'textin(int4out(a + 1))', 'list::numeric[]::text', 'CASE a + 1 WHEN s THEN 1 ELSE 0 END',
    'CASE list WHEN ''{1,1}'' THEN a END', 'array_length(ARRAY[CASE a WHEN 1 THEN list END], 1)',
    'CASE a WHEN (list::int8[])[1] THEN 1 END', 'greatest(list, ''{1}'')::text',
    'date_trunc(CASE WHEN p THEN ''day'' END, timestamp ''2020-01-01 01:00'')']) e,
    expression_as_stock(e, 't') result;

-- Subqueries, and parameters that change between rescans.
SELECT same_as_stock(query, 'RdbeScan') FROM unnest(ARRAY[
    'SELECT id FROM t WHERE p OR a + 1 IN (SELECT b FROM t WHERE id < 9)',
    'SELECT id FROM t WHERE id < 50 AND a + 1 > (SELECT count(*) FROM t i WHERE i.id < t.b + t.a)',
    'SELECT k, (SELECT count(*) FROM t WHERE a = k + 1 OR s = ANY (ARRAY[repeat(''ab'', k)]))
     FROM unnest(ARRAY[0, 1, NULL, 1, -2]) k']) query;
SET rdbe.force = on;
SELECT * FROM plan_text(
    'SELECT id FROM t WHERE a > (SELECT g FROM generate_series(1, t.b) g LIMIT 1)');
SET plan_cache_mode = force_generic_plan;
PREPARE listed(int[]) AS SELECT count(*) FROM t WHERE id = ANY ($1);
EXECUTE listed('{1,2,2,9000}');
EXECUTE listed(NULL);
RESET rdbe.force;

-- Wide expressions stay on the engines; the deep end of a deep one goes to the host.
SELECT result.* FROM unnest(ARRAY[
    (SELECT string_agg(format('id + a = %s', g * 7), ' OR ') FROM generate_series(1, 300) g),
    (SELECT format('CASE id %s END', string_agg(format('WHEN %s THEN a + %s', g * 7, g), ' '))
     FROM generate_series(1, 300) g),
    'a' || repeat(' + b', 500),
    repeat('CASE ', 150) || 'a' || repeat(' WHEN 1 THEN 2 WHEN 2 THEN 1 ELSE 0 END', 150)]) e,
    expression_as_stock(e, 't') result;

-- A kernel is no way around a revoked privilege.
BEGIN;
REVOKE EXECUTE ON FUNCTION int4mul, int4eq FROM PUBLIC;
SET LOCAL ROLE pg_read_all_data;
SELECT e, (outcome('SELECT FROM t WHERE ' || e, true)).message
FROM unnest(ARRAY['a * b > 0', 'a IN (1, 2)', 'nullif(a, b) > 0', 'a + b > 0']) e;
ROLLBACK;

DROP SCHEMA functions_control CASCADE;
