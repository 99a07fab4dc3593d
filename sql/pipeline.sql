-- Batches between nodes, joinability filters, what EXPLAIN shows, and the planner's choices.
CREATE SCHEMA pipeline;
SET search_path = pipeline, public;
SET rdbe.epcs_strategy = no_division;
SET work_mem = '64MB';

CREATE TABLE shop AS SELECT g AS id, 'region ' || g % 5 AS region FROM generate_series(1, 200) g;
CREATE TABLE article AS SELECT 'article ' || g AS code, g % 50 AS kind FROM generate_series(1, 2000) g;
CREATE TABLE sale (day int, shop int, code text, amount numeric(8,2)) PARTITION BY RANGE (day);
CREATE TABLE sale_1 PARTITION OF sale FOR VALUES FROM (0) TO (100);
CREATE TABLE sale_2 PARTITION OF sale FOR VALUES FROM (100) TO (200);
CREATE TABLE sale_3 (amount numeric(8,2), code text, shop int, day int);
ALTER TABLE sale ATTACH PARTITION sale_3 FOR VALUES FROM (200) TO (300);
INSERT INTO sale SELECT g % 300, 1 + g * 7 % 199, 'article ' || 1 + g * 13 % 1999, g % 1000 / 8.0
FROM generate_series(1, 120000) g;
SET default_statistics_target = 400;
VACUUM ANALYZE shop, article, sale;

-- One line for each node that ran, with the fields asked for.
CREATE FUNCTION summary(query text, VARIADIC fields text[]) RETURNS SETOF text LANGUAGE sql AS $$
    SELECT concat_ws(', ', coalesce(node ->> 'Custom Plan Provider', node ->> 'Node Type'), node ->> 'Relation Name',
                     (node ->> 'Actual Rows')::numeric::int || ' rows',
                     (SELECT string_agg(field || ': ' || (node ->> field), ', ') FROM unnest(fields) field))
    FROM jsonb_path_query(trial('EXPLAIN (ANALYZE, FORMAT JSON) ' || query, true, NULL::jsonb),
                          'strict $.** ? (@."Actual Loops" > 0)') node
$$;

-- At default settings a report is on the engines from its pages to its sort, and a lookup is not.
\set report 'SELECT region, sum(amount) FROM sale JOIN shop ON shop.id = shop JOIN article USING (code) WHERE kind = 7 AND region < ''region 2'' GROUP BY 1'
SELECT same_as_stock(:'report', 'RdbeAggregate');
SELECT 'RdbeAggregate' = ANY (planned_nodes(:'report')) AS report,
       planned_nodes('SELECT * FROM shop WHERE id = 7 ORDER BY region') AS lookup;

-- Both joins' filters reach the scans of all partitions; every node shows its own rows.
SET join_collapse_limit = 1;
SELECT summary(:'report', 'Joinability Filter');
RESET join_collapse_limit;

-- A filter that removes nothing is dropped.
SELECT node_field('SELECT count(region) FROM sale JOIN shop ON shop.id = shop', 'RdbeBitArrayJoin', 'Joinability Filter');

-- One expression on the host leaves the rest on the engines.
\set hosted 'SELECT region, sum(amount * 2), max(length(initcap(region))) FROM sale_1 JOIN shop ON shop.id = shop WHERE day < 50 GROUP BY 1 ORDER BY 1'
SELECT same_as_stock(:'hosted', 'RdbeAggregate', true);
SELECT summary(:'hosted', 'Host Fallbacks');

-- Through UNION ALL and a subquery, beside a branch that only stock can read.
\set branches 'SELECT count(*), sum(n) FROM (SELECT day AS n FROM sale_1 UNION ALL SELECT generate_series(1, 10) UNION ALL (SELECT count(*) FROM sale_2 GROUP BY shop)) s'
SELECT same_as_stock(:'branches', 'RdbeAggregate');
SELECT summary(:'branches', 'Segments');

-- Pruning when planning, when starting, and for each run.
SELECT summary('SELECT sum(amount) FROM sale WHERE day >= 200', 'Subplans Removed');
SET plan_cache_mode = force_generic_plan;
PREPARE since(int) AS SELECT sum(amount) FROM sale WHERE day >= $1;
SELECT summary('EXECUTE since(250)', 'Subplans Removed');
RESET plan_cache_mode;
SELECT summary('SELECT (SELECT sum(amount) FROM sale WHERE day = p) FROM (VALUES (5), (6), (250)) v(p)', 'Actual Loops');
SELECT same_as_stock('SELECT (SELECT sum(amount) FROM sale WHERE day = p) FROM (VALUES (5), (999), (250)) v(p)', 'RdbeScan', true);

-- A one-time condition.
SELECT same_as_stock(format('SELECT count(*) FROM sale_1 JOIN shop ON shop.id = shop WHERE (SELECT %L::bool)', truth), 'RdbeAggregate')
FROM unnest('{t, f}'::bool[]) truth;

-- The sorter serves windows, DISTINCT ON, ordered aggregation and merge joins.
SET rdbe.enable_grace_join = off;
SET rdbe.enable_bit_array_join = off;
SET rdbe.enable_merge_join = off;
SET enable_hashjoin = off;
SET enable_nestloop = off;
SELECT same_as_stock(query, 'RdbeMergeSort'), 'RdbeMergeSort' = ANY (planned_nodes(query)) AS by_cost
FROM unnest(ARRAY[
    'SELECT rank() OVER (PARTITION BY shop ORDER BY amount), rank() OVER (ORDER BY code) FROM sale_1',
    'SELECT DISTINCT ON (code) code, amount FROM sale ORDER BY code, amount DESC',
    'SELECT code, rank(50) WITHIN GROUP (ORDER BY amount) FROM sale GROUP BY code',
    'SELECT count(*) FROM sale_1 a JOIN sale_2 b USING (code, shop)']) query;
RESET ALL;
SET search_path = pipeline, public;

-- And statements that stock never runs in parallel.
SELECT rdbe.stat_reset();
CREATE MATERIALIZED VIEW sorted AS SELECT * FROM sale ORDER BY code, day, amount, shop;
CREATE TABLE copied AS SELECT * FROM sale ORDER BY code, day, amount, shop;
TRUNCATE copied;
INSERT INTO copied SELECT * FROM sale ORDER BY code, day, amount, shop;
DO $$
DECLARE
    previous sale;
    stored CURSOR FOR SELECT * FROM copied;
    next sale;
BEGIN
    OPEN stored;
    FOR previous IN SELECT * FROM sale ORDER BY code, day, amount, shop LOOP
        FETCH stored INTO next;
        ASSERT next = previous;
    END LOOP;
END $$;
SELECT runs, rows FROM rdbe.stat_nodes WHERE node = 'RdbeMergeSort';
SET rdbe.enabled = off;
SELECT (SELECT md5(string_agg(s::text, '')) FROM sorted s) = (SELECT md5(string_agg(s::text, '' ORDER BY code, day, amount, shop)) FROM sale s)
       AND (SELECT md5(string_agg(s::text, '')) FROM sorted s) = (SELECT md5(string_agg(s::text, '')) FROM copied s) AS in_order;
RESET rdbe.enabled;

-- EXPLAIN shows keys and conditions.
SET rdbe.force = on;
EXPLAIN (COSTS OFF)
SELECT region, count(*) FROM sale_1 s LEFT JOIN shop ON shop.id = s.shop AND shop.id <> s.day
WHERE amount > 5 GROUP BY 1 HAVING sum(amount) > 0 ORDER BY 2 DESC, region COLLATE "POSIX" NULLS FIRST;
EXPLAIN (COSTS OFF)
SELECT code FROM article WHERE kind NOT IN (SELECT id FROM shop);
EXPLAIN (COSTS OFF) SELECT code FROM sale_1 JOIN shop ON day BETWEEN id AND id + 1;
SELECT node_field('SELECT code FROM article EXCEPT ALL SELECT code FROM sale_1', 'RdbeSetOp', 'Command');
SELECT format, trial(format('EXPLAIN (ANALYZE, VERBOSE, FORMAT %s) SELECT day FROM sale_1 ORDER BY 1', format), true, NULL::text)
               ~ 'RdbeMergeSort.*Sort.Key.*Runs.*Memory.*Strategy.*Engines.*Segments' AS complete
FROM unnest('{json, xml, yaml}'::text[]) format;

SET client_min_messages = warning;
DROP SCHEMA pipeline CASCADE;
