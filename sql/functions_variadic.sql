-- Kernels that take NULLs and any number of arguments, and LIKE with a pattern that varies.
CREATE SCHEMA functions_variadic;
SET search_path = functions_variadic, public;
SET client_min_messages = error;
CREATE DOMAIN label AS varchar(20);

CREATE TABLE words AS
SELECT row_number() OVER ()::int AS id, a, b::label, c::char(4), nullif(length(a), 1) AS n,
       b::bytea AS raw, string_to_array(a, 'b') AS list
FROM unnest('{NULL,"",a,abc,abcdefg,abcdefgh,añb€c𝄞}'::text[]) a,
     unnest('{NULL,"",",",wxyz,"a longer one"}'::text[]) b, unnest('{NULL,"",é,four}'::text[]) c;

-- The host computes none of these.
SELECT expression, result.*
FROM unnest(ARRAY['concat(a)', 'concat(a, b, c)', 'concat(a, '' and '', NULL, b)',
                  'concat_ws(b, a, c, a)', 'concat_ws('', '', a, b, c)', 'concat_ws(NULL, a)',
                  'concat_ws(a, NULL, NULL)', 'concat(a, b) = ''abcwxyz''',
                  'length(concat_ws(b, a, c))', 'num_nulls(a)', 'num_nulls(a, n, list, NULL, ''x'')',
                  'num_nonnulls(n + 1, raw, c, 1.5)']) expression,
     expression_as_stock(expression, 'words') result;
SELECT name, result.*
FROM unnest('{concat,concat_ws,num_nulls}'::text[]) name,
     expression_as_stock(format('%s(%sa)', name, repeat('b, c, a, ', 33)), 'words') result;

-- Types that no kernel prints, and an array with VARIADIC, are left to it.
SELECT expression, verdict, host > 0 AS on_host
FROM unnest(ARRAY['concat(a, list)', 'concat(raw)', 'concat(VARIADIC list)',
                  'concat_ws(b, VARIADIC list)', 'num_nulls(VARIADIC list)',
                  'num_nulls(a, textout(b))']) expression,
     expression_as_stock(expression, 'words');

-- Rows with TOASTed values keep their NULLs on the way to the host.
CREATE TABLE long_words AS
SELECT row_number() OVER ()::int AS id, a, b
FROM unnest(ARRAY[NULL, 'x', repeat('packed', 2000), repeat('stored apart', 40000)]) a,
     unnest(ARRAY[NULL, 'y', repeat('packed', 2000), repeat('stored apart', 40000)]) b;
SELECT expression, verdict
FROM unnest(ARRAY['md5(concat(a, ''-'', b))', 'md5(concat_ws(a, b, NULL, b))',
                  'num_nulls(a, b)']) expression,
     expression_as_stock(expression, 'long_words');

-- Results too large for one batch are computed again in parts.
SELECT same_as_stock($$SELECT id, length(concat_ws(b, a, repeat('z', 100000), c)) FROM words$$,
                     'RdbeScan');

-- Patterns in runs, which a lane keeps, and in turns.
CREATE TABLE pattern AS
SELECT row_number() OVER (ORDER BY n, m)::int AS id, m, s, p
FROM unnest(ARRAY[NULL, '', '%', 'a%', '%c', 'a%c%h', '%b_d%', 'abcdefgh', 'abcdefg%', 'ABCDEFG%',
                  '%\%', '%€%', '%' || repeat('a', 1500), repeat('%', 9000)]) WITH ORDINALITY y(p, n),
     unnest(ARRAY[NULL, '', 'abc', 'abcdefgh', 'abcdefgx', '100%', 'añb€c', repeat('a', 1600),
                  repeat('abc', 3000)]) WITH ORDINALITY x(s, m), generate_series(1, 10)
ORDER BY 1;
CREATE TABLE shuffled AS SELECT * FROM pattern ORDER BY md5(id::text);
SELECT expression, source, verdict
FROM unnest(ARRAY['s LIKE p', 's NOT LIKE p', 's ILIKE p',
                  'CASE WHEN m = 4 THEN s LIKE left(p, 2) || ''\'' END']) expression,
     unnest('{pattern,shuffled}'::text[]) source, expression_as_stock(expression, source);

DROP SCHEMA functions_variadic CASCADE;
