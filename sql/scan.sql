-- RdbeScan: tuple layouts, visibility, and when it leaves a table to stock.
\pset format unaligned
\pset tuples_only on
CREATE SCHEMA scan;
SET search_path = scan, public;

-- Every alignment, NULLs in every position, short and long headers, and dropped columns.
CREATE TABLE mixed (a bool, gone text, b int8, c text, d int2, e numeric, f uuid, g float4,
                    h varchar, i interval, j name, k int[], l timetz, m "char", n bytea);
INSERT INTO mixed
SELECT CASE WHEN g % 3 > 0 THEN g % 2 = 0 END, 'x', CASE WHEN g % 5 > 0 THEN g * 1000000007::int8 END,
       CASE WHEN g % 7 > 0 THEN repeat('c', g % 140) END, -g, (g - 2500) / 10.0 ^ (g % 9),
       CASE WHEN g % 11 > 0 THEN md5(g::text)::uuid END, g / 8.0, repeat('é', g % 6),
       g * interval '1 day 1 second', 'n' || g, CASE WHEN g % 13 > 0 THEN ARRAY[g, NULL] END,
       timetz '12:00+03' + g * interval '1 s', (g % 256 - 128)::"char", int4send(g)
FROM generate_series(1, 5000) g;
ALTER TABLE mixed DROP COLUMN gone;
SELECT same_as_stock('SELECT * FROM mixed', 'RdbeScan', true);
SELECT same_as_stock('SELECT n, c FROM mixed WHERE e > 0 AND b % 3 = 0', 'RdbeScan', true);
SELECT same_as_stock('SELECT CASE WHEN a THEN h ELSE c END, count(n) FROM mixed GROUP BY 1', 'RdbeScan');
SELECT same_as_stock('SELECT ctid, tableoid, d FROM mixed WHERE d % 9 = 0', 'RdbeScan', true);
SELECT same_as_stock('SELECT FROM mixed', 'RdbeScan');

-- Columns that older tuples lack, with and without a default.
ALTER TABLE mixed ADD o text DEFAULT 'new', ADD p numeric DEFAULT 1.50, ADD q int, ADD r int8 DEFAULT -1;
INSERT INTO mixed (d, o, p, q, r) SELECT g, NULL, g, g, NULL FROM generate_series(1, 300) g;
SELECT same_as_stock('SELECT d, o, p, q, r FROM mixed', 'RdbeScan', true);

-- NULLs beyond the first 64 attributes.
SELECT string_agg(format('nullif(g %% %s, 0) AS c%s', i + 30, i), ', ') AS columns
FROM generate_series(1, 90) i \gset
CREATE TABLE wide AS SELECT :columns FROM generate_series(1, 2000) g;
SELECT same_as_stock('SELECT c1, c64, c65, c90 FROM wide WHERE c70 > 5', 'RdbeScan', true);

-- A rare NULL, late in a batch, among the attributes that are walked while the headers are read.
CREATE TABLE rare AS
SELECT nullif(g % 3001, 0) AS a, g::int2 AS b, nullif(g % 2503, 0)::text AS c, g / 7.0 AS d, repeat('e', g % 140) AS e,
       g::text AS f, nullif(g % 1777, 0)::numeric AS h, g::int8 AS i
FROM generate_series(1, 20000) g;
SELECT same_as_stock('SELECT * FROM rare', 'RdbeScan', true),
       same_as_stock('SELECT a, b, e FROM rare WHERE i % 3 = 0', 'RdbeScan', true),
       same_as_stock('SELECT d, i FROM rare WHERE b < 9000 AND f > c', 'RdbeScan', true);

-- Blanks at the end of strings of every length.
CREATE TABLE padded AS
SELECT rpad(left(pattern, kept), kept + blanks)::bpchar AS s
FROM generate_series(0, 26) kept, generate_series(0, 26) blanks,
     unnest(ARRAY['abcdefghijklmnopqrstuvwxyz', 'a         b        c     d', '        !                !']) pattern;
SELECT same_as_stock('SELECT s, s::text, length(s), s = ''abcdefgh'' FROM padded ORDER BY 2, 3, 4', 'RdbeScan'),
       same_as_stock('SELECT count(*), min(octet_length(s)) FROM padded GROUP BY s', 'RdbeAggregate');

-- Numerics of every size, weight and scale.
CREATE TABLE numbers AS
SELECT (sign * digits || 'e' || exponent)::numeric AS n
FROM unnest('{0, 1, 9999, 10000, 1000000010, 99999999999999999, 144115188075855872}'::numeric[]) digits,
     generate_series(-70, 25) exponent, (VALUES (1), (-1)) s(sign)
UNION ALL VALUES ('NaN'::numeric), ('Infinity'), ('-Infinity'), (repeat('7', 30000)::numeric);
SELECT same_as_stock('SELECT n FROM numbers', 'RdbeScan', true);

-- TOASTed values pass through unexpanded.
CREATE TABLE toasted AS
SELECT g, repeat(md5(g::text), CASE g % 3 WHEN 0 THEN 1 WHEN 1 THEN 200 ELSE 9000 END) AS body
FROM generate_series(1, 200) g;
SELECT same_as_stock('SELECT g, pg_column_size(body), md5(body) FROM toasted', 'RdbeScan', true);

-- Visibility: dead, aborted, locked, frozen and our own rows.
CREATE TABLE versions AS SELECT g AS id, 0 AS n FROM generate_series(1, 20000) g;
DELETE FROM versions WHERE id % 3 = 0;
VACUUM FREEZE versions;
UPDATE versions SET n = 1 WHERE id % 1000 = 1;
BEGIN; DELETE FROM versions WHERE id < 500; INSERT INTO versions VALUES (-1, -1); ROLLBACK;
BEGIN;
UPDATE versions SET n = 2 WHERE id BETWEEN 4000 AND 4500;
SAVEPOINT s; DELETE FROM versions WHERE id > 19000; ROLLBACK TO s;
SELECT count(*) FROM (SELECT FROM versions WHERE id % 700 = 0 FOR SHARE) s;
SELECT same_as_stock('SELECT * FROM versions', 'RdbeScan', true);
COMMIT;

CREATE TEMPORARY TABLE local AS TABLE mixed;
SELECT same_as_stock('SELECT sum(b), max(c) FROM local', 'RdbeScan');
CREATE TABLE empty (id int);
SELECT same_as_stock('SELECT count(*) FROM empty', 'RdbeScan');

-- An expression that the engines lack runs on the host, for the rows that reach it.
SELECT same_as_stock($$SELECT id FROM versions WHERE id < 100 AND initcap(md5(id::text)) < '8'$$, 'RdbeScan', true);
SELECT node_field($$SELECT id FROM versions WHERE id < 100 AND initcap(md5(id::text)) < '8'$$,
                  'RdbeScan', 'Rows Removed by Filter');

-- Left to stock: whole rows, xmin, and volatile conditions.  An error beyond a LIMIT stays hidden.
SET rdbe.force = on;
SELECT planned_nodes('SELECT v FROM versions v'), planned_nodes('SELECT xmin FROM versions'),
       planned_nodes('SELECT id FROM versions WHERE random() < 2'),
       planned_nodes('SELECT id FROM versions WHERE 1 / (id - 5) < 1 LIMIT 1'),
       planned_nodes('SELECT id FROM versions WHERE id > 5 LIMIT 1');
SELECT id FROM versions WHERE 1 / (id - 505) < 1 LIMIT 1;
RESET rdbe.force;

SET client_min_messages = warning;
DROP SCHEMA scan CASCADE;
