-- The column cache.  Its rules of validity and its faults are in the TAP tests.
\pset tuples_only on
\pset format unaligned
CREATE SCHEMA cache;
SET search_path = cache, public;
SET max_parallel_workers_per_gather = 0;
SET synchronize_seqscans = off;
SET timezone = 'America/New_York';

-- Compares a query's rows with stock's, and says what the cache did in that same run.
CREATE FUNCTION cached(query text, ordered bool DEFAULT false, forced bool DEFAULT true)
RETURNS text LANGUAGE plpgsql SET rdbe.force = off AS $$
DECLARE
    stock record := outcome(query, false);
    plan jsonb;
BEGIN
    PERFORM set_config('rdbe.force', forced::text, true);
    EXECUTE format('EXPLAIN (ANALYZE, TIMING OFF, FORMAT JSON) WITH r AS MATERIALIZED (%s) '
                   'SELECT set_config(''test.rows'', coalesce(array_agg(ROW(r.*)::text), ''{}'')::text, '
                   'true) FROM r', query) INTO plan;
    RETURN coalesce('FAILED: ' || coalesce(stock.message,
                        difference(stock.rows, current_setting('test.rows')::text[], ordered)),
                    format('ok: %s rows', cardinality(stock.rows))) || ', ' ||
        (SELECT coalesce(string_agg(word, ', ' ORDER BY place),
                         CASE WHEN plan::text ~ 'RdbeScan' THEN 'heap' ELSE 'NO SCAN' END)
         FROM (VALUES (1, 'Pages From Cache', 'served'), (2, 'Pages Skipped', 'skipped'),
                      (3, 'Rows Fetched Late', 'late'), (4, 'Pages Added to Cache', 'added'))
              words(place, field, word)
         WHERE EXISTS (SELECT FROM custom_scans(plan) WHERE fields -> field > '0'));
END $$;

-- Scans until nothing more is added.
CREATE FUNCTION warmed(query text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    verdict text;
BEGIN
    FOR scan IN 1..20 LOOP
        verdict := cached(query);
        EXIT WHEN verdict ~ 'FAILED' OR (scan > 2 AND verdict !~ 'added');
    END LOOP;
    RETURN verdict;
END $$;

CREATE FUNCTION pages(regclass) RETURNS bigint
RETURN pg_relation_size($1) / current_setting('block_size')::int;
CREATE FUNCTION contents(regclass) RETURNS text
RETURN (SELECT coalesce(string_agg(concat_ws(' ', coalesce(attname, 'places'), field), ', '
                                   ORDER BY attname, field COLLATE "C"), 'nothing')
        FROM rdbe.stat_cache WHERE relid = $1);

CREATE TYPE mood AS ENUM ('sad', 'calm', 'glad');
CREATE TYPE pair AS (a int, b text);
CREATE DOMAIN positive AS int CHECK (VALUE > 0);
CREATE TABLE kinds WITH (autovacuum_enabled = off) AS
SELECT g AS id, nullif(g % 3, 2)::bool AS flag, (g * 37 % 65536 - 32768)::int2 AS small,
       (ARRAY[-2147483648, 2147483647, 0, NULL])[g % 4 + 1]::int AS medium,
       (ARRAY[-9223372036854775808, 9223372036854775807, 0])[g % 3 + 1]::int8 AS large,
       (g * 3000000::int8 % 4294967296)::oid AS unsigned, (g % 256 - 128)::"char" AS letter,
       (ARRAY['NaN', '-0', '0', 'Infinity', '1.5', NULL])[g % 6 + 1]::float4 AS single,
       (g - 700) / 7::float8 AS double, (nullif(g % 500, 3) * 0.25 - 20)::numeric(8, 2) AS price,
       round(g / 7.0, g % 4) AS scales,
       (ARRAY['NaN', 'Infinity', '-Infinity', '1e40', '0.10', NULL])[g % 6 + 1]::numeric AS odd,
       CASE g % 90 WHEN 0 THEN 'infinity' WHEN 1 THEN '-infinity' ELSE '2020-01-01'::date + g END AS day,
       '00:00'::time + g * interval '7 s' AS clock, '10:00+02'::timetz + g * interval '1 s' AS zoned,
       '2020-03-07'::timestamp + g * interval '3 min' AS wall,
       '2020-03-07'::timestamptz + g * interval '3 min' AS instant, g % 40 * interval '1 day' AS span,
       (ARRAY['', 'short', 'more than seven bytes', 'ünï', NULL])[g % 5 + 1] AS word,
       CASE WHEN g % 9 > 0 THEN left(md5(g::text), g % 33) END AS unique_word,
       (g % 7)::text::char(9) AS padded, ('n' || g % 11)::name AS label, int4send(g) AS bytes,
       md5((g % 30)::text)::uuid AS few_ids, md5(g::text)::uuid AS many_ids,
       '10.0.0.0'::inet + g AS address, ARRAY[g % 4, NULL] AS list, int4range(g, g + 2) AS bounds,
       (enum_range(NULL::mood))[g % 4] AS mood, (ARRAY['(,)', '(1,a)', NULL])[g % 3 + 1]::pair,
       g::positive AS checked, (g % 100)::money AS cash, json_build_array(g % 3) AS document,
       NULL::int AS no_number, NULL::text AS no_text, 7 AS constant
FROM generate_series(1, 3000) g;

-- Four ranges, in the order of most columns.  A bulk load may leave empty pages at the end.
CREATE TABLE events (id int, digit int, amount numeric(9, 2), day date, at timestamptz, recent bool,
                     sparse int, raw text, note text) WITH (autovacuum_enabled = off, fillfactor = 10);
INSERT INTO events
SELECT g AS id, g % 10 AS digit, (g * 0.05)::numeric(9, 2) AS amount, '2020-01-01'::date + g / 100 AS day,
       '2020-03-01'::timestamptz + g * interval '1 min' AS at, g > 25000 AS recent,
       CASE WHEN g > 25000 AND g % 2 = 0 THEN g END AS sparse,
       CASE WHEN g % 10 = 0 THEN 'n/a' ELSE (g % 10)::text END AS raw, md5(g::text) AS note
FROM generate_series(1, 28000) g;
CREATE TABLE chosen WITH (autovacuum_enabled = off) AS SELECT generate_series(300, 900, 3) AS id;

CREATE TABLE toasted (id int, body text, packed text, number numeric) WITH (autovacuum_enabled = off);
ALTER TABLE toasted ALTER body SET STORAGE EXTERNAL, ALTER number SET STORAGE EXTERNAL;
INSERT INTO toasted
SELECT g, repeat(md5(g::text), CASE WHEN g % 20 = 0 THEN 2000 ELSE 1 END),
       repeat((g % 3)::text, CASE WHEN g % 7 = 0 THEN 5000 ELSE 9 END),
       repeat('7', CASE WHEN g % 100 = 0 THEN 9000 ELSE 3 END)::numeric
FROM generate_series(1, 1500) g;

CREATE TABLE documents WITH (autovacuum_enabled = off) AS
SELECT g AS id, CASE g % 50 WHEN 0 THEN NULL WHEN 1 THEN '[5, 6]' WHEN 2 THEN '"scalar"' ELSE
           jsonb_build_object('kind', 'k' || g % 4, 'n', nullif(g % 9, 0), '1', 'key',
                              'inner', jsonb_build_object('kind', g % 3)) END AS doc
FROM generate_series(1, 4000) g;

CREATE TABLE live WITH (autovacuum_enabled = off) AS
SELECT g AS id, g % 10 AS digit, md5(g::text) AS note FROM generate_series(1, 30000) g;

CREATE TABLE parted (id int, digit int) PARTITION BY RANGE (id);
CREATE TABLE parted_low PARTITION OF parted FOR VALUES FROM (1) TO (5000) WITH (autovacuum_enabled = off);
CREATE TABLE parted_high (digit int, gone int, id int) WITH (autovacuum_enabled = off);
ALTER TABLE parted_high DROP gone;
ALTER TABLE parted ATTACH PARTITION parted_high DEFAULT;
INSERT INTO parted SELECT g, g % 10 FROM generate_series(1, 10000) g;
CREATE MATERIALIZED VIEW summary AS SELECT generate_series(1, 1000) AS id;

CALL outwait_snapshots();
VACUUM (FREEZE, ANALYZE) kinds, events, chosen, toasted, documents, live, parted, summary;

-- Every family of types.
SELECT rdbe.cache_load('kinds') = pages('kinds');
SELECT cached('SELECT * FROM kinds ORDER BY id', true);
SELECT cached(format('SELECT id FROM kinds WHERE %I IS %s ORDER BY id', attname, test), true) ~
           '^ok: \d+ rows, (served|skipped)$' AS agrees, count(*)
FROM pg_attribute, unnest(ARRAY['NULL', 'NOT NULL']) test
WHERE attrelid = 'kinds'::regclass AND attnum > 0 GROUP BY 1;

-- Conditions on codes, with constants at and beyond the ends, between steps, and of other types.
SELECT name, count(*), coalesce(string_agg(condition || ': ' || verdict, '; ')
                                FILTER (WHERE verdict !~ '^ok: 1 rows, (served|skipped)$'), 'ok')
FROM (VALUES ('small', '{-32768, 5, 40000, -9223372036854775807, 2.5}'::text[]),
             ('medium', '{-2147483648, 2147483647, 1, 2147483648}'),
             ('large', '{-9223372036854775808, 9223372036854775807, 1::int2}'),
             ('unsigned', '{3000000000::oid}'), ('unsigned::int', '{0}'), ('checked', '{9}'),
             ('double', '{-3}'), ('single', '{0}'),
             ('price', $${-20, 0.25, 0.251, 104.75, 1e30, -1e-30, 'NaN', '-Infinity'}$$),
             ('scales', '{3}'), ('odd', '{0.1}'), ('no_number', '{0}'), ('constant', '{7, 8}'),
             ('day', $${'infinity', '-infinity', '2021-01-01', "timestamp '2021-01-01 12:00'",
                        "timestamp '-infinity'", "timestamptz '2021-01-01 05:00+00'"}$$),
             ('clock', $${'00:00:14', '24:00'}$$),
             ('wall', $${'2020-03-08 02:30', "date '2020-03-09'", "timestamptz '2020-03-08 03:15'"}$$),
             ('instant', $${"timestamp '2020-03-08 02:30'", "date '2020-03-09'", "date '5000000-01-01'"}$$))
     columns(name, constants),
     unnest(constants) constant, unnest('{%s < %s, %s <= %s, %s = %s, %2$s < %1$s, %s >= %s}'::text[]) form,
     format(form, name, constant) condition,
     cached('SELECT count(*), sum(id) FROM kinds WHERE ' || condition) verdict
GROUP BY name ORDER BY name COLLATE "C";
SELECT cached('SELECT count(*), sum(id) FROM kinds WHERE ' || condition)
FROM unnest(ARRAY['flag', 'NOT flag', 'id > 5 AND id < 50 AND id >= 7 AND no_number IS NULL',
                  'id > 1 AND small > -32000 AND medium < 9 AND large < 9 AND price > 0 AND flag AND '
                  'day > ''2020-02-01'' AND clock > ''00:10'' AND wall > ''2020-03-08'' AND checked < 2900'])
     condition;

-- Values that are compressed or out of line.
SELECT rdbe.cache_load('toasted') = pages('toasted');
SELECT cached('SELECT id, md5(body), md5(packed), number % 1000 FROM toasted ORDER BY 1, 2, 3, 4', true);
SELECT cached('SELECT packed, count(DISTINCT body), max(number) FROM toasted GROUP BY 1');

-- Ranges are skipped by conditions, by a join's keys, and by a top-N sort.
SELECT rdbe.cache_load('events', 'id', 'digit', 'amount', 'day', 'at', 'recent', 'sparse', 'raw')
       = pages('events'), pages('events') > 3 * 1021;
SELECT condition, cached('SELECT count(*), sum(digit) FROM events WHERE ' || condition)
FROM unnest(ARRAY['id < 100', 'id > 28000', 'amount BETWEEN 500 AND 500.5', 'day = ''2020-01-03''',
                  'at >= date ''2020-03-20''', 'recent', 'sparse IS NOT NULL', 'id IS NULL',
                  'digit = 3', 'id < 100 OR id > 27000']) condition;
SELECT cached('SELECT sum(digit) FROM events JOIN chosen USING (id)');
SELECT cached('SELECT sum(digit) FROM events WHERE id IN (SELECT id FROM chosen)');
SELECT cached('SELECT sum(digit) FROM events e WHERE NOT EXISTS (SELECT FROM chosen c WHERE c.id = e.id)');
SELECT cached('SELECT sum(digit), count(c.id) FROM events LEFT JOIN chosen c USING (id)');
SET rdbe.max_engines_per_command = 1;
SELECT keys, cached(format('SELECT id, digit FROM events ORDER BY %s LIMIT 5', keys), true)
FROM unnest(ARRAY['id', 'amount', 'day, id DESC', 'id DESC', 'sparse NULLS FIRST, id DESC',
                  'sparse DESC NULLS LAST']) keys;
SELECT cached('SELECT id FROM events ORDER BY day FETCH FIRST 120 ROWS WITH TIES');
RESET rdbe.max_engines_per_command;

-- Rows that are skipped or sieved count as removed.
SELECT node_field('SELECT count(*) FROM events WHERE id > 100 AND digit = 3', 'RdbeScan',
                  'Rows Removed by Filter')::int + count(*) FROM events WHERE id > 100 AND digit = 3;

-- No range can pass both conditions, which the statistics cannot know.
\set contrary 'SELECT count(*) FROM events WHERE id > 20000 AND amount < 100'
SELECT node_field(:'contrary', 'RdbeScan', 'Plan Rows')::int < 3;
SET rdbe.enable_cache = off;
SELECT node_field(:'contrary', 'RdbeScan', 'Plan Rows')::int > 300;
RESET rdbe.enable_cache;

-- A top-N sort of the latest rows gets the last range first.
SELECT node_field('SELECT id, digit FROM events ORDER BY id DESC LIMIT 5', 'RdbeScan', 'Pages Skipped')::int
       >= 1021;

-- At default settings.
SELECT cached('SELECT digit, sum(amount) FROM events WHERE id < 20000 GROUP BY 1', forced => false);

-- The few rows that need another column are fetched late, and that column stays out of the cache.
SELECT warmed('SELECT id, note FROM events WHERE id % 5000 = 1 ORDER BY id'), contents('events') ~ 'note';
SELECT cached('SELECT max(note), count(*) FROM events');

-- A function is computed once for each code, but for no value that a guard keeps from it.
CREATE SEQUENCE calls;
CREATE FUNCTION count_call() RETURNS bigint RETURN nextval('calls');
CREATE FUNCTION counted(text) RETURNS int IMMUTABLE STRICT PARALLEL SAFE COST 1 LANGUAGE plpgsql
AS 'BEGIN PERFORM count_call(); RETURN length($1); END';
SELECT cached('SELECT sum(counted(raw)) FROM events');
SELECT FROM setval('calls', 1);
SELECT trial('SELECT sum(counted(raw)) FROM events', true, 0), currval('calls') < 1000;
SELECT cached(format('SELECT %s, count(*) FROM events GROUP BY 1', expression))
FROM unnest(ARRAY['upper(raw) || repeat(raw, 9)', 'nullif(raw, ''3'') LIKE ''n%''',
                  'CASE WHEN raw <> ''n/a'' THEN raw::int END', 'CASE WHEN digit > 0 THEN raw::int END',
                  'CASE raw WHEN ''n/a'' THEN 0 WHEN digit::text THEN raw::int END',
                  'extract(month FROM day)', 'length(repeat(raw, 100000 * (id < 30)::int))']) expression;
SELECT cached('SELECT sum(raw::int) FROM events WHERE digit > 0');
SELECT cached('SELECT max(repeat(word, 40000)) FROM kinds WHERE id < 100');
SELECT same_as_stock('SELECT sum(raw::int) FROM events WHERE digit < 5', 'RdbeScan');
SELECT same_as_stock('SELECT count(*) FROM events WHERE 1 / digit > 0 AND id + 0 + 0 < 0', 'RdbeScan');

-- Rescans, and constants that are known only once a row has needed them.
SET rdbe.max_engines_per_command = 1;
SELECT cached($$SELECT n, (SELECT sum(digit + length(raw || n)) FROM events WHERE id <= n AND amount > n / 40.0)
                FROM unnest('{10, 27000, NULL, 0, 9000, 10}'::int[]) n$$, true);
SELECT cached($$SELECT n, ARRAY(SELECT id FROM events WHERE id > n ORDER BY id LIMIT 2)
                FROM unnest('{10, 27000, 9000}'::int[]) n$$, true);
SELECT condition, cached('SELECT count(*), sum(digit) FROM events WHERE ' || condition)
FROM unnest(ARRAY['at < (SELECT date ''2020-03-09'')', '(SELECT timestamp ''2020-03-08 02:30'') >= at',
                  'day <= (SELECT timestamp ''2020-02-01 12:00'')', 'day < (SELECT timestamptz ''2020-02-01'')',
                  'at > now() - interval ''1000 years''', '(SELECT 9000::int8) > id', 'id = (SELECT 50::int2)',
                  'amount < (SELECT 400.005)', 'amount < (SELECT 1e40)', 'amount >= (SELECT numeric ''NaN'')',
                  'id < (SELECT NULL::int)']) condition;
SET plan_cache_mode = force_generic_plan;
PREPARE below(int) AS SELECT count(*) FROM events WHERE id <= $1;
SELECT n, node_field(format('EXECUTE below(%L)', n), 'RdbeScan', 'Actual Rows'),
       node_field(format('EXECUTE below(%L)', n), 'RdbeScan', 'Pages Skipped')::int > 0
FROM unnest('{50, 9000}'::int[]) n;
RESET plan_cache_mode;
RESET rdbe.max_engines_per_command;

-- A cursor keeps its rows while its transaction changes them.
SET rdbe.force = on;
SET enable_nestloop = off;
\set joined 'SELECT e.id, e.digit FROM events e JOIN (VALUES (1), (2)) v(n) ON e.digit = n'
SELECT cached(:'joined');
BEGIN;
DECLARE c NO SCROLL CURSOR FOR :joined;
MOVE 10 c;
DELETE FROM events WHERE id % 1000 = 1;
MOVE ALL c;
\echo :ROW_COUNT
SELECT cached(:'joined');
ROLLBACK;
RESET enable_nestloop;
RESET rdbe.force;

-- Fields of jsonb.
\set fields 'SELECT doc ->> ''kind'', doc -> ''inner'' ->> ''kind'', doc -> 1, doc -> ''1'', doc #> ''{inner}'', sum((doc #>> ''{n}'')::int) FROM documents GROUP BY 1, 2, 3, 4, 5'
SELECT warmed(:'fields');
SELECT contents('documents');
SELECT cached($$SELECT coalesce(doc -> 'inner') ->> 'kind', count(*) FROM documents GROUP BY 1$$) ~ '^ok';
BEGIN;
UPDATE documents SET doc = '{"kind": "new"}' WHERE id IN (5, 3000);
SELECT cached(:'fields');
COMMIT;

-- The second scan fills the cache; the rescans of one statement do not.
\set report 'SELECT digit, count(*), sum(id) FROM live GROUP BY 1'
SELECT cached($$SELECT (SELECT count(*) FROM live WHERE note > n::text) FROM generate_series(1, 4) n$$),
       contents('live');
SELECT rdbe.cache_drop('live');
SELECT cached(:'report', forced => false), contents('live');
SELECT cached(:'report', forced => false), contents('live');
SELECT cached(:'report', forced => false);
SELECT cached('SELECT count(*) FROM live');
SELECT cached('SELECT max(ctid) FROM live');
SET rdbe.enable_cache = off;
SELECT cached(:'report'), rdbe.cache_load('live');
RESET rdbe.enable_cache;

-- Changed pages come from the heap, until VACUUM has passed.
CREATE VIEW state AS
SELECT attname, pages('live') - pages_cached AS lacking, pages_cached - pages_valid AS changed,
       bytes BETWEEN 30000 AND 100000 AS compact, hits = 0 AS unused
FROM rdbe.stat_cache WHERE relname = 'live' AND schemaname = 'cache' ORDER BY 1;
TABLE state;
DELETE FROM live WHERE id IN (1, 15000);
TABLE state;
SELECT cached(:'report');
CALL outwait_snapshots();
VACUUM (FREEZE) live;
SELECT cached(:'report');
TABLE state;
SELECT node_field(:'report', 'RdbeScan', 'Pages From Cache')::int = pages('live');

-- Estimates, where the statistics are from before the newest rows.
INSERT INTO live SELECT g, 0 FROM generate_series(30001, 300000) g;
CALL outwait_snapshots();
VACUUM (FREEZE) live;
\set newest 'SELECT count(*) FROM live WHERE id > 30000'
SELECT node_field(:'newest', 'RdbeScan', 'Plan Rows')::int < 1000;
SELECT rdbe.cache_load('live', 'id') = pages('live');
SELECT node_field(:'newest', 'RdbeScan', 'Plan Rows')::int BETWEEN 50000 AND 300000;

-- Partitions and materialized views.
SELECT rdbe.cache_load('parted', 'id', 'digit', 'id') = pages('parted_low') + pages('parted_high');
SELECT cached('SELECT tableoid::regclass, digit, sum(id) FROM parted GROUP BY 1, 2');
SELECT rdbe.cache_drop('parted_low'), contents('parted_low'), contents('parted_high');
SELECT rdbe.cache_drop('parted'), contents('parted_high');
SELECT rdbe.cache_load('summary') = pages('summary'), cached('SELECT sum(id) FROM summary');
REFRESH MATERIALIZED VIEW summary;
SELECT contents('summary');

-- Privileges and row security.
CREATE ROLE regress_cache_reader;
GRANT USAGE ON SCHEMA cache TO regress_cache_reader;
GRANT SELECT (id) ON kinds TO regress_cache_reader;
GRANT SELECT ON events TO regress_cache_reader;
ALTER TABLE events ENABLE ROW LEVEL SECURITY;
CREATE POLICY numbers ON events USING (digit > 0);
SET ROLE regress_cache_reader;
SELECT relname, attname FROM rdbe.stat_cache;
SELECT rdbe.cache_load('kinds', 'id') > 0, cached('SELECT sum(id) FROM kinds');
SELECT cached('SELECT count(*), sum(raw::int) FROM events WHERE raw::int > 4');
SET rdbe.force = on;
SELECT max(word) FROM kinds;
RESET rdbe.force;
SELECT rdbe.cache_load('kinds');
SELECT rdbe.cache_load('toasted', 'id');
SELECT rdbe.cache_drop('kinds');
SELECT rdbe.cache_drop();
TRUNCATE toasted;
RESET ROLE;
SELECT contents('toasted');
ALTER TABLE toasted DROP packed;
SELECT contents('toasted');

-- Bad arguments.
SELECT rdbe.cache_load('state');
SELECT rdbe.cache_load('calls');
SELECT rdbe.cache_load(0);
SELECT rdbe.cache_load('kinds', 'absent');
SELECT rdbe.cache_load('kinds', 'ctid');
SELECT rdbe.cache_load('kinds', 'id', NULL);
SELECT rdbe.cache_load(NULL) IS NULL;
SELECT rdbe.cache_drop('state');
SELECT rdbe.cache_drop(0);
CREATE TABLE fresh WITH (autovacuum_enabled = off) AS SELECT 1 AS id;
SELECT rdbe.cache_load('fresh');
ALTER TABLE chosen ADD long text DEFAULT repeat('x', 100);
SELECT rdbe.cache_load('chosen'), contents('chosen');

SELECT rdbe.cache_drop();
SELECT count(*) FROM rdbe.stat_cache;
SET client_min_messages = warning;
DROP SCHEMA cache CASCADE;
DROP ROLE regress_cache_reader;
