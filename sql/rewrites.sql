-- Changes to a query's shape: each gives stock's rows, and shows in the plan.
CREATE SCHEMA rewrites;
SET search_path = rewrites, public;
\pset format unaligned
\pset tuples_only on

CREATE TABLE sale AS
SELECT i AS id, nullif(i % 7, 0) AS shop, nullif(i % 5, 0)::smallint AS other, i % 3 AS kind,
       nullif(i % 11, 0) AS units, i * 1000000000000 AS big,
       round(nullif(i % 13, 0) / 7.0, i % 4) AS amount, round(i % 2, i % 3) AS loose,
       i / 7::float8 AS weight, 'n' || nullif(i % 9, 0) AS note, nullif(i % 4, 0) > 1 AS paid
FROM generate_series(1, 1200) i;
CREATE INDEX ON sale (id);
CREATE TABLE shop AS
SELECT nullif(i % 9, 0) AS id, i % 4 AS twin, 'the shop called ' || i % 6 AS name, i % 2 AS zone
FROM generate_series(1, 11) i;
CREATE TABLE visit AS SELECT i % 9 AS shop, i % 2 AS kind FROM generate_series(1, 40) i;
ANALYZE sale, shop, visit;
CREATE TABLE unknown WITH (autovacuum_enabled = off) AS TABLE sale;

-- The verdict on a query, with the rewrites that were made and refused.
CREATE FUNCTION rewritten(query text, node text DEFAULT 'RdbeAggregate') RETURNS text
RETURN concat_ws('; ', same_as_stock(query, node), made(query), nullif(refused(query), 'no refusal'));

-- The same, and whether its plan matches a pattern.
CREATE FUNCTION shaped(query text, node text, pattern text) RETURNS text
RETURN rewritten(query, node) ||
       CASE WHEN trial('EXPLAIN (VERBOSE, COSTS OFF, FORMAT YAML) ' || query, true, NULL::text)
                 ~ pattern THEN '; matches' ELSE '; does not match' END;
CREATE FUNCTION by_arms(query text) RETURNS text
RETURN shaped(query, 'RdbeScan', 'Join Cond.*"Append"');

-- Grouping sets.
SELECT rewritten('SELECT shop, kind, grouping(shop, kind), count(*), count(units), sum(other),
    sum(units), sum(big), sum(amount), avg(other), avg(units), avg(big), avg(amount), min(note),
    max(weight), bool_and(paid), bool_or(paid), every(paid), pg_typeof(sum(units)),
    avg(amount) FILTER (WHERE kind = 1), count(*) FILTER (WHERE paid)
    FROM sale GROUP BY CUBE (shop, kind)');
SELECT rewritten('SELECT shop, count(*), sum(units), avg(amount), max(note)
    FROM sale WHERE units > 99 GROUP BY GROUPING SETS ((shop), (), ())');
SELECT rewritten($$SELECT kind, sum(v), avg(v) FROM sale, LATERAL (SELECT CASE id WHEN 1 THEN 'NaN'
    WHEN 2 THEN 'Infinity' ELSE amount END) x(v) GROUP BY ROLLUP (kind)$$);
SELECT rewritten('SELECT name, units / 4 + 1, rank() OVER (PARTITION BY grouping(name) ORDER BY sum(amount))
    FROM sale LEFT JOIN shop ON shop.id = shop GROUP BY ROLLUP (name, units / 4)
    HAVING count(*) > (SELECT count(*) FROM shop) AND name IS DISTINCT FROM ''x''');
SELECT same_as_stock('SELECT shop, kind FROM sale GROUP BY ROLLUP (shop, kind)', 'RdbeAggregate');
SELECT rewritten('WITH a AS MATERIALIZED (TABLE shop)
    SELECT zone, (WITH b AS MATERIALIZED (TABLE sale) SELECT max(n) FROM (
        WITH c AS MATERIALIZED (TABLE visit)
        SELECT sum(units + o.twin) AS n FROM b JOIN a ON a.id = b.shop
        WHERE b.kind = o.zone AND b.shop IN (SELECT shop FROM c) GROUP BY ROLLUP (a.name)) x)
    FROM shop o');
-- Not for floats, DISTINCT, overlapping keys, or a subquery that reads the groups.
SELECT rewritten(q, 'RdbeScan') FROM unnest(ARRAY[
    'SELECT kind, sum(id::float8), count(*) FROM sale WHERE paid GROUP BY ROLLUP (kind)',
    'SELECT kind, count(DISTINCT shop) FROM sale WHERE paid GROUP BY ROLLUP (kind)',
    'SELECT kind, kind + 1, count(*) FROM sale WHERE paid GROUP BY CUBE (kind, kind + 1)',
    'SELECT (SELECT kind), count(*) FROM sale WHERE paid GROUP BY ROLLUP (kind)']) q;

-- Grouping before a join, which has wide keys or multiplies rows.
SELECT rewritten('SELECT name, count(*), sum(units), avg(amount), min(note), bool_or(paid),
    count(note) FILTER (WHERE paid) FROM sale JOIN shop ON shop.id = shop WHERE units > 2
    GROUP BY name, kind HAVING max(units) > 3');
SELECT rewritten('SELECT count(*) FROM sale JOIN visit USING (shop)');
SELECT rewritten('SELECT count(*), avg(units) FROM sale JOIN visit USING (shop) WHERE units > 99');
SELECT rewritten('SELECT shop.id, name, count(*), count(units), sum(amount * 2)
    FROM shop LEFT JOIN sale ON shop.id = shop AND units > 8 GROUP BY 1, 2');
SELECT rewritten('SELECT name, count(*), max(note) FROM sale RIGHT JOIN shop ON shop.id = shop
    WHERE kind IS DISTINCT FROM 1 GROUP BY 1');
-- Not for a narrow lookup, small groups, no statistics, two tables' values, values made of the
-- NULLs of an outer join, or a key with several spellings.
SELECT rewritten(q) FROM unnest(ARRAY[
    'SELECT zone, sum(units) FROM sale JOIN shop ON shop.id = shop GROUP BY 1',
    'SELECT name, sum(units) FROM sale JOIN shop USING (id) GROUP BY 1',
    'SELECT name, sum(units) FROM unknown JOIN shop ON shop.id = shop GROUP BY 1',
    'SELECT name, sum(units * zone) FROM sale JOIN shop ON shop.id = shop GROUP BY 1',
    'SELECT name, sum(coalesce(units, 1)) FROM shop LEFT JOIN sale ON shop.id = shop GROUP BY 1',
    'SELECT name, count(units = ANY (''{}'')) FROM shop LEFT JOIN sale ON shop.id = shop GROUP BY 1',
    'SELECT name, count(*) FROM sale JOIN shop ON loose::text = twin::text GROUP BY 1']) q;

-- Shared scans.
SELECT rewritten('SELECT (SELECT count(*) FROM sale WHERE kind = 1 AND paid),
    (SELECT avg(amount) + 1 FROM sale WHERE paid AND units > 5),
    (SELECT max(note) FILTER (WHERE shop = 2) FROM sale WHERE paid AND units > 99) FROM shop');
SELECT rewritten('SELECT * FROM (SELECT count(DISTINCT units), stddev(units) FROM sale WHERE shop = 1) a,
    (SELECT sum(amount), count(*) FROM sale) b, (SELECT count(*) FROM shop) c');
SELECT rewritten('SELECT count(*) FROM sale JOIN shop ON shop.id = shop WHERE zone = 1 AND kind = 0
    UNION ALL SELECT count(note) FROM sale JOIN shop ON shop.id = shop WHERE zone = 0');
SELECT rewritten('WITH shared_scan_1 AS (SELECT 1 AS one) SELECT one,
    (SELECT count(*) FROM sale WHERE units > 99 AND paid), (SELECT sum(big) FROM sale WHERE units > 99)
    FROM shared_scan_1');
-- A division that only stock's plan shields.
SELECT rewritten('SELECT CASE WHEN (SELECT count(*) FROM sale WHERE paid) < 0
    THEN (SELECT sum(1 / kind) FROM sale) END', NULL);
-- Not where an index answers, for float sums, or for different joins.
SELECT rewritten(q, NULL) FROM unnest(ARRAY[
    'SELECT (SELECT max(id) FROM sale), (SELECT count(*) FROM sale)',
    'SELECT (SELECT count(*) FROM sale WHERE id = 5), (SELECT count(*) FROM sale)',
    'SELECT (SELECT sum(id::float8) FROM sale), (SELECT count(*) FROM sale)',
    'SELECT (SELECT count(*) FROM sale, shop WHERE shop = shop.id),
            (SELECT count(*) FROM sale, shop WHERE shop = twin)']) q;

-- CTEs: the scan of the table gets the readers' conditions.
CREATE FUNCTION filtered(query text) RETURNS text
RETURN shaped(query, 'RdbeAggregate', 'Filter: "[^\n]*sale\.(kind|loose)');
\set totals 'SELECT shop, kind, sum(amount) AS total, max(note) AS note FROM sale GROUP BY 1, 2'
SELECT filtered('WITH t AS (' || :'totals' || ') ' || q) FROM unnest(ARRAY[
    'SELECT a.shop, b.total FROM t a JOIN t b USING (shop) WHERE a.kind = 0 AND b.kind = 1 AND a.total > 0',
    'SELECT a, b.note FROM t a LEFT JOIN t b ON a.shop = b.shop + 1 AND b.kind = 2 WHERE a.kind IN (0, 7)',
    'SELECT total FROM t WHERE kind = 0 AND shop IS NULL UNION ALL SELECT total FROM t WHERE kind = 1']) q;
-- Not if one reader wants all rows.
SELECT filtered('WITH t AS (' || :'totals' || ') ' || q) FROM unnest(ARRAY[
    'SELECT a.total FROM t a JOIN t b USING (shop) WHERE a.kind = 0',
    'SELECT a.total FROM t a LEFT JOIN t b ON a.kind = 0 AND b.kind = 1 AND a.shop = b.shop',
    'SELECT a.total FROM t a LEFT JOIN t b ON a.shop = b.shop + 1 WHERE a.kind = 0 AND b.kind IS NULL']) q;
-- Nor where the filter would split a group, or go beneath a limit.
SELECT filtered($$WITH t AS (SELECT loose::text AS k, count(*) AS n FROM sale WHERE id % 2 = 0 GROUP BY loose)
    SELECT n FROM t WHERE k IN ('0', '0.0', '0.00') UNION ALL SELECT n FROM t WHERE k = 'x'$$);
SELECT filtered('WITH t AS (SELECT id, kind FROM sale ORDER BY id LIMIT 9)
    SELECT count(*) FROM t a, t b WHERE a.kind = 0 AND b.kind = 1');
-- Unread columns, duplicates, and inlining.
SELECT shaped('WITH t AS (' || :'totals' || ') SELECT a.total FROM t a JOIN t b USING (shop)',
    'RdbeAggregate', '^(?!.*max\()');
\set pairs 'WITH t AS (SELECT a.shop, a.kind FROM visit a JOIN visit b USING (shop)) SELECT id FROM shop '
SELECT shaped(:'pairs' || q, 'RdbeScan', 'Group Key: *\n *- "a\.shop"') FROM unnest(ARRAY[
    'WHERE id IN (SELECT shop FROM t) AND NOT EXISTS (SELECT FROM t WHERE shop = twin + 7)',
    'WHERE id IN (SELECT shop FROM t) AND twin + 13 IN (SELECT count(*) FROM t GROUP BY shop)']) q;
SELECT shaped('WITH t AS ' || how || ' (SELECT shop, kind FROM sale WHERE units = 1)
    SELECT count(*) FROM t a JOIN t b USING (shop) WHERE a.kind = 0 AND b.kind = 1',
    'RdbeScan', '^(?!.*CTE t)') FROM unnest(ARRAY['', 'MATERIALIZED']) how;
SELECT rewritten('WITH t AS (SELECT shop, (SELECT max(kind) FROM visit) FROM shop, visit)
    SELECT count(*) FROM t a JOIN t b USING (shop)');

-- Joins on an OR.
SELECT by_arms('SELECT s.id, h.name FROM sale s JOIN shop h ON ' || c || ' WHERE s.id < 200') FROM unnest(ARRAY[
    'h.id = s.shop OR h.id = s.units',
    'h.id = s.shop OR s.other = h.twin',
    '(h.id = s.shop AND paid) OR (h.id = s.shop + 1 AND zone < kind) OR h.twin = s.kind OR h.id = s.shop',
    'h.name = ''the shop called '' || s.kind OR ''n'' || h.id = s.note',
    'h.id = s.shop + 99 OR h.id = s.units + 99']) c;
SELECT by_arms('SELECT s.id, v.kind, (SELECT s.note) FROM sale s LEFT JOIN visit v ON v.shop = s.units + 5, shop h
    WHERE (h.id = s.shop OR h.id = s.units) AND s.id < 50');
-- Not with a common equality, an arm without one, an outer join, or a whole row.
SELECT by_arms(q) FROM unnest(ARRAY[
    'SELECT s.id FROM sale s JOIN shop h ON (h.id = s.shop AND zone = kind) OR (h.id = s.shop AND twin = units)',
    'SELECT s.id FROM sale s JOIN shop h ON (h.id = s.shop OR h.id < s.units) AND s.kind = 1',
    'SELECT s.id FROM sale s LEFT JOIN shop h ON h.id = s.shop OR h.id = s.units WHERE s.kind = 1',
    'SELECT s FROM sale s JOIN shop h ON h.id = s.shop OR h.id = s.units WHERE s.kind = 1']) q;

-- Joins across the types of time, around a change of the clocks.
SET timezone = 'America/New_York';
CREATE TABLE moment AS
SELECT t::date AS d, t, t::timestamptz AS z
FROM (SELECT generate_series(timestamp '2024-11-02', '2024-11-05', '6 hours')
      UNION ALL VALUES (timestamp 'infinity'), ('-infinity'), (NULL), ('2024-11-03 01:30')) x(t);
SELECT shaped('SELECT a.t, b.t FROM moment a JOIN moment b ON ' || c, node, '\)::timestamp')
FROM (VALUES ('a.d = b.t', 'RdbeBitArrayJoin'), ('a.z = b.d', 'RdbeBitArrayJoin'),
             ('a.t = b.z', 'RdbeBitArrayJoin'), ('a.d < b.z', 'RdbeMergeJoin'),
             ('a.t BETWEEN b.d AND b.d + 1', 'RdbeScan')) v(c, node);
-- A date beyond all timestamps can be compared, but not cast.
INSERT INTO moment VALUES ('5000000-01-01', NULL, NULL);
SELECT shaped('SELECT a.d, b.t FROM moment a JOIN moment b ON a.d < b.t', NULL, '\)::timestamp');

-- Rights and policies.
CREATE ROLE regress_rewrites;
GRANT USAGE ON SCHEMA rewrites TO regress_rewrites;
GRANT SELECT ON shop, unknown TO regress_rewrites;
GRANT SELECT (shop, kind, units) ON sale TO regress_rewrites;
ALTER TABLE unknown ENABLE ROW LEVEL SECURITY;
CREATE POLICY some_rows ON unknown USING (kind = 1);
CREATE FUNCTION secret(int) RETURNS int LANGUAGE plpgsql STABLE AS 'BEGIN RETURN $1; END';
REVOKE ALL ON FUNCTION secret FROM PUBLIC;
SET ROLE regress_rewrites;
SELECT rewritten('SELECT (SELECT sum(units) FROM sale), (SELECT max(kind) FROM sale)');
SELECT (outcome(q, true)).message FROM unnest(ARRAY[
    'SELECT (SELECT sum(units) FROM sale), (SELECT sum(amount) FROM sale)',
    'SELECT sum(amount) FROM sale GROUP BY ROLLUP (kind)',
    'SELECT name, sum(amount) FROM sale JOIN shop ON shop.id = shop GROUP BY 1',
    'SELECT note FROM sale JOIN shop ON shop.id = shop OR shop.id = units',
    'WITH t AS (SELECT kind, secret(units) FROM sale) SELECT count(*) FROM t a JOIN t b USING (kind)',
    'WITH t AS (SELECT kind, (SELECT max(shop) FROM visit) FROM sale) SELECT count(*) FROM t a JOIN t b USING (kind)']) q;
SELECT rewritten('SELECT (SELECT sum(units) FROM unknown), (SELECT max(kind) FROM unknown)');
SELECT by_arms('SELECT note FROM unknown JOIN shop ON shop.id = shop OR shop.id = units');
SELECT rewritten('SELECT kind, sum(units) FROM unknown GROUP BY ROLLUP (kind)');
RESET ROLE;

SET rdbe.enable_rewrites = off;
SELECT rewritten('SELECT (SELECT sum(units) FROM sale), (SELECT max(kind) FROM sale)');

-- Two keys that are one column beneath a subquery are left as they are.
SELECT same_as_stock('SELECT p, q, q + 1 FROM (SELECT g % 3 AS p, g % 3 AS q FROM generate_series(1, 90) g) s GROUP BY ROLLUP (p, q)', 'RdbeAggregate');

SET client_min_messages = warning;
DROP SCHEMA rewrites CASCADE;
DROP ROLE regress_rewrites;
