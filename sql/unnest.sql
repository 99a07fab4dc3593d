-- Subqueries become joins, and keep stock's answers over NULLs, duplicates and empty inputs.
CREATE SCHEMA unnest;
SET search_path = unnest, public;
CREATE TABLE o (id int, k int, x int, n numeric, f float8, s varchar(5));
INSERT INTO o VALUES (1, 1, 10, 1.0, 0, 'a'), (2, 1, 25, 1.00, '-0', 'A'), (3, 2, NULL, 2, 1, ''),
    (4, 3, 30, NULL, NULL, NULL), (5, NULL, 10, 2.5, 1, 'b'), (6, 9, 5, 1, 2, 'a'),
    (7, 4, 7, 0, 0, 'c'), (8, NULL, NULL, NULL, NULL, NULL), (9, 9, NULL, 3, 3, 'b');
CREATE TABLE i (id int, k bigint, v int, s text);
INSERT INTO i VALUES (1, 1, 10, 'a'), (2, 1, 20, 'A'), (3, 1, 20, 'b'), (4, 2, 5, NULL),
    (5, 3, NULL, 'a'), (6, 3, 40, ''), (7, NULL, 10, 'b'), (8, 4, NULL, 'c'), (9, 7, 0, 'c');
CREATE TABLE nothing (LIKE i);
ANALYZE o, i, nothing;

-- The verdict, with the number of subplans that are left and of the scans of table i.
CREATE FUNCTION unnested(query text, node text DEFAULT 'RdbeScan') RETURNS text
LANGUAGE sql AS $$
    SELECT format('%s; %s; subplans %s, scans %s', same_as_stock(query, node), made(query),
                  (SELECT count(*) FROM jsonb_path_query(plan,
                      'strict $.** ? (@."Parent Relationship" == "SubPlan")')),
                  (SELECT count(*) FROM jsonb_path_query(plan,
                      'strict $.** ? (@."Relation Name" == "i")')))
    FROM trial('EXPLAIN (FORMAT JSON) ' || query, true, NULL::jsonb) plan
$$;
CREATE FUNCTION for_each_row(expression text) RETURNS text
LANGUAGE sql AS $$ SELECT unnested(format('SELECT o.id, %s FROM o', expression)) $$;

-- A LATERAL subquery has no subplan, so this tells whether a scan ran more than once.
CREATE FUNCTION scanned_once(query text) RETURNS text
LANGUAGE sql AS $$
    SELECT format('%s; %s; %s', same_as_stock(query, 'RdbeScan'), made(query),
                  CASE WHEN jsonb_path_exists(plan,
                      'strict $.** ? (@."Relation Name" == "i" && @."Actual Loops" > 1)')
                  THEN 'rescanned' ELSE 'once' END)
    FROM trial('EXPLAIN (ANALYZE, FORMAT JSON) ' || query, true, NULL::jsonb) plan
$$;
\pset format unaligned
\pset tuples_only on

-- Without the rewrites, the subplan is seen.
SET rdbe.enable_rewrites = off;
SELECT for_each_row('(SELECT count(*) FROM i WHERE i.k = o.k)');
SELECT scanned_once('SELECT * FROM o, LATERAL (SELECT count(*) FROM i WHERE i.k = o.k) l');
RESET rdbe.enable_rewrites;

-- Aggregates, and their values over no rows.
SELECT for_each_row('(SELECT count(*) FROM i WHERE i.k = o.k)');
SELECT for_each_row('(SELECT count(v) FROM nothing WHERE nothing.k = o.k)');
SELECT for_each_row('(SELECT coalesce(sum(v), -1) + count(*) + o.x FROM i WHERE o.k = i.k)');
SELECT for_each_row('(SELECT count(*) FROM i WHERE i.k = o.k HAVING count(*) <> 1)');
SELECT for_each_row('(SELECT count(*) FROM i WHERE i.k = o.k GROUP BY i.k)');
SELECT for_each_row('(SELECT avg(v) FROM i WHERE i.k + 1 = o.k AND i.s = o.s AND o.x > 5)');
SELECT for_each_row($$(SELECT string_agg(s, '' ORDER BY id) FROM i WHERE i.k = o.k)$$);
SELECT for_each_row('(SELECT max(v) FROM i WHERE (i.k = o.k AND v < 15) OR (i.k = o.k AND v > 30))');
SELECT for_each_row('(SELECT sum(j.x) FROM i JOIN o j ON j.id = i.id AND i.k = o.k)');

-- Every clause.
SELECT unnested('SELECT id FROM o WHERE x > (SELECT 1.2 * avg(v) FROM i WHERE i.k = o.k)');
SELECT unnested('SELECT id FROM o ORDER BY (SELECT sum(v) FROM i WHERE i.k = o.k), id LIMIT 4');
SELECT unnested('SELECT a.id, b.id FROM o a JOIN o b ON a.k = b.k
                 AND 0 < (SELECT count(*) FROM i WHERE i.k = a.k AND i.v = b.x)');
SELECT unnested('SELECT a.id, b.id FROM o a LEFT JOIN o b ON a.k = b.k
                 AND (SELECT count(*) FROM i WHERE i.k = a.k) <
                     (SELECT count(*) FROM i WHERE i.v = b.x)');
SELECT unnested('SELECT k, sum((SELECT max(v) FROM i WHERE i.k = o.k)) FROM o GROUP BY ROLLUP (k)');
SELECT unnested('SELECT (SELECT count(*) FROM i WHERE i.k = o.k), sum(x) FROM o GROUP BY 1');
SELECT unnested('WITH w AS MATERIALIZED (SELECT * FROM o)
                 SELECT k, rank() OVER (ORDER BY sum(x)), (SELECT count(*) FROM i WHERE v = min(w.x))
                 FROM w GROUP BY k
                 HAVING count(*) >= (SELECT count(*) FROM w z WHERE z.id = w.k) AND k IS NOT NULL');

-- Subqueries over the same rows share a scan.
SELECT for_each_row($$(SELECT count(*) FROM i a WHERE a.k = o.k AND v > 10),
                      (SELECT min(v) FILTER (WHERE id > 1) FROM i b WHERE b.k = o.k AND s < 'b'),
                      EXISTS (SELECT FROM i WHERE i.k = o.k AND v IS NULL)$$);
SELECT for_each_row('(SELECT v FROM i WHERE i.id = o.k), (SELECT s FROM i WHERE i.id = o.k)');
SELECT for_each_row('(SELECT v FROM i WHERE i.id = o.k AND v > 10),
                     (SELECT v FROM i WHERE i.id = o.k)');

-- Domains: NULL finds NULL, and equal values that differ stay apart.
SELECT for_each_row('(SELECT count(*) FROM i WHERE i.v < o.x)');
SELECT for_each_row('(SELECT sum(v + coalesce(o.x, 100)) FROM i WHERE i.k = o.k)');
SELECT for_each_row('(SELECT sum(v * o.n) FROM i WHERE i.k = o.k)');
SELECT for_each_row($$(SELECT max(concat(v, '/', o.f, '/', o.s IS NULL)) FROM i WHERE i.k = o.k)$$);
SELECT for_each_row('(SELECT count(*) FROM (SELECT k, sum(v) FROM i GROUP BY k) g
                      WHERE g.sum + coalesce(o.x, 0) > 30)');
SELECT for_each_row('(SELECT count(*) FROM i WHERE i.k = o.k
                      AND v > (SELECT count(*) FROM o z WHERE z.x = o.x AND z.k = i.k))');
SELECT unnested('SELECT id, (SELECT count(*) FROM i WHERE v < o.x) FROM o WHERE id > 3');
SELECT unnested('SELECT a.id, (SELECT count(*) FROM i WHERE v < b.x)
                 FROM o a LEFT JOIN o b ON b.id = a.k + 3 WHERE b.k IS NULL');

-- Keys are grouped under the collation of their comparison.
CREATE TABLE words AS SELECT id, s COLLATE "POSIX" FROM i;
SELECT for_each_row('(SELECT count(*) FROM words w WHERE w.s = o.s COLLATE "C")');

-- More than one row is an error only where it is reached.
SELECT for_each_row('(SELECT v FROM i WHERE i.k = o.k)');
SELECT for_each_row('CASE WHEN k NOT IN (1, 3) THEN (SELECT v FROM i WHERE i.k = o.k) END');
SELECT for_each_row('(SELECT DISTINCT v FROM i WHERE i.k = o.k AND v > 10)');
SELECT for_each_row('(SELECT s FROM i WHERE i.k = o.k ORDER BY v DESC, id LIMIT 1)');
SELECT for_each_row('(SELECT 5 FROM i WHERE i.k = o.k LIMIT 1)');

-- EXISTS.
SELECT unnested('SELECT id FROM o WHERE id = 8 OR EXISTS (SELECT FROM i WHERE i.k = o.k)');
SELECT for_each_row('NOT EXISTS (SELECT o.x FROM i WHERE i.k = o.k LIMIT 1)');
SELECT op, for_each_row(format('EXISTS (SELECT FROM i WHERE i.k = o.k AND o.x %s v)', op))
FROM unnest('{<,>=,<>}'::text[]) op;
SELECT for_each_row('EXISTS (SELECT FROM i WHERE v > o.x AND v < o.x + 11)');
SELECT for_each_row('EXISTS (SELECT max(v) FROM i WHERE i.k = o.k HAVING max(v) > 5)');
SELECT unnested('SELECT id FROM o
                 WHERE EXISTS (SELECT FROM i WHERE i.k = o.k GROUP BY v HAVING count(*) > 1)');

-- ANY and ALL: the value, the rows for which it is true, and those for which it is false.
SELECT test, source, for_each_row(condition),
       unnested('SELECT id FROM o WHERE id = 0 OR ' || condition),
       unnested(format('SELECT id FROM o WHERE id = 0 OR NOT (%s)', condition))
FROM unnest('{= ANY,<> ALL,< ANY,>= ALL,= ALL}'::text[]) test,
     unnest('{i,i WHERE v > 0,nothing,i WHERE i.k = o.k}'::text[]) source,
     format('x %s (SELECT v FROM %s)', test, source) condition;
SELECT test, unnested(format('SELECT id FROM o WHERE x %s (SELECT v FROM i WHERE i.k = o.k)', test))
FROM unnest('{IN,NOT IN,> ALL,> ANY}'::text[]) test;
SELECT for_each_row('(x, s) IN (SELECT v, s FROM i WHERE i.k = o.k)');
SELECT for_each_row('0 IN (SELECT count(*) FROM i WHERE i.k = o.k HAVING count(*) < 3)');
SELECT for_each_row('x IN (SELECT v FROM i WHERE i.k = o.k ORDER BY id LIMIT 1)');

-- LATERAL.
SELECT scanned_once(format('SELECT o.id, l FROM o JOIN LATERAL (%s) l ON true', subquery)),
       scanned_once(format('SELECT o.id, l.* FROM o LEFT JOIN LATERAL (%s) l ON l.a < o.x', subquery))
FROM (VALUES ('SELECT count(*) + 1 AS a, max(s) FROM i WHERE i.k = o.k'),
             ('SELECT count(*) AS a FROM i WHERE i.k = o.k HAVING count(*) < 2'),
             ('SELECT v AS a, count(*) FROM i WHERE i.k = o.k GROUP BY v'),
             ('SELECT v AS a FROM i WHERE i.k = o.k ORDER BY id DESC LIMIT 2'),
             ('SELECT v AS a FROM i WHERE i.k = o.k ORDER BY id OFFSET 1 LIMIT 1'),
             ('SELECT v AS a FROM i WHERE i.k = o.k ORDER BY v DESC FETCH FIRST ROW WITH TIES'),
             ('SELECT count(*) AS a FROM i WHERE i.k = o.k GROUP BY v ORDER BY 1 DESC LIMIT 1'),
             ('SELECT DISTINCT ON (v) id AS a FROM i WHERE i.k = o.k ORDER BY v, id DESC'),
             ('SELECT sum(v) OVER (ORDER BY id) AS a FROM i WHERE i.k = o.k'),
             ('SELECT id AS a FROM i WHERE v < o.x ORDER BY v DESC, id LIMIT 1')) s (subquery);
SELECT node_field('SELECT * FROM o, LATERAL (SELECT v FROM i WHERE i.k = o.k ORDER BY id LIMIT 1) l',
                  'RdbeMergeSort', 'Window Functions') IS NOT NULL;

-- What stays a subplan.
CREATE AGGREGATE total(int) (sfunc = int4pl, stype = int, initcond = 0);
SELECT for_each_row(e), refused(format('SELECT %s FROM o', e)) FROM unnest(ARRAY[
    '(SELECT total(v ORDER BY v) FROM i WHERE i.k = o.k)',
    '(SELECT array_agg(v) FROM i WHERE i.k = o.k)',
    '(SELECT v FROM i WHERE i.k = o.k LIMIT 1)',
    '(SELECT count(*) FROM i WHERE i.k = o.k GROUP BY v LIMIT 1)',
    '(SELECT generate_series(1, 3) FROM i WHERE i.k = o.k LIMIT 1)',
    '(SELECT count(*) FROM i WHERE i.k = o.k LIMIT 0)',
    '(SELECT count(*) FROM i WHERE v + o.x > 30)']) e;
SELECT unnested('SELECT a.id, (SELECT count(*) FROM i WHERE v < coalesce(b.x, 15))
                 FROM o a LEFT JOIN (SELECT * FROM o WHERE x > 0) b ON b.id = a.k');

-- The order of a sorted subquery or a function is kept where it shows, and only there.
\set matches '(SELECT count(*) FROM i WHERE i.k = s.k)'
\set sorted '(SELECT * FROM o ORDER BY x DESC, id)'
SELECT same_as_stock(q, NULL, true), made(q), refused(q)
FROM unnest(ARRAY[
    'SELECT id, %1$s FROM %2$s s LIMIT 4',
    'WITH w AS MATERIALIZED %2$s SELECT id, %1$s FROM (SELECT * FROM w) s',
    'SELECT id, l.* FROM %2$s s, LATERAL %1$s l',
    'SELECT id, %1$s, row_number() OVER () FROM %2$s s ORDER BY id',
    'SELECT array_agg(%1$s) FROM unnest(ARRAY[7, 1, 9, 3, 2]) s (k)',
    'SELECT o.id, array_agg(v) FROM o, LATERAL (SELECT v FROM i WHERE i.k = o.k ORDER BY v LIMIT 3) l
     GROUP BY 1 ORDER BY 1',
    'SELECT id, %1$s FROM %2$s s ORDER BY id',
    'SELECT sum(%1$s) FROM unnest(ARRAY[7, 1, 9, 3, 2]) s (k)']) template,
    format(template, :'matches', :'sorted') q;

-- The test of an IN does not split a group of equal values.
CREATE TABLE spelling (k, n) AS VALUES (1, 1.00), (1, 1.0), (2, 1.00);
SELECT unnested(format($$SELECT id FROM o WHERE 'x' <> ALL (%1$s) AND '1.0' NOT IN (%1$s)
                         AND '1.00' IN (%1$s)$$, subquery))
FROM unnest(ARRAY[
    'SELECT n::text FROM spelling s WHERE s.k = o.k GROUP BY n HAVING count(*) = 2',
    'SELECT n::text FROM (SELECT k, n, count(*) FROM spelling GROUP BY 1, 2) s
     WHERE s.k = o.k AND count = 2']) subquery;

-- Nested subqueries do not double the plan at each level.
SELECT same_as_stock(q, NULL),
       length(trial('EXPLAIN (FORMAT JSON) ' || q, true, NULL::text)) < 2000000 AS is_small
FROM (VALUES (repeat('SELECT (k > 1) IN (', 16) || 'SELECT k > 0 FROM i' || repeat(') FROM i', 16)),
             ((SELECT 'WITH w0 AS (SELECT k > 0 AS b FROM i)' ||
                      string_agg(format(', w%s AS (SELECT (k > 1) IN (TABLE w%s) AS b FROM i)', n, n - 1), '') ||
                      ' TABLE w16'
               FROM generate_series(1, 16) n))) v (q);

-- Hidden rows reach no function, and rights are checked for subqueries that were merged.
CREATE ROLE regress_unnest;
GRANT USAGE ON SCHEMA unnest TO regress_unnest;
GRANT SELECT ON o, i TO regress_unnest;
GRANT SELECT (k) ON nothing TO regress_unnest;
ALTER TABLE i ENABLE ROW LEVEL SECURITY;
CREATE POLICY visible ON i USING (EXISTS (SELECT FROM o WHERE o.id = i.id + 1 AND o.id <> 7));
CREATE FUNCTION leak(id int) RETURNS int LANGUAGE plpgsql STABLE COST 0.001 AS $$
BEGIN
    IF id IN (6, 9) THEN
        RAISE WARNING 'saw hidden row %', id;
    END IF;
    RETURN id;
END $$;
CREATE FUNCTION secret(int) RETURNS int LANGUAGE plpgsql STABLE AS 'BEGIN RETURN $1; END';
REVOKE ALL ON FUNCTION secret FROM PUBLIC;
SET ROLE regress_unnest;
SELECT same_as_stock('SELECT id, (SELECT sum(leak(id)) FROM i WHERE leak(i.id) = o.k AND leak(id) > 0),
                             x IN (SELECT v FROM i WHERE i.k = o.k AND leak(id) > 0) FROM o',
                     'RdbeAggregate');
SELECT same_as_stock('SELECT id, (SELECT count(*) FROM o WHERE o.id < leak(i.id)) FROM i', 'RdbeScan');
SELECT same_as_stock('SELECT count(*) FROM (SELECT (SELECT max(v) FROM nothing WHERE k = o.k) FROM o) s',
                     NULL);
SELECT unnested('SELECT id, (SELECT count(*) FROM nothing WHERE k = o.k) FROM o');
SELECT (outcome(format('SELECT k, count(*) FROM o WHERE %s GROUP BY 1', c), true)).message
FROM unnest(ARRAY[
    'EXISTS (SELECT count(*) FROM i WHERE i.k = o.k AND secret(v) > 0)',
    'EXISTS (SELECT max(v) FROM nothing WHERE k = o.k)',
    'EXISTS (SELECT (SELECT max(v) FROM nothing) FROM i WHERE i.k = o.k GROUP BY v HAVING count(*) > 1 OFFSET 0)',
    '0 < (SELECT count(*) FROM i WHERE i.k = o.k ORDER BY (SELECT max(v) FROM nothing))']) c;
RESET ROLE;
SELECT refused('SELECT (SELECT max(secret(v)) FROM i WHERE i.k = o.k) FROM o');
SET rdbe.force = on;
PREPARE merged AS SELECT count((SELECT count(*) FROM nothing WHERE k = o.k)),
                         count((SELECT max(v) FROM nothing WHERE k = o.k)) FROM o;
PREPARE unused AS SELECT count(*) FROM o, LATERAL (SELECT max(v) FROM nothing WHERE k = o.k) l;
EXECUTE merged;
EXECUTE unused;
SET ROLE regress_unnest;
EXECUTE merged;
EXECUTE unused;
RESET rdbe.force;
RESET ROLE;

SET client_min_messages = warning;
DROP SCHEMA unnest CASCADE;
DROP ROLE regress_unnest;
