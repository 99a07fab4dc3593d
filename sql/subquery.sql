-- Correlated subqueries in the nodes' expressions, whose results the host remembers.
CREATE SCHEMA subquery;
SET search_path = subquery, public;
SET rdbe.enable_rewrites = off;
CREATE TABLE item AS
SELECT i AS id, nullif(i % 20, 0) AS kind, (i % 3)::numeric * CASE WHEN i % 2 = 0 THEN 1.0 ELSE 1.00 END AS price,
       repeat('n', i % 5 * 400) AS name
FROM generate_series(1, 3000) i;
CREATE INDEX ON item (kind);
ANALYZE item;

-- The verdict, and how often the first subquery ran.
CREATE FUNCTION runs(query text, OUT verdict text, OUT loops jsonb) LANGUAGE sql AS $$
    SELECT at_both_sizes(query, 'RdbeScan'),
           jsonb_path_query_first(trial('EXPLAIN (ANALYZE, FORMAT JSON) ' || query, true, NULL::jsonb),
                                  'strict $.** ? (@."Parent Relationship" == "SubPlan")."Actual Loops"')
$$;

-- Once for each value.  1.0 is not 1.00, and long values are not kept.
SELECT condition, result.* FROM unnest(ARRAY[
    'id > (SELECT avg(id) FROM item WHERE kind = o.kind)',
    '(SELECT max(name) FROM item WHERE kind = o.kind) = name',
    'length((SELECT o.price::text)) = 3',
    '(SELECT length(o.name)) > id',
    'kind < ALL (SELECT id FROM item WHERE kind = o.kind + 1)',
    '(SELECT ARRAY[o.id, o.kind]) > ARRAY[2000]']) condition,
    runs('SELECT id FROM item o WHERE ' || condition) result;
SELECT same_as_stock('SELECT id FROM item o WHERE id = (SELECT id FROM item WHERE kind = o.kind)', 'RdbeScan');

-- A rescan forgets what depended on the outer query.
SELECT same_as_stock('SELECT (SELECT count(*) FROM item o WHERE id > (SELECT o.kind * g)) FROM generate_series(1, 90, 30) g',
                     'RdbeScan', true);

-- What may change runs for every row.  With a volatile function, the scan stays with stock.
SELECT subquery, verdict ~ '^ok' AS by_node, loops FROM unnest(ARRAY[
    'SELECT o.kind WHERE random() < 2',
    'SELECT (SELECT o.kind WHERE random() < 2)',
    'SELECT o.kind FROM item TABLESAMPLE SYSTEM (100) LIMIT 1']) subquery,
    runs(format('SELECT id FROM item o WHERE id > (%s)', subquery)) result;

-- A subquery that assigns several columns does so through parameters, for one row at a time.
CREATE TABLE stock (id int, kind int, a int, b int) PARTITION BY HASH (id);
CREATE TABLE stock_0 PARTITION OF stock FOR VALUES WITH (MODULUS 2, REMAINDER 0);
CREATE TABLE stock_1 PARTITION OF stock FOR VALUES WITH (MODULUS 2, REMAINDER 1);
INSERT INTO stock SELECT id, kind FROM item;
ANALYZE stock;
SET enable_mergejoin = off;
SET enable_nestloop = off;
SELECT target, same_as_stock(format('UPDATE %s s SET (a, b) = (SELECT i.kind, s.kind + 1) FROM item i
                                     WHERE i.id = s.id RETURNING s.*', target), 'RdbeScan')
FROM unnest(ARRAY['stock', 'stock_0']) target;

-- The equality between b and c is implied, and reads the inner side of the semi join.
RESET enable_mergejoin;
RESET enable_nestloop;
SELECT same_as_stock(format('SELECT a.id, c.id FROM item a JOIN item c ON a.id / 2 = c.id / 3 AND %s
                             WHERE a.id / 2 IN (SELECT b.id FROM item b WHERE %s)', c, b), 'RdbeScan')
FROM unnest(ARRAY['true', 'c.id < 9']) c, unnest(ARRAY['true', 'b.kind = 2']) b;
SELECT DISTINCT reason
FROM rdbe.why_not('SELECT a.id, c.id FROM item a JOIN item c ON a.id / 2 = c.id / 3
                   WHERE a.id / 2 IN (SELECT b.id FROM item b)')
WHERE reason ~ 'semi';

-- Stock expects one row from an equality with a subquery, and would scan the next table for each.
SET max_parallel_workers_per_gather = 0;
CREATE TABLE offer AS SELECT g AS id, g % 3000 AS item, g * 7 % 1009 AS price, g % 4000 AS seller FROM generate_series(1, 60000) g;
CREATE TABLE seller AS SELECT g AS id, md5(g::text) AS name FROM generate_series(0, 3999) g;
CREATE INDEX ON offer (item);
ANALYZE offer, seller;
SELECT same_as_stock(q, 'RdbeScan'), (SELECT count(*) FROM unnest(planned_nodes(q)) n WHERE n ~ 'Join') AS joins
FROM (VALUES ('SELECT s.name FROM item i JOIN offer o ON o.item = i.id JOIN seller s ON s.id = o.seller
               WHERE i.kind = 3 AND o.price = (SELECT min(price) FROM offer WHERE item = i.id)')) v(q);

SET client_min_messages = warning;
DROP SCHEMA subquery CASCADE;
