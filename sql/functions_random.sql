-- Seeded random values for the kernels that have many cases: numerics, calendars and strings.
CREATE SCHEMA functions_random;
SET search_path = functions_random, public;
SET client_min_messages = warning;
SELECT setseed(0.5);

CREATE FUNCTION below(bound bigint) RETURNS bigint LANGUAGE sql
RETURN floor(random() * bound);

-- Nines, zeros and fives come often, because carries and ties need them.
CREATE FUNCTION digits(count bigint) RETURNS text LANGUAGE sql
RETURN (SELECT string_agg(substr('0123456789000099995', 1 + below(19)::int, 1), '')
        FROM generate_series(1, count));

CREATE FUNCTION number(digits bigint, scale bigint) RETURNS numeric LANGUAGE sql
RETURN format('%s%s%se-%s', CASE WHEN random() < 0.3 THEN '-' END, 1 + below(9),
              digits(below(digits)), scale)::numeric;

-- Lists the expressions that differ from stock's or, unless that is allowed, need the host.
CREATE FUNCTION faults(expressions text[], source text, host_allowed bool DEFAULT false)
RETURNS TABLE (expression text, verdict text, host int) LANGUAGE sql AS $$
    SELECT * FROM unnest(expressions) e, expression_as_stock(e, source)
    WHERE verdict <> 'ok' OR (host IS DISTINCT FROM 0 AND NOT host_allowed)
$$;

-- Columns of one scale, of mixed scales, and of more digits than the engines take.
CREATE TABLE number AS
SELECT id, number(9, 2) AS price, number(3, 2) AS rate, number(6, 5) AS fine,
       number(12, below(7)) AS a, number(12, below(7)) AS b,
       number(42, below(45)) AS x, number(42, below(45)) AS y, below(30)::int - 10 AS places,
       (random() - 0.5) * 10 ^ (below(40) - 20) AS f
FROM generate_series(1, 3000) id;

SELECT * FROM faults(ARRAY(
    SELECT format(pair, operator)
    FROM unnest('{+,-,*,/,%,<,=,>=}'::text[]) operator,
         unnest('{price %s rate, price %s fine, fine %s price, 1 %s rate, price %s 0.125, a %s b,
                  a %s id}'::text[]) pair), 'number');
SELECT * FROM faults(ARRAY[
    'price * (1 - rate) * (1 + fine)', 'a * b - b * a', 'a / b + 1', 'round(a / b, 2)', '-a', 'abs(a)',
    'round(a)', 'trunc(a)', 'floor(a)', 'ceil(a)', 'round(a, places)', 'trunc(a, places)',
    'a::numeric(16, 3)', 'a::numeric(12, -2)', '(rate / 1000)::numeric(3, 4)', 'a::int8',
    'a::float8', 'a::float4', '(a / b)::float8', 'f::numeric', 'f::float4::numeric'], 'number');
SELECT * FROM faults(ARRAY[
    'x + y', 'x - y', 'x * y', 'x / y', 'x / b', 'a / y', 'x % y', 'x < y', 'x = x + 0.000', '-x',
    'round(x, places)', 'floor(x)', 'x::numeric(60, 10)', 'x::float8'], 'number', true);
SELECT * FROM expression_as_stock('a::numeric(8, 2)', 'number');
SELECT * FROM expression_as_stock('(9.995 * (id / id))::numeric(3, 2)', 'number');

-- Days of all ages, and times near the moments when clocks change.
CREATE TABLE moment AS
SELECT id, date '0010-01-01' + below(CASE WHEN id % 2 = 0 THEN 800000 ELSE 90000000 END)::int AS day,
       local, local AT TIME ZONE 'UTC' AS instant,
       make_interval(0, below(60)::int - 30, 0, below(60)::int - 30, below(50)::int - 25) AS span
FROM generate_series(1, 1500) id,
     LATERAL (SELECT timestamp '1905-01-01' + below(190 * 365) * interval '1 day' +
                     random() * interval '24 hours' WHERE id > 0) t(local);

SELECT * FROM faults(ARRAY(
    SELECT format(pattern, unit)
    FROM unnest('{day,week,month,quarter,year,decade,century,millennium,isoyear,dow,isodow,doy,
                  epoch}'::text[]) unit,
         unnest(ARRAY['extract(%s FROM day)', 'date_part(%L, day)', 'date_trunc(%L, day::timestamp)'])
         pattern
    WHERE pattern NOT LIKE 'date_trunc%' OR unit !~ 'iso|do|epoch') ||
    ARRAY['day + id', 'day - local::date', 'local + span', 'local - span', 'local - day',
          'date_part(''second'', local)', 'date_part(''ms'', local)', 'extract(epoch FROM span)'],
    'moment');

CREATE TABLE zoned AS SELECT * FROM moment LIMIT 0;
CREATE FUNCTION zone_faults(zone text) RETURNS TABLE (expression text, verdict text, host int)
LANGUAGE plpgsql AS $$
BEGIN
    PERFORM set_config('timezone', zone, true);
    TRUNCATE zoned;
    INSERT INTO zoned SELECT * FROM moment WHERE id <= 300;
    INSERT INTO zoned
    SELECT 1000 + row_number() OVER (), NULL, near::timestamp + interval '1 hour', near,
           interval '1 day' * (below(3) - 1)
    FROM generate_series(timestamptz '2010-01-01Z', '2012-01-01Z', '24 hours') day,
         generate_series(day - interval '24 hours', day + interval '48 hours', '30 minutes') near
    WHERE extract(timezone FROM day) <> extract(timezone FROM day + interval '24 hours');
    RETURN QUERY SELECT * FROM faults(ARRAY[
        'instant::timestamp', 'instant::date', 'instant::time', 'local::timestamptz',
        'local::date::timestamptz', 'local < instant', 'instant >= local::date', 'instant + span',
        'instant - span', 'extract(hour FROM instant)', 'extract(epoch FROM instant)',
        'date_part(''dow'', instant)', 'date_trunc(''minute'', instant)',
        'date_trunc(''hour'', instant)', 'date_trunc(''day'', instant)',
        'date_trunc(''week'', instant)', 'date_trunc(''month'', instant)'], 'zoned');
END $$;
SELECT zone, fault.*
FROM unnest('{UTC,<+0545>-05:45,Europe/London,America/Sao_Paulo,Australia/Lord_Howe,Pacific/Apia,
              Africa/Casablanca,Asia/Kolkata,"AAA3BBB,M3.2.0/0,M11.1.0/0"}'::text[]) zone,
     zone_faults(zone) fault;

-- A cached plan and an open cursor follow the session's zone.
SET rdbe.force = on;
CREATE TABLE noon AS SELECT timestamptz '2024-06-01 12:00Z' AS at;
PREPARE at_21 AS SELECT count(*) FROM noon WHERE extract(hour FROM at) = 21;
SET timezone = 'UTC';
EXECUTE at_21;
BEGIN;
DECLARE late CURSOR FOR SELECT count(*) FROM noon WHERE extract(hour FROM at) = 21;
SET timezone = 'Asia/Tokyo';
FETCH late;
COMMIT;
EXECUTE at_21;
RESET rdbe.force;

-- A small alphabet makes patterns match often.
CREATE FUNCTION word(alphabet text[], length bigint) RETURNS text LANGUAGE sql
RETURN (SELECT coalesce(string_agg(alphabet[1 + below(cardinality(alphabet))], ''), '')
        FROM generate_series(1, length));
CREATE TABLE string AS
SELECT id, word('{a,a,a,b,b,é,€,𝄞,%," "}', below(CASE WHEN id % 2 = 0 THEN 6 ELSE 40 END)) AS s,
       word('{a,a,b,é," "}', below(4)) AS t, word('{a,b,é,%,%,%,_,"\\%","\\a"}', below(7)) AS pattern,
       below(50)::int - 10 AS start, below(20)::int AS count
FROM generate_series(1, 2000) id;

SELECT * FROM faults(ARRAY[
    's LIKE pattern', 's = t', 's < t',
    's COLLATE "C" >= t', 's || t', 'starts_with(s, t)', 'strpos(s, t)', 'length(s)', 'octet_length(s)',
    'substr(s, start)', 'substr(s, start, count)', 'left(s, start)', 'right(s, start)',
    'left(s, -count)', 'right(s, -count)', 's::bpchar::text', 'length(s::bpchar)',
    's::bpchar = t::bpchar', 's::bpchar > t::bpchar'], 'string');
SELECT * FROM faults(ARRAY(SELECT format('s LIKE %L', pattern) FROM string WHERE id <= 60) ||
                     ARRAY['s NOT LIKE ''%ab%ba%''', 's LIKE ''a#%%'' ESCAPE ''#'''], 'string');

-- Under a collation that is not deterministic, equality is the host's.
CREATE COLLATION caseless (provider = icu, locale = 'und-u-ks-level1', deterministic = false);
SELECT e, result.*
FROM unnest(ARRAY['s < t COLLATE "und-x-icu"', 'greatest(s, t COLLATE "und-x-icu")',
                  's::bpchar >= t::bpchar COLLATE "und-x-icu"', 's <= ''É'' COLLATE caseless',
                  's = ''É'' COLLATE caseless', 's COLLATE caseless IN (''A'', ''E'')']) e,
     expression_as_stock(e, 'string') result;

-- Backtracking would take ages on this pattern.
CREATE TABLE long_string AS SELECT 1 AS id, repeat('a', 1500) AS s;
SELECT node_field(format('SELECT FROM long_string WHERE s NOT LIKE %L', repeat('%a_', 300) || 'b'),
                  'RdbeScan', 'Actual Rows');

DROP SCHEMA functions_random CASCADE;
