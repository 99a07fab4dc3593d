-- Queries at PostgreSQL's limits give stock's answer, with the nodes or without.
CREATE SCHEMA extremes;
SET search_path = extremes, public;

-- The pattern for each number from 1 to n, joined by the separator.
CREATE FUNCTION series(pattern text, separator text, n int) RETURNS text LANGUAGE sql
    RETURN (SELECT string_agg(format(pattern, i, i - 1), separator ORDER BY i)
            FROM generate_series(1, n) i);

-- 1,600 columns
DO $$
BEGIN
    EXECUTE format('CREATE TABLE wide AS SELECT %s FROM generate_series(1, 60) g',
                   series('nullif((g %% 20 * %1$s) %% 23, 0)::int2 AS i%1$s, (g %% 20 %% %1$s)::text AS t%1$s',
                          ', ', 800));
END $$;
ANALYZE wide (i1);
SELECT name, same_as_stock(query, node, ordered => name LIKE 'sort%') FROM (VALUES
    ('scan', 'RdbeScan', 'SELECT * FROM wide WHERE i799 > 3'),
    ('conditions', 'RdbeScan', 'SELECT i1 FROM wide WHERE ' || series('t%s <> ''19''', ' AND ', 800)),
    ('sort payload', 'RdbeMergeSort', 'SELECT * FROM wide ORDER BY i1'),
    ('sort keys', 'RdbeMergeSort', 'SELECT * FROM wide ORDER BY ' || series('%s', ', ', 1600)),
    ('distinct', 'RdbeAggregate', 'SELECT DISTINCT * FROM wide'),
    ('aggregates', 'RdbeAggregate',
     'SELECT ' || series('sum(i%1$s) s%1$s, max(t%1$s) m%1$s', ', ', 799) || ' FROM wide GROUP BY i1'),
    ('set operation', 'RdbeSetOp', 'TABLE wide EXCEPT ALL SELECT * FROM wide WHERE i1 > 9'),
    ('join payload', 'RdbeGraceJoin', 'SELECT a.* FROM wide a JOIN wide b USING (t800)'),
    ('join keys', 'RdbeGraceJoin',
     'SELECT a.i1 FROM wide a JOIN wide b USING (' || series('t%s', ', ', 200) || ')')
) q (name, node, query);

-- 100 joins, and other long plans
CREATE TABLE narrow AS SELECT g AS id, g % 100 + 1 AS next, g::text AS label, g / 7.0 AS number
    FROM generate_series(1, 100) g;
ALTER TABLE narrow ADD PRIMARY KEY (id);
ANALYZE narrow;
SELECT name, same_as_stock(query, node) FROM (VALUES
    ('chain', 'RdbeBitArrayJoin', 'SELECT t0.id, t100.id FROM narrow t0 ' ||
     series('JOIN narrow t%1$s ON t%1$s.id = t%2$s.next', ' ', 100)),
    ('outer joins', 'RdbeGraceJoin', 'SELECT t0.id, t100.id FROM narrow t0 ' ||
     series('LEFT JOIN narrow t%1$s ON t%1$s.label = t%2$s.label', ' ', 100)),
    ('nested groups', 'RdbeAggregate', repeat('SELECT max(id) AS id FROM (', 100) ||
     'TABLE narrow' || repeat(') s GROUP BY id', 100)),
    ('set operations', 'RdbeSetOp',
     'SELECT id FROM narrow ' || series('EXCEPT SELECT id FROM narrow WHERE id = 2 * %s', ' ', 100)),
    ('union', 'RdbeAggregate', 'SELECT count(*) FROM (' ||
     series('SELECT id + %s FROM narrow', ' UNION ALL ', 300) || ') s')
) q (name, node, query);

-- Deep and long expressions
SELECT name, same_as_stock(format('SELECT %s FROM narrow WHERE id > 1', expression), 'RdbeScan')
FROM (VALUES
    ('sum', 'id' || repeat(' + next', 1000)),
    ('nested sum', repeat('number + (', 1000) || 'id' || repeat(')', 1000)),
    ('calls', repeat('abs(', 1000) || 'id' || repeat(')', 1000)),
    ('host calls', repeat('initcap(lower(', 300) || 'label' || repeat('))', 300)),
    ('concatenation', 'label' || repeat(' || label', 500)),
    ('nested CASE', series('CASE WHEN id <> %s + 50 THEN', ' ', 500) || ' 1' || repeat(' END', 500)),
    ('CASE operands', repeat('CASE ', 100) || 'id' || repeat(' WHEN 1 THEN 2 WHEN 2 THEN 1 ELSE next END', 100)),
    ('NULLIF', repeat('nullif(', 100) || 'id' || series(', %s * 2)', '', 100)),
    ('long CASE', 'CASE ' || series('WHEN id = %1$s * 3 THEN %1$s', ' ', 3000) || ' END'),
    ('AND and OR', series('id <> %1$s AND (next = %1$s OR (', '', 300) || 'true' || repeat('))', 300)),
    ('IN', 'id IN (' || series('%s * 3', ', ', 30000) || ')')
) q (name, expression);

-- A value of 100 MB, far beyond work_mem
CREATE UNLOGGED TABLE huge (id int, body text COLLATE "C");
ALTER TABLE huge ALTER body SET STORAGE EXTERNAL;
INSERT INTO huge VALUES (1, 'x'), (2, repeat(repeat('x', 1000), 100000)), (3, 'y');
\set query 'SELECT octet_length(max(body)), count(label) FROM (SELECT body, label FROM huge LEFT JOIN narrow ON body = label ORDER BY body OFFSET 0) s'
SELECT same_as_stock(:'query', 'RdbeMergeSort');
SET rdbe.force = on;
SELECT planned_nodes(:'query');

SET client_min_messages = warning;
DROP SCHEMA extremes CASCADE;
