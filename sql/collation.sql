-- Sorts, min and max under ICU and libc collations, against stock.
SET rdbe.check_sort_order = on;
SET rdbe.max_engines_per_command = 2; -- memory is by the engine

CREATE SCHEMA collations;
SET search_path = collations, public;
CREATE COLLATION libc (locale = 'en_US.UTF-8');
CREATE COLLATION german (provider = icu, locale = 'de');
CREATE COLLATION czech (provider = icu, locale = 'cs');
CREATE COLLATION french (provider = icu, locale = 'fr-CA');
CREATE COLLATION numbers (provider = icu, locale = 'en-u-ka-shifted-kn');
CREATE COLLATION identical (provider = icu, locale = 'und-u-ks-identic');
CREATE COLLATION nocase (provider = icu, locale = 'und-u-ks-level2', deterministic = false);

-- Words that differ in case, accents, punctuation or composition alone.  They repeat, and some
-- share more than a stored sort key holds, or are compressed.
CREATE TABLE words AS
SELECT i AS id, word, (word || repeat(' ', i % 3))::bpchar AS padded
FROM generate_series(1, 9000) i, abs(hashint4(i % 6000)) h,
     (SELECT ARRAY['a', 'A', 'ä', 'h', 'ss', 'ß', 'z', '-', ' ', 'ch', 'c', U&'e\0301', 'é', '10', '9',
                   '', '語', U&'\+01F600', chr(1)] AS s) parts,
     LATERAL (SELECT CASE WHEN i % 97 > 0 THEN
                  repeat('a shared beginning, ', CASE WHEN i % 1000 = 0 THEN 300 WHEN h % 8 = 0 THEN 4
                                                      WHEN h % 8 = 1 THEN 3 ELSE 0 END)
                  || s[1 + h / 8 % 19] || s[1 + h / 200 % 19] || s[1 + h / 4000 % 19] END) made(word);
ANALYZE words;

CREATE FUNCTION sorts(name text, clause text) RETURNS text LANGUAGE sql
    RETURN same_as_stock(format('SELECT id FROM words ORDER BY ' || clause, name), 'RdbeMergeSort',
                         ordered => true);
CREATE TABLE names AS
SELECT unnest('{default,libc,german,czech,french,numbers,identical,nocase}'::text[]) AS name;

SET work_mem = '64MB';
SELECT name, sorts(name, 'word COLLATE %I, id DESC') AS text,
       sorts(name, 'id %% 2, padded COLLATE %I DESC NULLS LAST, id') AS padded,
       sorts(name, 'word COLLATE %I, id LIMIT 50') AS top
FROM names;

SET work_mem = '64kB';
SELECT name, sorts(name, 'word COLLATE %I DESC, id') AS external
FROM names WHERE name IN ('libc', 'czech', 'nocase');
SELECT node_field('SELECT id FROM words ORDER BY word COLLATE libc', 'RdbeMergeSort', 'Sort Method');
RESET work_mem;

-- Two collations in one sort, under each strategy.
SELECT set_config('rdbe.epcs_strategy', strategy, true) AS strategy,
       sorts('', 'left(word, 1) COLLATE nocase, word COLLATE libc DESC, id')
FROM unnest('{no_division,division,maximal_division,adaptive}'::text[]) strategy;

SELECT name, same_as_stock(format('SELECT id %% 50, min(word COLLATE %1$I), max(word COLLATE %1$I)
                                   FROM words GROUP BY 1', name), 'RdbeAggregate')
FROM names WHERE name <> 'nocase';

-- ICU's sort keys put digits after letters here, but its comparison does not always.  Stock's sort
-- trusts only the first bytes of a key, which these strings share.
CREATE COLLATION digits_last (provider = icu, locale = 'en-u-kr-latn-digit');
CREATE TABLE parts AS
SELECT g AS id, ('warehouse-' || left(md5((g % 15000)::text), 6)) COLLATE digits_last AS code
FROM generate_series(1, 20000) g;
ANALYZE parts;
SELECT at_both_sizes(query, 'RdbeMergeSort', ordered => true) FROM unnest(ARRAY[
    'SELECT id FROM parts ORDER BY code, id',
    'SELECT id FROM parts ORDER BY id % 3, code DESC, id',
    'SELECT id FROM parts ORDER BY code, id LIMIT 300']) query;
SELECT at_both_sizes('SELECT id, rank() OVER (ORDER BY code) FROM parts', 'RdbeMergeSort'),
       at_both_sizes('SELECT b.id, count(*) FROM parts a JOIN parts b ON a.code < b.code AND b.id <= 20 GROUP BY 1',
                     'RdbeMergeJoin'),
       at_both_sizes('SELECT id % 50, min(code), max(code) FROM parts GROUP BY 1', 'RdbeAggregate');

-- The engines change case only if the locale treats ASCII in the usual way.
CREATE COLLATION turkish (provider = icu, locale = 'tr');
CREATE TABLE cased AS
SELECT i AS id, CASE WHEN i % 100 > 0 THEN right(ascii, i % 23) || left(ascii, i % 11) WHEN i % 200 = 0 THEN 'ÄiΣ I'
                     END AS word
FROM generate_series(1, 2000) i,
     LATERAL (SELECT string_agg(chr(1 + (c * i) % 127), '') FROM generate_series(1, 30) c) made(ascii);
SELECT name, expression, result.*
FROM unnest('{C,libc,german,turkish}'::text[]) name,
     unnest(ARRAY['lower(@)', 'upper(@)', $$@ ILIKE '%i%'$$, $$@::char(20) NOT ILIKE '_K%'$$,
                  $$@ ILIKE left(word, 2) || 'a%'$$, $$@ ILIKE 'ä%'$$]) expression,
     expression_as_stock(replace(expression, '@', format('(word COLLATE %I)', name)), 'cased') result;

SET client_min_messages = warning;
DROP SCHEMA collations CASCADE;

-- A database's own libc collation, and an encoding for which ICU is left to stock.
\set original :DBNAME
CREATE DATABASE regress_rdbe_libc TEMPLATE template0 LOCALE 'en_US.UTF-8';
CREATE DATABASE regress_rdbe_latin TEMPLATE template0 LOCALE 'C' ENCODING 'LATIN1';
\set fill 'CREATE TABLE t AS SELECT chr(65 + i % 58) || chr(224 + i / 58 % 30) AS w FROM generate_series(1, 3000) i'
\set digest 'SELECT md5(array_agg(w)::text) AS digest FROM (SELECT w FROM t ORDER BY w) s'
\c regress_rdbe_libc
:fill;
LOAD 'rdbe';
SET rdbe.enabled = off;
:digest \gset stock_
SET rdbe.enabled = on;
SET rdbe.force = on;
EXPLAIN (COSTS OFF) :digest;
:digest \gset
SELECT :'digest' = :'stock_digest' AS same;
\c regress_rdbe_latin
:fill;
LOAD 'rdbe';
SET rdbe.enable_scan = off;
SET rdbe.force = on;
EXPLAIN (COSTS OFF) SELECT w FROM t ORDER BY w COLLATE "en-x-icu";
\c :original
DROP DATABASE regress_rdbe_libc;
DROP DATABASE regress_rdbe_latin;
