-- The families of functions in one another's company, and on domains and compressed values.
CREATE SCHEMA functions_mixed;
SET search_path = functions_mixed, public;
SET client_min_messages = error;

CREATE DOMAIN document AS jsonb;
CREATE DOMAIN numbers AS int[];
CREATE DOMAIN address AS inet;
CREATE TABLE item AS
SELECT n AS id, repeat('0', CASE WHEN n % 50 = 0 THEN 9000 ELSE 1 END) || n AS digits,
       (CASE WHEN n % 3 = 0 THEN 'fe80::' ELSE '10.0.0.' END || nullif(n % 9, 8) || '/' || 30 + n % 2)::address AS a,
       (ARRAY['{1,2,NULL}', '[-2:0]={1,2,3}', '{{1,2},{3,NULL}}', '{}', NULL])[1 + n % 5]::numbers AS r,
       jsonb_build_object('n', round(n % 4, n % 3), 'at', timestamp '2024-03-30' + n * interval '7 min',
                          'zones', ARRAY['EST', 'MSK', NULL, 'Europe/Berlin'],
                          'long', repeat('ab', CASE WHEN n % 40 = 0 THEN 5000 END))::document AS j
FROM generate_series(1, 1200) n;
ANALYZE item;

SELECT query, same_as_stock(format('SELECT %s ORDER BY 1, 2', query), 'RdbeMergeSort', true)
FROM unnest(ARRAY[
    $$id, concat_ws(',', digits::int, r[-1], r[2][1], j['n']::float8) FROM item$$,
    $$id, (regexp_match(j ->> 'at', '-(\d+)T(\d+)'))[2]::int = ANY (r) FROM item$$,
    $$id, md5(upper(j ->> 'long')) || lpad(id::text, 6, digits) FROM item$$,
    $$id, CASE digits::int::text WHEN '100' THEN a ELSE greatest(a, '10.0.0.4') END::text FROM item$$,
    $$id, to_char((j ->> 'at')::timestamp AT TIME ZONE z, 'DD HH24') FROM item, jsonb_array_elements_text(j -> 'zones') z$$,
    $$id, concat(n, '@', o) FROM item LEFT JOIN LATERAL unnest(r) WITH ORDINALITY e(n, o) ON true$$,
    $$x.id, y.id FROM item x JOIN item y ON x.a = y.a AND x.j -> 'n' = y.j -> 'n' WHERE x.id < 9$$,
    $$id, (j ->> 'at')::int FROM item$$]) query;

SELECT at_both_sizes($$SELECT n, min(a), max(a), count(DISTINCT a), count(DISTINCT j -> 'n')
                       FROM item, unnest(r) n GROUP BY 1$$, 'RdbeAggregate');

-- A cached plan outlasts the styles that it was made for.
SET rdbe.force = on;
SET datestyle = ISO;
PREPARE printed AS SELECT max(concat_ws(' ', (j ->> 'at')::timestamp, id / 7::float8)) FROM item;
EXECUTE printed;
SET datestyle = German;
SET extra_float_digits = -10;
EXECUTE printed;
SELECT planned_nodes('EXECUTE printed');
RESET rdbe.force;

DROP SCHEMA functions_mixed CASCADE;
