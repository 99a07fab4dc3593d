-- Grouping by types whose equality the engines lack.
\pset format unaligned
\pset tuples_only on
CREATE SCHEMA group_keys;
SET search_path = group_keys, public;
CREATE EXTENSION citext;

CREATE TABLE login AS
SELECT g AS id, (ARRAY['Ann', 'ANN', 'bob', 'Zoë', 'zoë', NULL])[1 + g % 6]::citext AS name,
       set_masklen((ARRAY['10.0.0.0', '::ffff:10.0.0.0', 'a00::', NULL])[1 + g % 4]::inet + g % 9, 30 + g % 3) AS address,
       (ARRAY['{}', '{NULL}', '{"NULL"}', '{"a,b"}', '{a,b}', '{{a,b}}', '[0:1]={a,b}', NULL])[1 + g % 8]::text[] AS tags,
       ARRAY[(ARRAY[1.0, 1.00])[1 + g % 2]] AS scores
FROM generate_series(1, 20000) g;

-- This array keeps a bitmap of NULLs that it no longer needs.
INSERT INTO login (id, tags) VALUES (0, '{a,NULL}');
UPDATE login SET tags[2] = 'b' WHERE id = 0;
VACUUM ANALYZE login;

SELECT same_as_stock('SELECT address, count(DISTINCT id), sum(id) FROM login GROUP BY 1', 'RdbeAggregate');

SET rdbe.force = on;
SELECT at_both_sizes(query, node) FROM (VALUES
    ('SELECT lower(name), count(*), min(id) FROM login GROUP BY name', 'RdbeAggregate'),
    ('SELECT tags, address, count(*), sum(id) FROM login GROUP BY CUBE (1, 2)', 'RdbeAggregate'),
    ('SELECT DISTINCT network(address) FROM login', 'RdbeAggregate'),
    ('SELECT tags, address FROM login WHERE id < 99 EXCEPT ALL SELECT tags, address FROM login WHERE id < 9', 'RdbeSetOp')
) v(query, node);

-- Equal numerics need not print alike.
SELECT 'RdbeAggregate' = ANY (planned_nodes('SELECT count(*) FROM login GROUP BY scores'));

SET client_min_messages = warning;
DROP SCHEMA group_keys CASCADE;
