-- A scan looks a join's keys up in an index if there turn out to be few, and filters reach it
-- through other nodes.
CREATE SCHEMA lookups;
SET search_path = lookups, public;
SET rdbe.enable_rewrites = off;
CREATE TABLE fact (id int PRIMARY KEY, big bigint, name text, token uuid, a smallint, b int, v int, pad text)
    WITH (fillfactor = 70, autovacuum_enabled = off);
INSERT INTO fact SELECT g, g / 3, 'name of row ' || g, md5(g::text)::uuid, g % 300, g / 300, g % 17, repeat('x', 100)
FROM generate_series(1, 60000) g;
CREATE INDEX ON fact (big DESC);
CREATE INDEX ON fact (name);
CREATE INDEX ON fact (token);
CREATE INDEX ON fact (a, b);
CREATE TABLE wanted AS SELECT id, id::bigint AS big, name, token, a, b FROM fact WHERE id % 3000 = 1;
INSERT INTO wanted SELECT * FROM wanted LIMIT 3;
INSERT INTO wanted (id, big) VALUES (NULL, 4294967297), (-1, NULL);
VACUUM ANALYZE fact, wanted;

-- HOT chains, and dead rows.
UPDATE fact SET v = v + 1 WHERE id % 2000 = 1;
UPDATE fact SET v = v + 1 WHERE id % 6000 = 1;
DELETE FROM fact WHERE id = 9001;

CREATE FUNCTION index_used(query text) RETURNS text LANGUAGE sql AS $$
    SELECT max(fields ->> 'Lookups In')
    FROM custom_scans(trial('EXPLAIN (ANALYZE, TIMING OFF, FORMAT JSON) ' || query, true, NULL::jsonb))
$$;
SELECT kind, same_as_stock(query, 'RdbeScan'), index_used(query) FROM (VALUES
    ('int', 'SELECT f.ctid, f.* FROM wanted w JOIN fact f USING (id)'),
    ('wider keys', 'SELECT f.* FROM wanted w JOIN fact f ON f.id = w.big'),
    ('narrower keys', 'SELECT f.* FROM wanted w JOIN fact f ON f.big = w.id'),
    ('text', 'SELECT f.* FROM wanted w JOIN fact f USING (name)'),
    ('uuid', 'SELECT f.* FROM wanted w JOIN fact f USING (token)'),
    ('two columns', 'SELECT f.* FROM wanted w JOIN fact f ON f.b = w.b AND f.a = w.a'),
    ('not the first column', 'SELECT count(*) FROM wanted w JOIN fact f USING (b)'),
    ('left', 'SELECT w.id, f.v FROM wanted w LEFT JOIN fact f USING (id)'),
    ('semi', 'SELECT * FROM fact WHERE id IN (SELECT id FROM wanted)'),
    ('anti', 'SELECT id FROM wanted w WHERE NOT EXISTS (SELECT FROM fact WHERE id = w.id)'),
    ('through groups', 'SELECT w.id, s FROM wanted w JOIN (SELECT big, sum(v) s FROM fact GROUP BY 1) g ON g.big = w.id'),
    ('through a union', 'SELECT v FROM wanted JOIN (SELECT id, v FROM fact UNION ALL SELECT id, -v FROM fact) u USING (id)'),
    ('too many keys', 'SELECT sum(f.v) FROM fact w JOIN fact f ON f.id = w.id + 0 WHERE w.v < 9'),
    ('rescanned', 'SELECT (SELECT sum(v) FROM wanted w JOIN fact f USING (id) WHERE w.b < g OFFSET 0) FROM generate_series(0, 200, 40) g'))
    v(kind, query);

BEGIN;
SET LOCAL rdbe.force = on;
DECLARE c CURSOR FOR SELECT count(f.v) FROM wanted w JOIN fact f USING (token);
DROP INDEX fact_token_idx;
FETCH c;
ROLLBACK;

-- Equal keys of other scales and paddings, also long and TOASTed ones.
CREATE TABLE coded (id int, n numeric, c char(14), loose bpchar, v varchar(20), pad text) WITH (autovacuum_enabled = off);
INSERT INTO coded
SELECT g, round(g / 2 / 4.0, 2 + g % 2 * 25), 'c' || g / 2 * 997, g / 2 * 997 || repeat(' ', g % 2 * 9),
       g / 2 || repeat(' ', g % 2), repeat('x', 100)
FROM generate_series(1, 30000) g;
INSERT INTO coded VALUES (1, 'NaN', '', '  ', ''), (1, NULL, NULL, NULL, NULL),
                         (1, round(7, 2000), 'c0', 997 || repeat(' ', 9000), '0');
CREATE TABLE codes AS
SELECT round(n, 5) AS n, c::char(20) AS c, rtrim(loose)::char(9) AS loose, v, rtrim(v)::char(7) AS short
FROM coded WHERE id % 3000 < 3 AND id % 3000 > 0;
ANALYZE coded, codes;
CREATE VIEW coded_joins AS
SELECT kind, 'SELECT f.id, f.n, f.c, f.v FROM codes w JOIN ' || joined AS query FROM (VALUES
    ('numeric', 'coded f ON f.n = w.n'),
    ('char', 'coded f ON f.c = w.c'),
    ('char of any length', 'coded f ON f.loose = w.loose'),
    ('varchar', 'coded f ON f.v = w.v'),
    ('varchar as char', 'coded f ON f.v = w.short'),
    ('both', 'coded f ON f.n = w.n AND f.c = w.c'),
    ('through a join', '(SELECT a.* FROM coded a JOIN coded b USING (n) OFFSET 0) f ON f.n = w.n'),
    ('through a looser join', '(SELECT a.* FROM coded a JOIN coded b ON a.v::bpchar = b.v::bpchar OFFSET 0) f ON f.v = w.v'))
    v(kind, joined);
CREATE FUNCTION rows_filtered(query text) RETURNS numeric LANGUAGE sql AS $$
    SELECT sum((fields ->> 'Rows Removed by Joinability Filter')::numeric)
    FROM custom_scans(trial('EXPLAIN (ANALYZE, TIMING OFF, FORMAT JSON) ' || query, true, NULL::jsonb))
    WHERE provider = 'RdbeScan'
$$;
SELECT kind, same_as_stock(query, 'RdbeScan'), rows_filtered(query) / 28000 >= 1 AS filtered,
       rows_filtered(query) / 28000 >= 2 AS twice
FROM coded_joins;
CREATE INDEX ON coded (n);
CREATE INDEX ON coded (c);
-- Without INCLUDE, the server takes equal keys for identical, and one with assertions objects.
CREATE INDEX coded_loose_idx ON coded (loose bpchar_pattern_ops) INCLUDE (n);
CREATE INDEX ON coded (v);
SELECT kind, same_as_stock(query, 'RdbeScan'), index_used(query) FROM coded_joins;

-- The statistics promise three rows for a key; the scan turns back, or keeps only the pages.
INSERT INTO fact (id, big, pad)
SELECT g, CASE WHEN g < 62500 THEN 57001 ELSE 1 END, repeat('x', 300) FROM generate_series(60001, 120000) g;
SELECT at_both_sizes(query, 'RdbeScan'), index_used(query) FROM (VALUES
    ('SELECT count(*), sum(f.id) FROM wanted w JOIN fact f ON f.big = w.id'),
    ('SELECT count(*), sum(f.id) FROM wanted w JOIN fact f ON f.big = w.id WHERE w.id > 1')) v(query);

-- A filter goes to both sides of a join on its key, but must leave outer joins their rows.
CREATE TABLE side AS SELECT g * 2 AS id, g % 5 AS k FROM generate_series(1, 20000) g;
ANALYZE side;
SELECT kind, same_as_stock(format('SELECT w.id, j.* FROM wanted w JOIN (SELECT %s OFFSET 0) j ON j.key = w.id + 1', joined), 'RdbeScan')
FROM (VALUES
    ('inner', 'f.id AS key, k FROM fact f JOIN side s ON s.id = f.id'),
    ('left, by the left', 'f.id AS key, k FROM fact f LEFT JOIN side s ON s.id = f.id'),
    ('left, by the right', 's.id AS key, v FROM fact f LEFT JOIN side s ON s.id = f.id'),
    ('full', 's.id AS key, v FROM fact f FULL JOIN side s ON s.id = f.big'),
    ('anti', 'id AS key FROM fact f WHERE NOT EXISTS (SELECT FROM side s WHERE s.id = f.id AND k = 1)'),
    ('not in', 'id AS key FROM fact f WHERE id NOT IN (SELECT nullif(id, 4) FROM side)')) v(kind, joined);

-- A semi join that stores its outer side stops once all of that has matched.
CREATE FUNCTION rows_scanned(query text, scanned text) RETURNS numeric LANGUAGE sql AS $$
    SELECT sum((fields ->> 'Actual Rows')::numeric * (fields ->> 'Actual Loops')::int)
    FROM custom_scans(trial('EXPLAIN (ANALYZE, TIMING OFF, FORMAT JSON) ' || query, true, NULL::jsonb))
    WHERE fields ->> 'Relation Name' = scanned
$$;
SELECT same_as_stock(query, 'RdbeScan'), rows_scanned(query, 'fact') < 30000 AS stops FROM (VALUES
    ('SELECT id FROM wanted w WHERE a = 1 AND EXISTS (SELECT FROM fact WHERE v = w.a)'),
    ('SELECT id FROM wanted w WHERE EXISTS (SELECT FROM fact WHERE v = w.b)')) v(query);

-- Groups that no parameter changes are computed at most twice.
SELECT at_both_sizes(query, 'RdbeAggregate'), rows_scanned(query, 'side') / 20000 <= 2 AS kept FROM (VALUES
    ('SELECT (SELECT count(*) FROM (SELECT id / 4, sum(k) s FROM side GROUP BY 1) q WHERE s > g) FROM generate_series(1, 9) g'),
    ('SELECT (SELECT count(*) FROM (SELECT id FROM side EXCEPT SELECT id FROM wanted OFFSET 0) q WHERE id > g) FROM generate_series(1, 9) g'),
    ('SELECT (SELECT max(s) FROM (SELECT k, sum(id * g) s FROM side GROUP BY 1) q) FROM generate_series(1, 9) g'),
    ('SELECT (SELECT sum((SELECT count(*) FROM (SELECT k, sum(id) s FROM side WHERE id > g * 1000 GROUP BY 1) q WHERE s > h * 2e7))
              FROM generate_series(1, 4) h) FROM generate_series(1, 9) g')) v(query);

-- Lookups that a scan of cached columns would beat fill the cache, and then give way to it.
CREATE TABLE wide WITH (fillfactor = 10, autovacuum_enabled = off) AS
SELECT g AS id, g % 17 AS v, repeat('x', 100) AS pad FROM generate_series(1, 20000) g;
CREATE UNIQUE INDEX ON wide (id);
CREATE TABLE few AS SELECT generate_series(1, 20000, 100) AS id;
CALL outwait_snapshots();
VACUUM ANALYZE wide, few;
\set few 'SELECT sum(v) FROM few JOIN wide USING (id)'
SELECT index_used(:'few');
SELECT count(index_used(:'few')) BETWEEN 1 AND 29 AS gave_way FROM generate_series(1, 30);
SELECT index_used(:'few'), same_as_stock(:'few', 'RdbeScan'),
       (SELECT count(*) FROM rdbe.stat_cache WHERE relname = 'wide' AND hits > 0) AS columns_read;

SET client_min_messages = warning;
DROP SCHEMA lookups CASCADE;
