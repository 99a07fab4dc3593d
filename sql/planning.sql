-- A statement without an rdbe node has exactly stock's plan, and one with a node is not compiled for it.
CREATE SCHEMA planning;
SET search_path = planning, public;
SET rdbe.enable_rewrites = off;
CREATE TABLE item AS SELECT g AS id, g * 7 % 20000 AS other FROM generate_series(1, 20000) g;
CREATE UNIQUE INDEX ON item (id);
CREATE INDEX ON item (other);
CREATE TABLE tiny AS SELECT 1 AS id;
VACUUM ANALYZE item, tiny;

CREATE FUNCTION plan_of(query text, enabled bool) RETURNS jsonb
LANGUAGE plpgsql SET rdbe.enabled = on AS $$
DECLARE
    plan jsonb;
BEGIN
    PERFORM set_config('rdbe.enabled', enabled::text, true);
    EXECUTE 'EXPLAIN (FORMAT JSON) ' || query INTO plan;
    RETURN plan -> 0;
END $$;

-- Stock would compile each of these.
SET rdbe.enable_bit_array_join = off;
SET rdbe.enable_grace_join = off;
SET rdbe.enable_merge_join = off;
SET jit = on;
SET jit_above_cost = 500;
SET max_parallel_workers_per_gather = 0;
SET enable_hashjoin = off;
SET enable_mergejoin = off;
SELECT kind, planned_nodes(query),
       plan_of(query, false) ? 'JIT' = pg_jit_available() AND
       plan_of(query, true) ? 'JIT' = (compiled AND pg_jit_available()) AS as_expected
FROM (VALUES
    ('lookups', true, 'SELECT (SELECT other FROM item WHERE id = g) FROM generate_series(1, 200) g'),
    ('rows of a function', true, 'SELECT g + 1 FROM generate_series(1, 90000) g'),
    ('lookups beside a node', false, 'SELECT (SELECT other FROM item WHERE id = g), (SELECT sum(id * 0.5 + other) FROM item) FROM generate_series(1, 200) g'),
    ('rows beside a node', true, 'SELECT g + (SELECT sum(id) FROM item) FROM generate_series(1, 90000) g'),
    ('a node', false, 'SELECT sum(id + other + 1 + id * 2) FROM (TABLE item UNION ALL TABLE item UNION ALL TABLE item UNION ALL TABLE item) i'))
    v(kind, compiled, query);
RESET jit;
RESET max_parallel_workers_per_gather;
RESET enable_hashjoin;
RESET enable_mergejoin;

-- The plan is stock's, and it is parallel wherever that wins.
SET min_parallel_table_scan_size = 0;
SET min_parallel_index_scan_size = 0;
CREATE FUNCTION slow(int) RETURNS int LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE COST 1e6 AS 'BEGIN RETURN $1; END';
CREATE PROCEDURE compare_plans(query text) LANGUAGE plpgsql AS $$
DECLARE
    ours jsonb := plan_of(query, true);
BEGIN
    RAISE NOTICE 'same plan: %, parallel: %', ours = plan_of(query, false), ours::text ~ 'Gather';
END $$;
SET rdbe.enable_scan = off;
SET rdbe.enable_aggregate = off;
CALL compare_plans('SELECT * FROM item WHERE id = 5');
CALL compare_plans('SELECT count(*) FROM item a JOIN item b ON b.id = a.other LEFT JOIN item c ON c.id = b.other WHERE a.id < 9');
CALL compare_plans('SELECT * FROM item a JOIN item b ON b.id = a.other ORDER BY a.id LIMIT 5');
CALL compare_plans('SELECT slow(other) FROM item WHERE id < 50');
CALL compare_plans('SELECT sum(slow(other)) FROM item WHERE id < 50');
CALL compare_plans('SELECT slow(other) FROM item LIMIT 50');
CALL compare_plans('SELECT * FROM item a JOIN item b ON b.id = a.other AND slow(a.id + b.id) > 0 WHERE a.id < 50');

-- A function that the planner calls sees the session's settings.
CREATE FUNCTION fails() RETURNS int LANGUAGE plpgsql STABLE PARALLEL SAFE
    AS $$BEGIN RAISE 'enable_mergejoin is %', current_setting('enable_mergejoin'); END$$;
\set VERBOSITY terse
SELECT * FROM item a JOIN tiny t ON a.other + t.id = ANY (ARRAY[fails(), 1]) WHERE a.id = 5;
\set VERBOSITY default

SET client_min_messages = warning;
DROP SCHEMA planning CASCADE;
