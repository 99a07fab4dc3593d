-- Expressions over compressed and out-of-line strings.
CREATE SCHEMA toast;
SET search_path = toast, public;
SET default_toast_compression = pglz;

CREATE FUNCTION noise(seed int, length int) RETURNS text LANGUAGE sql
    RETURN (SELECT string_agg(md5(seed || '.' || i), ' ') FROM generate_series(1, length / 33) i);

-- Short, compressed, out of line, and both; one is longer than the engines expand.
CREATE TABLE page (id int, s text COLLATE "C", other text COLLATE "C");
INSERT INTO page
SELECT id, s, CASE WHEN id % 7 = 0 THEN s ELSE translate(s, 'a', 'b') END
FROM generate_series(1, 600) id, LATERAL (
    SELECT CASE WHEN id = 300 THEN repeat('Ab ', 400000)
                ELSE (ARRAY['ab' || id, repeat('Ab ' || id, 3000) || '  ', repeat('é ', 2000 + id),
                            noise(id, 5000), repeat(noise(id, 500) || 'ab ', 900)])[id % 6] END) v(s);
SELECT id % 6 AS kind, pg_column_compression(s), octet_length(s) > 2000 AS long, pg_column_size(s) > 2000 AS outside
FROM page WHERE id <= 6 ORDER BY 1;

-- The host sees the 200 values that are out of line and the long one, or none if the length is enough.
SELECT e, result.*
FROM unnest(ARRAY['length(s)', 'octet_length(s)', 's = ''ab7''', 's = other', 's IS DISTINCT FROM other', 's < other',
                  's LIKE ''%b 1%''', 's ILIKE ''%AB 1%''', 'strpos(s, ''f0'')', 'right(s, 3)', 'left(s, 3)',
                  'substr(s, 1500, 9)', 'split_part(s, '' '', 2)',
                  'length(s::bpchar)', 's::bpchar = rtrim(s)::bpchar', 'length(greatest(s, other))',
                  's IN (''ab1'', repeat(''é '', 2003))']) e,
     expression_as_stock(e, 'page') result;

-- The kernel of md5() needs OpenSSL.
SELECT e, verdict, host = on_host OR current_setting('ssl_library') <> 'OpenSSL' AS on_engines
FROM (VALUES ('md5(upper(s))', 202), ('md5(s || other)', 602), ('md5(trim(s))', 202)) v(e, on_host),
     expression_as_stock(e, 'page');
SELECT at_both_sizes(query, node) FROM (VALUES
    ('SELECT count(DISTINCT s), md5(min(s)), md5(max(other)) FROM page', 'RdbeAggregate'),
    ('SELECT a.id, b.id FROM page a JOIN page b ON a.s = b.other', 'RdbeGraceJoin')) v(query, node);

-- Where fetching is all the work, the planner leaves it to stock.
CREATE TABLE letter (id int, body text);
ALTER TABLE letter ALTER body SET STORAGE EXTERNAL;
INSERT INTO letter SELECT id, id || repeat('.', 2100) FROM generate_series(1, 30000) id;
ANALYZE letter;
SELECT query, planned_nodes(query) FROM unnest(ARRAY[
    'SELECT count(*) FROM letter WHERE body LIKE ''%77%''',
    'SELECT count(*) FROM letter WHERE body LIKE ''77%''',
    'SELECT count(*) FROM letter WHERE left(body, 2) = ''77''',
    'SELECT max(body) FROM letter',
    'SELECT max(id), count(body) FROM letter']) query;
SET max_parallel_workers_per_gather = 0;
SELECT node, reason FROM rdbe.why_not('SELECT max(body) FROM letter WHERE body LIKE ''77%''');

SET client_min_messages = warning;
DROP SCHEMA toast CASCADE;
