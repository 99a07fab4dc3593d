-- Zones, formats, bins and intervals on generated values.  TRIALS and SEED make a longer or another
-- run with the same output.
CREATE SCHEMA functions_time;
SET search_path = functions_time, public;
SET client_min_messages = error;
SET timezone = 'America/St_Johns';
SET datestyle = 'ISO, DMY';
\set trials 3000
\set seed 1
\getenv trials TRIALS
\getenv seed SEED
SELECT setseed(1.0 / (1 + :seed));

CREATE FUNCTION pick(choices anyarray) RETURNS anyelement
LANGUAGE sql AS 'SELECT choices[1 + floor(random() * cardinality(choices))::int]';

-- Does an expression give stock's values, and on how many rows in a hundred did the host help?
CREATE FUNCTION compared(expression text, source text, OUT same bool, OUT host_percent int)
LANGUAGE plpgsql AS $$
DECLARE
    query text := format('SELECT sum(hashtextextended(ROW(id, v)::text, 0)) FROM '
                         '(SELECT id, %s AS v FROM %s ORDER BY 1, 2 OFFSET 0) s', expression, source);
    total int;
BEGIN
    EXECUTE 'SELECT count(*) FROM ' || source INTO total;
    same := trial(query, true, 0.0) = trial(query, false, 0.0);
    host_percent := ceil(100.0 / total * node_field(format('SELECT FROM %s WHERE (%s) IS NULL', source, expression),
                                                    'RdbeScan', 'Host Fallbacks')::int);
END $$;

-- Zones by name, by abbreviation and in POSIX style.  Half of the times are at or just before a full
-- half hour on a night when clocks often change.
SELECT array_agg(name ORDER BY name) || '{utc,EST,pdt,CET,europe/BERLIN,UTC+3,<+0545>-5:45,-11}'
       || '{"AAA3BBB,M3.2.0,M11.1.0"}' AS zones
FROM pg_timezone_names WHERE name ~ '^[A-Z].*/' AND random() < :trials / 20000.0 \gset
CREATE TABLE zoned AS
SELECT id, zones[1 + floor(random() * cardinality(zones))::int] AS zone, t AS local,
       t AT TIME ZONE 'UTC' AS instant
FROM (SELECT :'zones'::text[] AS zones) z,
     (SELECT id, CASE WHEN id % 2 = 0 THEN timestamp '1902-01-01' + random() * interval '71000 days'
                      ELSE date_trunc('week', make_date(1970 + (random() * 80)::int,
                                                        pick('{3,4,10,11}'::int[]),
                                                        pick('{1,8,25,30}'::int[]))::timestamp)
                           + (270 + (random() * 50)::int) * interval '30 min'
                           - pick('{0,0.000001}'::interval[]) END AS t
      FROM generate_series(1, :trials) id) s;
SELECT expression, compared.*
FROM unnest(ARRAY['instant AT TIME ZONE zone', 'local AT TIME ZONE zone',
                  'date_trunc(''day'', instant, zone)', 'date_trunc(''hour'', instant, zone)']) expression,
     compared(expression, 'zoned');

-- Formats of patterns, parts of patterns, modifiers, quotes and escapes.
CREATE TABLE formatted AS
SELECT id, instant, timestamp '0001-01-01' + random() ^ 4 * interval '90000000 days' AS local,
       '-' || (SELECT string_agg(CASE WHEN random() < 0.3 THEN lower(piece) ELSE piece END, '')
               FROM (SELECT pieces[1 + floor(random() * cardinality(pieces))::int] AS piece
                     FROM generate_series(0, id % 7)) p) AS format
FROM zoned, string_to_array(
    'YYYY Y,YYY YYY YY Y IYYY IYY IY I IW IDDD ID CC Q MM MONTH Month MON Mon RM WW W DAY Day DY Dy '
    'DDD DD D J AD BC A.D. B.C. HH24 HH12 HH MI SSSSS SSSS SS MS US FF1 FF2 FF3 FF4 FF5 FF6 FF7 AM PM '
    'A.M. P.M. OF TZ TZH TZM FX FM FM FM FM TH TH TH Th SP " " \ \" - : , . é 2 M F S H Yy', ' ') pieces;
SELECT expression, compared.*
FROM unnest(ARRAY['to_char(instant, format)', 'to_char(local, format)']) expression,
     compared(expression, 'formatted');

-- The rest needs no long run.
CREATE TABLE few AS
SELECT id, zone, instant, formatted.local, instant + (random() - 0.5) ^ 5 * interval '9000 days' AS near,
       make_interval(months => pick('{0,0,1,-7,30}'::int[]), days => pick('{0,1,-45}'::int[]),
                     secs => (random() - 0.5) * 1e6) AS span,
       pick('{0.1,0.3,-2.5,3,7,1e-7,29.97}'::float8[]) AS factor,
       pick('{7 days,15 min,1 day -1 hour,0.000003}'::interval[]) AS stride
FROM zoned JOIN formatted USING (id, instant) WHERE id <= 2000;
SELECT expression, compared.*
FROM unnest(ARRAY[
    'instant AT TIME ZONE ''Australia/Lord_Howe''', 'date_trunc(''week'', instant, ''Asia/Tehran'')',
    'instant AT TIME ZONE interval ''-3:30:01.5''', 'local AT TIME ZONE interval ''5:45''',
    'to_char(instant::date, ''FMDay, DDth Mon'')', 'to_char(date_bin(''300 days'', instant, ''1901-01-01''), ''YY-DDD'')',
    'age(instant, near)', 'age(instant::date, near::date)', 'age(local, near::timestamp)',
    'date_bin(stride, instant, near)', 'date_bin(stride, local + ''1 mon'', ''2001-02-03 04:05'')',
    'span * factor', 'factor * span', 'span / factor', 'to_timestamp(id * factor * 1234.5678)',
    'make_date(id, 1 + id % 12, 1 + id % 28)', 'make_interval(1, -id, 2, id, id, -3, id * factor)',
    'to_char(instant, ''HH TZ'')',
    -- The host does these.
    'instant AT TIME ZONE ''MSK''', 'to_char(instant, ''TMMonth'')',
    'to_char(instant, repeat(''J'', 129))', 'to_char(instant, left(zone, 0))']) expression,
     compared(expression, 'few');

-- Values at the ends of the calendar, and errors.
CREATE TABLE edge AS
SELECT row_number() OVER ()::int AS id, *
FROM unnest('{infinity,-infinity,0001-01-01 00:00Z,0044-03-15 BC,1899-12-31,2100-06-01,
              294276-12-01,2024-11-03 05:30Z,NULL}'::timestamptz[]) instant,
     unnest('{UTC,Asia/Tokyo,America/New_York,MSK,NULL}'::text[]) zone;
SELECT expression, (expression_as_stock(expression, 'edge')).verdict
FROM unnest(ARRAY[
    'instant AT TIME ZONE zone', 'instant::timestamp AT TIME ZONE zone', 'date_trunc(''year'', instant, zone)',
    'date_bin(''1 day'', instant, ''2000-01-01'')', 'instant AT TIME ZONE interval ''2:00''',
    'instant AT TIME ZONE CASE WHEN instant IS NULL THEN ''nowhere'' ELSE zone END',
    'instant AT TIME ZONE (zone || ''/nowhere'')', 'instant AT TIME ZONE interval ''1 day''',
    'date_bin(''1 mon'', instant, ''2000-01-01'')', 'date_bin(''0'', instant, ''2000-01-01'')',
    'make_date(2023, 2, id)']) expression;

-- Each zone's abbreviations, on both sides of its changes.  The last is too long for the engines.
CREATE FUNCTION abbreviations(zone text, OUT same bool, OUT host_percent int) LANGUAGE sql AS $$
    SELECT set_config('timezone', zone, true);
    SELECT * FROM compared('to_char(instant, ''TZ tzth FMOF'')', '(SELECT * FROM few WHERE id <= 400) f');
$$;
SELECT zone, abbreviations.*
FROM unnest('{UTC,Europe/London,Europe/Moscow,Africa/Casablanca,Etc/GMT+5,-3.5,"<A_b>3<+02>,M3.2.0,M11.1.0",
              <ABCDEFGHIJKLM>3}'::text[]) zone, abbreviations(zone);

-- Under some of these rules, summer time ends at the instant when it begins again.
CREATE TABLE endless AS
SELECT row_number() OVER ()::int AS id, zone, local, local AT TIME ZONE 'UTC' AS instant
FROM unnest('{"AAA3BBB,0/0,J365/25","AAA3BBB,J1/0,J365/24","AAA3BBB,J1/0,J365/26",
              "AAA3BBB,J100/0,J100/1","AAA3BBB,J100/0,J100/3"}'::text[]) zone,
     unnest('{1900-01-01,1969-12-31,2023-12-31,2024-04-09,2024-12-31}'::timestamp[]) day,
     generate_series(day, day + interval '2 days', '30 min') local;
SELECT expression, (compared(expression, 'endless')).same
FROM unnest(ARRAY['instant AT TIME ZONE zone', 'local AT TIME ZONE zone']) expression;

-- An abbreviation means what the session says.
SET timezone_abbreviations = 'Australia';
SELECT * FROM compared('instant AT TIME ZONE ''EST''', 'few');
RESET timezone_abbreviations;

-- A lane remembers only so many names.
CREATE TABLE spelled AS
SELECT id, now() AS instant,
       (SELECT string_agg(CASE WHEN id >> n & 1 = 1 THEN upper(c) ELSE c END, '' ORDER BY n)
        FROM string_to_table('australia/adelaide', NULL) WITH ORDINALITY s(c, place), int4(place - 1) n) AS zone
FROM generate_series(1, 5000) id;
SELECT same FROM compared('instant AT TIME ZONE zone', 'spelled');

-- The planner takes the engines by itself.
CREATE TABLE visit AS
SELECT timestamptz '2025-01-01' + id * interval '5 min' AS seen, 'Europe/Berlin' AS zone
FROM generate_series(1, 100000) id;
ANALYZE visit;
\set query 'SELECT to_char(seen AT TIME ZONE zone, ''YYYY-MM''), count(*) FROM visit GROUP BY 1'
SELECT planned_nodes(:'query'), same_as_stock(:'query', 'RdbeScan');

DROP SCHEMA functions_time CASCADE;
