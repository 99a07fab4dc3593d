-- What rdbe spares plans that have none of its nodes: compilation, and the planning of parallel and merge joins.
CREATE SCHEMA planning;
SET search_path = planning, public;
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

-- Stock would compile each of these.  Lookups are no reason to, unlike work on the rows.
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
    ('lookups in the output', false, 'SELECT (SELECT other FROM item WHERE id = g) FROM generate_series(1, 200) g'),
    ('in an aggregate', false, 'SELECT sum((SELECT other FROM item WHERE id = g)) FROM generate_series(1, 200) g'),
    ('in a condition', false, 'SELECT FROM generate_series(1, 200) g WHERE g = (SELECT other FROM item WHERE id = g)'),
    ('in a join', false, 'SELECT other FROM generate_series(1, 400) g JOIN item ON id = g'),
    ('in an init plan', false, 'SELECT (SELECT sum(other) FROM generate_series(1, 400) g JOIN item ON id = g)'),
    ('rows of a function', true, 'SELECT g + 1 FROM generate_series(1, 90000) g'),
    ('in a subquery', true, 'SELECT (SELECT sum(g + h) FROM generate_series(1, 900) h) FROM generate_series(1, 200) g'),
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
CREATE PROCEDURE compare_plans(query text) LANGUAGE plpgsql SET client_min_messages = debug1 AS $$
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
SHOW enable_mergejoin;

-- The setting is restored after an error among the joins, too.
CREATE FUNCTION fails() RETURNS int LANGUAGE plpgsql STABLE PARALLEL SAFE
    AS $$BEGIN RAISE 'enable_mergejoin is %', current_setting('enable_mergejoin'); END$$;
\set VERBOSITY terse
SELECT * FROM item a JOIN tiny t ON a.other + t.id = ANY (ARRAY[fails(), 1]) WHERE a.id = 5;
\set VERBOSITY default
SHOW enable_mergejoin;

-- Without nested loops, lookups say nothing of the cost.
SET enable_nestloop = off;
CALL compare_plans('SELECT count(*) FROM item a JOIN item b ON b.id = a.other WHERE a.id < 9');
RESET enable_nestloop;

-- Nor do they if they cannot come first.
SET join_collapse_limit = 1;
CALL compare_plans('SELECT count(*) FROM item a JOIN item b ON b.id = a.other JOIN item c ON c.id = b.other WHERE c.other = 9');
RESET join_collapse_limit;
SET parallel_setup_cost = 100;
CALL compare_plans('SELECT count(*) FROM item a LEFT JOIN item b ON b.id = a.other AND b.other = 3');

SET client_min_messages = warning;
DROP SCHEMA planning CASCADE;
