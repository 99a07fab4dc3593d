-- What stays with the host is computed once for each distinct input, while that pays.
CREATE SCHEMA host_memo;
SET search_path = host_memo, public;
SET client_min_messages = error;
SET track_functions = pl;
SET max_parallel_workers_per_gather = 0;

CREATE TABLE item AS
SELECT n AS id, nullif(n % 10, 9) AS few, round(1, n % 3) AS one, 'Größe ' || n % 4 AS word,
       timestamptz '2024-01-01 00:00+00' AS moment
FROM generate_series(1, 20000) n;
ANALYZE item;
CREATE FUNCTION label(n numeric) RETURNS text LANGUAGE plpgsql STABLE
AS $$ BEGIN RETURN CASE WHEN n <> 0 THEN 'number ' || n END; END $$;

CREATE FUNCTION calls(query text) RETURNS bigint LANGUAGE plpgsql AS $$
DECLARE
    before bigint := coalesce(pg_stat_get_xact_function_calls('label'::regproc), 0);
BEGIN
    PERFORM set_config('rdbe.force', 'on', true);
    EXECUTE query;
    RETURN pg_stat_get_xact_function_calls('label'::regproc) - before;
END $$;

-- Numbers that are equal but print differently are different inputs.
SELECT expression, same_as_stock(query, 'RdbeAggregate'), calls(query)
FROM unnest(ARRAY['label(few)', 'label(one)', 'md5(label(few)) || label(one)',
                  'label(id % 2000)']) expression,
     format('SELECT sum(hashtext(%s)) FROM item', expression) query;

-- After a long run of distinct inputs most are no longer kept, but late repeats are still found.
SELECT expression, same_as_stock(query, 'RdbeAggregate'), calls(query) BETWEEN fewest AND most AS as_expected
FROM (VALUES ('label(CASE WHEN id > 10000 THEN 30000 - id ELSE id + 10000 END)', 10002, 20000),
             ('label(least(id, 10000))', 10000, 15000),
             ('label(CASE WHEN id < 10000 THEN id END)', 10000, 15000)) cases(expression, fewest, most),
     format('SELECT sum(hashtext(%s)) FROM item', expression) query;
SELECT at_both_sizes('SELECT max(label(id / 3)) FROM item', 'RdbeAggregate'),
       same_as_stock('SELECT upper(word), count(*) FROM item GROUP BY 1', 'RdbeAggregate');

-- A parameter is not among the inputs, so a rescan forgets all.
SELECT same_as_stock($$SELECT p, (SELECT max(label(few * p)) || max(concat(few, p, one)) FROM item)
                       FROM generate_series(1, 3) p$$, 'RdbeAggregate');

-- So does each fetch of a cursor, before which a setting may have changed.
BEGIN;
SET LOCAL rdbe.force = on;
SET LOCAL timezone = 'UTC';
CREATE FUNCTION hour(t timestamptz) RETURNS text LANGUAGE plpgsql STABLE
AS $$ BEGIN RETURN to_char(t, 'HH24'); END $$;
CREATE TABLE long_item AS SELECT moment FROM item, generate_series(1, 5);
SELECT planned_nodes($$SELECT hour(moment) FROM long_item$$);
DECLARE hours CURSOR FOR SELECT hour(moment) FROM long_item;
FETCH hours;
SET LOCAL timezone = 'Asia/Tokyo';
MOVE 99990 FROM hours;
FETCH hours;
ROLLBACK;

-- The price knows what the memo saves.  Slow work on distinct inputs is left to stock's workers, even
-- if the function does not declare its cost.
RESET max_parallel_workers_per_gather;
SET parallel_setup_cost = 0;
SET parallel_tuple_cost = 0.001;
CREATE TABLE reading AS
SELECT n::numeric AS id, (1 + n % 50)::numeric AS few, n % 30000 AS k FROM generate_series(1, 200000) n;
ANALYZE reading;
CREATE FUNCTION unpriced(numeric) RETURNS numeric LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE
AS 'numeric_ln';
CREATE FUNCTION in_workers(query text) RETURNS bool LANGUAGE plpgsql AS $$
DECLARE
    plan jsonb;
BEGIN
    EXECUTE 'EXPLAIN (FORMAT JSON) ' || query INTO plan;
    RETURN plan @? 'strict $.**."Workers Planned"';
END $$;
SELECT call, in_workers(query), 'RdbeScan' = ANY (planned_nodes(query)) AS on_engines
FROM unnest('{ln(few),ln(id),unpriced(few),unpriced(id)}'::text[]) call,
     format('SELECT k, sum(%s) FROM reading GROUP BY 1', call) query;

DROP SCHEMA host_memo CASCADE;
