-- The three join nodes: every join type and kind of key, in memory and by buckets.
\pset format unaligned
\pset tuples_only on
CREATE SCHEMA joins;
SET search_path = joins, public;

CREATE TABLE r AS
SELECT g AS id, nullif(g * 7 % 3001, 5) - 1000 AS k, g % 4 AS part, md5(g::text) AS pad
FROM generate_series(1, 9000) g;
CREATE TABLE s AS
SELECT g AS id, nullif(g * 11 % 4001, 9)::int8 - 500 AS k, nullif(g % 5, 4) AS part, md5(g::text) AS pad
FROM generate_series(1, 12000) g;
ANALYZE r, s;

-- Leaves the planner one of the join nodes, and checks a query at a large and a tiny work_mem.
CREATE FUNCTION with_node(node text, query text) RETURNS text LANGUAGE sql AS $$
    SELECT set_config('rdbe.enable_grace_join', (node = 'RdbeGraceJoin')::text, false),
           set_config('rdbe.enable_bit_array_join', (node = 'RdbeBitArrayJoin')::text, false),
           set_config('rdbe.enable_merge_join', (node = 'RdbeMergeJoin')::text, false);
    SELECT at_both_sizes(query, node)
$$;
CREATE VIEW nodes AS SELECT unnest('{RdbeGraceJoin, RdbeBitArrayJoin, RdbeMergeJoin}'::text[]) AS node;
CREATE FUNCTION with_each(query text) RETURNS text LANGUAGE sql AS $$
    SELECT string_agg(DISTINCT with_node(node, query), '; ') FROM nodes
$$;

SELECT type, condition, with_each(format('SELECT r.id, s.id, s.pad FROM r %s JOIN s ON %s', type, condition))
FROM unnest('{INNER, LEFT, RIGHT, FULL}'::text[]) type,
     unnest(ARRAY['r.k = s.k', 'r.k = s.k AND r.part = s.part', 'r.k + 1 = s.id AND r.pad <> s.pad']) condition;

-- Semi and anti joins, with the smaller side outside and inside.
SELECT test, condition, with_each(format('SELECT * FROM r WHERE %s (SELECT FROM s WHERE %s)', test, condition)),
       with_each(format('SELECT * FROM r WHERE id BETWEEN 50 AND 90 AND %s (SELECT FROM s WHERE %s)', test, condition))
FROM unnest('{EXISTS, NOT EXISTS}'::text[]) test,
     unnest(ARRAY['r.k = s.k', 'r.k = s.k AND r.part < s.part AND r.id > s.id / 2']) condition;

-- An empty side.
SELECT with_each('SELECT r.id, s.id FROM r FULL JOIN (SELECT * FROM s WHERE id < 0) s USING (k)'),
       with_each('SELECT r.id FROM r JOIN s USING (k) WHERE s.id < 0');

-- Each strategy.
SELECT set_config('rdbe.epcs_strategy', strategy, false), with_each('SELECT r.id, s.pad FROM r FULL JOIN s USING (k)')
FROM unnest('{no_division, division, maximal_division, adaptive}'::text[]) strategy;

-- Keys of other types.  The last two have only the host's hash and equality.
SELECT key, with_node('RdbeGraceJoin', format('SELECT r.id, s.id FROM r JOIN s ON %s = %s',
                                              replace(key, '?', 'r.k'), replace(coalesce(other, key), '?', 's.k')))
FROM (VALUES ('(? / 4.0)::float4', '(? / 4.0)::float8'), ('round(? / 4.0, 2)', 'round(? / 4.0, 30)'),
             ('?::text::char(9)', '?::text::char(14)'), ('int8send(?)', NULL), ('md5(?::text)::uuid', NULL),
             ('? * interval ''1 day''', '? * interval ''24 hours'''), ('repeat(?::text, 3)', NULL),
             ('ARRAY[?::int]', NULL), ('to_jsonb(?)', NULL)) keys(key, other);

-- The bit-array join's three algorithms, and its way out when the statistics lie.
SELECT with_node('RdbeBitArrayJoin', query), node_field(query, 'RdbeBitArrayJoin', 'Join Method')
FROM unnest(ARRAY['SELECT id FROM s WHERE k IN (SELECT k FROM r)',
                  'SELECT s.pad, r.part FROM s JOIN r ON r.id = s.k',
                  'SELECT s.id, r.pad FROM s JOIN r USING (k)']) query;
CREATE TABLE stale WITH (autovacuum_enabled = off) AS SELECT id::int8 AS k, pad FROM r WHERE id < 3000;
ANALYZE stale;
INSERT INTO stale VALUES (-9223372036854775808, 'least'), (9223372036854775807, 'greatest');
INSERT INTO s VALUES (0, -9223372036854775808), (0, 9223372036854775807);
SELECT with_node('RdbeBitArrayJoin', query), node_field(query, 'RdbeBitArrayJoin', 'Join Method')
FROM unnest(ARRAY['SELECT s.id, stale.pad FROM s JOIN stale USING (k)',
                  'SELECT id FROM s WHERE NOT EXISTS (SELECT FROM stale WHERE k = s.k)']) query;
DELETE FROM s WHERE id = 0;

-- Buckets: a build side beyond memory is spread, and one key beyond memory overflows.
CREATE TABLE skewed AS
SELECT g AS id, CASE WHEN g % 10 > 0 THEN 7 ELSE g END AS k, md5(g::text) AS pad FROM generate_series(1, 9000) g;
CREATE TABLE probes AS SELECT g AS id, g % 20000 AS k, md5(g::text) AS pad FROM generate_series(1, 60000) g;
ANALYZE skewed, probes;
SELECT with_each('SELECT a.id, b.pad FROM probes a FULL JOIN skewed b ON a.k = b.k AND a.pad < b.pad'),
       with_each('SELECT id FROM probes a WHERE EXISTS (SELECT FROM skewed b WHERE a.k = b.k AND a.pad < b.pad)'),
       with_each('SELECT id FROM probes a WHERE NOT EXISTS (SELECT FROM skewed b WHERE a.k = b.k AND a.pad < b.pad)');
SET rdbe.enable_grace_join = on;
SET rdbe.enable_merge_join = off;
SET rdbe.enable_bit_array_join = off;
SET rdbe.epcs_strategy = no_division;
SET work_mem = '256kB';
SELECT field, node_field('SELECT a.pad, b.pad FROM probes a JOIN skewed b USING (k)', 'RdbeGraceJoin', field)::int BETWEEN low AND high
FROM (VALUES ('Buckets', 8, 200), ('Loads', 2, 20), ('Overflows', 1, 1), ('Disk', 500, 5000), ('Memory', 1, 512),
             ('Rows Filtered', 50000, 57300)) expected(field, low, high);
RESET rdbe.epcs_strategy;

-- NOT IN: NULLs on either side, an empty list, and several columns.
SELECT condition, with_node('RdbeGraceJoin', 'SELECT id FROM r WHERE id < 1500 AND ' || condition)
FROM unnest(ARRAY['k NOT IN (SELECT k FROM s)', 'k NOT IN (SELECT k FROM s WHERE k > 0)',
                  'k NOT IN (SELECT k FROM s WHERE id < 0)', 'pad NOT IN (SELECT pad FROM s WHERE id % 2 = 0)',
                  '(k, part) NOT IN (SELECT k, part FROM s WHERE k IS NOT NULL)',
                  '(k, part) NOT IN (SELECT k, part FROM s WHERE part < 2)',
                  'k NOT IN (SELECT k FROM s WHERE k > 900) AND id NOT IN (SELECT id * 3 FROM s)']) condition;
SELECT with_node('RdbeBitArrayJoin', 'SELECT id FROM r WHERE id < 1500 AND k NOT IN (SELECT k FROM s WHERE k > 0)'),
       with_node('RdbeBitArrayJoin', 'SELECT id FROM r WHERE id < 1500 AND k NOT IN (SELECT k FROM s)');

-- Inequalities: one, bands on either side, two keys, and other types; with and without equalities.
CREATE VIEW few AS SELECT * FROM r WHERE id % 150 = 0 OR k IS NULL;
CREATE VIEW many AS SELECT * FROM s WHERE id % 6 = 0 OR k IS NULL;
SELECT condition,
       with_node('RdbeMergeJoin', 'SELECT a.id, b.id FROM few a JOIN many b ON ' || condition),
       with_node('RdbeMergeJoin', 'SELECT a.id, b.id FROM many a LEFT JOIN few b ON a.part = b.part AND ' || condition),
       with_node('RdbeMergeJoin', 'SELECT id FROM few a WHERE NOT EXISTS (SELECT FROM many b WHERE ' || condition || ')')
FROM unnest(ARRAY['a.k < b.k', 'a.k >= b.k', 'a.k BETWEEN b.k - 3 AND b.k + 3', 'b.k > a.k AND b.k <= a.k + 9',
                  'a.k > b.k AND a.id < b.id', 'a.pad < b.pad AND a.k <= b.k AND a.id > b.id',
                  'a.k::numeric > b.k::numeric', 'a.k::float4 <= b.k::float8']) condition;

-- A hashable operator that has no commutator can find pairs only from its left side.
CREATE OPERATOR === (LEFTARG = int, RIGHTARG = int8, FUNCTION = int48eq, HASHES);
CREATE OPERATOR FAMILY one_way USING hash;
ALTER OPERATOR FAMILY one_way USING hash ADD OPERATOR 1 === (int, int8),
    FUNCTION 1 hashint4(int), FUNCTION 1 hashint8(int8);
SET enable_hashjoin = off; -- stock's own fails
SELECT with_node('RdbeGraceJoin', 'SELECT count(*) FROM r JOIN s ON r.k === s.k WHERE r.id < 50');
RESET enable_hashjoin;

-- Rescans keep the table only while its side is unchanged.
SELECT with_each($$SELECT p, (SELECT sum(s.id) FROM r JOIN s USING (k) WHERE r.part = p),
                             (SELECT sum(r.id) FROM r JOIN s USING (k) WHERE s.part = p),
                             (SELECT count(*) FROM r JOIN s ON r.k + p = s.k - p)
                   FROM (VALUES (1), (1), (NULL), (2)) v(p)$$);

-- An anti join names a column of its inner side, whose set of keys has to become rows in each run.
SELECT with_node('RdbeBitArrayJoin', query), node_field(query, 'RdbeBitArrayJoin', 'Join Method')
FROM format($$SELECT (SELECT count(b.pad) + sum(length(s.pad))
                      FROM s LEFT JOIN (SELECT * FROM stale WHERE k <> p) b ON s.k = b.k WHERE b.k IS NULL)
              FROM generate_series(1, 3) p$$) query;

SET client_min_messages = warning;
DROP SCHEMA joins CASCADE;
