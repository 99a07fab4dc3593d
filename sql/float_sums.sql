-- Sums, means and variances of floats: exact, and so the same bits however the rows arrive.
\pset format unaligned
\pset tuples_only on
CREATE SCHEMA float_sums;
SET search_path = float_sums, public;

CREATE TABLE sale AS
SELECT g AS id, g % 20 AS shop, g % 15013 AS item, g::bigint * 7919 % 100003 * 0.01::float8 AS price,
       (g % 977 * 0.1)::real AS weight,
       nullif(hashint4(g) % 1000, 7) * 1.1::float8 ^ (hashint4(-g) % 2000) AS wild
FROM generate_series(1, 100000) g;
CREATE TABLE shuffled AS SELECT * FROM sale ORDER BY hashint4(id);
VACUUM ANALYZE sale, shuffled;

-- At default settings, a total that is computed twice equals itself.
CREATE VIEW total AS
SELECT shop, sum(price) AS total, avg(price) AS mean, sum(weight) AS weight, stddev(price) AS spread
FROM sale GROUP BY shop;
\set twice 'SELECT count(*) FROM total WHERE total = (SELECT max(total) FROM total)'
SELECT cardinality(array_positions(planned_nodes(:'twice'), 'RdbeAggregate')) >= 2, (:twice);
\set twice 'SELECT count(*) FROM (TABLE total EXCEPT TABLE total) s'
SELECT cardinality(array_positions(planned_nodes(:'twice'), 'RdbeAggregate')) >= 2, (:twice);

-- A digest of every aggregate's result in every group, or null if RdbeAggregate did not run.
CREATE FUNCTION digest(source text, key text, form text, memory text, engines int) RETURNS text
LANGUAGE plpgsql SET work_mem = '4MB' SET rdbe.max_engines_per_command = 1 AS $$
DECLARE
    query text := format('SELECT %s FROM %s %s',
                         (SELECT string_agg(format(form, name, value), ', ')
                          FROM unnest('{sum, avg, var_pop, stddev}'::text[]) name,
                               unnest('{price, weight, wild}'::text[]) value),
                         source, 'GROUP BY ' || key);
BEGIN
    PERFORM set_config('work_mem', memory, true),
            set_config('rdbe.max_engines_per_command', engines::text, true);
    RETURN (SELECT md5(string_agg(r, '' ORDER BY r COLLATE "C")) FROM unnest((outcome(query, true)).rows) r
            HAVING node_field(query, 'RdbeAggregate', 'Node Type') IS NOT NULL);
END $$;
SELECT key, form, count(d) AS runs, count(DISTINCT d) AS answers
FROM (VALUES (NULL, '%s(%s)'), ('shop', '%s(%s)'), ('item', '%s(%s)'), ('shop', '%s(DISTINCT %s)'),
             ('item', '%s(%s) FILTER (WHERE id %% 3 > 0)')) shapes(key, form),
     (VALUES ('sale', '64MB', 1), ('shuffled', '64MB', 4), ('shuffled', '256kB', 2)) ways(source, memory, engines),
     digest(source, key, form, memory, engines) d
GROUP BY 1, 2 ORDER BY 1, 2;
SET work_mem = '256kB';
SELECT node_field('SELECT sum(wild), stddev(wild) FROM shuffled GROUP BY item', 'RdbeAggregate', 'Disk')::int > 0;
RESET work_mem;

-- Against numeric arithmetic, on integers that a float8 holds exactly but cannot add exactly.
CREATE TABLE whole AS
SELECT k, n::float8 AS x, n::numeric AS n
FROM generate_series(1, 6000) g,
     LATERAL (VALUES (g % 50, hashint8extended(g, 0) >> 11 + g % 47),
                     (50 + g % 50, 9000000000000000 + hashint4(g) % 3)) v(k, n);
\set exact 'SELECT sum(x) = sum(n)::float8 AS sum, avg(x) = sum(n)::float8 / count(*) AS avg, '
\set exact :exact 'abs(var_samp(x) / var_samp(n * 1.00000000000000000000)::float8 - 1) < 5e-16 AS var FROM whole GROUP BY k'
SELECT node_field(:'exact', 'RdbeAggregate', 'Actual Rows'), ARRAY(SELECT DISTINCT unnest((outcome(:'exact', true)).rows));

-- Edge values give stock's result or error.
CREATE TABLE edges (x float8, y float4);
CREATE FUNCTION on_edges(list text, VARIADIC calls text[]) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
    TRUNCATE edges;
    INSERT INTO edges SELECT x, CASE WHEN abs(x) BETWEEN 1e-37 AND 3.4e38 OR x = 0 THEN x END
    FROM unnest(list::float8[]) x;
    RETURN (SELECT string_agg(same_as_stock(format('SELECT %s FROM edges', call), 'RdbeAggregate'), '; ')
            FROM unnest(calls) call);
END $$;
SELECT list, on_edges(list, 'sum(x)', 'sum(y)', 'avg(x)', 'var_pop(x), stddev(x)')
FROM unnest(ARRAY['{}', '{NULL}', '{-0, -0}', '{-0, 0}', '{1e308}', '{1e308, 1e308}', '{1e308, -1e308}', '{1e200, 1e200}',
                  '{1e200, 1}', '{3e38, 3e38}', '{5e-324, 1e-323, -5e-324}', '{1e308, Infinity}', '{NaN, 1}']) list;

-- Whichever zero DISTINCT keeps, the sum is -0 only if all values are.
SELECT list, (outcome(format('SELECT sum(DISTINCT x), sum(DISTINCT x::float4) FROM unnest(%L::float8[]) x', list), true)).rows,
       node_field(format('SELECT sum(DISTINCT x) FROM unnest(%L::float8[]) x', list), 'RdbeAggregate', 'Actual Rows')
FROM unnest(ARRAY['{-0, 0}', '{0, -0}', '{-0, -0}', '{-0, 2, 2}', '{2}', '{NULL}']) list;

-- A sum that only stock can compute in one place is stock's in the other too.
CREATE TABLE drift AS SELECT g, 0.1::float8 * g / 7 AS x FROM generate_series(1, 30000) g;
SET rdbe.force = on;
SELECT (SELECT sum(x) FROM drift) = (SELECT sum(x) FROM drift GROUP BY ARRAY[0.0 * g]) AS with_other_key;

SET client_min_messages = warning;
DROP SCHEMA float_sums CASCADE;
