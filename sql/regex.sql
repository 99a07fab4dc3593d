-- Regular expressions: which run on the engines, and that they answer as stock does.
CREATE SCHEMA regex;
SET search_path = regex, public;
CREATE COLLATION libc (locale = 'en_US.utf8');
CREATE COLLATION caseless (provider = icu, locale = 'und-u-ks-level2', deterministic = false);

-- Four of the strings are not ASCII.
CREATE TABLE line AS
SELECT id::int, s, s::char(9) AS padded, s::name AS label FROM unnest(ARRAY[
    '', NULL, 'a', 'abcd', 'order-17', 'preORDER', E'a\norder\n', 'x_order y', E'a\x1cb c', 'a.c]-\',
    'https://www.from7.example/r?q=1', 'http://www./', 'bob@mail.example', repeat('word 12 ', 100),
    'Éa 12 ٣', 'añb€c𝄞', U&'\212A', repeat('é1 ', 200)]) WITH ORDINALITY u(s, id);

SELECT expression, result.* FROM unnest(ARRAY[
    $$s ~ ''$$, $$s ~ 'order$'$$, $$s !~ '^order'$$, $$s ~* 'k|Order'$$, $$s !~* '[^A-N]'$$,
    $$s ~ '(?i)ORD'$$, $$s ~ 'a.o'$$, $$s ~ '^.{6}$'$$, $$s ~ '[à-ñ]b€'$$, $$s ~ '[]-]\\'$$,
    $$s ~ '\morder\M'$$, $$s ~ 'a\sb'$$, $$s ~ '^(a|ab)*?c'$$, $$padded ~ 'd +$'$$,
    $$label ~ 'r-'$$, $$regexp_match(s, '(a)(b)') IS NULL$$, $$s SIMILAR TO '%(b|d)_'$$, $$regexp_like(s, 'ORDER', 'i')$$,
    $$regexp_count(s, 'a*')$$, $$regexp_count(s, 'r', 1, 'i')$$, $$substring(s FROM '[a-z]+')$$,
    $$substring(s FROM '(\d+)?$')$$, $$substring(s FROM '^(.*)@.*$')$$,
    $$regexp_replace(s, '\d', '#')$$, $$regexp_replace(s, 'a*', '<\&>', 'g')$$,
    $$regexp_replace(s, '(o)(x)?', '\2\1\9\\\0\', 'gi')$$, $$regexp_replace(s, '^.', s, 'g')$$,
    $$regexp_replace(s, '^https?://(www\.)?([^/]+).*', '\2')$$
]) expression, expression_as_stock(expression, 'line') result;

-- Arrays.  The host only prints and measures them.
SELECT pattern, result.*
FROM unnest(ARRAY['[a-z]+', '(\w+)@(\w+)', '(x)?(o)(z*)', '(a)(b)?(c)?(d)?(e)?(f)?(g)?(h)?(i)?']) pattern,
     expression_as_stock(format($$array_to_string(regexp_match(s, %1$L), ',', '*'),
                                  pg_column_size(regexp_match(s, %1$L))$$,
                                pattern), 'line') result;

-- These may mean something else to PCRE2, or are invalid.
SELECT expression, result.* FROM unnest(ARRAY[
    $$substring(s FROM 'a|ab|abc')$$, $$substring(s FROM 'a?(?:ab)?')$$, $$substring(s FROM '(.*?)\d')$$,
    $$substring(s FROM '^a?(?:ab)?(.*)')$$, $$substring(s FROM '([a-z])+')$$, $$s ~ '\border'$$,
    $$s ~ '(?n)^order'$$, $$s ~ '(r).*\1'$$, $$s ~* 'é'$$, $$s ~ left(s, 1)$$, $$regexp_like(s, '^o', 'n')$$,
    $$regexp_count(s, 'r', 3, '')$$, $$s ~ '('$$, $$s ~ 'a{256}'$$, $$s ~ '[b-a]'$$, $$s ~ 'a++'$$,
    $$regexp_like(s, 'a', 'g')$$, $$s COLLATE caseless ~ 'a'$$
]) expression, expression_as_stock(expression, 'line') result;

-- A collation decides on the classes beyond ASCII, and ICU has more spaces within it.
SELECT name, test, result.*
FROM unnest('{libc,en-x-icu,tr-x-icu}'::text[]) name,
     unnest(ARRAY[$$~ '^\w+ \d'$$, $$~ 'a\sb'$$, $$~* 'k|ñ'$$, $$~* '^[i-k]'$$]) test,
     expression_as_stock(format('s COLLATE %I %s', name, test), 'line') result;
CREATE TABLE ascii AS SELECT id, chr(id) AS s FROM generate_series(1, 127) id;
SELECT result.*, count(*)
FROM unnest('{C,libc,en-x-icu}'::text[]) name, unnest('{~,~*}'::text[]) operator,
     unnest('{digit,space,word,alpha,alnum,upper,lower,xdigit}'::text[]) class,
     expression_as_stock(format('s COLLATE %I %s ''[[:%s:]]''', name, operator, class), 'ascii') result
GROUP BY 1, 2;

-- Much backtracking, a deep stack or a long string sends a row to the host.  Compression does not.
CREATE TABLE long AS SELECT id, repeat('a', length) || 'cb' AS s
FROM unnest('{5,60,1500,60000,70000}'::int[]) WITH ORDINALITY u(length, id);
SELECT expression, result.* FROM unnest(ARRAY[
    $$s ~ 'a+cb'$$, $$s ~ '^(a|aa)+b'$$, $$s ~ '(a|b)*c'$$, $$s ~ '(a*)*(a*)*b$'$$,
    $$length(regexp_replace(s, 'a', 'xyz', 'g'))$$
]) expression, expression_as_stock(expression, 'long') result;

-- At default settings.
CREATE TABLE visit AS SELECT 'https://site' || g % 7 || '.example/page-' || g AS url
FROM generate_series(1, 40000) g;
ANALYZE visit;
\set query 'SELECT substring(url FROM ''//([^/]+)''), count(*) FROM visit WHERE url ~ ''-\\d{1,3}$'' GROUP BY 1'
SELECT planned_nodes(:'query');
:query ORDER BY 1;

SET client_min_messages = warning;
DROP SCHEMA regex CASCADE;
