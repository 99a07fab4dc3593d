-- Every function that has a kernel, on all pairs of edge values and on ordinary ones.
CREATE SCHEMA functions;
SET search_path = functions, public;
SET client_min_messages = error;
SET timezone = 'America/New_York';
SELECT setseed(0.25);
CREATE TYPE mood AS ENUM ('sad', 'glad');
ALTER TYPE mood ADD VALUE 'calm' BEFORE 'glad';

-- "ordinary" makes a value from an integer n from 1 to 12; no kernel may defer such values.
CREATE TABLE sample (type regtype, ordinary text, edges text[]);
INSERT INTO sample VALUES
('bool', 'n > 6', '{t,f}'),
('int2', 'n', '{0,1,-1,2,-7,181,182,32767,-32767,-32768}'),
('int4', 'n', '{0,1,-1,2,3,-3,8,-20,39,46341,32768,-32769,2147483647,-2147483647,-2147483648}'),
('int8', 'n', '{0,1,-1,7,-2,2147483648,-2147483648,-2147483649,3037000500,16777217,9007199254740993,
               144115188075855871,144115188075855872,-144115188075855873,9223372036854775807,
               -9223372036854775808}'),
('float4', 'n / 7.0', '{0,-0,1,-1.5,2.5,0.1,1e-45,1e-30,3.4028235e38,-1e30,32767.5,2147483648,
                       -9.223372e18,Infinity,-Infinity,NaN}'),
('float8', 'n / 7.0', '{0,-0,1,-0.5,2.5,0.1,5e-324,1e-200,1e-46,1.7976931348623157e308,-1e200,3.5e38,
                       -32768.5,2147483647.5,9223372036854775808,123456789.123456789,Infinity,
                       -Infinity,NaN}'),
('numeric', 'round(n / 7.0, n % 4)',
 '{0,0.000,1,1.00,-1,0.5,-2.5,3,0.0003,9999.9999,10000,32767.5,-2147483648.5,9223372036854775807.4,
   144115188075855871,-1441151880758558.72,1441151880758558.72,1e-20,1e-62,7e-63,1e-400,1e19,
   99999999999999999999999999999999999999,-0.33333333333333333333333333333333333333,1e38,1e400,
   NaN,Infinity,-Infinity}'),
('money', 'n', '{0,-0.01,92233720368547758.07,-92233720368547758.08}'),
('"char"', 'n', '{"",a,b,"\\377"}'),
('oid', 'n', '{0,1,2147483648,4294967295}'),
('mood', '(enum_range(NULL::mood))[n % 3 + 1]', '{sad,calm,glad}'),
('uuid', 'md5(n::text)', '{00000000000000000000000000000000,000000000000000000000000000000ff,
                          00000000000000008000000000000000,ff000000000000000000000000000000}'),
('date', 'date ''2023-12-25'' + 40 * n',
 '{2000-01-01,1999-12-31,2024-02-29,2024-03-10,2023-01-31,0001-01-01,0001-12-31 BC,4714-11-24 BC,
   1883-11-18,2100-03-01,275000-06-01,294277-01-01,5874897-12-31,infinity,-infinity}'),
('time', 'time ''01:02:03.4'' * n', '{00:00,00:00:00.000001,12:30:45.5,23:59:59.999999,24:00}'),
('timestamp', 'timestamp ''2023-12-25'' + n * interval ''1000:01:02.5''',
 '{2000-01-01,1999-12-31 23:59:59.999999,2024-03-10 02:30,2024-11-03 01:30,2024-01-31 12:00,
   0001-01-01,0001-12-31 23:00 BC,4714-11-24 BC,1900-01-01,2099-12-31 23:00,9999-12-31,
   294276-12-31 23:59:59,infinity,-infinity}'),
('timestamptz', 'timestamp ''2023-12-25'' + n * interval ''1000:01:02.5''',
 '{2000-01-01,1999-12-31 23:59:59.999999Z,2024-03-10 07:00Z,2024-03-09 02:30,2024-11-03 05:30Z,
   2024-11-03 06:30Z,2024-01-31 12:00,0001-01-01 00:00Z,4714-11-24 00:00Z BC,1900-01-01 00:00Z,
   2100-03-14 12:00,294276-12-31 23:59:59Z,infinity,-infinity}'),
('interval', 'n * interval ''1 mon 2 days 03:04:05.6''',
 '{0,1 mon,30 days,720:00,1 day,-1 day,1 mon -1 day -00:00:00.000001,-13 mons,-2000 years,
   8000 years,2999999 days,100000000 years,-100000000 days,1000000000:00}'),
('text', 'repeat(''é%'', n % 5) || n',
 '{"",a,"a ",A,ab,abcdefg,abcdefgh,abcdefgi,é,añb€c𝄞dñe€f𝄞,%,_,a%,%b%,%ñ_€%,"a\\","a\\%",
   abcdefghijklmnopqrstuvwxyz}'),
('bpchar', 'rpad(n::text, 20 - n)', '{""," ",a,"a  ","a\t","é       ","abcdefg  ","abcdefgh",
                                     "abcdefgh         "," a b c d e ","a%"}'),
('inet', 'CASE WHEN n % 3 = 0 THEN ''fe80::'' ELSE ''10.0.0.'' END || n || ''/'' || 20 + n',
 '{0.0.0.0/0,10.0.0.0/8,10.0.0.1/8,10.0.0.1,10.128.0.0/9,10.0.0.0/9,9.255.255.255,255.255.255.255,::/0,
   ::,a00::/8,::ffff:10.0.0.1,fe80::1/64,fe80::8000:0:0:0/65,fe80::/65,fe80::1,fe80::2}'),
('name', 'repeat(''n'', n)', '{"",a,abcdefg,abcdefgh,é}'),
('bytea', 'substr(sha256(''a''), 1, n)', '{"",a,"a\\000","\\000","\\377",abcdefgh,"abcdefg\\000",%,a_}');

-- Tables with a column of each type for each argument.
DO $$
DECLARE
    s sample;
BEGIN
    CREATE TABLE ordinary AS SELECT id FROM generate_series(1, 150) id;
    FOR s IN SELECT * FROM sample LOOP
        FOR argument IN 1..3 LOOP
            EXECUTE format('ALTER TABLE ordinary ADD %I %s', s.type::text || argument,
                           format_type(s.type, -1));
            EXECUTE format('UPDATE ordinary SET %I = (SELECT (%s)::%s FROM
                                (SELECT CASE WHEN id < 100 OR random() > 0.2
                                             THEN 1 + floor(random() * 12)::int END n) s)',
                           s.type::text || argument, s.ordinary, format_type(s.type, -1));
        END LOOP;
    END LOOP;
    CREATE TABLE first_row AS SELECT * FROM ordinary WHERE id = 1;
END $$;
VACUUM FULL ordinary;

-- Each built-in function of those types, with each unit if it takes one.
CREATE TABLE call AS
SELECT p.oid::regprocedure AS function, types, unit,
       format('pg_catalog.%I(%s)', proname,
              concat_ws(', ', quote_literal(unit),
                        (SELECT string_agg(quote_ident(type::text || n), ', ' ORDER BY n)
                         FROM unnest(types) WITH ORDINALITY argument(type, n)))) AS expression
FROM pg_proc p
     LEFT JOIN unnest('{microseconds,ms,second,minute,HOUR,day,week,mon,quarter,year,decade,century,
                        millennium,isoyear,dow,isodow,doy,epoch,julian,timezone}'::text[]) unit
          ON proname IN ('extract', 'date_part', 'date_trunc'),
     LATERAL (SELECT array_replace(proargtypes[(unit IS NOT NULL)::int:]::regtype[], 'anyenum', 'mood')
                     AS types) t
WHERE p.oid < 10000 AND prokind = 'f' AND provolatile <> 'v' AND pronargs BETWEEN 1 AND 3
  AND NOT proretset AND prolang = (SELECT oid FROM pg_language WHERE lanname = 'internal')
  AND p.oid <> '"numeric"(numeric, int)'::regprocedure -- a type modifier is no ordinary integer
  AND (proname NOT IN ('timezone', 'date_trunc')       -- a zone is no ordinary text or interval;
       OR proname = 'date_trunc' AND pronargs = 2)     -- see the test "functions_time"
  AND types || prorettype::regtype <@ ARRAY(SELECT type FROM sample);

-- Those that have a kernel are those that do an ordinary row without the host.
CREATE FUNCTION has_kernel(expression text) RETURNS bool LANGUAGE plpgsql AS $$
BEGIN
    RETURN node_field(format('SELECT FROM first_row WHERE %s IS NULL', expression), 'RdbeScan',
                      'Host Fallbacks') = '0';
EXCEPTION WHEN OTHERS THEN
    RETURN false;
END $$;
DELETE FROM call WHERE has_kernel(expression) IS NOT TRUE;

-- The two of md5() need OpenSSL.
SELECT count(DISTINCT function) + 2 * (current_setting('ssl_library') <> 'OpenSSL')::int AS functions,
       count(unit) AS calls_with_a_unit
FROM call;

-- Ordinary values, with the last argument also as a constant.
SELECT variant, result.*
FROM call,
     unnest(ARRAY[expression, regexp_replace(expression, ', ([^,]*[23]"?)\)$',
                                             ', (SELECT \1 FROM first_row))')]) variant,
     expression_as_stock(variant, 'ordinary') result
WHERE result IS DISTINCT FROM ('ok'::text, 0);

-- Edge values.  Where stock raises an error, the engines must raise the same for that row alone.
CREATE FUNCTION edge_faults(expression text, source text) RETURNS SETOF text
LANGUAGE plpgsql AS $$
DECLARE
    failing record;
    ours record;
BEGIN
    DELETE FROM failure;
    EXECUTE format($do$DO $block$
        DECLARE
            r %2$s;
        BEGIN
            PERFORM count(%1$s) FROM %2$s;
        EXCEPTION WHEN OTHERS THEN
            FOR r IN SELECT * FROM %2$s LOOP
                BEGIN
                    PERFORM %1$s FROM (SELECT r.*) one;
                EXCEPTION WHEN OTHERS THEN
                    INSERT INTO failure VALUES (r.id, SQLSTATE);
                END;
            END LOOP;
        END $block$ $do$, expression, source);
    RETURN QUERY
        SELECT verdict
        FROM same_as_stock(format('SELECT id, %s FROM %s WHERE id <> ALL (%L) ORDER BY 1, 2',
                                  expression, source, ARRAY(SELECT id FROM failure)),
                           'RdbeMergeSort', true) verdict
        WHERE verdict NOT LIKE 'ok: % rows';
    FOR failing IN SELECT * FROM failure LOOP
        ours := outcome(format('SELECT FROM %s WHERE CASE WHEN id = %s THEN %s IS NULL END',
                               source, failing.id, expression), true);
        IF ours.state IS DISTINCT FROM failing.state THEN
            RETURN NEXT format('row %s gives %s, not error %s', failing.id, ours, failing.state);
        END IF;
    END LOOP;
END $$;
CREATE TABLE failure (id int, state text);

SELECT format('CREATE TABLE %I AS SELECT row_number() OVER ()::int AS id, * FROM %s', types,
              string_agg(format('unnest(%L::%s[]) %I', edges || NULL::text, format_type(type, -1),
                                type::text || n), ', ' ORDER BY n))
FROM (SELECT DISTINCT types FROM call) signature, unnest(types) WITH ORDINALITY argument(type, n)
     JOIN sample USING (type)
GROUP BY types \set ECHO none \gexec
\set ECHO all
SET rdbe.enabled = off;
SELECT expression, fault FROM call, edge_faults(expression, quote_ident(types::text)) fault;

DROP SCHEMA functions CASCADE;
