-- RdbeMergeSort against stock: every type of key, by every method.
SET rdbe.check_sort_order = on;
SET rdbe.max_engines_per_command = 2; -- memory is by the engine

CREATE FUNCTION pg_temp.sorts(query text) RETURNS text LANGUAGE sql
    RETURN same_as_stock(query, 'RdbeMergeSort', ordered => true);
CREATE FUNCTION pg_temp.method(query text) RETURNS text LANGUAGE sql
    RETURN node_field(query, 'RdbeMergeSort', 'Sort Method');

-- The eight tuples of the paper.  4G stays before 4A.
CREATE TEMP TABLE tuples (key int, satellite text);
INSERT INTO tuples VALUES (3, 'E'), (7, 'W'), (8, 'S'), (0, 'L'), (4, 'G'), (9, 'T'), (4, 'A'), (2, 'U');
SET rdbe.force = on;
EXPLAIN (COSTS OFF) SELECT * FROM tuples ORDER BY key;
SELECT * FROM tuples ORDER BY key;
RESET rdbe.force;

-- Each column has NULLs, ordinary values and those at its edges.
CREATE TYPE sort_mood AS ENUM ('sad', 'glad');
ALTER TYPE sort_mood ADD VALUE 'calm' BEFORE 'glad';
ALTER TYPE sort_mood ADD VALUE 'grim' BEFORE 'sad';
ALTER TYPE sort_mood ADD VALUE 'warm' AFTER 'calm';
CREATE DOMAIN sort_price AS numeric(8, 2);
CREATE FUNCTION pg_temp.mix(i int, ordinary anyelement, edges text[]) RETURNS text LANGUAGE sql AS $$
    SELECT CASE WHEN i % 13 = 0 THEN NULL
                WHEN i % 7 = 0 THEN edges[1 + i / 7 % cardinality(edges)]
                ELSE ordinary::text END
$$;
CREATE TABLE sort_keys AS
SELECT i AS id,
       pg_temp.mix(i, h % 300, '{-32768,32767}')::int2 AS int2,
       pg_temp.mix(i, h, '{-2147483648,2147483647}')::int4 AS int4,
       pg_temp.mix(i, hashint8extended(i % 900, 0), '{-9223372036854775808,9223372036854775807,0,1}')::int8 AS int8,
       pg_temp.mix(i, h::oid, '{0,4294967295}')::oid AS oid,
       pg_temp.mix(i, h % 128, '{-128,127}')::int::"char" AS "char",
       pg_temp.mix(i, h > 0, '{t}')::bool AS bool,
       pg_temp.mix(i, h / 100.0, '{-92233720368547758.08,0}')::numeric::money AS money,
       pg_temp.mix(i, h / 7.0, '{NaN,-NaN,Infinity,-Infinity,0,-0,1e-45}')::float4 AS float4,
       pg_temp.mix(i, h / 7.0, '{NaN,-NaN,Infinity,-Infinity,0,-0,5e-324}')::float8 AS float8,
       pg_temp.mix(i, h % 500 / 100.0, '{999999.99,0}')::sort_price AS price,
       pg_temp.mix(i, round(h % 50 / 10.0, i % 4), '{1,1.0,1.000}')::numeric AS scales,
       pg_temp.mix(i, 1e30 + h % 40, '{NaN,Infinity,-Infinity,0,0.00,-1e-900,1e900,2e900,1e-70}')::numeric AS big,
       pg_temp.mix(i, date '2000-01-01' + h % 9000, '{infinity,-infinity}')::date AS date,
       pg_temp.mix(i, time '0:00' + h * interval '1 ms', '{24:00,00:00}')::time AS time,
       pg_temp.mix(i, abs(h % 24) || ':00+' || i % 15, '{24:00-15:59,00:00+15:59,12:00+1,11:00+0}')::timetz AS timetz,
       pg_temp.mix(i, timestamp '2000-01-01' + h * interval '1 s', '{infinity,-infinity}')::timestamp AS timestamp,
       pg_temp.mix(i, timestamp '2000-01-01' + h * interval '1 ms', '{infinity,-infinity}')::timestamptz AS timestamptz,
       pg_temp.mix(i, make_interval(0, h % 3, 0, h / 3 % 40, h / 120 % 30),
                   '{1 mon,30 days,720 hours,-1 us,178000000 years,-178000000 years}')::interval AS interval,
       pg_temp.mix(i, md5((h % 500)::text), ARRAY[repeat('0', 32), repeat('0', 31) || '1', repeat('f', 32)])::uuid AS uuid,
       pg_temp.mix(i, to_hex(h) || '/' || to_hex(i), '{0/0,FFFFFFFF/FFFFFFFF}')::pg_lsn AS pg_lsn,
       pg_temp.mix(i, (ARRAY['sad', 'glad', 'calm'])[1 + i % 3], '{grim,warm}')::sort_mood AS enum,
       pg_temp.mix(i, repeat('shared/', i % 4) || h % 200, '{"",é,abcdefg,abcdefgh}') COLLATE "C" AS text,
       pg_temp.mix(i, h % 200, '{"","a ",a}')::varchar(9) COLLATE "POSIX" AS varchar,
       pg_temp.mix(i, h % 90 || repeat(' ', i % 9), ARRAY['', ' ', E'1\t', E'1 \t'])::bpchar COLLATE "C" AS bpchar,
       pg_temp.mix(i, 'name' || h % 200, ARRAY['', repeat('n', 63), repeat('n', 62)])::name AS name,
       pg_temp.mix(i, int4send(h % 99), ARRAY['', '\x00', '\x0000', '\x0000000000000000', '\xff'])::bytea AS bytea
FROM generate_series(1, 3000) i, hashint4(i) h;
ANALYZE sort_keys;

-- The queries that fail, and how many there were.  A second key shows that equal values tie.
CREATE FUNCTION pg_temp.every_key(clauses text[]) RETURNS TABLE (queries bigint, faults text[])
LANGUAGE sql AS $$
    SELECT count(*), array_agg(query || ': ' || result) FILTER (WHERE result NOT LIKE 'ok: % rows')
    FROM pg_attribute, unnest(clauses) clause,
         format('SELECT id, %1$I FROM sort_keys ORDER BY %1$I %2$s', attname, clause) query,
         pg_temp.sorts(query) result
    WHERE attrelid = 'sort_keys'::regclass AND attnum > 1
$$;
SELECT * FROM pg_temp.every_key('{", id DESC", "DESC, id", "NULLS FIRST, id LIMIT 300",
                                  "DESC NULLS LAST, id DESC LIMIT 70"}');
SET work_mem = '64kB';
SELECT * FROM pg_temp.every_key('{"DESC NULLS LAST, text, id"}');
RESET work_mem;

-- Every key at once, and operators other than the type's own.
SELECT pg_temp.sorts('SELECT id FROM sort_keys ORDER BY bool, enum DESC, scales, bytea, bpchar DESC, big,
    name, timetz, "interval" DESC, uuid, price, varchar, text, float4, int8, id');
SELECT pg_temp.sorts('SELECT id FROM sort_keys ORDER BY text USING ~>~, bpchar USING ~<~, id');

-- A user's operator class, and a type that the engines lack, are left to stock.
CREATE FUNCTION sort_digit_order(a int, b int) RETURNS int LANGUAGE sql IMMUTABLE
    RETURN btint4cmp(a % 10, b % 10);
CREATE FUNCTION sort_digit_less(a int, b int) RETURNS bool LANGUAGE sql IMMUTABLE RETURN a % 10 < b % 10;
CREATE FUNCTION sort_digit_same(a int, b int) RETURNS bool LANGUAGE sql IMMUTABLE RETURN a % 10 = b % 10;
CREATE OPERATOR <# (FUNCTION = sort_digit_less, LEFTARG = int, RIGHTARG = int);
CREATE OPERATOR =# (FUNCTION = sort_digit_same, LEFTARG = int, RIGHTARG = int);
CREATE OPERATOR CLASS sort_digit_ops FOR TYPE int USING btree
    AS OPERATOR 1 <#, OPERATOR 3 =#, FUNCTION 1 sort_digit_order;
SELECT pg_temp.sorts('SELECT id FROM sort_keys ORDER BY int4 USING <#, id') = 'FAILED: RdbeMergeSort did not run' AS class_declined,
       pg_temp.sorts('SELECT id FROM sort_keys ORDER BY ARRAY[int4], id') = 'FAILED: RdbeMergeSort did not run' AS type_declined;
DROP OPERATOR FAMILY sort_digit_ops USING btree;
DROP OPERATOR <# (int, int), =# (int, int);
DROP FUNCTION sort_digit_order, sort_digit_less, sort_digit_same;

-- Enough rows to be divided, under each strategy, instruction set and method.
CREATE TABLE sort_many AS
SELECT i AS id, CASE WHEN i % 10 > 0 THEN 0 ELSE hashint8extended(i, 1) END AS lopsided,
       'https://shop.example.com/item/' COLLATE "C" || hashint4(i) % 5000 AS url
FROM generate_series(1, 50000) i;
ANALYZE sort_many;
CREATE FUNCTION pg_temp.under(setting text, value text, query text, OUT result text, OUT method text)
LANGUAGE sql AS $$
    SELECT set_config(setting, value, true);
    SELECT pg_temp.sorts(query), pg_temp.method(query);
$$;
SELECT strategy, memory, under.*
FROM unnest('{no_division,division,maximal_division,adaptive}'::text[]) strategy,
     unnest('{64MB,64kB}'::text[]) memory,
     pg_temp.under('rdbe.epcs_strategy', strategy || left(set_config('work_mem', memory, true), 0),
                   'SELECT id FROM sort_many ORDER BY lopsided, url DESC, id') under
ORDER BY 1, 2;
SET work_mem = '64MB';
SELECT instructions, under.*
FROM unnest('{portable,avx2,avx512}'::text[]) instructions,
     pg_temp.under('rdbe.max_sort_instructions', instructions,
                   'SELECT id FROM sort_many ORDER BY hashint4(id), id') under;

-- Bounds: small, against the order of the input, larger than memory, and none after all.
SET work_mem = '256kB';
SELECT clause, pg_temp.sorts(query), pg_temp.method(query)
FROM unnest(ARRAY['url, id LIMIT 10', 'id DESC LIMIT 5 OFFSET 20', 'lopsided, id DESC LIMIT 1',
                  'url, id LIMIT 30000', 'url, id LIMIT NULL OFFSET 49990']) clause,
     concat('SELECT * FROM sort_many ORDER BY ', clause) query;
SELECT pg_temp.sorts('SELECT lopsided FROM sort_many ORDER BY abs(sign(lopsided)) FETCH FIRST 3 ROWS WITH TIES');

-- Keys that are compressed or out of line, some larger than memory, come out as they are stored.
CREATE TABLE sort_toasted (id int, packed text COLLATE "C", outside bytea);
ALTER TABLE sort_toasted ALTER outside SET STORAGE EXTERNAL;
INSERT INTO sort_toasted
SELECT i, body, body::bytea
FROM generate_series(1, 400) i,
     concat(repeat('long ', CASE WHEN i % 100 = 0 THEN 40000 WHEN i % 3 = 0 THEN 1000 ELSE 1 END), i % 17) body;
SELECT memory, under.*
FROM unnest('{64MB,64kB}'::text[]) memory,
     unnest('{"packed DESC, id", "outside, packed, id", "packed, id LIMIT 9"}'::text[]) clause,
     pg_temp.under('work_mem', memory,
                   'SELECT id, md5(packed), pg_column_size(packed), pg_column_compression(packed)
                    FROM (SELECT * FROM sort_toasted ORDER BY ' || clause || ' OFFSET 0) s') under
ORDER BY 1, clause;

-- Rescans with a new parameter.
SELECT pg_temp.sorts('SELECT i, ARRAY(SELECT satellite FROM tuples WHERE key <> i % 10
                                      ORDER BY key * i % 7, satellite LIMIT i % 9)
                      FROM generate_series(1, 2000) i');

-- A label that is added after the plan was made.
SET rdbe.force = on;
PREPARE moods AS SELECT enum FROM sort_keys WHERE id IN (0, 1, 2, 3, 7, 14) ORDER BY enum;
EXECUTE moods;
ALTER TYPE sort_mood ADD VALUE 'dull' AFTER 'sad';
INSERT INTO sort_keys (id, enum) VALUES (0, 'dull');
SELECT planned_nodes('EXECUTE moods');
EXECUTE moods;

DROP TABLE sort_keys, sort_many, sort_toasted;
DROP TYPE sort_mood, sort_price;
