-- The kernels of jsonb and arrays, on edge values and on values stored in every way.
CREATE SCHEMA functions_json;
SET search_path = functions_json, public;
SET client_min_messages = error;
SET default_toast_compression = pglz;

-- The sorter takes no jsonb, so the expression must not be one of its keys.
CREATE FUNCTION value_as_stock(expression text, source text, OUT verdict text, OUT host int)
LANGUAGE sql AS $$ SELECT * FROM expression_as_stock('id, ' || expression, source) $$;

CREATE TABLE document WITH (toast_tuple_target = 8000) AS
SELECT row_number() OVER ()::int AS id, j::jsonb
FROM unnest(ARRAY[
    NULL, 'null', 'true', 'false', '0', '0.00', '1', '1.0', '-2.5', '1e-70', '""', '"a"', '"1"', '[]',
    '{}', '[[]]', '[{}]', '[1]', '[null]', '["a"]', '["a", 1.00, ["a", 2], {"a": 1}]', '[1, 1, 1]',
    '{"a": null}', '{"a": 1}', '{"a": 1.000}', '{"a": [1]}', '{"a": {"a": [1, "a"]}, "b": "é€"}',
    '{"": 1, "0": "zero", "-1": [0], "1": true}', '{"a": "\"\\\/\b\f\n\r\t\u0001\u001f\u007f"}',
    '{"a": ["\"\\\/\b\f\n\r\t\u0001\u001f\u007f𝄞"]}',
    '[1e300, -1e-300, 10000, 0.0001, 123456789012345678901234567890.1234567890, -0.0]',
    (SELECT jsonb_object_agg(CASE n WHEN 70 THEN 'a' ELSE n::text END, n)::text
     FROM generate_series(1, 100) n),
    (SELECT jsonb_agg(ARRAY[n])::text FROM generate_series(1, 100) n)]) j;
CREATE TABLE pair WITH (toast_tuple_target = 8000) AS
SELECT row_number() OVER ()::int AS id, a.j, b.j AS other FROM document a, document b;
CREATE TABLE probe AS
SELECT row_number() OVER ()::int AS id, j, k, n, p::text[]
FROM document,
     unnest('{NULL,"",a,b,0,1,-1,-0,007,99,-,1x,2147483648,-2147483648,"a long key"}'::text[],
            '{NULL,0,1,2,3,-1,-2,-4,-5,31,32,99,-100,2147483647,-2147483648}'::int[],
            ARRAY[NULL, '{}', '{NULL}', '{a}', '{a,a}', '{a,a,-1}', '{a,NULL}', '{0}', '{-1,0}',
                  '{2,1}', '{{3},{a}}', '{a,b}', '{""}', '{64,0}', '[5:6]={a,0}']) x(k, n, p);

-- The host computes none of these.
SELECT expression, result.*
FROM unnest(ARRAY['j -> k', 'j ->> k', 'j -> n', 'j ->> n', 'j #> p', 'j #>> p', 'j[k]', 'j[n]',
                  'j[''a''][n]', 'j[n][k]', 'j ? k', 'j ?| p', 'j ?& p', 'jsonb_typeof(j)',
                  'jsonb_extract_path_text(j, ''a'', ''a'')', 'j -> ''a'' ->> 0',
                  '''{"a": 1, "1": 2}''::jsonb -> k', 'pg_catalog.jsonb_ne(j, ''1'')',
                  'j IN (''1.00'', ''{"a": 1}'', ''[]'')', 'j NOT IN (''null'', ''"a"'')',
                  'CASE jsonb_typeof(j) WHEN ''array'' THEN jsonb_array_length(j) END',
                  'CASE jsonb_typeof(j) WHEN ''boolean'' THEN j::bool END',
                  'CASE jsonb_typeof(j) WHEN ''number'' THEN j::numeric END']) expression,
     value_as_stock(expression, 'probe') result;
SELECT expression, result.*
FROM unnest(ARRAY['j @> other', 'j <@ other', 'j = other', 'j <> other', 'nullif(j, other)',
                  'j IS DISTINCT FROM other']) expression,
     value_as_stock(expression, 'pair') result;

-- A constant key or pattern is prepared once.  This lists any that differs or needs the host.
CREATE TABLE keyed AS
TABLE document UNION ALL
SELECT 100 + n, (SELECT jsonb_object_agg(right('xyzabcdefghijklmnopq', k), to_jsonb((-7) ^ k::numeric)::numeric::int8)
                 FROM generate_series(n / 3, n) k)
FROM generate_series(0, 20) n UNION ALL
SELECT 200 + n, jsonb_build_object('a', left('abcdefghi', n), 'Xjklmnopq', 9999 + n % 2, 'q', 10 ^ n)
FROM generate_series(0, 9) n;
SELECT count(*) AS expressions, array_agg(expression) FILTER (WHERE (verdict, host) IS DISTINCT FROM ('ok', 0)) AS faults
FROM (SELECT format(template, k)
      FROM unnest(ARRAY['j -> %L', 'j ->> %L', 'j ? %L']) template,
           unnest('{"",a,q,99,nopq,klmnopq,jklmnopq,ijklmnopq,Xjklmnopq,abcdefghijklmnopq}'::text[]) k
      UNION ALL
      SELECT format('j @> %L', j) FROM keyed WHERE id < 100 OR id % 4 = 0
      UNION ALL
      SELECT format('j @> %L', j) FROM unnest(ARRAY['{"a": {}}', '{"a": {"a": {}}}', '{"a": {}, "b": "é€"}',
                                                    '{"1": false}', '{"1": true, "": 1.0}']) j) e(expression),
     value_as_stock(expression, 'keyed');

-- Casts, and PostgreSQL's errors.
CREATE TABLE number AS
SELECT row_number() OVER ()::int AS id, j::jsonb
FROM unnest('{NULL,0,-0.5,1.5,2.50,32767.4,-32768,0.1,0.33333333333333333333333333}'::text[]) j;
SELECT type, result.*
FROM unnest('{int2,int4,int8,float4,float8,numeric}'::text[]) type,
     value_as_stock('j::' || type, 'number') result;
SELECT expression, condition, verdict
FROM (VALUES ('j::int2', 'j = ''"1"'''), ('j::float8', 'j = ''[1]'''), ('j::bool', 'j = ''1'''),
             ('j::float4', 'j = ''1e-70'''), ('(j -> 0)::int8', 'j -> 0 = ''1e300'''),
             ('jsonb_array_length(j)', 'j = ''1'''), ('jsonb_array_length(j)', 'j = ''{}'''))
         cases(expression, condition),
     value_as_stock(expression, 'document WHERE ' || condition);

-- Deep documents, and indexes that strtol() must read, go to the host.
CREATE TABLE odd AS
SELECT row_number() OVER ()::int AS id, (repeat('[', n) || '1, 2' || repeat(']', n))::jsonb AS j, k
FROM unnest('{1,32,33,34,500}'::int[]) n, unnest(ARRAY['0', '+0', ' 0', E'\t-1', '0 ', 'é']) k;
SELECT expression, verdict, host > 0 AS on_host
FROM unnest(ARRAY['j @> j', 'j ->> 0', 'j[k]', 'j #> ARRAY[k]', 'j = j -> 0']) expression,
     value_as_stock(expression, 'odd');

-- Keys of groups and joins.
SELECT same_as_stock('SELECT count(*), min(id) FROM pair GROUP BY j, other -> 0', 'RdbeAggregate'),
       same_as_stock('SELECT j, count(*) FROM odd GROUP BY j', 'RdbeAggregate'),
       same_as_stock('SELECT count(DISTINCT j) FROM pair', 'RdbeAggregate');
SELECT same_as_stock(query, NULL), trial(format('SELECT planned_nodes(%L)', query), true, NULL::text[])
FROM (VALUES ('SELECT a.id, b.id, a.j, b.j FROM document a FULL JOIN pair b ON a.j = b.j')) q(query);

-- Arrays of each form of element.
CREATE DOMAIN small AS int2;
CREATE TYPE mood AS ENUM ('1', '2', '3', '400');
CREATE TABLE list AS
SELECT row_number() OVER ()::int AS id, a, b, x, n
FROM unnest(ARRAY[NULL, '{}', '{NULL}', '{1}', '{1,2,3}', '{3,NULL,1}', '{{1,2},{400,NULL}}',
                  '[-1:1]={400,2,2}', '{1,1,1,1,1,1,1,1,NULL,2}']) a,
     unnest(ARRAY[NULL, '{}', '{NULL}', '{2,1}', '{{400}}']) b,
     unnest('{NULL,1,2,3,400}'::text[], '{1,NULL,-1,2,10}'::int[]) y(x, n);
CREATE FUNCTION array_faults(type text, expressions text[], OUT faults text[], OUT host bigint)
LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE format('CREATE TABLE typed AS SELECT id, n, a::%1$s[], b::%1$s[], x::%1$s FROM list', type);
    SELECT array_agg(expression || ': ' || verdict) FILTER (WHERE verdict <> 'ok'), sum(r.host)
    INTO faults, host
    FROM unnest(expressions) expression, value_as_stock(expression, 'typed') r;
    DROP TABLE typed;
END $$;
SELECT type, parts.*, searches.faults, searches.host > 0 AS searches_on_host
FROM unnest('{int2,int4,int8,oid,small,mood,numeric,text,varchar,varchar(3),bytea,float8,char(3),name,jsonb}'::text[]) type,
     array_faults(type, ARRAY['a[n]', 'a[2][n]', 'cardinality(a)', 'array_ndims(a)',
                              'array_length(a, n)', 'array_lower(a, 1)', 'array_upper(a, n)']) parts,
     array_faults(type, ARRAY['a @> b', 'a <@ b', 'a && b', 'x = ANY (a)', 'x <> ALL (a)']) searches;
CREATE COLLATION caseless (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
CREATE TABLE mixed AS
SELECT n AS id, ARRAY[md5(n::text)::uuid, NULL, md5('2')::uuid] AS u, ARRAY[n, -n]::int2[] AS s,
       ARRAY[n * 1.50, 1e50, 'NaN'] AS d, ARRAY['A', repeat('long', n)] AS t, point(n, 2) AS p,
       ARRAY['01:00+02', '03:00+04']::timetz[] AS z, ARRAY[n = 1, true] AS b
FROM generate_series(1, 50) n;
SELECT expression, verdict, host > 0 AS on_host
FROM unnest(ARRAY['u[3]', 'u @> ARRAY[md5(''7'')::uuid]', '-7::int8 = ANY (s)', '65537 = ANY (s)',
                  '3 = ANY (d)', 'd && ''{NaN}''', 'd[2]', 't[2]', '''longlong'' = ANY (t)', 'z[2]',
                  'false = ANY (b)', '''a'' COLLATE caseless = ANY (t)', 'p[0]', 't[1:1]',
                  '3 < ANY (s)', '3 = ALL (s)', '(CASE WHEN id > 1 THEN s END)[1 / (id - 1)]'])
         expression,
     value_as_stock(expression, 'mixed');

-- The engines expand what is compressed; the host only fetches what is out of line.
CREATE TABLE packed (id int, j jsonb, t text[]);
INSERT INTO packed
SELECT n, jsonb_build_object('a', n % 3, 'b', repeat('packed', 2000)),
       ARRAY[repeat('packed', 2000), n::text]
FROM generate_series(1, 20) n UNION ALL SELECT 0, NULL, NULL;
CREATE TABLE apart (LIKE packed);
ALTER TABLE apart ALTER j SET STORAGE EXTERNAL, ALTER t SET STORAGE EXTERNAL;
INSERT INTO apart SELECT id, j || '{}', t || '{x}' FROM packed WHERE id > 0;
INSERT INTO apart VALUES (21, jsonb_build_object('a', 1, 'b', repeat('x', 1100000)), NULL);
CREATE TABLE by_lz4 (LIKE packed);
DO $$
BEGIN
    ALTER TABLE by_lz4 ALTER j SET COMPRESSION lz4, ALTER t SET COMPRESSION lz4;
EXCEPTION WHEN feature_not_supported THEN
END $$;
INSERT INTO by_lz4 SELECT id, j || '{}', t || '{x}' FROM packed WHERE id > 0;
SELECT expression, p.*, a.*, l.verdict
FROM unnest(ARRAY['j -> ''a''', 'length(j ->> ''b'')', 'j[''a'']::int', '''{"a": 1}'' <@ j', 't[2]',
                  '''7'' = ANY (t)', 't && ''{8}''']) expression,
     value_as_stock(expression, 'packed') p, value_as_stock(expression, 'apart') a,
     value_as_stock(expression, 'by_lz4') l;
SELECT same_as_stock($$SELECT count(*), sum(id) FROM (TABLE packed UNION ALL TABLE apart
                                                      UNION ALL TABLE by_lz4) t GROUP BY j$$,
                     'RdbeAggregate');

-- A cast of an array stays on the engines if it changes no element.
CREATE TABLE labels AS
SELECT id, t::varchar[] AS v FROM packed UNION ALL SELECT 50 + id, t::varchar[] FROM apart UNION ALL
SELECT 100 + id, a::varchar[] FROM list WHERE id % 25 = 0 UNION ALL
SELECT 99, ARRAY[repeat('x', 1100000), '1']::varchar[];
SELECT expression, result.*
FROM unnest(ARRAY[$$'1' = ANY (v)$$, $$v::text[] && ARRAY['2']$$, 'length(array_cat(v::text[], ''{}'')::text)',
                  'cardinality(v::varchar(2)[])', $$CASE id WHEN 1 THEN (v::text[])[2] END$$]) expression,
     value_as_stock(expression, 'labels') result;

-- At default settings.
CREATE TABLE event AS
SELECT jsonb_build_object('plan', 'p' || n % 3, 'n', n % 7) AS j, ARRAY[n % 5, n % 11] AS a
FROM generate_series(1, 40000) n;
ANALYZE event;
\set query 'SELECT j ->> \'plan\', sum(j[\'n\']::int) FROM event WHERE j ? \'n\' AND 3 = ANY (a) GROUP BY 1'
SELECT planned_nodes(:'query'), same_as_stock(:'query', 'RdbeAggregate');

DROP SCHEMA functions_json CASCADE;
