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

-- Numbers that are equal but print differently are different inputs.  Inputs that begin to repeat
-- only after a long run of distinct ones are no longer looked up.
SELECT expression, same_as_stock(query, 'RdbeAggregate'), calls(query)
FROM unnest(ARRAY['label(few)', 'label(one)', 'md5(label(few)) || label(one)',
                  'label(CASE WHEN id < 19000 THEN id END)', 'label(id % 2000)']) expression,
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

DROP SCHEMA host_memo CASCADE;
