-- Regression, bitwise aggregates, and the sums of intervals and money.
\pset format unaligned
\pset tuples_only on
CREATE SCHEMA statistics;
SET search_path = statistics, public;

CREATE TABLE point AS
SELECT g AS id, g % 307 AS part, nullif(hashint4(g) % 1000, 7) / 8::float8 AS x,
       nullif(g % 91, 3) * -1.5 + hashint4(-g) % 100 * 2::float8 ^ -(g % 70) AS y, hashint8(g) AS bits,
       nullif(g % 13, 1) * interval '1 mon -3 days 1.000001 s' AS stay, (g % 777 - 300.25)::money AS paid
FROM generate_series(1, 6000) g;
VACUUM ANALYZE point;

-- Stock rounds at each row, so only the leading digits are compared, away from zero and from ties.
SELECT string_agg(format('(%s(y, x) + pi())::real', name), ', ') AS statistics
FROM unnest('{regr_count, regr_avgx, regr_avgy, regr_sxx, regr_syy, regr_sxy, covar_pop, covar_samp,
              corr, regr_r2, regr_slope, regr_intercept}'::text[]) name \gset
\set others 'bit_and(bits | 77), bit_or(part::int2 - 9::int2), bit_xor(bits::int8 << 20), bit_xor(DISTINCT id % 11), sum(stay), avg(stay), avg(DISTINCT stay), sum(paid)'
SELECT same_as_stock(format('SELECT part %% 3, %s, %s FROM point GROUP BY 1', :'statistics', :'others'), 'RdbeAggregate');

SET rdbe.force = on;
SELECT at_both_sizes(format(form, :'statistics' || ', ' || :'others'), 'RdbeAggregate')
FROM unnest(ARRAY['SELECT part, %s FROM point GROUP BY ROLLUP (1)', 'SELECT %s FROM point WHERE id < 0',
                  'SELECT id, %s FROM point WHERE id < 100 GROUP BY 1']) form;

-- Every two pairs of special and ordinary values.
CREATE TABLE special AS
SELECT row_number() OVER () AS id, x, y
FROM unnest('{0, 1, -2, NaN, inf, -inf, NULL}'::float8[]) x, unnest('{0, 3, -5, NaN, inf, NULL}'::float8[]) y;
CREATE TABLE two AS SELECT a.id * 100 + b.id AS id, c.x, c.y FROM special a, special b, special c WHERE c.id IN (a.id, b.id);
SELECT same_as_stock(format('SELECT id, %s FROM two GROUP BY 1', replace(:'statistics', '::real', '')), 'RdbeAggregate');

-- The bits do not depend on the order of the rows.
SELECT (SELECT (corr(y, x), regr_intercept(y, x)) FROM point) =
       (SELECT (corr(y, x), regr_intercept(y, x)) FROM (SELECT * FROM point ORDER BY bits) s);

-- Overflow.
SELECT same_as_stock(format('SELECT %s FROM point', call), 'RdbeAggregate')
FROM unnest(ARRAY['corr(y, x * 1e200)', 'sum(stay * 1000000)', 'sum(''90000000000000000''::money + paid)']) call;
SELECT (outcome(query, true)).message = (outcome(query, false)).message
FROM format('SELECT sum(%L::money - paid) FROM point', '-90000000000000000') query;

SET client_min_messages = warning;
DROP SCHEMA statistics CASCADE;
