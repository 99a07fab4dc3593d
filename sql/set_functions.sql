-- unnest() and the set-returning functions of jsonb between two rdbe nodes.
CREATE SCHEMA set_functions;
SET search_path = set_functions, public;
SET client_min_messages = error;

CREATE TABLE item AS
SELECT n AS id, CASE WHEN n % 11 > 0 THEN (ARRAY[n, NULL, -n, 7])[1:n % 5] END AS numbers,
       ARRAY[['a', 'tag number ' || n % 7], [NULL, 'é']] AS tags, ARRAY[n / 4.0, 1e40] AS prices,
       ARRAY[md5(n::text)::uuid] AS ids,
       CASE n % 4 WHEN 1 THEN '[]' WHEN 2 THEN jsonb_build_array(n, null, 'x"', '{"k": [1.50]}'::jsonb)
                  WHEN 3 THEN '[true]' END AS list,
       CASE n % 3 WHEN 1 THEN '{}'
                  WHEN 2 THEN jsonb_build_object('n', n, 'a longer key', null, '', ARRAY[1, n]) END AS j
FROM generate_series(1, 1100) n;

-- Sets of many batches, of long elements, compressed and out of line.
INSERT INTO item (id, numbers, tags, list, j)
SELECT 0, array_agg(n), array_agg(repeat('long', 200)) FILTER (WHERE n < 400),
       jsonb_agg(n % 2), jsonb_object_agg(n, n)
FROM generate_series(1, 3000) n;
ANALYZE item;

-- If the engines make the set, a call in its argument counts as the host's work for a node above.
CREATE FUNCTION itself(anyelement) RETURNS anyelement LANGUAGE plpgsql IMMUTABLE
AS $$ BEGIN RETURN $1; END $$;
CREATE FUNCTION stepped(query text, OUT verdict text, OUT fused bool) LANGUAGE sql AS $$
    SELECT same_as_stock(query, 'RdbeMergeSort', true),
           jsonb_path_exists(trial('EXPLAIN (ANALYZE, TIMING OFF, FORMAT JSON) ' || marked, true, NULL::jsonb),
                             'strict $.** ? (@."Custom Plan Provider" != "RdbeScan" && @."Host Fallbacks" > 0)')
    FROM regexp_replace(query, '\(((a\.)?numbers|tags|prices|ids|list|j)\M', '(itself(\1)', 'g') marked
$$;

SELECT source, result.*
FROM unnest(ARRAY['unnest(numbers)', 'unnest(tags)', 'unnest(prices)', 'unnest(ids)',
                  'unnest(numbers || id)', 'jsonb_array_elements(list)', 'jsonb_array_elements_text(list)',
                  'jsonb_array_elements(j -> '''')', 'jsonb_object_keys(j)', 'jsonb_each(j)',
                  'jsonb_each_text(j)', 'unnest(numbers, tags)']) source,
     stepped(format('SELECT id, s.* FROM item, %s WITH ORDINALITY s ORDER BY id, ordinality', source)) result;

SELECT query, result.*
FROM unnest(ARRAY[
    'id, n, o FROM item LEFT JOIN unnest(numbers) WITH ORDINALITY s(n, o) ON true',
    'id, key, value FROM item LEFT JOIN jsonb_each_text(j) ON true WHERE value IS NULL',
    'id, n, prices[1] FROM item LEFT JOIN unnest(numbers) n ON n > 7',
    'id, n + 1, prices[2] FROM item, unnest(numbers) n WHERE n <> 7 AND n < id',
    'id, n, t FROM item, unnest(numbers) n, unnest(tags) t WHERE id > 0',
    'id, key, e FROM item, jsonb_each(j), jsonb_array_elements_text(CASE key WHEN '''' THEN value END) e',
    'a.id, b.id, n FROM item a CROSS JOIN unnest(a.numbers) n JOIN item b ON b.id = n']) query,
     stepped('SELECT ' || query || ' ORDER BY 1, 2, 3') result;

-- EXPLAIN ANALYZE gives both nodes the counts that stock does.
CREATE FUNCTION counts(query text, forced bool) RETURNS text LANGUAGE sql AS $$
    SELECT string_agg(concat_ws(' ', node ->> 'Node Type', (node ->> 'Actual Loops')::numeric::int,
                                (node ->> 'Actual Rows')::numeric::int,
                                (node ->> 'Rows Removed by Filter')::numeric::int,
                                (node ->> 'Rows Removed by Join Filter')::numeric::int), ', ')
    FROM jsonb_path_query(trial('EXPLAIN (ANALYZE, FORMAT JSON) ' || query, forced, NULL::jsonb),
                          'strict $.** ? (@."Node Type" == "Function Scan" || @."Node Type" == "Nested Loop")') node
$$;
SET enable_memoize = off;
SELECT counts(query, true), counts(query, true) = counts(query, false) AS as_stock, (stepped(query)).fused
FROM unnest(ARRAY[', unnest(numbers) n', ', unnest(numbers) n WHERE n % 3 = 0 AND n < id',
                  ' LEFT JOIN unnest(numbers) n ON true WHERE n IS DISTINCT FROM 7']) rest,
     format('SELECT id, n FROM item%s ORDER BY 1, 2', rest) query;
RESET enable_memoize;

-- In a target list.  The host's share shows that the argument was compiled for the sort above.
SELECT call, same_as_stock(query, 'RdbeMergeSort', true),
       node_field(query, 'RdbeMergeSort', 'Host Fallbacks')::int > 0 AS fused
FROM unnest(ARRAY['unnest(array_remove(numbers, 7))', 'unnest(tags || tags)',
                  'jsonb_array_elements_text(list || list)', 'jsonb_object_keys(j - ''n'')',
                  'unnest(numbers || 1), unnest(tags)']) call,
     format('SELECT id, %s, id %% 3 FROM item ORDER BY 1, 2, 3', call) query;

-- Errors, and a rescan that comes before all rows have been read.
SELECT source, same_as_stock(format('SELECT count(*) FROM item, %s', source), 'RdbeAggregate')
FROM unnest(ARRAY['jsonb_each(list)', 'jsonb_each_text(j -> ''n'')', 'jsonb_object_keys(list)',
                  'jsonb_array_elements(j)', 'jsonb_array_elements_text(list -> 0)']) source;
SELECT same_as_stock($$SELECT p, (SELECT sum(n * p) FROM item, unnest(numbers || p) n WHERE id > p),
                              (SELECT count(*) FROM (SELECT FROM item a CROSS JOIN unnest(a.numbers) n
                                                     JOIN item b ON b.id = n + p LIMIT 3) l)
                       FROM generate_series(1, 3) p$$, 'RdbeAggregate');

-- At default settings.
CREATE TABLE visitor AS SELECT ARRAY['t' || n % 5, 't' || n % 11] AS tags FROM generate_series(1, 30000) n;
ANALYZE visitor;
SELECT planned_nodes(query), at_both_sizes(query, 'RdbeAggregate')
FROM unnest(ARRAY['SELECT tag, count(*) FROM visitor, unnest(tags) tag GROUP BY 1',
                  'SELECT tag, count(*) FROM (SELECT unnest(tags) tag FROM visitor) t GROUP BY 1']) query;

DROP SCHEMA set_functions CASCADE;
