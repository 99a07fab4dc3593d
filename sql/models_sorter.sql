-- The three cases of Iwata et al., section 6, in transfers of a byte.  E is 65536.
SELECT tuples, abs(rdbe.sorter_time(tuples, 16) * 3e6 - transfers) < 1e-6 AS as_printed
FROM (VALUES (0, 0), (1, 32),
             (4096, 2 * 65536 + 16 * 12),
             (6144, 2 * 98304 + 65536 + 16 + 15),
             (8192, 2 * 131072 + 65536 + 16 + 16),
             (65536, 2.5 * 1048576 + 1.5 * 1048576 * 3)) v (tuples, transfers);
-- Short tuples are limited by the cells, long ones by the memory.
SELECT rdbe.sorter_time(16384, 2, bytes_per_second => 32768) AS four_loads,
       rdbe.sorter_time(256, 1024, bytes_per_second => 262144) AS four_loads,
       rdbe.sorter_time(64, 1, cells => 3, bytes_per_second => 64) AS eight_loads,
       rdbe.sorter_time(64, 1, memory_bytes => 8, bytes_per_second => 64,
                        overhead_seconds => 100) AS with_overhead;

SELECT rdbe.sorter_time(-1, 16);
SELECT rdbe.sorter_time(100, 'NaN');
SELECT rdbe.sorter_time(100, 100000);
SELECT rdbe.sorter_time(100, 16, cells => 0);
SELECT rdbe.sorter_time(100, 16, bytes_per_second => 0);

-- The example of section 4: 4G stays ahead of 4A.
SELECT * FROM rdbe.trace_sort('{3E,7W,8S,0L,4G,9T,4A,2U}');
SELECT * FROM rdbe.trace_sort(ARRAY[3, 7, 8, 0, 4, 9, 4, 2]) WHERE cell = 3;
-- Numerals of any length, nulls last in both directions, and a last string that is short.
SELECT * FROM rdbe.trace_sort('{10b,NULL,9z,10a,123456789012345678901234567890}'::varchar[]);
SELECT * FROM rdbe.trace_sort('{4A,NULL,4G,7}', descending => true);
-- Other text is compared whole.
SELECT * FROM rdbe.trace_sort(ARRAY['4G', '4A', 'b', 'C'] COLLATE "C") WHERE cell = 2;
SELECT * FROM rdbe.trace_sort('{2024-05,2024-01}');
SELECT * FROM rdbe.trace_sort('[5:5]={1}'::int[]);
SELECT * FROM rdbe.trace_sort('{}'::int[]);

-- Every string is its part of the input as ORDER BY sorts it; the scales tell equal keys apart.
WITH input AS (
    SELECT i, CASE WHEN i % 17 > 0 THEN round(i * 7919 % 23, i % 7) END AS key
    FROM generate_series(0, 299) i)
SELECT descending, count(*), max(cell),
       bool_and(string::text = (
           SELECT array_agg(key ORDER BY CASE WHEN descending THEN -key ELSE key END, i)::text
           FROM input WHERE i >> cell = string_number - 1))
FROM unnest('{f,t}'::bool[]) descending,
     rdbe.trace_sort((SELECT array_agg(key ORDER BY i) FROM input), descending)
GROUP BY 1 ORDER BY 1;

SELECT * FROM rdbe.trace_sort('{{1,2},{3,4}}'::int[]);
SELECT * FROM rdbe.trace_sort(ARRAY[point(1, 2), point(0, 0)]);
SELECT * FROM rdbe.trace_sort(array_fill(0, ARRAY[1048577]));
