-- DISTINCT ON, as an RdbeAggregate that keeps the first row of each group.
\pset format unaligned
\pset tuples_only on
CREATE TABLE sighting AS
SELECT g AS id, nullif(g % 401, 3) AS bird, round(g % 5, g % 3) AS zone, nullif(hashint4(g) % 40, 7) AS at,
       nullif(repeat(chr(97 + g % 5), g % 23) || repeat('x', (g % 997 = 0)::int * 9000), 'bbb') AS note,
       CASE WHEN g % 7 > 0 THEN jsonb_build_object('n', g) END AS extra, g * 10.0 ^ (g % 30) AS big,
       inet '10.0.0.0' + g AS address
FROM generate_series(1, 20000) g;
VACUUM ANALYZE sighting;

-- At default settings.
\set latest 'SELECT DISTINCT ON (bird) bird, id, note FROM sighting ORDER BY bird, at DESC, id'
EXPLAIN (COSTS OFF) :latest;
SELECT same_as_stock(:'latest', 'RdbeAggregate', ordered => true);

-- With the sorter off, the aggregate is taken even where it spills.
SET rdbe.enable_sort = off;
SELECT at_both_sizes(query, 'RdbeAggregate', ordered => true) FROM (VALUES
    ('SELECT DISTINCT ON (bird) * FROM sighting ORDER BY bird DESC, at NULLS FIRST, id DESC'),
    ('SELECT DISTINCT ON (zone) zone, extra FROM sighting ORDER BY zone, note DESC NULLS LAST, -id'),
    ('SELECT DISTINCT ON (note, at) id, big FROM sighting ORDER BY at, note, big DESC, id'),
    ('SELECT DISTINCT ON (bird) bird, generate_series(1, 2) FROM sighting ORDER BY bird, 2 DESC'),
    ('SELECT DISTINCT ON (bird) bird, id FROM (SELECT * FROM sighting ORDER BY bird, id DESC) s ORDER BY bird'),
    ('SELECT DISTINCT ON (at) at, id, id FROM sighting WHERE id < 0 ORDER BY 1, 2, 3'),
    ('SELECT (SELECT sum(id) FROM (SELECT DISTINCT ON (at) id FROM sighting ORDER BY at, id % n, id) s) FROM generate_series(2, 4) n')
) v(query);
SET work_mem = '64kB';
SELECT node_field('SELECT DISTINCT ON (note, at) * FROM sighting ORDER BY note, at, id', 'RdbeAggregate', 'Disk')::int > 0;
RESET work_mem;

-- An order that the engines lack stays with stock.
SET rdbe.force = on;
SELECT 'RdbeAggregate' = ANY (planned_nodes('SELECT DISTINCT ON (bird) id FROM sighting ORDER BY bird, address'));

DROP TABLE sighting;
