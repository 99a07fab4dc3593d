-- RdbeAggregate and RdbeSetOp, in memory and spilled.
\pset format unaligned
\pset tuples_only on
CREATE SCHEMA aggregates;
SET search_path = aggregates, public;
SET timezone = 'Asia/Kolkata';

-- Every aggregate of every type, over all pairs and some larger sets of that type's edge values.
CREATE TABLE edges (type text, edges text[]);
INSERT INTO edges VALUES
    ('int2', '{0, 1, -1, 32767, -32768}'),
    ('int4', '{0, 7, -1, 2147483647, -2147483648}'),
    ('int8', '{0, 7, 144115188075855871, 9223372036854775807, -9223372036854775808}'),
    ('numeric', '{0.000, 1.5, -2.25, 144115188075855871, -1e-30, 1e40, 99999999999999999999.9, NaN, Infinity, -Infinity}'),
    ('float4', '{-0, 1.5, -2.25, 1024, NaN, Infinity, -Infinity}'),
    ('float8', '{-0, 1.5, -2.25, 1024, NaN, Infinity, -Infinity}'),
    ('bool', '{t, f}'),
    ('date', '{2000-01-01, 4713-01-01 BC, infinity, -infinity}'),
    ('time', '{00:00, 24:00, 12:00:00.5}'),
    ('timetz', '{12:00+02, 11:00+01, 00:00-12, 23:00+14}'),
    ('timestamp', '{2000-01-01, 1999-12-31 23:59:59.999999, infinity, -infinity}'),
    ('timestamptz', '{2000-01-01, 2000-01-01 00:00+00, infinity, -infinity}'),
    ('interval', '{0, 1 mon, 29 days 25 hours, -178000000 years}'),
    ('money', '{0, -1.5, 92233720368547758.07}'),
    ('oid', '{0, 1, 4294967295}'),
    ('text', '{"", a, B, é, 日本語のテキスト, "a much longer string", "a much longer strinG"}'),
    ('text COLLATE "en-x-icu"', '{"", a, B, é, f, "a much longer string", "a much longer strinG"}'),
    ('bpchar', '{"", "a ", "a\t", B, "a much longer string  "}');

CREATE FUNCTION check_aggregates(type text, edges text[]) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    names text[] := '{count}';
    verdicts text[];
BEGIN
    names := names || CASE WHEN type = 'bool' THEN '{bool_and, bool_or, every}' ELSE '{min, max}' END::text[];
    IF type ~ '^(int\d|numeric|float)' THEN
        names := names || '{sum, avg, var_pop, var_samp, variance, stddev_pop, stddev_samp, stddev}'::text[];
    END IF;
    EXECUTE format('CREATE TABLE sample (grp int, x %s)', type);
    EXECUTE format($q$
        INSERT INTO sample
        SELECT a * 20 + b, $1[pick]::%1$s
        FROM generate_series(0, cardinality($1)) a, generate_series(0, cardinality($1)) b, unnest(ARRAY[a, b]) pick
        UNION ALL
        SELECT -1 - g %% 8, $1[(hashint4(g) & 1023) %% (2 + g %% 8)]::%1$s FROM generate_series(1, 64) g$q$, type)
    USING edges;
    -- Float results are compared to ten digits.
    SELECT array_agg(DISTINCT same_as_stock(
               format('SELECT grp, %s FROM sample GROUP BY grp',
                      (SELECT string_agg(format(CASE WHEN type ~ 'float' AND name ~ 'var|std' THEN '%s::numeric(30,7)' ELSE '%s' END,
                                                format(form, name)), ', ')
                       FROM unnest(names) name)), 'RdbeAggregate'))
    INTO verdicts
    FROM unnest(ARRAY['%s(x)', '%s(DISTINCT x)', '%s(x) FILTER (WHERE grp %% 3 = 0)']) form
    WHERE type <> 'timetz' OR form !~ 'DISTINCT';
    DROP TABLE sample;
    RETURN array_to_string(verdicts, '; ');
END $$;
SELECT type, check_aggregates(type, edges) FROM edges;

-- Without keys a batch is condensed first, unless its scales differ or its sum might not fit a word.
CREATE TABLE amounts AS SELECT g FROM generate_series(1, 5000) g;
SELECT e, same_as_stock(format('SELECT sum(e), min(e), max(e), count(e), sum(e) FILTER (WHERE g %% 3 = 0)
                                FROM (SELECT g, %s AS e FROM amounts) a', e), 'RdbeAggregate')
FROM unnest(ARRAY['g - 2500', 'nullif(g % 7, 3) * 0.25', '140737488355327::numeric + g * 0', '-140737488355328::numeric + g * 0',
                  '140737488355000::numeric + g', '144115188075855871::int8 - g', 'round(g / 7.0, g / 1500)',
                  'g * 1e30', '(-g)::int2']) e;

-- Overflow is stock's error.
CREATE TABLE huge AS SELECT 1e308::float8 AS x, 3e38::float4 AS y, 9e131071 AS z FROM generate_series(1, 3);
SELECT same_as_stock(format('SELECT %s FROM huge', call), 'RdbeAggregate')
FROM unnest('{sum(x), avg(x), sum(y), sum(z)}'::text[]) call;

CREATE TABLE facts AS
SELECT g AS id, nullif(g % 7, 0) AS few, g * 7919 % 15013 AS many, md5((g % 9001)::text) AS name,
       round((g % 1000 - 300) / 7.0, g % 4) AS amount, (g % 64 / 4.0)::float8 AS ratio
FROM generate_series(1, 40000) g;
ALTER TABLE facts ADD PRIMARY KEY (id);
ANALYZE facts;

SELECT at_both_sizes(query, 'RdbeAggregate') FROM unnest(ARRAY[
    'SELECT count(*), count(few), sum(amount), avg(id), max(name), sum(ratio), stddev(amount) FROM facts',
    'SELECT count(*), sum(amount), min(name), avg(ratio) FROM facts WHERE id < 0',
    'SELECT few, count(*) FROM facts WHERE id < 0 GROUP BY few',
    'SELECT few, sum(amount * id), avg(amount), min(name) FROM facts GROUP BY few',
    'SELECT many, count(*), sum(amount * 1e20), max(name), avg(ratio) FROM facts GROUP BY many',
    'SELECT name, few, sum(id) + 1 FROM facts GROUP BY 1, 2 HAVING min(many) % 2 = 0',
    'SELECT id, name, count(*) FROM facts GROUP BY id',
    'SELECT few, count(DISTINCT name), sum(DISTINCT many), count(*), count(DISTINCT many) FILTER (WHERE ratio > 9)
     FROM facts GROUP BY few',
    'SELECT many, avg(DISTINCT few), max(name) FROM facts GROUP BY many',
    'SELECT count(*) FROM (SELECT DISTINCT amount FROM facts) s',
    'SELECT DISTINCT name, few FROM facts',
    'SELECT p, (SELECT count(DISTINCT many) FROM facts WHERE few = p) FROM generate_series(0, 3) p']) query;

SELECT set_config('rdbe.epcs_strategy', strategy, false),
       at_both_sizes('SELECT many, sum(amount), max(name) FROM facts GROUP BY many', 'RdbeAggregate')
FROM unnest('{no_division, division, maximal_division, adaptive}'::text[]) strategy;

-- It spills, and keeps to its budget.
SET rdbe.epcs_strategy = no_division;
SET work_mem = '256kB';
SELECT node_field(query, 'RdbeAggregate', 'Disk')::int > 1000, node_field(query, 'RdbeAggregate', 'Memory')::int <= 512
FROM format('SELECT name, few, max(id) FROM facts GROUP BY 1, 2') query;
RESET rdbe.epcs_strategy;

SELECT operation, at_both_sizes(format('SELECT few, many %% 900 FROM facts %s SELECT few, id FROM facts WHERE id %% 3 = 0', operation), 'RdbeSetOp'),
       at_both_sizes(format('SELECT name FROM facts WHERE few > 4 %s SELECT name FROM facts WHERE id < 5000', operation), 'RdbeSetOp'),
       at_both_sizes(format('SELECT few FROM facts %s SELECT few FROM facts WHERE ratio < 3', operation), 'RdbeSetOp')
FROM unnest('{UNION, INTERSECT, INTERSECT ALL, EXCEPT, EXCEPT ALL}'::text[]) operation;

-- Other aggregates, and a user's own with a built-in name, stay with stock above our scan.
CREATE AGGREGATE aggregates.sum(text) (sfunc = textcat, stype = text);
SET rdbe.force = on;
SELECT planned_nodes('SELECT string_agg(name, '''') FROM facts'), planned_nodes('SELECT sum(name) FROM facts');

-- Quotients have 16 places or more, and their sums and squares outgrow 128 bits.
CREATE TABLE quotients AS
SELECT g % 700 AS k, (g % 9973 - 3000) / (g % 7 + 1.0) * CASE WHEN g % 50 = 0 THEN 1e17 ELSE 1 END AS x,
       g / 7000.0 AS y
FROM generate_series(1, 20000) g;
SELECT at_both_sizes(format('SELECT %s FROM quotients GROUP BY k', list), 'RdbeAggregate')
FROM unnest(ARRAY['sum(x), avg(y), min(x), max(x * y)', 'sum(x * y), avg(x / y), var_pop(x), stddev(y)',
                  'count(DISTINCT x + y), min(x::float8), max(y::float4), max((x / y)::float8)']) list;

SET client_min_messages = warning;
DROP SCHEMA aggregates CASCADE;
