-- rdbe.why_not() names the reason for each node that stays with stock, and its remedy works.
CREATE SCHEMA why_not;
SET search_path = why_not, public;
SET max_parallel_workers_per_gather = 0;
SET work_mem = '64MB';
SELECT set_config(name, 'off', false) FROM pg_settings WHERE name = 'enable_presorted_aggregate' \g /dev/null
CREATE TABLE big AS
    SELECT g AS id, g % 1000 AS k, 'name ' || g % 50 AS name, ARRAY[g % 3] AS list
    FROM generate_series(1, 40000) g;
CREATE TABLE tiny AS SELECT * FROM big LIMIT 10;
CREATE TABLE parts (LIKE big) PARTITION BY HASH (id);
CREATE TABLE part PARTITION OF parts FOR VALUES WITH (MODULUS 1, REMAINDER 0);
INSERT INTO parts TABLE big;
ALTER TABLE big ADD PRIMARY KEY (id);
VACUUM ANALYZE big, tiny, parts;

-- Costs vary between versions.
CREATE FUNCTION why(query text) RETURNS SETOF text LANGUAGE sql AS $$
    SELECT concat_ws(' | ', node, tables, expression, regexp_replace(reason, '(?<= )\d[\d.]*', 'N', 'g'))
    FROM rdbe.why_not(query)
$$;
\pset format unaligned
\pset tuples_only on

-- Nothing to tell of a plan that is all ours.
SELECT same_as_stock(q, 'RdbeBitArrayJoin'), planned_nodes(q), ARRAY(SELECT why(q))
FROM (VALUES ('SELECT a.k, count(*) FROM big a JOIN big b ON a.k = b.id GROUP BY 1 ORDER BY 2')) v(q);
SELECT why('SELECT count(*) FROM big WHERE id NOT IN (SELECT k FROM big)');

-- Settings, by name.
SET rdbe.enable_aggregate = off;
SELECT * FROM rdbe.why_not('SELECT sum(k) FROM big') WHERE node = 'Aggregate';
SET rdbe.enable_aggregate = on;
SELECT planned_nodes('SELECT sum(k) FROM big');
SET rdbe.enabled = off;
SELECT why('SELECT k FROM big ORDER BY name');
RESET rdbe.enabled;
SET rdbe.enable_grace_join = off;
SET rdbe.enable_merge_join = off;
SELECT * FROM rdbe.why_not('SELECT count(*) FROM big a JOIN big b USING (name)') WHERE node ~ 'Join';
RESET rdbe.enable_grace_join;
RESET rdbe.enable_merge_join;

-- Costs.
SELECT why('SELECT * FROM tiny ORDER BY k');
SELECT why('SELECT * FROM big WHERE id = $1');
SELECT why('SELECT * FROM big WHERE id < 4000');
SELECT why('SELECT * FROM tiny t JOIN big b ON b.id = t.k');

-- Types, functions and aggregates.
SELECT why('SELECT * FROM big ORDER BY list');
SELECT why('SELECT list::numeric[], count(*) FROM big GROUP BY 1');
SELECT why($$SELECT string_agg(name, ',' ORDER BY list) FROM big WHERE k < 9$$);
SELECT why('SELECT k, count(*) FROM big WHERE id < 0 + k GROUP BY ROLLUP (1)');
SELECT why('SELECT count(*) FROM big WHERE k < random()');
SELECT why('SELECT count(CASE WHEN k > 0 THEN xmin END) FROM big');
SELECT why('SELECT lag(pg_size_pretty(id::bigint)) OVER (ORDER BY k) FROM big');
SELECT why('SELECT ntile(id) OVER (ORDER BY k) FROM big');
SELECT why('SELECT * FROM generate_series(1, 3) g, tiny TABLESAMPLE SYSTEM (50) WHERE g <> k');

-- Expressions on the host.
SELECT why(q), node_field(q, 'RdbeScan', 'Host Fallbacks')
FROM (VALUES ($$SELECT sum(k) FROM big WHERE k < 100 AND initcap(name) LIKE 'a%'$$)) v(q);
SELECT why('SELECT a.k, sum(ascii(b.name)) FROM big a JOIN big b ON a.k = b.id GROUP BY 1');

-- The query's form.
SELECT why('SELECT k, count(*) FROM parts WHERE id = $1 GROUP BY ROLLUP (1)') LIMIT 1;
SELECT why('SELECT random(), (SELECT count(*) FROM big a JOIN big b ON a.k = b.id AND a.id / b.k > 0)') LIMIT 2;
SELECT why('DECLARE c CURSOR FOR SELECT * FROM big WHERE initcap(initcap(name)) < initcap(k::text)');
SELECT why('UPDATE parts p SET k = 0 FROM big b WHERE b.id < p.k') LIMIT 1;
SELECT why('WITH RECURSIVE r AS (SELECT 1 AS n UNION ALL (SELECT n + 1 FROM r WHERE n < 3 AND n < random()))
            SELECT * FROM r');

-- A subquery's parameter is shown as the column that it stands for.
SELECT expression FROM rdbe.why_not('SELECT (SELECT count(*) FROM big WHERE setval(''big'', tiny.k) = k) FROM tiny')
WHERE expression ~ 'setval';

-- Nothing is executed.
CREATE SEQUENCE counter;
SELECT count(*) > 0 FROM why($$DELETE FROM tiny WHERE id < nextval('counter')$$);
SELECT count(*) > 0 FROM why('CREATE TABLE never AS SELECT 1 / (k - k) FROM tiny');
SELECT count(*), nextval('counter'), to_regclass('never') FROM tiny;

-- Bad input, and the caller's privileges.
SELECT * FROM rdbe.why_not('SELECT nothing FROM big');
SELECT * FROM rdbe.why_not('SELECT 1; DROP TABLE big');
SELECT * FROM rdbe.why_not('');
SELECT * FROM rdbe.why_not('DROP TABLE big');
CREATE ROLE regress_rdbe_asker;
GRANT USAGE ON SCHEMA why_not TO regress_rdbe_asker;
GRANT SELECT ON tiny TO regress_rdbe_asker;
SET ROLE regress_rdbe_asker;
SELECT * FROM rdbe.why_not('SELECT * FROM big');
SELECT node FROM rdbe.why_not('SELECT * FROM tiny');
RESET ROLE;
SET client_min_messages = warning;
DROP SCHEMA why_not CASCADE;
DROP ROLE regress_rdbe_asker;
