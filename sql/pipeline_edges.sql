-- Operators that hand rows on before their input has ended, where they meet each other.
\pset format unaligned
\pset tuples_only on
CREATE SCHEMA edges;
SET search_path = edges, public;
SET rdbe.epcs_strategy = no_division;
SET work_mem = '64kB';
SET hash_mem_multiplier = 1;

CREATE TABLE fact AS
SELECT g AS id, CASE WHEN g % 50 = 0 THEN NULL WHEN g % 7 = 0 THEN 7 ELSE g % 4000 END AS k, g % 3 AS part
FROM generate_series(1, 9000) g;
CREATE TABLE other AS
SELECT g AS id, CASE WHEN g % 60 = 0 THEN NULL WHEN g > 6000 THEN 8 ELSE g + 1000 END AS k, g % 5 AS part
FROM generate_series(1, 8500) g;
ANALYZE fact, other;

-- An aggregate returns its groups after each load of a join, unless its keys may stand for a
-- missing partner.
SELECT type, key, same_as_stock(query, 'RdbeAggregate', true),
       node_field(query, 'RdbeAggregate', 'Loads Followed') IS NOT NULL
FROM unnest('{INNER, LEFT, FULL}'::text[]) type, unnest('{a.k, b.k}'::text[]) key,
     format('SELECT %s, count(*), count(DISTINCT b.part), array_agg(a.id + b.id ORDER BY a.id + b.id) '
            'FROM fact a %s JOIN other b ON a.k = b.k GROUP BY 1 ORDER BY 2, 1', key, type) query;

-- Nor if the join has written out its resident buckets to follow a join beneath, even in vain:
-- the only bucket that comes from there does not fit.
CREATE TABLE spread AS SELECT g % 3000 AS k FROM generate_series(1, 15000) g;
CREATE TABLE lone AS SELECT CASE WHEN g <= 10 THEN 5 END AS k FROM generate_series(1, 12010) g;
CREATE TABLE even AS SELECT g AS k, g AS v FROM generate_series(1, 5000) g;
CREATE TABLE skewed AS
SELECT CASE WHEN g <= 3000 THEN g ELSE 5 END AS k, g AS v FROM generate_series(1, 6000) g;
ANALYZE spread, lone, even, skewed;
SELECT same_as_stock(query, 'RdbeAggregate', true), node_field(query, 'RdbeBitArrayJoin', 'Buckets in Memory'),
       node_field(query, 'RdbeBitArrayJoin', 'Buckets Aligned')
FROM format('SELECT k, count(*), sum(v) FROM (TABLE spread UNION ALL %s UNION ALL TABLE spread) u '
            'JOIN skewed USING (k) GROUP BY 1 ORDER BY 2, 1',
            'SELECT lone.k FROM lone JOIN even ON lone.k = even.k AND v >= coalesce(lone.k, 0)') query;

-- A join asks again and again for other rows of a batch, in a column that the cache lacks.
RESET work_mem;
CREATE TABLE noted WITH (autovacuum_enabled = off) AS
SELECT g AS id, CASE WHEN g <= 40 THEN 5 ELSE g END AS k, nullif('note ' || g, 'note 7') AS note, -g AS last
FROM generate_series(1, 20000) g;
VACUUM (FREEZE, ANALYZE) noted;
SELECT rdbe.cache_load('noted', 'id', 'k') > 0;
SELECT node_field(query, 'RdbeScan', 'Rows Fetched Late')::int > 0, same_as_stock(query, 'RdbeAggregate')
FROM format('SELECT sum(length(note)), sum(last) FROM noted LEFT JOIN skewed '
            'ON noted.k = skewed.k AND %s', '(id + v * v / 77) % 7 < 2') query;

-- A limit leaves a wave unread, in which a subquery wants more rows of a Gather that has been shut
-- down by then.
SET rdbe.epcs_strategy = maximal_division;
SET rdbe.enable_rewrites = off;
SET parallel_setup_cost = 0;
SET parallel_tuple_cost = 0;
SET min_parallel_table_scan_size = 0;
SET max_parallel_workers_per_gather = 2;
CREATE TABLE long AS SELECT g AS id, md5(g::text) AS digest FROM generate_series(1, 60000) g;
ANALYZE long;
SELECT rare, same_as_stock(query, 'RdbeScan'),
       trial('EXPLAIN (FORMAT JSON) ' || query, true, NULL::text) LIKE '%"Gather"%'
FROM generate_series(9000, 13000, 2000) rare,
     format($$WITH c AS MATERIALIZED (SELECT id, long FROM long WHERE %s > '')
              SELECT id, digest FROM long l
              WHERE CASE WHEN id IN (1, %s) THEN EXISTS (SELECT FROM c WHERE c.id >= l.id OFFSET 0) ELSE true END
              LIMIT 5000$$, repeat('md5(', 40) || 'digest' || repeat(')', 40), rare) query;

SET client_min_messages = warning;
DROP SCHEMA edges CASCADE;
