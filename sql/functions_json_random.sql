-- Random documents.  A trial is one expression on one row; TRIALS and SEED come from make.
CREATE SCHEMA functions_json_random;
SET search_path = functions_json_random, public;
SET client_min_messages = error;
\set trials 30000
\set seed 1
\getenv trials TRIALS
\getenv seed SEED
SELECT FROM setseed(1.0 / (1 + :seed));

CREATE FUNCTION below(n int) RETURNS int LANGUAGE sql AS 'SELECT floor(random() * n)::int';
CREATE FUNCTION word() RETURNS text LANGUAGE sql AS $$
    SELECT (ARRAY['a', 'b', '0', '1', '-1', '', 'é', 'ab', E'q"\\\n\x01', 'a longer word'])[1 + below(10)]
$$;

-- Few values, so that documents are often equal or contain each other.
CREATE FUNCTION document(depth int) RETURNS jsonb LANGUAGE plpgsql AS $$
DECLARE
    kind int := below(CASE WHEN depth > 0 THEN 14 ELSE 6 END);
    size int := CASE WHEN below(30) = 0 THEN 30 + below(40) ELSE below(4) END;
    result jsonb := CASE WHEN kind < 10 THEN '[]' ELSE '{}' END;
BEGIN
    IF kind < 6 THEN
        RETURN CASE kind
            WHEN 0 THEN (ARRAY['null', 'true', 'false'])[1 + below(3)]::jsonb
            WHEN 1 THEN format('%se%s', below(2000000) - 1000000, below(160) - 80)::jsonb
            WHEN 2 THEN to_jsonb(round(below(3), below(3)))
            WHEN 3 THEN to_jsonb(round((below(200000) - 100000) / 1000.0, below(6)))
            ELSE to_jsonb(word()) END;
    END IF;
    FOR i IN 1..size LOOP
        result := result || CASE WHEN kind < 10 THEN jsonb_build_array(document(depth - 1 - size / 30))
                                 ELSE jsonb_build_object(word() || repeat(i::text, size / 30),
                                                         document(depth - 1 - size / 30)) END;
    END LOOP;
    RETURN result;
END $$;

-- A document with some of its parts left out, and its numbers given other scales.
CREATE FUNCTION thinned(j jsonb) RETURNS jsonb LANGUAGE plpgsql AS $$
BEGIN
    CASE jsonb_typeof(j)
        WHEN 'number' THEN RETURN to_jsonb(j::numeric + round(0, below(3)));
        WHEN 'array' THEN RETURN (SELECT coalesce(jsonb_agg(thinned(e)), '[]')
                                  FROM jsonb_array_elements(j) e WHERE below(5) > 0);
        WHEN 'object' THEN RETURN (SELECT coalesce(jsonb_object_agg(key, thinned(value)), '{}')
                                   FROM jsonb_each(j) WHERE below(5) > 0);
        ELSE RETURN j;
    END CASE;
END $$;

CREATE TABLE expression AS
SELECT unnest(ARRAY['j -> k', 'j ->> k', 'j -> n', 'j ->> n', 'j #> p', 'j #>> p', 'j[k][n]',
                    'j @> other', 'j <@ other', 'j = other', 'j ? k', 'j ?| p', 'j ?& p',
                    'jsonb_typeof(j -> n)',
                    'CASE jsonb_typeof(j) WHEN ''number'' THEN j::float8 END']) AS sql;
CREATE TABLE sample AS
SELECT id, j, CASE below(3) WHEN 0 THEN document(1) ELSE thinned(j) END AS other, word() AS k,
       below(8) - 4 AS n, (ARRAY[word(), word(), word()])[1:below(4)] AS p
FROM (SELECT id, document(3) AS j FROM generate_series(1, :trials / 15) id OFFSET 0) documents;

SELECT count(*) FILTER (WHERE j @> other) > count(*) / 4 AS often_contained,
       count(*) FILTER (WHERE j = other AND j::text <> other::text) > 20 AS equal_but_unlike
FROM sample;
SELECT sql, verdict FROM expression, expression_as_stock('id, ' || sql, 'sample');

-- Constant keys and patterns take paths of their own.
SELECT count(*) FILTER (WHERE verdict <> 'ok') AS faults
FROM (SELECT * FROM sample WHERE jsonb_typeof(other) = 'object' ORDER BY id LIMIT :trials / 3000) s,
     expression_as_stock(format('id, j @> %L, j ->> %2$L, j ? %2$L', other, k),
                         format('sample WHERE abs(id - %s) < 200', id));
SELECT same_as_stock($$SELECT count(*), sum(id)
                       FROM (SELECT id, j FROM sample UNION ALL SELECT id, other FROM sample) t
                       GROUP BY j$$, 'RdbeAggregate') LIKE 'ok: % rows' AS groups_agree;

DROP SCHEMA functions_json_random CASCADE;
