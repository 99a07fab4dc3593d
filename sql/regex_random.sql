-- Generated patterns against stock.  A trial is one pattern on one string, through every function.
-- The long form: make test-regress TESTS=regex_random TRIALS=1000000 SEED=2
\set trials 20000
\set seed 1
\getenv trials TRIALS
\getenv seed SEED
CREATE SCHEMA regex_random;
SET search_path = regex_random, public;
SELECT setseed(1.0 / (1 + :seed));

CREATE FUNCTION pick(VARIADIC choices text[]) RETURNS text LANGUAGE sql
RETURN choices[1 + floor(random() * cardinality(choices))];

CREATE FUNCTION pattern(depth int) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    result text := '';
BEGIN
    FOR item IN 1..floor(0.9 + random() * (2 + depth)) LOOP
        result := result || CASE
            WHEN random() < 0.08 THEN pick('^', '$', '\m', '\M', '\y', '\Y', '\A', '\Z')
            WHEN random() < 0.01 THEN pick('{', '}', ']', '[', ')', '\', '*', '-', '{1', '(?', '[a-')
            ELSE CASE WHEN depth > 0 AND random() < 0.35
                      THEN pick('(', '(', '(?:') || pattern(depth - 1) || ')'
                      ELSE pick('a', 'a', 'a', 'b', 'b', 'c', 'B', '1', ' ', 'é', '.', '\.', '\n', '\d',
                                '\w', '\W', '\s', '\S', '[ab]', '[^a]', '[^bé]', '[A-b]', '[\d.-]',
                                '[[:upper:]]', '[^[:alpha:]1]', '[à-€]') END
                 || pick('', '', '', '', '', '', '?', '?', '*', '*', '+', '+',
                         pick('{2}', '{1}', '{0,2}', '{1,3}', '{2,}', '{0,1}', '{0}', '*?', '+?', '??'))
            END;
    END LOOP;
    RETURN result || CASE WHEN random() < 0.15 THEN '|' || pattern(depth) ELSE '' END;
END $$;

-- The last two are long enough to be metered.
CREATE TABLE subject AS
SELECT id, (SELECT coalesce(string_agg(pick('a', 'a', 'a', 'b', 'b', 'c',
                                            pick('A', 'B', '1', '1', ' ', '.', E'\n', 'é', '€')), ''), '')
            FROM generate_series(1, CASE WHEN id > 98 THEN 210 ELSE id % 10 END)) AS s
FROM generate_series(1, 100) id;

CREATE TABLE search AS
SELECT id, pick('', '', '^') || pattern(2) || pick('', '', '', '$', '.*', '(.*)') AS pattern,
       pick('', '', '', 'i') AS flags, 's COLLATE ' || pick('"C"', '"C"', '"C"', '"en-x-icu"') AS s
FROM generate_series(1, :trials / 100) id;

SELECT pattern, flags, s, verdict
FROM search, same_as_stock(format(
    $$SELECT id, regexp_like(%1$s, %2$L, %3$L), regexp_count(%1$s, %2$L, 1, %3$L),
             substring(%1$s FROM %2$L), array_to_string(regexp_match(%1$s, %2$L, %3$L), ',', '*'),
             regexp_replace(%1$s, %2$L, '<\&,\1,\2,\3>', 'g' || %3$L)
      FROM subject ORDER BY 1, 2, 3, 4, 5, 6$$, s, pattern, flags), 'RdbeMergeSort', true) verdict
WHERE verdict NOT IN ('ok: 100 rows', 'ok: error 2201B');

-- The engines took part.
SELECT count(*) FILTER (WHERE test.host < 100) > 30 AS tested,
       count(*) FILTER (WHERE part.host < 100) > 10 AS extracted
FROM (SELECT * FROM search WHERE id <= 60) few,
     expression_as_stock(format('s ~ %L', pattern), 'subject') test,
     expression_as_stock(format('substring(s FROM %L)', pattern), 'subject') part;

SET client_min_messages = warning;
DROP SCHEMA regex_random CASCADE;
