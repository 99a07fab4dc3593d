-- GROUPING SETS, ROLLUP and CUBE in RdbeAggregate.
\pset format unaligned
\pset tuples_only on
CREATE SCHEMA grouping_sets;
SET search_path = grouping_sets, public;

CREATE TABLE sale AS
SELECT g AS id, nullif(g % 7, 3) AS shop, g % 1013 AS item, 'region number ' || g % 5 AS region,
       (g % 11 / 4.0)::numeric(6, 2) AS rate, (g % 3)::text::char(4) AS code, g % 97 * 0.5::float8 AS weight
FROM generate_series(1, 12000) g;
ALTER TABLE sale ADD PRIMARY KEY (id);
VACUUM ANALYZE sale;

-- At default settings, with aggregates that cannot be split in SQL.
\set cube 'SELECT shop, region, count(DISTINCT item), sum(weight) FROM sale GROUP BY CUBE (1, 2)'
EXPLAIN (COSTS OFF) :cube;
SELECT same_as_stock(:'cube', 'RdbeAggregate');

SET rdbe.force = on;
SET rdbe.enable_rewrites = off;
SELECT at_both_sizes(query, 'RdbeAggregate') FROM (VALUES
    ('SELECT shop, item, region, count(*), avg(rate), min(region), grouping(item, shop, region)
      FROM sale GROUP BY ROLLUP (1, 2, 3)'),
    ('SELECT rate, code, weight, sum(rate), count(DISTINCT code), sum(DISTINCT item) FILTER (WHERE shop > 1)
      FROM sale WHERE id < 3000 GROUP BY CUBE (1, 2, 3)'),
    ('SELECT shop, count(*), count(DISTINCT shop) FROM sale GROUP BY GROUPING SETS ((), shop, (), shop)'),
    ('SELECT shop, count(*) FROM sale GROUP BY DISTINCT ROLLUP (shop), ROLLUP (shop)'),
    ('SELECT shop, rate, count(*), count(DISTINCT item), grouping(rate) FROM sale WHERE item < 0
      GROUP BY GROUPING SETS ((), (shop, rate), ())'),
    ('SELECT shop, region FROM sale GROUP BY GROUPING SETS (shop, region) HAVING grouping(shop) = 1 OR shop IS NULL'),
    ('SELECT id, region, shop, count(*) FROM sale WHERE id < 500 GROUP BY id, ROLLUP (shop)'),
    ('SELECT shop + 1, shop, (shop + 1) * 2, 5 AS five, max(shop) FROM sale GROUP BY CUBE (shop + 1, shop, five)'),
    ('SELECT shop, (SELECT grouping(sale.shop) + count(*) FROM sale s WHERE s.id = sale.shop) FROM sale GROUP BY ROLLUP (shop)'),
    ('SELECT shop, grouping(shop), count(*) FROM sale GROUP BY shop'),
    ('SELECT a, b, grouping(a), grouping(b) FROM (SELECT shop a, shop b FROM sale) s GROUP BY CUBE (a, b)'),
    ('SELECT a, b FROM (SELECT shop a, shop b FROM sale) s GROUP BY CUBE (a, b) HAVING grouping(a) > grouping(b)'),
    ('SELECT shop, rank() OVER (PARTITION BY grouping(shop) ORDER BY sum(item)) FROM sale GROUP BY ROLLUP (shop)'),
    ('SELECT * FROM (SELECT item, count(*) FROM sale GROUP BY ROLLUP (item)) s JOIN sale ON id = s.item WHERE id < 9'),
    ('SELECT n, s.* FROM generate_series(0, 2) n,
      LATERAL (SELECT shop, count(DISTINCT region) FROM sale WHERE item < n GROUP BY ROLLUP (shop)) s')
) v(query);

SET client_min_messages = warning;
DROP SCHEMA grouping_sets CASCADE;
