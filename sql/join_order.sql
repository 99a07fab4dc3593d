-- Whole plans at default settings: the order of joins, and what EXPLAIN tells of the choice.
CREATE SCHEMA join_order;
SET search_path = join_order, public;
CREATE TABLE fact AS SELECT g AS id, g % 50 AS a, g % 47 AS b, g % 43 AS c FROM generate_series(1, 30000) g;
CREATE TABLE dimension (id int PRIMARY KEY, next int);
INSERT INTO dimension SELECT g, (g * 7 + 1) % 50 FROM generate_series(0, 49) g;
VACUUM ANALYZE fact, dimension;

CREATE FUNCTION plan_of(query text) RETURNS jsonb LANGUAGE plpgsql AS $$
DECLARE
    plan jsonb;
BEGIN
    EXECUTE 'EXPLAIN (ANALYZE, FORMAT JSON) ' || query INTO plan;
    RETURN plan -> 0 -> 'Plan';
END $$;
CREATE FUNCTION most_rows(query text) RETURNS numeric LANGUAGE sql AS $$
    SELECT max((node ->> 'Actual Rows')::numeric * (node ->> 'Actual Loops')::int)
    FROM jsonb_path_query(plan_of(query), 'strict $.** ? (exists (@."Actual Rows"))') node
$$;

-- Written so, the first eight tables make a product, which is all that join_collapse_limit lets
-- stock see of them.  There are more tables than geqo_threshold.
SELECT format('SELECT count(*), sum(f.id) FROM %s CROSS JOIN fact f WHERE d1.id = f.a AND %s AND d%s.next < 9',
              string_agg(format('dimension d%s', i), ' CROSS JOIN '),
              string_agg(format('d%s.id = f.%s', i, (ARRAY['a', 'b', 'c'])[1 + i % 3]), ' AND ') FILTER (WHERE i > 1),
              max(i)) AS star
FROM generate_series(1, 20) i \gset
SELECT most_rows(:'star') <= 30000 AS no_product;
:star;
SELECT count(*), sum(id) FROM fact WHERE c IN (SELECT id FROM dimension WHERE next < 9);

-- Outer, semi and anti joins keep their meaning in any order.
SELECT kind, same_as_stock(query, 'RdbeScan') FROM (VALUES
    ('left', 'SELECT count(*), count(y.id), count(z.id) FROM fact f LEFT JOIN (dimension x JOIN dimension y ON y.id = x.next AND y.next < 20) ON x.id = f.a
              LEFT JOIN dimension z ON z.id = coalesce(y.next, f.b) + 10 JOIN dimension w ON w.id = f.c WHERE w.next < 5'),
    ('full', 'SELECT count(*), count(f.id) FROM (fact f FULL JOIN dimension x ON x.id = f.c) JOIN dimension y ON y.id = coalesce(f.a, x.id) AND y.next > 40'),
    ('semi and anti', 'SELECT count(*) FROM fact f, dimension d WHERE d.id = f.a AND EXISTS (SELECT FROM fact g, dimension e WHERE g.id = f.id + d.next AND e.id = g.b AND e.next < 9)
                       AND NOT EXISTS (SELECT FROM dimension WHERE id = f.c AND next < d.next)'),
    ('a product', 'SELECT count(*) FROM fact, dimension x, dimension y WHERE x.id = a AND y.next < 3'),
    ('a product without columns', 'SELECT count(*) FROM fact, dimension')) v(kind, query);

-- An index whose first column has no condition is read whole for each lookup.
CREATE INDEX ON fact (a, id);
SELECT NOT plan_of('SELECT count(*) FROM dimension d JOIN fact f ON f.id = d.next * 100')::text ~ 'Nested Loop' AS no_loop;

-- Both predictions, and why stock's plan has won.
SELECT (plan ->> 'Predicted Time')::float8 < (plan ->> 'Predicted Time of Stock')::float8 AS ours_is_cheaper
FROM plan_of('SELECT a, count(*) FROM fact GROUP BY 1') plan;
CREATE FUNCTION last_lines(query text) RETURNS SETOF text LANGUAGE plpgsql AS $$
DECLARE
    line text;
BEGIN
    FOR line IN EXECUTE 'EXPLAIN VERBOSE ' || query LOOP
        IF line ~ '^(Stock|Rewrite)' THEN
            RETURN NEXT regexp_replace(line, '[0-9.]+ ms', 'N ms', 'g');
        END IF;
    END LOOP;
END $$;
SELECT last_lines('SELECT md5(id::text) FROM fact');
SELECT last_lines('SELECT a, count(*) FROM fact WHERE random() < 2 GROUP BY ROLLUP (a)');
SELECT last_lines('SELECT * FROM dimension WHERE id = 1');

-- An error in planning the rewritten query is not the statement's.
SELECT CASE WHEN 0 > 0 THEN (SELECT count(*) FROM fact WHERE a > 1 / 0) END, (SELECT count(*) FROM fact);

-- EXPLAIN names the aggregate that HAVING passes to a subquery.
SET rdbe.enable_rewrites = off;
SET rdbe.force = on;
SELECT * FROM plan_text(
    'SELECT a, count(*) FROM fact GROUP BY 1 HAVING min(id) = (SELECT min(id) FROM dimension WHERE next > max(fact.b))');

SET client_min_messages = warning;
DROP SCHEMA join_order CASCADE;
