-- rdbe.compare() runs a query both ways, notices rows that differ, and changes nothing.
CREATE SCHEMA compare;
SET search_path = compare, public;
SET max_parallel_workers_per_gather = 0;
CREATE TABLE t AS
    SELECT g AS id, g % 100 AS k, 1.0::float8 / g AS x, nullif(g % 5, 0)::text::json AS j
    FROM generate_series(1, 30000) g;
ANALYZE t;
CREATE FUNCTION compared(query text, OUT rows_agree bool, OUT rows bigint, OUT nodes text[], OUT difference text)
LANGUAGE sql AS $$
    SELECT rows_agree, rows, nodes, difference FROM rdbe.compare(query)
    WHERE stock_ms > 0 AND rdbe_ms > 0 AND abs(speedup - stock_ms / rdbe_ms) < 0.011
$$;

SELECT * FROM compared('SELECT k, count(*), sum(x), avg(x::float4) FROM t GROUP BY 1');
SELECT * FROM compared('SELECT id, j FROM t WHERE false');
SELECT * FROM compared('SELECT FROM generate_series(1, 3)');
SET work_mem = '64kB';
SELECT * FROM compared('SELECT k, j, x FROM t ORDER BY k, -id;');
RESET work_mem;

-- Queries that can tell the two ways apart.
CREATE FUNCTION ours() RETURNS int LANGUAGE sql STABLE AS $$SELECT current_setting('rdbe.enabled')::bool::int$$;
SELECT what, rows_agree, difference
FROM (VALUES ('a row more', 'SELECT * FROM t WHERE id < 9 + ours()'),
             ('a value', 'SELECT id + (id = 777)::int * ours() FROM t'),
             ('a null', 'SELECT nullif(ours(), 0) * 0'),
             ('a scale', 'SELECT round(1, ours())'),
             ('a float', 'SELECT x * (1 + ours() * 1e-6) FROM t'),
             ('an infinity', $$SELECT 'Infinity'::float8 * (1 - 2 * ours())$$),
             ('last digits', 'SELECT x * (1 + ours() * 1e-13) FROM t'),
             ('duplicates', 'VALUES (0), (1), (ours())'),
             ('swapped columns', 'SELECT ours(), 1 - ours()'),
             ('ties', 'SELECT k, id FROM t ORDER BY k, id * (1 - 2 * ours())'),
             ('a limit', 'SELECT id FROM t ORDER BY id * (1 - 2 * ours()) LIMIT 1')) v(what, query),
     compared(query);

-- A function's cached plan does not serve both ways, nor outlast the comparison.
CREATE FUNCTION total() RETURNS bigint LANGUAGE plpgsql STABLE AS 'BEGIN RETURN (SELECT sum(k) FROM t); END';
SELECT total(), rdbe.stat_reset();
SELECT rows_agree FROM compared('SELECT total()');
SET rdbe.enabled = off;
SELECT total();
SELECT runs FROM rdbe.stat_nodes WHERE node = 'RdbeAggregate';
RESET rdbe.enabled;

-- An order that only one way has.
CREATE FUNCTION backwards(a int, b int) RETURNS int LANGUAGE sql STABLE
    AS 'SELECT btint4cmp(a, b) * (1 - 2 * ours())';
CREATE OPERATOR <<< (LEFTARG = int, RIGHTARG = int, FUNCTION = int4lt);
CREATE OPERATOR CLASS fickle FOR TYPE int USING btree AS OPERATOR 1 <<<, OPERATOR 3 =, FUNCTION 1 backwards(int, int);
SELECT difference FROM compared('SELECT g FROM generate_series(1, 5) g ORDER BY g USING <<<');

-- The setting is the caller's again afterwards.
SET rdbe.enabled = off;
SELECT nodes, current_setting('rdbe.enabled') FROM compared('SELECT count(*) FROM t');
RESET rdbe.enabled;

-- Nothing is written, and the transaction may write afterwards.
\set VERBOSITY terse
CREATE FUNCTION wipe() RETURNS int LANGUAGE sql AS 'DELETE FROM t RETURNING 1';
SELECT rdbe.compare('DELETE FROM t RETURNING *');
SELECT rdbe.compare('WITH d AS (DELETE FROM t RETURNING *) SELECT * FROM d');
SELECT rdbe.compare('SELECT * FROM t FOR UPDATE');
SELECT rdbe.compare('SELECT * INTO u FROM t');
SELECT rdbe.compare('SELECT wipe()');
SELECT rdbe.compare('SELECT 1; DELETE FROM t');
SELECT rdbe.compare('SELECT $1');
SELECT rdbe.compare('SELECT sum(1 / k) FROM t');
BEGIN;
DELETE FROM t WHERE id = 1;
SELECT rows_agree, rows FROM compared('SELECT id FROM t');
DELETE FROM t WHERE id = 2;
ROLLBACK;
SELECT count(*) FROM t;

CREATE ROLE regress_rdbe_comparer;
GRANT USAGE ON SCHEMA compare TO regress_rdbe_comparer;
SET ROLE regress_rdbe_comparer;
SELECT rdbe.compare('SELECT count(*) FROM t');
RESET ROLE;
SET client_min_messages = warning;
DROP SCHEMA compare CASCADE;
DROP ROLE regress_rdbe_comparer;
