-- Tables and queries that between them reach every phase of every node.  psql's variable "rows"
-- gives the size.
CREATE TABLE fact AS
    SELECT g AS id, (g * 7919::bigint % :rows)::int AS shuffled, g % 1000 AS small, g % 3 AS tiny,
           g * 2654435761 % 4294967291 * 1000 AS sparse, (g % 9973 / 100.0)::numeric(8, 2) AS price,
           md5((g % (:rows / 2))::text) AS label
    FROM generate_series(1, :rows) g;
CREATE TABLE other AS SELECT * FROM fact WHERE id % 3 <> 0;
CREATE TABLE essay AS -- half of them are out of line
    SELECT repeat(label, CASE WHEN id % 2 = 0 THEN 100 ELSE 8000 END) AS body
    FROM fact WHERE id % 2000 IN (1, 2);
VACUUM (FREEZE, ANALYZE) fact, other, essay;

-- Sums up a query's rows without adding a node to its plan.
CREATE AGGREGATE checksum(int) (SFUNC = int84pl, STYPE = bigint, INITCOND = 0);

-- A function that only the host can run.
CREATE FUNCTION on_host(n int) RETURNS int LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
    AS 'BEGIN RETURN n % 7; END';

-- A query that spills does so with 64kB of work_mem for every 30,000 rows, from that size on.
CREATE TABLE workload (name text, node text, spills bool, query text);
INSERT INTO workload VALUES
('scan', 'RdbeScan', false,
 $$SELECT id, label, price * 2 FROM fact WHERE small < 300$$),
('host calls', 'RdbeScan', false,
 $$SELECT id, on_host(id) FROM fact WHERE small < 100$$),
('TOASTed strings', 'RdbeScan', false,
 $$SELECT length(body) FROM essay WHERE body LIKE '%a%b%'$$),
('sort', 'RdbeMergeSort', false,
 $$SELECT array_agg(id) FROM (SELECT id FROM fact ORDER BY label, shuffled) s$$),
('top-N', 'RdbeMergeSort', false,
 $$SELECT id FROM fact ORDER BY price, shuffled LIMIT 1000$$),
('external sort', 'RdbeMergeSort', true,
 $$SELECT array_agg(id) FROM (SELECT id FROM fact ORDER BY label, shuffled) s$$),
('ranks', 'RdbeMergeSort', true,
 $$SELECT id, rank() OVER (PARTITION BY tiny ORDER BY label) FROM fact$$),
('window', 'RdbeWindow', false,
 $$SELECT id, max(label) OVER w, lag(price) OVER w FROM fact
   WINDOW w AS (PARTITION BY tiny ORDER BY id ROWS 9 PRECEDING)$$),
('window on disk', 'RdbeWindow', true,
 $$SELECT id, label, sum(price) OVER w, cume_dist() OVER w FROM fact WINDOW w AS (ORDER BY small)$$),
('grouped window', 'RdbeWindow', false,
 $$SELECT small, row_number() OVER w, lag(small) OVER w FROM fact WINDOW w AS (PARTITION BY small)$$),
('runs of a collection', 'RdbeAggregate', true,
 $$SELECT mode() WITHIN GROUP (ORDER BY label) FROM fact$$),
('hash join', 'RdbeGraceJoin', false,
 $$SELECT count(*), sum(f.id), sum(o.id) FROM fact f FULL JOIN other o USING (label)$$),
('GRACE join', 'RdbeGraceJoin', true,
 $$SELECT count(*), sum(f.id), sum(o.id) FROM fact f FULL JOIN other o USING (label)$$),
('join of stock nodes', 'RdbeGraceJoin', true,
 $$SELECT count(*), max(a), max(b) FROM generate_series(1, $$ || :rows || $$) a
   JOIN generate_series(1, $$ || :rows || $$) b ON a::text = b::text$$),
('word array', 'RdbeBitArrayJoin', false,
 $$SELECT count(*), sum(f.price), sum(o.price) FROM fact f JOIN other o ON f.shuffled = o.id$$),
('word array with duplicates', 'RdbeBitArrayJoin', false,
 $$SELECT count(*), sum(f.price), sum(o.price) FROM fact f JOIN other o ON f.id / 2 = o.id / 2$$),
('bit array', 'RdbeBitArrayJoin', false,
 $$SELECT count(*) FROM fact f WHERE NOT EXISTS (SELECT FROM other o WHERE o.id = f.shuffled)$$),
('NOT IN', 'RdbeBitArrayJoin', false,
 $$SELECT count(*) FROM fact WHERE sparse NOT IN (SELECT sparse FROM other)$$),
('band join', 'RdbeMergeJoin', false,
 $$SELECT count(*), sum(o.id) FROM fact f JOIN other o ON o.shuffled BETWEEN f.id AND f.id + 2
   WHERE f.small < 10$$),
('aggregate', 'RdbeAggregate', false,
 $$SELECT shuffled / 4, count(*), sum(price), max(label) FROM fact GROUP BY 1$$),
('distinct aggregate', 'RdbeAggregate', false,
 $$SELECT tiny, count(DISTINCT label), avg(price) FROM fact GROUP BY 1$$),
('spilled aggregate', 'RdbeAggregate', true,
 $$SELECT label, count(*), sum(price) FROM fact GROUP BY 1$$),
('grouping sets', 'RdbeAggregate', true,
 $$SELECT tiny, small, count(DISTINCT label), sum(price) FROM fact GROUP BY ROLLUP (1, 2)$$),
('collected aggregates', 'RdbeAggregate', true,
 $$SELECT small, string_agg(label, ',' ORDER BY shuffled, id), jsonb_agg(DISTINCT tiny)
   FROM fact GROUP BY 1$$),
('set operation', 'RdbeSetOp', false,
 $$SELECT label FROM fact EXCEPT ALL SELECT label FROM other$$),
('spilled set operation', 'RdbeSetOp', true,
 $$SELECT label, tiny FROM fact INTERSECT SELECT label, tiny FROM other$$);
