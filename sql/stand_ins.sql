-- Kernels run over stand-ins for NULLs, which must never cause an error.  The host gets real rows only.
\pset format unaligned
\pset tuples_only on

-- The stand-in is the first value of its column, and cannot be combined with the NULL's neighbour.
CREATE TABLE stand_ins (id int, a numeric, b numeric, i int, j int, x float8, y float8, s text, t text);
INSERT INTO stand_ins VALUES
    (1, 0, 9e131071, 0, 2147483647, 0, 1e308, '', 'more than a word'),
    (2, 9e131071, NULL, 2147483647, NULL, 1e308, NULL, 'more than a word', NULL),
    (3, NULL, 1, NULL, 1, NULL, 1, NULL, '');
INSERT INTO stand_ins SELECT g FROM generate_series(4, 500) g;
SELECT expression, result.*
FROM unnest(ARRAY['a + b', 'b + a', 'a * b', 'a < b', 'i + j', 'i * j', 'j / nullif(i, 0)', 'x + y', 'x * y',
                  's || t', 't || s']) expression,
     expression_as_stock(expression, 'stand_ins') result;

-- A real row still overflows, and long numbers are still compared and grouped.
SELECT same_as_stock('SELECT count(b + b) FROM stand_ins', 'RdbeAggregate');
UPDATE stand_ins SET a = repeat('7', 900)::numeric + id % 2, b = repeat('7', 900)::numeric WHERE id % 100 = 1;
SELECT expression_as_stock('a > b', 'stand_ins');
SELECT same_as_stock('SELECT b, count(*) FROM stand_ins GROUP BY b', 'RdbeAggregate');
DROP TABLE stand_ins;
