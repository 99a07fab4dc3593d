-- The five architectures against the tables of DeWitt and Hawthorn.
CREATE TEMP TABLE paper (table_number int, x float8, times float8[]);
INSERT INTO paper VALUES
    (1, .0001, '{11.398, .179, .751, 6.801, 6.818}'), (1, .001, '{11.398, .179, .751, 6.801, 6.818}'),
    (1, .01, '{11.398, .188, .751, 6.801, 6.818}'), (1, .1, '{11.398, .486, .751, 6.801, 6.818}'),
    (2, .0001, '{.287, .179, .285, .285, .312}'), (2, .001, '{.287, .179, .285, .285, .312}'),
    (2, .01, '{.373, .188, .294, .335, .362}'), (2, .1, '{1.396, .486, .592, .939, .965}'),
    (3, .0001, '{34.4, 83.7, 520.2, 4120, 7.7}'), (3, .001, '{34.4, 83.7, 520.2, 4120, 7.7}'),
    (3, .01, '{34.4, 83.7, 520.2, 4120, 7.7}'), (3, .05, '{34.4, 83.7, 520.2, 4120, 7.7}'),
    (4, .0001, '{NULL, NULL, 220.5, 220.5}'), (4, .001, '{NULL, NULL, 220.5, 220.5}'),
    (4, .01, '{NULL, NULL, 220.5, 220.5}'), (4, .05, '{NULL, NULL, 247.2, 370.5}'),
    (6, 5, '{171.1, 101.0, 101.2, 131.0, 10.2}'), (6, 50, '{171.1, 101.2, 127.7, 430.1, 10.2}'),
    (6, 250, '{171.1, 130.0, 273.0, 1785, 10.3}'), (6, 500, '{171.1, 162.1, 448.0, 3473, 19.3}'),
    (6, 2500, '{171.1, 273.3, 1703, 16828, 89.9}'), (6, 5000, '{171.1, 363.0, 3223, 33471, 193.2}');

CREATE TEMP VIEW compared AS
SELECT table_number, x, n, machine, times[n] AS paper, seconds,
       round(100 * (seconds / times[n] - 1)::numeric, 1) AS percent
FROM paper, LATERAL (
    SELECT * FROM rdbe.machine_selection(50000, 100, x, table_number = 2) WITH ORDINALITY
    WHERE table_number IN (1, 2)
    UNION ALL
    SELECT * FROM rdbe.machine_join(10000, 100, 3000, 75, x, table_number = 4) WITH ORDINALITY
    WHERE table_number IN (3, 4)
    UNION ALL
    SELECT * FROM rdbe.machine_aggregate(50000, 100, x) WITH ORDINALITY
    WHERE table_number = 6) model (machine, seconds, n)
WHERE times[n] IS NOT NULL;

SELECT table_number, count(*), max(abs(percent)) AS worst_percent FROM compared GROUP BY 1 ORDER BY 1;

-- doc/models.md explains each of these.
SELECT table_number, x, machine, paper, round(seconds::numeric, 1) AS model, percent
FROM compared WHERE abs(percent) >= 1 ORDER BY table_number, x, n;

-- Each hardware argument reaches its own term.  Ten blocks lie on two cylinders.
SELECT machine, round(seconds::numeric * 1000) AS ms
FROM rdbe.machine_selection(10, 1000, 1, true, block_bytes => 1000, cylinder_blocks => 5,
    io_ms => 0.1, start_io_ms => 1, scan_ms => 10, seek_ms => 1e3, access_ms => 1e4,
    index_ms => 1e5, compile_ms => 1e6, message_ms => 0, transfer_ms => 0)
WHERE machine = 'CS';
-- Sending the query, then 384 blocks with a message each.
SELECT round(seconds::numeric * 1000) = 152 + 3 + 384 * (3 + 50) AS channel_bound
FROM rdbe.machine_selection(50000, 100, 1, message_ms => 3, transfer_ms => 50) WHERE machine = 'PPT';
-- With no other costs, 100 by 100 blocks are 10000 merges, shared by the processors.
SELECT p AS processors, round(seconds::numeric) AS seconds
FROM unnest('{1, 10, 100, 1000}'::int[]) p,
     rdbe.machine_join(100, 13030, 100, 13030, 0, processors => p, merge_ms => 1000, io_ms => 0,
         access_ms => 0, seek_ms => 0, compile_ms => 0, message_ms => 0, transfer_ms => 0)
WHERE machine = 'MPC';

-- 7% of 100 blocks are 7, not 8.
SELECT * FROM rdbe.machine_selection(100, 13030, 0.07, true)
EXCEPT SELECT * FROM rdbe.machine_selection(100, 13030, 0.065, true);
-- Without an index the order of the relations makes no difference.
SELECT machine, abs(a.seconds / b.seconds - 1) < 1e-12 AS symmetric
FROM rdbe.machine_join(10000, 100, 3000, 75, 0.01) a
JOIN rdbe.machine_join(3000, 75, 10000, 100, 0.01) b USING (machine) ORDER BY 1;
-- The ends of the ranges give finite times, of the compilation at least.
SELECT count(*), bool_and(seconds > 0.152 AND seconds < 'Infinity')
FROM unnest('{1, 1e15}'::float8[]) n, unnest('{1, 1e15}'::float8[]) bytes,
     unnest('{0, 1}'::float8[]) f, LATERAL (
    SELECT * FROM rdbe.machine_selection(n, bytes, f, true)
    UNION ALL SELECT * FROM rdbe.machine_join(n, bytes, n, bytes, f)
    UNION ALL SELECT * FROM rdbe.machine_aggregate(n, bytes, greatest(1, n * f))) model;

SELECT count(*) FROM rdbe.machine_selection(NULL, 100, 0.1);
SELECT * FROM rdbe.machine_selection(-1, 100, 0.1);
SELECT * FROM rdbe.machine_selection(1000, 0, 0.1);
SELECT * FROM rdbe.machine_selection(1000, 100, 1.5);
SELECT * FROM rdbe.machine_selection(1000, 100, 'NaN');
SELECT * FROM rdbe.machine_selection(1000, 100, 0.1, transfer_ms => -1);
SELECT * FROM rdbe.machine_join(1000, 100, 'Infinity', 100, 0.1);
SELECT * FROM rdbe.machine_join(1000, 100, 1000, 100, 0.1, processors => 0);
SELECT * FROM rdbe.machine_aggregate(1000, 100, 1001);
SELECT * FROM rdbe.machine_aggregate(1000, 100, 10, block_bytes => 0);
