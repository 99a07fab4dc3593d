-- RdbeWindow
CREATE TABLE reading AS
    SELECT g AS id, CASE WHEN g <= 2000 THEN 0 ELSE nullif(g % 31, 7) END AS part,
           nullif(g * 37 % 211, 5) AS k, nullif(g % 23, 0) AS v, g % 4 / 2.0::float8 AS f,
           round(g % 3, CASE WHEN g % 101 = 0 THEN 3 ELSE g % 2 END) AS n,
           CASE WHEN g % 997 = 0 THEN 'NaN' ELSE g * 10.0 ^ (g % 30) END AS big,
           nullif(md5((g % 700)::text), md5('5')) AS label, date '2024-01-01' + g * 7 % 500 AS day
    FROM generate_series(1, 3000) g;
CREATE INDEX ON reading (id);
CREATE TABLE essay AS SELECT id, repeat(md5(v::text), 300) AS body FROM reading WHERE id <= 200;
ANALYZE reading, essay;

-- Functions that have no frame
SELECT keys, at_both_sizes(format($$
    SELECT id, row_number() OVER w, rank() OVER p, dense_rank() OVER p, percent_rank() OVER p,
           cume_dist() OVER p, ntile(7) OVER w, ntile(5000) OVER w, lag(label) OVER w,
           lead(big, 1500) OVER w, lag(v, k - 100, -id) OVER w, lead(label, v, 'none') OVER w
    FROM reading WINDOW p AS (%s), w AS (%1$s, id)$$, keys), 'RdbeWindow')
FROM unnest(ARRAY['ORDER BY k', 'PARTITION BY part ORDER BY n DESC', 'PARTITION BY label ORDER BY f',
                  'PARTITION BY n, f ORDER BY label']) keys;

-- Every kind of edge and exclusion.  The subquery decides the order of peers.
CREATE VIEW ordered AS SELECT * FROM reading WHERE id BETWEEN 1850 AND 2900 ORDER BY part, k DESC, id;
SELECT verdict, count(*) FROM (
    SELECT same_as_stock(format($$
        SELECT id, count(*) OVER w, sum(n) OVER w, max(n) FILTER (WHERE v > 2) OVER w,
               first_value(id) OVER w, last_value(label) OVER w, nth_value(id, 3) OVER w
        FROM ordered WINDOW w AS (PARTITION BY part ORDER BY k DESC %s BETWEEN %s EXCLUDE %s)$$,
        mode, edges, exclusion),
        CASE WHEN (mode, exclusion) <> ('ROWS', 'TIES') OR edges LIKE '%CURRENT%' THEN 'RdbeWindow' END)
        AS verdict
    FROM unnest(ARRAY['ROWS', 'RANGE', 'GROUPS']) mode,
         unnest(ARRAY['UNBOUNDED PRECEDING AND 2 PRECEDING', '3 PRECEDING AND CURRENT ROW',
                      '1 PRECEDING AND 3 PRECEDING', '2 PRECEDING AND 9 FOLLOWING',
                      '0 FOLLOWING AND 4 FOLLOWING', 'CURRENT ROW AND UNBOUNDED FOLLOWING']) edges,
         unnest(ARRAY['NO OTHERS', 'CURRENT ROW', 'GROUP', 'TIES']) exclusion) s
GROUP BY 1;

-- Aggregates of bits, intervals, money and pairs
SELECT frame, at_both_sizes(format($$
    SELECT id, bit_and(v) OVER w, bit_or(k::int2) FILTER (WHERE v > 20) OVER w, bit_xor(-id::int8) OVER w,
           sum(v * interval '1 mon -1 day 1 s') OVER w, avg(k * interval '1 day') OVER w,
           sum(v::money) OVER w, regr_count(v, k) OVER w, regr_avgx(v, k) OVER w,
           round((covar_pop(v, k) FILTER (WHERE f > 0) OVER w * pi())::numeric, 4)
    FROM reading WHERE id <= 1200 WINDOW w AS (ORDER BY id %s)$$, frame), 'RdbeWindow')
FROM unnest(ARRAY['ROWS 3 PRECEDING EXCLUDE CURRENT ROW', 'RANGE UNBOUNDED PRECEDING']) frame;

-- Long frames, and the display scales of values that come and go
SELECT frame, at_both_sizes(format($$
    SELECT id, sum(n) OVER w, avg(n) OVER w, avg(v) OVER w, var_pop(n) OVER w, stddev(v) OVER w,
           count(label) OVER w, count(*) FILTER (WHERE k < 9) OVER w, bool_or(k = 9) OVER w
    FROM reading WINDOW w AS (%s)$$, frame), 'RdbeWindow')
FROM unnest(ARRAY['', 'PARTITION BY part', 'ORDER BY f', 'ORDER BY id ROWS 1 PRECEDING',
                  'ORDER BY id ROWS BETWEEN 1100 PRECEDING AND 200 FOLLOWING']) frame;
SELECT frame, at_both_sizes(format($$
    SELECT id, min(n) OVER w, max(label) OVER w, sum(big) OVER w, sum(f) OVER w, avg(f) OVER w
    FROM reading WINDOW w AS (%s)$$, frame), 'RdbeWindow')
FROM unnest(ARRAY['', 'ORDER BY id', 'PARTITION BY part ORDER BY id ROWS 5 PRECEDING']) frame;

-- The types of RANGE
SELECT key, step, same_as_stock(format($$
    SELECT id, sum(id) OVER (ORDER BY %s RANGE BETWEEN %s PRECEDING AND %2$s FOLLOWING),
           count(*) OVER (ORDER BY %1$s DESC NULLS LAST RANGE %2$s PRECEDING)
    FROM reading$$, key, step), 'RdbeWindow')
FROM (VALUES ('k::int2', '32767::int2'), ('9223372036854775807 - k', '50'), ('big', '1e20'),
             ('n', '0.5'), ('big::float8', '1e9'), ('(k / 10.0)::float4', '0.3'),
             ('day', $$'1 month'$$), ($$day + k * interval '1 h'$$, $$'2 days 1 h'$$),
             ('day::timestamptz', $$'48 h'$$)) v(key, step);

-- An edge overflows though no function reads it
SELECT same_as_stock(format($$SELECT day, lag(day) OVER (ORDER BY day RANGE %L PRECEDING) FROM reading$$, step),
                     'RdbeWindow')
FROM unnest(ARRAY['3 years', '300000 years']) step;

-- Days and months, by which a later row can have an earlier edge
SET timezone = 'Europe/Berlin';
SELECT key, step, at_both_sizes(format($$
    SELECT id, sum(id) OVER (PARTITION BY id %% 2 ORDER BY %s RANGE BETWEEN %s PRECEDING AND %2$s FOLLOWING),
           count(*) OVER (ORDER BY %1$s DESC RANGE BETWEEN %2$s PRECEDING AND %2$s FOLLOWING EXCLUDE GROUP)
    FROM reading WHERE id <= %s$$, key, step, rows), 'RdbeWindow')
FROM (VALUES ($$timestamptz '2024-03-30 20:00' + nullif(id, 9) * interval '90 s'$$, $$'1 day'$$, 1500),
             ($$timestamptz '2024-10-26 00:00' + id * interval '3 min'$$, $$'1 day'$$, 1500),
             ($$timestamp '2024-01-25' + id * interval '65 min'$$, $$'1 month'$$, 1700)) v(key, step, rows);
-- Each function is alone in its query, so that no other makes stock move an edge.
SELECT verdict, count(*) FROM (
    SELECT same_as_stock(format($$
        SELECT t, %s OVER (ORDER BY t %s RANGE BETWEEN %s EXCLUDE %s)
        FROM (SELECT %s AS t FROM reading WHERE id <= 200) s$$,
        call, direction, format(edges, step), exclusion, key), 'RdbeWindow') AS verdict
    FROM (VALUES ($$timestamptz '2024-03-29 20:00' + nullif(id, 9) / 2 * interval '35 min'$$, '1 day'),
                 ($$timestamp '2024-01-25' + id * interval '9 h'$$, '1 month')) v(key, step),
         unnest(ARRAY['first_value(t)', 'last_value(t)', 'nth_value(t, 5)']) call,
         unnest(ARRAY['ASC', 'DESC']) direction,
         (VALUES ('%L PRECEDING AND %1$L FOLLOWING', 'NO OTHERS'), ('%L PRECEDING AND CURRENT ROW', 'TIES'),
                 ('%L FOLLOWING AND UNBOUNDED FOLLOWING', 'GROUP'),
                 ($$'2 mons' PRECEDING AND %L PRECEDING$$, 'CURRENT ROW')) e(edges, exclusion)) s
GROUP BY 1;
\set query 'SELECT count(f) FROM (SELECT first_value(at) OVER (ORDER BY at RANGE ''1 day'' PRECEDING) AS f FROM clock) s'
CREATE TABLE clock AS SELECT timestamptz '2024-03-01' + g * 7919 % 50021 * interval '2 min' AS at FROM generate_series(1, 50000) g;
ANALYZE clock;
SELECT 'RdbeWindow' = ANY (planned_nodes(:'query')) AS by_default, same_as_stock(:'query', 'RdbeWindow');
DROP TABLE clock;
RESET timezone;

-- Offsets that are known only at run time
SELECT frame, same_as_stock(format($$
    SELECT (SELECT sum(s * id) FROM (SELECT id, sum(v) OVER (ORDER BY %s) AS s FROM reading WHERE id < 300) s)
    FROM unnest(%L::int[]) x$$, frame, numbers), 'RdbeWindow')
FROM (VALUES ('id ROWS BETWEEN x PRECEDING AND x + 1 FOLLOWING', '{0, 3, 2000}'),
             ('k GROUPS (SELECT x * 2) PRECEDING', '{1, 4}'), ('k RANGE x PRECEDING', '{7, 0}'),
             ($$day::timestamptz RANGE x * interval '1 mon' PRECEDING$$, '{1, 2}'),
             ($$id ROWS length(current_user) PRECEDING$$, '{1}'), ('id ROWS x PRECEDING', '{1, NULL}'),
             ('id ROWS x PRECEDING', '{-1}'), ('k RANGE x PRECEDING', '{-1}')) v(frame, numbers);

-- Aggregates of whole partitions need no sort
\set query 'SELECT id, v::numeric / sum(v) OVER (PARTITION BY part) FROM reading'
EXPLAIN (COSTS OFF) :query;
SELECT count(*) FROM rdbe.why_not(:'query');
SELECT keys, at_both_sizes(query, 'RdbeWindow'), node_field(query, 'RdbeWindow', 'Partitioning')
FROM unnest(ARRAY['part', 'n, f', 'label', $$k * interval '1 day'$$]) keys, format($$
    SELECT id, count(*) OVER w, avg(big) OVER w, max(label) FILTER (WHERE v > 20) OVER w, sum(f) OVER w
    FROM reading WINDOW w AS (PARTITION BY %s)$$, keys) query;
SELECT same_as_stock(query, 'RdbeWindow', ordered => true) FROM unnest(ARRAY[
    'SELECT part, sum(v) OVER (PARTITION BY part) FROM reading ORDER BY part',
    $$SELECT sum(v) OVER (PARTITION BY part), min(k) OVER (PARTITION BY f), rank() OVER (ORDER BY k),
             max(id) OVER (PARTITION BY v), lag(id) OVER (PARTITION BY v ORDER BY id) FROM reading ORDER BY id$$]) query;
-- unless they are more than was expected, and than fit in memory
CREATE TABLE drift WITH (autovacuum_enabled = off) AS SELECT id, 0 AS k, '' AS label, 0.0 AS n FROM reading;
ANALYZE drift;
INSERT INTO drift SELECT g, g % 6000, nullif(md5((g % 6000)::text), md5('5')), g % 6000 / 2.0 FROM generate_series(1, 18000) g;
SET work_mem = '64kB';
SELECT keys, same_as_stock(query, 'RdbeWindow'), node_field(query, 'RdbeWindow', 'Partitioning')
FROM unnest(ARRAY['k', 'label', 'n, k']) keys, format($$
    SELECT (SELECT sum(s * id) FROM (SELECT id, sum(id + g) OVER (PARTITION BY %s) AS s FROM drift) s)
    FROM generate_series(1, 2) g$$, keys) query;
RESET work_mem;

-- Other windows without an order are grouped by hashing, where that is cheaper than sorting
CREATE TABLE visit AS SELECT g AS id, nullif(g % 70, 3) AS k, nullif(md5((g % 50)::text), md5('5')) AS label,
                             round(g % 3, g % 2) AS n FROM generate_series(1, 30000) g;
ANALYZE visit;
SET work_mem = '64MB';
EXPLAIN (COSTS OFF) SELECT lag(id) OVER (PARTITION BY label) FROM visit;
EXPLAIN (COSTS OFF) SELECT row_number() OVER (PARTITION BY id) FROM visit;
SET rdbe.enable_sort = off;
-- The order within a partition is open, so only the keys and the counted values are compared.
SELECT keys, same_as_stock(query, 'RdbeWindow'), node_field(query, 'RdbeWindow', 'Partitioning')
FROM unnest(ARRAY['k', 'label', 'label, trim_scale(n)', 'md5(k::text)::uuid']) keys, format($$
    SELECT %s, row_number() OVER w, rank() OVER w, cume_dist() OVER w, ntile(7) OVER w,
           lead(ROW(%1$s)::text, 2) OVER w, sum(id) OVER w
    FROM visit WINDOW w AS (PARTITION BY %1$s)$$, keys) query;
SELECT frame, same_as_stock(query, 'RdbeWindow'), node_field(query, 'RdbeWindow', 'Partitioning')
FROM unnest(ARRAY['ROWS 3 PRECEDING', 'RANGE CURRENT ROW EXCLUDE CURRENT ROW']) frame, format($$
    SELECT label, count(*) OVER w, max(label) OVER w FROM visit WINDOW w AS (PARTITION BY label %s)$$, frame) query;
-- It is that of the input, and equal keys keep their own scale
SELECT same_as_stock(query, 'RdbeWindow'), node_field(query, 'RdbeWindow', 'Partitioning')
FROM format($$
    SELECT id, n, count(*) OVER w, %s FROM visit WINDOW w AS (PARTITION BY n)$$,
    $$CASE WHEN current_setting('rdbe.enabled')::bool THEN lag(id, 1, id - 3) OVER w ELSE id - 3 END$$) query;
-- Partitions or rows that turn out too many are sorted, and a rescan starts afresh
CREATE TABLE surge WITH (autovacuum_enabled = off) AS
    SELECT id, 0 AS few, 0 AS many, '' AS label FROM visit WHERE id <= 6000;
ANALYZE surge;
UPDATE surge SET few = id % 3, many = id, label = repeat('x', 100);
VACUUM surge;
SET rdbe.max_engines_per_command = 1;
SET work_mem = '600kB';
SELECT key, call, same_as_stock(query, 'RdbeWindow'), node_field(query, 'RdbeWindow', 'Partitioning')
FROM (VALUES ('few', 'row_number()'), ('many', 'row_number()'),
             ('few', 'lag(label)')) v(key, call), format($$
    SELECT (SELECT sum(length(x::text) * few) FROM (
        SELECT few, %s OVER (PARTITION BY %s) AS x FROM surge WHERE id <> -g) s)
    FROM generate_series(1, 2) g$$, call, key) query;
RESET rdbe.max_engines_per_command;
RESET rdbe.enable_sort;
RESET work_mem;
DROP TABLE visit, surge;

-- Planning takes no exponential time over windows that it considers for hashing
SET statement_timeout = '20s';
SELECT count(*) FROM unnest(planned_nodes((
    SELECT format('SELECT %s FROM reading', string_agg(format('sum(v) OVER (PARTITION BY id + %s)', g), ', '))
    FROM generate_series(1, 40) g))) node WHERE node = 'RdbeWindow';
RESET statement_timeout;

-- Run conditions, of the topmost window and of one beneath
SELECT condition, same_as_stock($$
    SELECT * FROM (SELECT id, count(*) OVER (PARTITION BY part ORDER BY k, id) AS c,
                          rank() OVER w AS r, sum(v) OVER w
                   FROM reading WINDOW w AS (PARTITION BY f ORDER BY k)) s WHERE $$ || condition,
    'RdbeWindow')
FROM unnest(ARRAY['c <= 3', 'r < 20', 'c = 2 AND r <= 100']) condition;

-- Inputs that are in order, grouped, empty or large, and rescans
SELECT at_both_sizes(query, 'RdbeWindow', ordered => true) FROM unnest(ARRAY[
    'SELECT id, sum(v) OVER (ORDER BY id) FROM reading WHERE id < 50 ORDER BY id',
    'SELECT id, lag(id) OVER (), row_number() OVER () FROM (SELECT id FROM reading ORDER BY k, id) s',
    $$SELECT id, lag(id) OVER (ORDER BY id) FROM reading
      WHERE id < 90 AND id NOT IN (SELECT k FROM reading WHERE k % 3 = 0) ORDER BY id$$,
    'SELECT count(*) OVER () FROM reading',
    'SELECT sum(v) OVER (ORDER BY k) FROM reading WHERE v < 0',
    $$SELECT part, f, sum(sum(v)) OVER (PARTITION BY grouping(part, f) ORDER BY part)
      FROM reading GROUP BY ROLLUP (part, f) ORDER BY 1, 2, 3$$,
    $$SELECT id, md5(max(repeat(label, 900)) OVER w), md5(lead(repeat(label, 900), 90) OVER w)
      FROM reading WHERE id <= 300 WINDOW w AS (ORDER BY id ROWS 3 PRECEDING) ORDER BY id$$,
    $$SELECT id, md5(min(body) OVER w), md5(lag(body) OVER w), count(body) OVER w
      FROM essay WINDOW w AS (PARTITION BY body ORDER BY id) ORDER BY id$$,
    $$SELECT (SELECT sum(s) FROM (SELECT sum(v + g) OVER (ORDER BY k) AS s FROM reading) s)
      FROM generate_series(1, 3) g$$]) query;

-- No error comes from a value that stock does not compute
SELECT same_as_stock($$
    SELECT id, sum(100 / k) FILTER (WHERE k <> 0) OVER (ORDER BY id) FROM reading$$, 'RdbeWindow');
SET rdbe.force = on;
\set query 'SELECT first_value(8 / (id - 3)) OVER (ORDER BY id) FROM reading WHERE id < 5'
SELECT 'RdbeWindow' = ANY (planned_nodes(:'query')) AS ours;
:query;

-- What stays with stock
SELECT call, 'RdbeWindow' = ANY (planned_nodes(format('SELECT %s FROM reading', call))) AS ours
FROM unnest(ARRAY['sum(v) OVER (ORDER BY k ROWS -1 PRECEDING)', 'ntile(v) OVER ()',
                  'last_value(v) OVER (ROWS BETWEEN 3 PRECEDING AND 2 PRECEDING EXCLUDE TIES)',
                  'sum(random()) OVER ()', 'array_agg(v) OVER (ORDER BY k)']) call;
EXPLAIN (VERBOSE, COSTS OFF)
SELECT * FROM (SELECT id, count(*) OVER w AS c, lag(k, 2) OVER w FROM reading
               WINDOW w AS (PARTITION BY part ORDER BY id)) s WHERE c < 3;
RESET rdbe.force;

-- At default settings, and with one partition that exceeds memory
CREATE TABLE series AS SELECT g AS id, g * 7919 % 100003 AS k FROM generate_series(1, 100000) g;
ANALYZE series;
\set query 'SELECT sum(m::numeric * id) FROM (SELECT id, sum(id) OVER (ORDER BY k ROWS 30000 PRECEDING) AS m FROM series) s'
SELECT planned_nodes(:'query');
SELECT at_both_sizes(:'query', 'RdbeWindow');
SET work_mem = '64kB';
SELECT node_field(:'query', 'RdbeWindow', 'Disk')::int > 0 AS spills;
RESET work_mem;
SELECT at_both_sizes($$
    SELECT sum(hashint8(id * r + c + f)) FROM (
        SELECT id, dense_rank() OVER w AS r, count(*) OVER w AS c, first_value(k / 3) OVER w AS f FROM series
        WINDOW w AS (PARTITION BY id > 16384 ORDER BY k / 3 GROUPS BETWEEN 9000 PRECEDING AND 5 FOLLOWING)) s$$,
    'RdbeWindow');
-- A run condition ends stock's index scan early
CREATE INDEX ON series (id);
SELECT planned_nodes($$
    SELECT * FROM (SELECT lag(k) OVER (ORDER BY id), count(*) OVER (ORDER BY id) AS c FROM series) s
    WHERE c < 9$$);
SET rdbe.enable_window = off;
SELECT planned_nodes(:'query');
RESET rdbe.enable_window;

DROP VIEW ordered;
DROP TABLE reading, essay, series, drift;
