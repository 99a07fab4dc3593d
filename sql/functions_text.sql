-- Case beyond ASCII, and the limits of the kernels that edit text.  "functions" has their edge values.
CREATE SCHEMA functions_text;
SET search_path = functions_text, public;
CREATE COLLATION libc (locale = 'en_US.utf8');

-- Every character of the planes that have cases, and words whose case depends on the context.
CREATE TABLE letters AS
SELECT c / 32 AS id, string_agg(chr(c), '' ORDER BY c) AS s
FROM generate_series(1, 131071) c WHERE c NOT BETWEEN 55296 AND 57343 GROUP BY 1
UNION ALL
SELECT -id::int, s FROM unnest(ARRAY['ΟΔΟΣ ΟΔΟΣ.', 'Σ', 'ß', 'Straße', 'İI', 'ǅ', 'ΐ', 'Ì', 'άι', '', NULL,
                                    repeat('Éß', 3000)]) WITH ORDINALITY u(s, id);
SELECT name, result.*
FROM unnest('{C,libc,und-x-icu,el-x-icu,lt-x-icu}'::text[]) name,
     expression_as_stock(replace($$lower(@) COLLATE "C", upper(@) COLLATE "C", @ ILIKE '%Σ', @ ILIKE '_i',
                                   @ NOT ILIKE '%é%', @ ILIKE reverse(s) || '%%'$$,
                                 '@', format('(s COLLATE %I)', name)), 'letters') result;

-- A long string or result is left to the host.
CREATE TABLE long AS SELECT id, id * 10000 AS n, repeat('Éa', id * 5000) AS s FROM generate_series(1, 7) id;
SELECT expression, result.* FROM unnest(ARRAY[
    $$lower(s COLLATE libc)$$, $$upper(s COLLATE "und-x-icu")$$, $$lpad('é', n)$$, $$rpad('a', n, 'é-')$$,
    $$lpad(s, 9, s)$$, $$translate(s, 'aÉ', '𝄞')$$, $$translate('abc', s, 'xy')$$, $$reverse(s)$$
]) expression, expression_as_stock(expression, 'long') result;

SET client_min_messages = warning;
DROP SCHEMA functions_text CASCADE;

-- The database's own collation of libc, and an encoding of single bytes.
\set original :DBNAME
CREATE DATABASE regress_rdbe_text TEMPLATE template0 LOCALE 'en_US.UTF-8';
CREATE DATABASE regress_rdbe_bytes TEMPLATE template0 LOCALE 'C' ENCODING 'LATIN1';
SELECT pg_get_functiondef('trial'::regproc) || ';' || pg_get_functiondef('custom_scans'::regproc) || ';' ||
       pg_get_functiondef('node_field'::regproc) || $$;
    CREATE TABLE t AS SELECT chr(160 + i) || chr(32 + i) || chr(255 - i) AS s FROM generate_series(1, 90) i;
    CREATE VIEW edited AS
    SELECT s, concat(upper(s), lower(s COLLATE "und-x-icu") COLLATE "default", reverse(s), lpad(s, 5, s),
                     regexp_replace(s, '[^a-z]', '<\&>', 'g')) AS result FROM t;
    CREATE TABLE stock AS TABLE edited;
    LOAD 'rdbe';
    SELECT trial(query, true, 0) AS same, node_field(query, 'RdbeScan', 'Host Fallbacks') AS host
    FROM format('SELECT count(*) FROM edited WHERE result = ANY (%L)',
                ARRAY(SELECT result FROM stock)) query$$ AS script \gset
\c regress_rdbe_text
:script;
\c regress_rdbe_bytes
:script;
\c :original
DROP DATABASE regress_rdbe_text;
DROP DATABASE regress_rdbe_bytes;
