-- A caller that asks for a few rows gets the plan that has those first.
CREATE SCHEMA early_readers;
SET search_path = early_readers, public;
SET max_parallel_workers_per_gather = 0;

CREATE TABLE visit AS SELECT g / 2 AS guest, g / 5000 AS floor, g % 10 AS nights FROM generate_series(1, 200000) g;
CREATE INDEX ON visit (guest);
CREATE INDEX ON visit (floor);
VACUUM ANALYZE visit;

-- Stock reads the first from its index, row by row, and the second whole.
\set ordered 'SELECT guest, sum(nights) FROM visit GROUP BY 1 ORDER BY 1'
\set summed 'SELECT nights, sum(guest) FROM visit GROUP BY 1 ORDER BY 1'
SELECT planned_nodes(:'ordered'), planned_nodes(:'summed');

-- Runs a block both ways.  Tells the last row that it read, and whether a node of ours ran.
CREATE FUNCTION read_by(block text, query text, OUT last text, OUT as_stock bool, OUT by_nodes bool)
LANGUAGE plpgsql AS $$
DECLARE
    before numeric := sum(runs) FROM rdbe.stat_nodes;
    stock text;
BEGIN
    EXECUTE format('CREATE OR REPLACE FUNCTION reader() RETURNS text LANGUAGE plpgsql AS %L',
                   format('DECLARE r record; BEGIN %s; RETURN r; END', format(block, query)));
    SET LOCAL rdbe.enabled = off;
    EXECUTE 'SELECT reader()' INTO stock;
    SET LOCAL rdbe.enabled = on;
    DISCARD PLANS;
    EXECUTE 'SELECT reader()' INTO last;
    as_stock := last = stock;
    by_nodes := sum(runs) > before FROM rdbe.stat_nodes;
END $$;

CREATE TABLE block (name text, block text);
INSERT INTO block VALUES ('into', '%s INTO r'), ('loop that exits', 'FOR r IN %s LOOP EXIT; END LOOP'),
    ('whole loop', 'FOR r IN %s LOOP END LOOP'), ('all at once', 'EXECUTE %L INTO r');
SELECT name, r.* FROM block, read_by(block, :'ordered') r;
SELECT name, r.* FROM block, read_by(block, :'summed') r;

-- Of a short result, the ten rows that a loop first asks for are enough.
SELECT name, r.* FROM block, read_by(block, 'SELECT floor, sum(nights) FROM visit GROUP BY 1 ORDER BY 1') r;

-- A foreign scan may act as it starts, so a plan that has one is not exchanged.
CREATE EXTENSION postgres_fdw;
SELECT current_setting('unix_socket_directories') AS host, current_setting('port') AS port \gset
CREATE SERVER loopback FOREIGN DATA WRAPPER postgres_fdw OPTIONS (host :'host', port :'port', dbname :'DBNAME');
CREATE USER MAPPING FOR PUBLIC SERVER loopback;
CREATE TABLE season AS SELECT 7 AS number;
CREATE FOREIGN TABLE far (number int) SERVER loopback OPTIONS (table_name 'season');
SELECT r.* FROM read_by('%s INTO r', 'SELECT guest, sum(nights), (TABLE far) FROM visit GROUP BY 1 ORDER BY 1') r;

-- An EXISTS is not run for each row in the hope of an early match: no card opens most rooms.
CREATE TABLE card AS SELECT g AS id, g % 1000 * 7 + 1 AS key FROM generate_series(1, 200000) g;
CREATE TABLE lock AS SELECT g AS key, g % 5000 AS room FROM generate_series(1, 20000) g;
CREATE UNIQUE INDEX ON lock (key);
CREATE TABLE room AS SELECT g AS id FROM generate_series(1, 30) g;
VACUUM ANALYZE card, lock, room;
\set unused 'SELECT count(*), (SELECT count(DISTINCT id) FROM card) FROM room r'
\set unused :unused ' WHERE id % 7 = 3 OR NOT EXISTS (SELECT FROM card JOIN lock USING (key) WHERE room = r.id)'
SELECT count(*) FILTER (WHERE "QUERY PLAN" ~ 'Nested Loop') AS loops, bool_or("QUERY PLAN" ~ 'RdbeBitArrayJoin') AS joins
FROM plan_text(:'unused');
SELECT same_as_stock(:'unused', 'RdbeBitArrayJoin');

SET rdbe.force = on;
SELECT name, r.* FROM block, read_by(block, :'ordered') r;

SET client_min_messages = warning;
DROP SCHEMA early_readers CASCADE;
