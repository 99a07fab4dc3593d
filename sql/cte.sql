-- RdbeCteScan: WITH queries that are stored once and read on the engines.
CREATE SCHEMA cte;
SET search_path = cte, public;
SET rdbe.enable_rewrites = off;
CREATE TABLE sale AS
SELECT g AS id, nullif(g % 400, 7) AS shop, g % 12 AS month, (g % 997) * 0.25 AS price,
       repeat(md5(g::text), g % 4) AS note
FROM generate_series(1, 40000) g;
UPDATE sale SET note = (SELECT string_agg(md5(g::text), '') FROM generate_series(1, 500) g) WHERE id < 4;
VACUUM ANALYZE sale;

SELECT kind, at_both_sizes(query, 'RdbeCteScan') FROM (VALUES
    ('self-join', 'WITH m AS (SELECT shop, month, sum(price) s FROM sale GROUP BY 1, 2)
                   SELECT a.shop, a.s - b.s FROM m a JOIN m b ON a.shop = b.shop AND a.month = b.month + 4'),
    ('other columns', 'WITH w AS MATERIALIZED (TABLE sale)
                       SELECT max(note), NULL FROM w UNION ALL SELECT NULL, sum(price) FROM w WHERE shop IS NULL'),
    ('no columns', 'WITH w AS MATERIALIZED (TABLE sale) SELECT count(*) FROM w'),
    ('no rows', 'WITH w AS MATERIALIZED (SELECT * FROM sale WHERE id < 0) SELECT count(*) FROM w a, w b'),
    ('one in another', 'WITH a AS MATERIALIZED (SELECT shop, price FROM sale), b AS (SELECT shop, avg(price) p FROM a GROUP BY 1)
                        SELECT count(*) FROM a JOIN b USING (shop) WHERE price > p AND p > (SELECT avg(p) FROM b)'),
    ('rescanned', 'WITH m AS MATERIALIZED (SELECT shop, sum(price) s FROM sale GROUP BY 1)
                   SELECT g, (SELECT count(*) FROM m WHERE s > g * 100) FROM generate_series(100, 140) g'),
    ('stock beneath', 'WITH w AS MATERIALIZED (SELECT id, lag(price) OVER (ORDER BY id) p FROM sale)
                       SELECT sum(a.p * b.p) FROM w a JOIN w b ON a.id = b.id + 1')) v(kind, query);

-- The rows keep their order, also through a file.
SELECT at_both_sizes('WITH w AS MATERIALIZED (SELECT * FROM sale ORDER BY price DESC, id) SELECT id, note FROM w WHERE month < 9',
                     'RdbeCteScan', true);
SET work_mem = '64kB';
SELECT node_field('WITH w AS MATERIALIZED (TABLE sale) SELECT max(note) FROM w', 'RdbeCteScan', 'Disk')::int > 0 AS spills;
RESET work_mem;

-- At default settings.
EXPLAIN (COSTS OFF)
WITH m AS (SELECT id, shop, sum(price) s FROM sale GROUP BY 1, 2)
SELECT count(*) FROM m a JOIN m b ON a.id = b.id + 1 WHERE b.s > 100;

-- These stay with stock's readers.
SET rdbe.force = on;
SELECT kind, same_as_stock(query, NULL), 'RdbeCteScan' = ANY (planned_nodes(query)) AS converted FROM (VALUES
    ('endless', 'WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT i FROM n LIMIT 5'),
    ('read in part', 'WITH w AS MATERIALIZED (SELECT 1 / (id - 30000) FROM sale) SELECT * FROM w LIMIT 5'),
    ('with a parameter', 'SELECT (WITH w AS MATERIALIZED (SELECT id FROM sale WHERE shop = g) SELECT sum(a.id) FROM w a JOIN w b USING (id))
                          FROM generate_series(1, 5) g'),
    ('a whole row', 'WITH w AS (SELECT shop FROM sale GROUP BY 1) SELECT count(a::text), count(b.shop) FROM w a JOIN w b USING (shop)'))
    v(kind, query);
SET rdbe.enable_cte = off;
SELECT planned_nodes('WITH w AS MATERIALIZED (TABLE sale) SELECT count(*) FROM w');
SELECT reason FROM rdbe.why_not('WITH w AS MATERIALIZED (TABLE sale) SELECT count(*) FROM w');

SET client_min_messages = warning;
DROP SCHEMA cte CASCADE;
