-- One engine's rates, in megabytes of table per second of CPU time; see doc/simulator.md.
-- Needs Linux and a superuser.
LOAD 'rdbe';
SET rdbe.max_engines_per_command = 1;
SET rdbe.enable_cache = off;
SET max_parallel_workers_per_gather = 0;
SET work_mem = '256MB';
SET jit = off;

CREATE TABLE r AS
SELECT i::bigint AS id, hashint8extended(i, 1) AS key, hashint8extended(i % 1000000, 2) AS s_key,
       (hashint4(i) & 1023)::int AS class, md5(i::text) AS note
FROM generate_series(1, 2000000) i;
CREATE TABLE s AS SELECT id, s_key AS key, s_key, class, note FROM r WHERE id <= 1000000;
VACUUM (ANALYZE, FREEZE) r, s;

-- User and system time of all the backend's threads, which the kernel gives in hundredths.
CREATE FUNCTION pg_temp.cpu_seconds() RETURNS float8 LANGUAGE sql AS $$
    SELECT (field[12]::float8 + field[13]::float8) / 100
    FROM string_to_array(split_part(pg_read_file('/proc/self/stat'), ') ', 2), ' ') field
$$;

CREATE FUNCTION pg_temp.rate(query text, node text, bytes bigint) RETURNS numeric
LANGUAGE plpgsql AS $$
DECLARE
    plan text;
    start float8;
    runs int = 0;
BEGIN
    EXECUTE 'EXPLAIN (ANALYZE, FORMAT JSON) ' || query INTO plan;
    ASSERT plan LIKE '%' || node || '%', node || ' did not run';
    start = pg_temp.cpu_seconds();
    WHILE pg_temp.cpu_seconds() < start + 3 LOOP
        EXECUTE query;
        runs = runs + 1;
    END LOOP;
    RETURN round(bytes / 1048576.0 * runs / (pg_temp.cpu_seconds() - start));
END $$;

SELECT operation, pg_size_pretty(bytes) AS input, pg_temp.rate(query, node, bytes) AS mb_per_second
FROM (VALUES
    ('sort', 'SELECT id, key FROM r ORDER BY key OFFSET 2000000',
     'RdbeMergeSort', pg_relation_size('r')),
    ('join', 'SELECT sum(r.class + s.class) FROM r JOIN s ON s.key = r.s_key',
     'RdbeGraceJoin', pg_relation_size('r') + pg_relation_size('s')),
    ('selection', 'SELECT count(*) FROM r WHERE class < 100',
     'RdbeScan', pg_relation_size('r'))) v (operation, query, node, bytes);
