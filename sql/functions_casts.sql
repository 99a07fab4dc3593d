-- Casts through text, concat of other types, width_bucket, and inet as a key.
CREATE SCHEMA functions_casts;
SET search_path = functions_casts, public;
SET client_min_messages = error;
SET timezone = 'Africa/Monrovia';
SET datestyle = 'ISO, DMY';
SELECT setseed(0.5);
CREATE TYPE mood AS ENUM ('sad', '', 'rather more than glad');
CREATE DOMAIN small AS int CHECK (VALUE < 1000);

CREATE TABLE typed AS
SELECT id, (random() * 65535 - 32768)::int2 AS i2, ((random() - 0.5) ^ 9 * 1e12)::int AS i4,
       ((random() - 0.5) ^ 21 * 1e25)::int8 AS i8, round(((random() - 0.5) ^ 9 * 1e20)::numeric / 7, id % 20) AS n,
       (random() * 1e4 + 1)::float4 AS f4, -1 - random() ^ 5 * 1e14 AS f8, nullif(id % 3, 2) = 1 AS b,
       md5(id::text)::uuid AS u, date '0001-01-01' + (random() * 3e6)::int AS d,
       timestamp '0001-01-01' + round((random() * 3e11)::numeric, id % 7) * interval '1 s' AS ts,
       timestamptz '1973-01-01' + round((random() * 3e9)::numeric, id % 7) * interval '1 s' AS tz,
       (enum_range(NULL::mood))[id % 4] AS m, id::small AS s,
       (CASE WHEN id % 3 = 0 THEN 'fe80::' ELSE '10.0.0.' END || id % 20 || '/' || 29 + id % 7 / 2)::inet AS a
FROM generate_series(1, 500) id;
ALTER TABLE typed ADD c cidr;
UPDATE typed SET c = a WHERE id % 9 > 0;

-- To text, and back.
SELECT type, printed.*, parsed.*
FROM (SELECT attnum, attname, atttypid::regtype AS type FROM pg_attribute
      WHERE attrelid = 'typed'::regclass AND attnum > 1 AND attname NOT IN ('a', 'c', 's')) a,
     expression_as_stock(attname || '::text', 'typed') printed,
     expression_as_stock(format('%s::varchar::%s', attname, type), 'typed') parsed
ORDER BY attnum;

SELECT expression, result.*
FROM unnest(ARRAY[
    'concat(i2, '' '', n, f8, b, u, d, tz, m, s, NULL)', 'concat_ws('', '', b, m, ts, i8::text)', '''#'' || i4',
    '(tz - interval ''50 years'')::text', 'CASE i2::text WHEN ''1'' THEN 1 ELSE i4::text::int8 END',
    '(replace(ts::text, '' '', ''T'') || ''Z'')::timestamptz', '(ts || ''-09:30'')::timestamptz',
    '(ts || ''+15'')::timestamp', '(tz::timestamp)::text::timestamptz', 'd::text::timestamp',
    'n::text::numeric(30, 2)', 'n::text::float8', 'n::text::float4',
    'width_bucket(f4, 100, 9000, id)', 'width_bucket(id / 10.0::float8, 30, 0.1, 299)',
    'width_bucket(id / 4 * 0.25, 3, 24.00, 7)', 'width_bucket(i2::numeric, 9000.5, -id, id)',
    'a IN (''10.0.0.1/29'', ''fe80::3/30'')', 'c = ANY (''{10.0.0.0/29}''::cidr[])', 'greatest(a, c) = a', 'a <<= c',
    -- The host does these.
    'concat(id, a)', 'ts::time::text', 'i4::text::money']) expression,
     expression_as_stock(expression, 'typed') result;

-- Each spelling gives stock's value or stock's error.
CREATE TABLE spelling AS
SELECT row_number() OVER ()::int AS id, type, text
FROM (VALUES
    ('{int2,int8,numeric,float4}'::text[],
     '{"",-,.,+7,-0,-0.0,007," 1","1 ",1.,.5,1.5.,1e3,1_0,0x1F,--1,32768,-32768,9223372036854775807,
       9223372036854775808,-9223372036854775808,99999999999999999999,16777217.0000000000000000001,NaN,é}'::text[]),
    ('{bool,mood}', '{t,f,true,false,TRUE,tr,truer,yes,"",sad,Sad}'),
    ('{uuid}', '{A0EEBC999C0B4EF8BB6D6BB9BD380A11,a0ee-bc99-9c0b-4ef8-bb6d-6bb9-bd38-0a11,a0,
                 a0eebc999c0b4ef8bb6d6bb9bd380a11-,a0-eebc999c0b4ef8bb6d6bb9bd380a11,
                 g0eebc999c0b4ef8bb6d6bb9bd380a11,"{a0eebc999c0b4ef8bb6d6bb9bd380a11}"}'),
    ('{date,timestamptz}',
     '{2024-02-29,2023-02-29,0000-01-01,2024-13-01,2024-00-10,01-02-2024,2024-01-02 BC,infinity,2024-01-02T,
       2024-01-02 24:00:00,2024-01-02 23:59:60,2024-01-02 03:04,2024-01-02 03:04:05.1234567,
       2024-01-02T03:04:05-07,2024-01-02T03:04:05.5+05:30,2024-01-02 03:04:05.,
       2024-01-02 03:04:05+16,2024-01-02 03:04:05+01:60,2024-01-02 03:04:05-0130,0001-01-01 00:00:00+15:59}')
     ) s(types, texts), unnest(types) type, unnest(texts) text;
SELECT type, text, verdict
FROM spelling, same_as_stock(format('SELECT id, CASE WHEN id = %s THEN text::%s END FROM spelling ORDER BY 1, 2',
                                    id, type), 'RdbeScan', true) verdict
WHERE verdict NOT LIKE 'ok%';

CREATE TABLE edge (id serial, i int8, n numeric, f float8, ts timestamptz, long text);
INSERT INTO edge (i, n, f, ts, long) VALUES
    (-9223372036854775808, 'NaN', 'NaN', 'infinity', repeat('0', 9000) || '1'),
    (9223372036854775807, 1e-62, '-0', '0044-03-15 BC', '2'), (0, 1e-63, '-Infinity', '1800-01-01', '3'),
    (-1, -0.33333333333333333333333333333333333333, 5e-324, '20000-01-01', '4'), (NULL, 1e38, 1e15, NULL, NULL),
    (10, 0.00, 1.7976931348623157e308, '1950-01-01', '5'), (9, 1e19, 1e-5, '2000-01-01 00:00:00.10', '6');
SELECT expression, (expression_as_stock(expression, 'edge')).verdict
FROM unnest(ARRAY['concat_ws(''|'', i, n, f, ts, ts::date, ts::timestamp)', 'long::int',
                  'width_bucket(nullif(f, ''NaN''), -1, 1e15, 10)', 'width_bucket(nullif(n, ''NaN''), 0, 1, 3)',
                  'width_bucket(id, 2, 2, 3)', 'width_bucket(id, 0.5, 2, 0)',
                  'width_bucket(id, 0, 2, 2147483647)']) expression;

-- NaN has a bucket from PostgreSQL 19 on.
SELECT verdict = CASE WHEN server_major() < 19 THEN 'ok: error 2201G' ELSE 'ok' END AS as_stock
FROM expression_as_stock('width_bucket(f, 0, 1, 3)', 'edge');

-- Other styles are the host's, also if they are set after the plan has started.
BEGIN;
SET LOCAL rdbe.force = on;
DECLARE styled CURSOR FOR SELECT id FROM typed WHERE d::text LIKE '%.%' AND length(f8::text) < 9;
SET LOCAL datestyle = 'German';
SET LOCAL extra_float_digits = -14;
MOVE ALL styled;
\echo :ROW_COUNT
SELECT expression, result.*
FROM unnest(ARRAY['d::text', 'concat(tz)', 'f4::text']) expression, expression_as_stock(expression, 'typed') result;
ROLLBACK;

-- A label may not be used before it is committed.
BEGIN;
ALTER TYPE mood ADD VALUE '2';
SELECT * FROM expression_as_stock('(id * 0 + 2)::text::mood', 'edge');
ROLLBACK;

SELECT query, at_both_sizes(query, node)
FROM (VALUES ('SELECT a, count(*), count(DISTINCT c) FROM typed GROUP BY a', 'RdbeAggregate'),
             ('SELECT x.id, y.a FROM typed x JOIN typed y ON x.a = y.c', 'RdbeGraceJoin'),
             ('SELECT m::text, count(*) FROM typed GROUP BY 1', 'RdbeAggregate')) q(query, node);
SELECT same_as_stock('SELECT a, c FROM typed ORDER BY a DESC, c', 'RdbeScan', true);

DROP SCHEMA functions_casts CASCADE;
