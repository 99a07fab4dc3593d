-- One command on 8 MB, worked by hand.  Staging takes 8/3 s, or 9/3 with a join's inner relation.
CREATE FUNCTION pg_temp.alone(strategy text, engines int, operation text, division float8 = 3,
                              buffer float8 = 128, rate float8 = NULL, task float8 = 0)
RETURNS float8 LANGUAGE sql AS $$
    SELECT response_seconds FROM rdbe.simulate_epcs(strategy, engines, 1, commands => 1,
        sort_share => (operation = 'sort')::int, join_share => (operation = 'join')::int,
        selection_share => (operation = 'selection')::int, min_mb => 8, max_mb => 8,
        division_mb_per_second => division, buffer_mb => buffer, task_seconds => task,
        sort_mb_per_second => rate, join_mb_per_second => rate, selection_mb_per_second => rate)
$$;
SELECT what, round(seconds::numeric, 3) AS seconds, abs(seconds - by_hand) < 1e-9 AS as_by_hand
FROM (VALUES
    ('selection', pg_temp.alone('no_division', 4, 'selection'), (8 + 8) / 3.0),
    ('sort', pg_temp.alone('no_division', 4, 'sort'), (8 + 8 * (2.5 + 1.5 * 6)) / 3),
    ('join', pg_temp.alone('no_division', 4, 'join'), (16 + 8 + 128 * 8) / 3.0),
    ('the paper''s 4-DDST', pg_temp.alone('division', 4, 'sort', 'Infinity'),
     (8 + 2 * (2.5 + 1.5 * 4) + 1.5 * 4 + 1.5 * 8) / 3),
    ('an odd segment waits a round', pg_temp.alone('division', 3, 'sort', 'Infinity'),
     (8 + 8 / 3.0 * (2.5 + 1.5 * log(2, 64 / 3.0)) + 1.5 * 16 / 3 + 1.5 * 8) / 3),
    ('the last segment is copied last', pg_temp.alone('maximal_division', 4, 'join'),
     (16 + 8 + 2 + 32 * 8) / 3.0),
    ('adaptive divides when alone', pg_temp.alone('adaptive', 4, 'selection'), (8 + 8 + 2) / 3.0),
    ('24 MB in 16', pg_temp.alone('no_division', 1, 'sort', buffer => 16), (8 + 2 * 8 + 92) / 3.0),
    ('measured sort', pg_temp.alone('no_division', 1, 'sort', rate => 2), 8 / 3.0 + 4),
    ('measured join', pg_temp.alone('division', 4, 'join', 'Infinity', rate => 2), 16 / 3.0 + 5),
    ('three levels of tasks', pg_temp.alone('division', 4, 'sort', 'Infinity', task => 10),
     43 / 3.0 + 30)) v (what, seconds, by_hand);

-- An M/G/1 queue at half load, with service uniform from 1 to 3 s.  Pollaczek and Khinchine give a
-- response of 2 + (13/3) / 4 s; the memory is the arrival rate times the mean of size times service.
SELECT strategy, abs(response_seconds / (2 + 13 / 12.0) - 1) < 0.02 AS response,
       abs(engine_availability / 0.5 - 1) < 0.02 AS availability,
       abs(memory_mb / (13 / 12.0) - 1) < 0.02 AS memory
FROM unnest('{no_division,division,maximal_division}'::text[]) strategy,
     rdbe.simulate_epcs(strategy, 1, 900, 100000, sort_share => 0, join_share => 0, max_mb => 3,
                        channel_mb_per_second => 1, disk_mb_per_second => 'Infinity');

-- The paper's findings: division wins at low traffic, loses at high traffic, and needs less memory.
SELECT engines, traffic, array_agg(strategy ORDER BY response_seconds) AS fastest_first,
       (array_agg(strategy ORDER BY memory_mb DESC))[1] AS most_memory
FROM unnest('{8,16}'::int[]) engines, unnest('{100,700}'::int[]) traffic,
     unnest('{no_division,division,maximal_division}'::text[]) strategy,
     rdbe.simulate_epcs(strategy, engines, traffic, 3000)
GROUP BY 1, 2 ORDER BY 1, 2;

-- The adaptive strategy lets selections pass long joins, and loses none of their work.
WITH run AS (
    SELECT * FROM unnest('{division,adaptive}'::text[]) strategy,
        rdbe.simulate_epcs(strategy, 2, 400, 3000, sort_share => 0, selection_share => 20,
            join_mb_per_second => 0.1, selection_mb_per_second => 10, min_mb => 1e-6,
            disk_mb_per_second => 'Infinity', division_mb_per_second => 'Infinity'))
SELECT a.response_seconds < d.response_seconds / 2 AS faster,
       abs(a.engine_availability / d.engine_availability - 1) < 0.001 AS same_work
FROM run a, run d WHERE a.strategy = 'adaptive' AND d.strategy = 'division';

-- Replacement costs time, and only when memory is short.
SELECT small.response_seconds > ample.response_seconds AS slower, ample = unlimited AS no_effect
FROM rdbe.simulate_epcs('adaptive', 4, 400, 1000, buffer_mb => 32) small,
     rdbe.simulate_epcs('adaptive', 4, 400, 1000, buffer_mb => 1e6) ample,
     rdbe.simulate_epcs('adaptive', 4, 400, 1000, buffer_mb => 'Infinity') unlimited;

SELECT rdbe.simulate_epcs('adaptive', 8, 500, 500) = rdbe.simulate_epcs('ADAPTIVE', 8, 500, 500) AS same,
       rdbe.simulate_epcs('adaptive', 8, 500, 500) = rdbe.simulate_epcs('adaptive', 8, 500, 500, 2) AS other_seed;

-- The ends of the ranges.  Commands that replace each other's buffers must still finish.
SELECT count(*), bool_and(response_seconds > 0 AND response_seconds < 'Infinity'
                          AND engine_availability BETWEEN 0 AND 1
                          AND memory_mb >= 0 AND memory_mb < 'Infinity')
FROM unnest('{no_division,division,maximal_division,adaptive}'::text[]) strategy,
     unnest('{1,7,1024}'::int[]) engines, unnest('{1e-9,1e15}'::float8[]) traffic,
     unnest('{1e-9,128}'::float8[]) buffer,
     rdbe.simulate_epcs(strategy, engines, traffic, 20, buffer_mb => buffer);

SELECT rdbe.simulate_epcs('fastest', 16, 100);
SELECT rdbe.simulate_epcs(NULL, 16, 100);
SELECT rdbe.simulate_epcs('division', 0, 100);
SELECT rdbe.simulate_epcs('division', 1025, 100);
SELECT rdbe.simulate_epcs('division', 16, -100);
SELECT rdbe.simulate_epcs('division', 16, 'NaN');
SELECT rdbe.simulate_epcs('division', 16, 'Infinity');
SELECT rdbe.simulate_epcs('division', 16, 100, min_mb => 20);
SELECT rdbe.simulate_epcs('division', 16, 100, join_mb_per_second => 0);
SELECT rdbe.simulate_epcs('division', 16, 100, buffer_mb => 'NaN');
SELECT rdbe.simulate_epcs('division', 16, 100, sort_share => 0, join_share => 0, selection_share => 0);
SELECT rdbe.simulate_epcs('division', 16, 100, commands => 1e12);
SELECT rdbe.simulate_epcs('division', 1024, 100, commands => 1e6);
SELECT rdbe.simulate_epcs('adaptive', 16, 100, slice_seconds => 1e-6);

-- A hundred million segments, and a trace of twenty million tuples.
SET statement_timeout = '100ms';
SELECT rdbe.simulate_epcs('maximal_division', 100, 500, commands => 1e6);
SELECT count(*) FROM rdbe.trace_sort(array_fill('4G'::text, ARRAY[1000000]));
RESET statement_timeout;
