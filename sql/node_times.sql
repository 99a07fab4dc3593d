-- EXPLAIN ANALYZE gives the time of fused nodes to the one that has spent it.
CREATE TABLE timed AS SELECT g AS id, g % 10 AS kind FROM generate_series(1, 20000) g;
CREATE TABLE timed_kind AS SELECT g AS kind FROM generate_series(0, 9) g;
ANALYZE timed, timed_kind;

-- Takes a tenth of a second for one row.
CREATE FUNCTION dawdle(id int) RETURNS int STABLE LANGUAGE plpgsql AS $$
BEGIN
    PERFORM pg_sleep(0.1);
    RETURN id;
END $$;

-- For each node: has it, without its children, taken the most time, and is that time not negative?
CREATE FUNCTION own_times(query text, forced bool)
RETURNS TABLE (node text, scans text, is_slowest bool, covers_children bool) LANGUAGE plpgsql AS $$
DECLARE
    plan jsonb;
BEGIN
    PERFORM set_config('rdbe.force', forced::text, true);
    EXECUTE 'EXPLAIN (ANALYZE, FORMAT JSON) ' || query INTO plan;
    RETURN QUERY
    SELECT regexp_replace(provider, '\w+Join', 'join'), fields ->> 'Relation Name',
           own = max(own) OVER (), own > -0.1
    FROM custom_scans(plan),
         LATERAL (SELECT (fields -> 'Actual Total Time')::float8
                         - coalesce(sum((child -> 'Actual Total Time')::float8), 0) AS own
                  FROM jsonb_array_elements(fields -> 'Plans') child) times;
END $$;

-- One engine, or the host might sleep for one node in the middle of its work for another.
SET rdbe.max_engines_per_command = 1;
SELECT * FROM own_times($$
    SELECT count(*) FROM timed JOIN timed_kind k USING (kind)
    WHERE CASE WHEN id % 10000 = 0 THEN dawdle(id) > 0 ELSE true END$$, true);
SELECT * FROM own_times($$
    SELECT count(*) FROM timed JOIN timed_kind k USING (kind)
    WHERE CASE WHEN id % 10000 = 0 THEN dawdle(id) > k.kind ELSE true END$$, true);
SELECT * FROM own_times($$
    SELECT sum(CASE WHEN id % 10000 = 0 THEN dawdle(id) ELSE k.kind END)
    FROM timed JOIN timed_kind k USING (kind)$$, true);

RESET rdbe.max_engines_per_command;

-- At default settings, a join that makes many rows of few.
SELECT node, scans, covers_children, is_slowest AND scans IS NOT NULL AS scan_is_blamed
FROM own_times($$
    SELECT sum(a.id # b.id) FROM timed a JOIN timed b ON a.id % 50 = b.id % 50$$, false);

DROP TABLE timed, timed_kind;
DROP FUNCTION dawdle, own_times;
