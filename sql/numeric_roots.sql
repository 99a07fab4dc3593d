-- Square roots, whole powers and standard deviations of numerics: stock's digits and scale.
-- The long form: make test-regress TESTS=numeric_roots TRIALS=100000 SEED=2
\set trials 4000
\set seed 1
\getenv trials TRIALS
\getenv seed SEED
\pset format unaligned
\pset tuples_only on
CREATE SCHEMA numeric_roots;
SET search_path = numeric_roots, public;
SET client_min_messages = error;
SELECT setseed(1.0 / (1 + :seed));

-- Up to so many digits and places.
CREATE FUNCTION number(digits int, places int) RETURNS numeric
RETURN (left(translate(md5(random()::text) || md5(random()::text), 'abcdef', '009959'),
             1 + floor(random() * digits)::int) || 'e-' || floor(random() * (places + 1)))::numeric;

CREATE TABLE sample AS
SELECT id, id % (:trials / 8) AS part, number(30, 25) AS fits, number(45, 45) AS wild,
       number(5, 2) * (id % 3 - 1) AS price, nullif(hashint4(id) % 1000, 7) AS units,
       hashint8(id) >> id % (:trials / 8) % 40 AS large
FROM generate_series(1, :trials) id;
VACUUM ANALYZE sample;

-- The second column counts what the host computed.
SELECT expression, result.*
FROM unnest('{sqrt(fits), sqrt(units::numeric + 1000), price ^ 0, price ^ 1, price ^ 2,
              "pow(price, 3)", "power(units::numeric, 4)"}'::text[]) expression,
     expression_as_stock(expression, 'sample') result;
SELECT expression, verdict, host BETWEEN 1 AND :trials - 1
FROM unnest('{sqrt(wild), fits ^ 2, wild ^ 1, wild ^ 0, fits ^ 3, price ^ 5, price ^ 8}'::text[]) expression,
     expression_as_stock(expression, 'sample');
SELECT expression, verdict, host > 0
FROM unnest('{price ^ 9, price ^ 2.0, (price + 0.001) ^ -1, abs(price) ^ 0.5, price ^ (id % 3)}'::text[]) expression,
     expression_as_stock(expression, '(SELECT * FROM sample WHERE id < 100) s');

-- Squares, and the numbers on both sides of where a root is rounded up, at each length of the root.
CREATE TABLE edge AS
SELECT row_number() OVER () AS id, trim_scale(root * (root + half * unit) * 1.0) + step * unit * unit AS x
FROM generate_series(0, 19) places, LATERAL (SELECT ('1e-' || places)::numeric) u(unit),
     unnest('{1, 2, 9999, 94906267, 4294967296, 9007199254740993, 9999999999999999999}'::numeric[]) digits,
     LATERAL (SELECT digits * unit) r(root), generate_series(0, 1) half, generate_series(-1, 1) step;
INSERT INTO edge
SELECT -row_number() OVER (), (digits || 'e' || power)::numeric
FROM unnest('{0, 1, 9, 1.0, 9.999, 9.999999999999999, 1.0000000000000001}'::text[]) digits,
     generate_series(-80, 40) power;
INSERT INTO edge VALUES (0, 'NaN'), (9000, 'Infinity'), (9001, NULL);
SELECT expression, verdict, host < (SELECT count(*) FROM edge)
FROM unnest('{sqrt(x), x ^ 0, x ^ 1, x ^ 2, (-x) ^ 3, x ^ 4, (-x) ^ 7}'::text[]) expression,
     expression_as_stock(expression, 'edge');
SELECT same_as_stock('SELECT id FROM sample WHERE sqrt(price) > 1', 'RdbeScan');

-- A deviation has the scale of its variance.
CREATE FUNCTION deviations(value text) RETURNS text
RETURN format('SELECT part, stddev_samp(%1$s), stddev_pop(%1$s), var_samp(%1$s), var_pop(%1$s)
               FROM sample GROUP BY 1', value);
SELECT value, same_as_stock(deviations(value), 'RdbeAggregate') = format('ok: %s rows', :trials / 8),
       node_field(deviations(value), 'RdbeAggregate', 'Host Fallbacks')::int > 0 AS needs_host
FROM unnest('{units, units::int2 % 2, price, large, price * 1e-9, fits, wild,
              "coalesce(units::numeric, ''NaN'')"}'::text[]) value;
SELECT same_as_stock('SELECT a.id, stddev_pop(v), stddev(v) FROM edge a, LATERAL (VALUES (x), (0)) pair(v)
                      GROUP BY 1', 'RdbeAggregate');
SELECT same_as_stock('SELECT id, stddev(price) OVER (ORDER BY id ROWS 3 PRECEDING) FROM sample', 'RdbeWindow')
       = format('ok: %s rows', :trials);

-- At default settings.
CREATE TABLE stock AS SELECT g % 5000 AS part, hashint4(g) % 1000 AS units FROM generate_series(1, 60000) g;
VACUUM ANALYZE stock;
\set query 'SELECT part, stddev(units), sum(sqrt(abs(units)::numeric)), sum(units::numeric ^ 2) FROM stock GROUP BY 1'
SELECT planned_nodes(:'query'), rows_agree FROM rdbe.compare(:'query');

DROP SCHEMA numeric_roots CASCADE;
