-- Joins whose estimates are wrong: the sides change roles, and buckets that fit stay in memory.
\pset format unaligned
\pset tuples_only on
CREATE SCHEMA roles;
SET search_path = roles, public;
SET rdbe.enable_merge_join = off;
SET rdbe.enable_rewrites = off;
SET enable_nestloop = off; -- stock would take minutes

CREATE TABLE large AS
SELECT g AS id, nullif(g % 30011, 5) AS k, g % 7 AS part, 'row number ' || g AS pad FROM generate_series(1, 70000) g;
CREATE TABLE small AS
SELECT g AS id, nullif(g * 13 % 2003, 9)::int8 * 17 AS k, g % 5 AS part, 'code ' || g AS pad FROM generate_series(1, 2500) g;
ANALYZE large, small;

-- The planner expects two rows of the first, and as many of the second as "large" has.
CREATE VIEW underrated AS SELECT * FROM large WHERE part / 9 = 0 AND part / 8 = 0;
CREATE VIEW overrated AS SELECT * FROM large WHERE least(id / 900, 1) <> 1;

CREATE FUNCTION join_field(query text, memory text, field text) RETURNS text
LANGUAGE sql SET work_mem = '4MB' AS $$
    SELECT set_config('work_mem', memory, true);
    SELECT coalesce(node_field(query, 'RdbeBitArrayJoin', field), node_field(query, 'RdbeGraceJoin', field))
$$;
CREATE FUNCTION check_swap(query text) RETURNS text LANGUAGE sql AS $$
    SELECT concat_ws(', ', at_both_sizes(query, 'RdbeAggregate'), join_field(query, '64MB', 'Sides Swapped'),
                     join_field(query, '64kB', 'Sides Swapped'))
$$;
CREATE FUNCTION digest(source text, VARIADIC columns text[]) RETURNS text
RETURN format('SELECT count(*), sum(length(%1$s)), min(%1$s), max(%1$s), sum(a.id) FROM %2$s',
              array_to_string(ARRAY(SELECT format('coalesce(%s, %L)', c, '-') FROM unnest(columns) c), ' || '), source);

SELECT type, condition,
       check_swap(digest(format('small a %s JOIN underrated b ON %s', type, condition), 'a.pad', 'b.pad'))
FROM (VALUES ('INNER', 'a.k = b.k'), ('LEFT', 'a.k = b.k AND a.part < b.part'), ('RIGHT', 'a.k = b.k'),
             ('FULL', 'a.k::text = b.k::text AND a.part <> b.part')) v(type, condition);
SELECT test, sides,
       check_swap(digest(format('%s a WHERE %s (SELECT FROM %s b WHERE a.k = b.k AND a.part < b.part)',
                                sides[1], test, sides[2]), 'a.pad'))
FROM unnest('{EXISTS, NOT EXISTS}'::text[]) test, (VALUES ('{small, underrated}'::text[]), ('{underrated, small}')) v(sides)
ORDER BY 1, 2;

-- The probe side is far smaller than expected, or empty.
SELECT check_swap(digest('overrated a JOIN (SELECT * FROM large WHERE id < 68000) b USING (k)', 'a.pad', 'b.pad')),
       check_swap(digest('(SELECT * FROM small WHERE k % 17 <> 0) a JOIN underrated b USING (k)', 'a.pad', 'b.pad'));

-- Both sides are larger than expected, so reading ahead is in vain.  Once they spill, either may seem the larger.
SELECT at_both_sizes(query, 'RdbeAggregate'), join_field(query, '64MB', 'Sides Swapped')
FROM digest('underrated a JOIN underrated b USING (id)', 'a.pad', 'b.pad') query;

-- The stored side's keys filter the rest of the other, at its scan; also at default settings.
CREATE FUNCTION plan_of(query text) RETURNS jsonb LANGUAGE plpgsql AS $$
DECLARE
    plan jsonb;
BEGIN
    EXECUTE 'EXPLAIN (ANALYZE, TIMING OFF, FORMAT JSON) ' || query INTO plan;
    RETURN plan;
END $$;
SELECT bool_or((fields -> 'Sides Swapped')::bool), sum((fields -> 'Rows Removed by Joinability Filter')::int) > 30000
FROM custom_scans(plan_of(digest('small a JOIN underrated b USING (k)', 'a.pad', 'b.pad')));

-- A build side that can fail must end before the first row leaves.  An aggregate sees to that.
CREATE VIEW fallible AS SELECT * FROM underrated WHERE 1 / id >= 0;
SELECT source, same_as_stock(query, NULL), join_field(query, '64MB', 'Sides Swapped')
FROM unnest('{fallible, underrated}'::text[]) source,
     format('SELECT a.pad, b.pad FROM small a JOIN %s b USING (k)', source) query;
SELECT check_swap(digest('small a JOIN fallible b USING (k)', 'a.pad', 'b.pad'));

-- Buckets that fit are not written.
SET rdbe.epcs_strategy = no_division;
SELECT memory, join_field(query, memory, 'Buckets in Memory')::int > 0,
       join_field(query, memory, 'Disk')::int < 0.7 * join_field(query, '64kB', 'Disk')::int
FROM digest('large a FULL JOIN large b ON a.id = b.id + 9', 'a.pad', 'b.pad') query,
     unnest('{256kB, 2MB}'::text[]) memory;
SET work_mem = '2MB';
SELECT type, same_as_stock(digest(format('large a %s JOIN large b ON a.k = b.k AND a.part < b.part', type), 'a.pad', 'b.pad'), 'RdbeAggregate')
FROM unnest('{INNER, LEFT, FULL}'::text[]) type;

-- A join takes the buckets of one beneath it on the same key.
CREATE VIEW part AS SELECT * FROM large WHERE id < 35000;
SET work_mem = '256kB';
SELECT type, key, same_as_stock(query, 'RdbeAggregate'), join_field(query, '256kB', 'Buckets Aligned')::int > 0
FROM (VALUES ('INNER', 'a.k'), ('FULL', 'a.k'), ('INNER', 'a.id')) v(type, key),
     digest(format('(SELECT a.id, %s AS k, a.pad || b.pad AS pad FROM large a %s JOIN part b ON a.k = b.k OFFSET 0) a
                    JOIN part c ON c.k = a.k', key, type), 'a.pad', 'c.pad') query;

-- An aggregate on the join's key returns its groups after each load, if nothing above can stop early.
CREATE FUNCTION follows(query text) RETURNS text LANGUAGE sql AS $$
    SELECT same_as_stock(query, 'RdbeAggregate') ||
           (SELECT CASE WHEN bool_or(fields ? 'Loads Followed') THEN ', followed' ELSE '' END
            FROM custom_scans(trial('EXPLAIN (ANALYZE, TIMING OFF, FORMAT JSON) ' || query, true, NULL::jsonb)))
$$;
SELECT type, key,
       follows(format('SELECT %s, max(a.pad || b.pad), count(*), count(DISTINCT b.part)
                       FROM large a %s JOIN part b ON a.k = b.k GROUP BY %1$s ORDER BY count(*)', key, type))
FROM (VALUES ('INNER', 'a.k'), ('INNER', 'b.k, a.part'), ('INNER', 'a.id'), ('INNER', 'a.k / 2'), ('LEFT', 'a.k'),
             ('LEFT', 'b.k'), ('FULL', 'a.k')) v(type, key);
SELECT test, follows(format('SELECT k, min(pad) FROM large a WHERE %s (SELECT FROM part b WHERE a.k = b.k AND a.pad > b.pad)
                             GROUP BY k ORDER BY 2', test))
FROM unnest('{EXISTS, NOT EXISTS}'::text[]) test;
SELECT follows('SELECT k, max(a.pad || b.pad) FROM large a JOIN part b USING (k) GROUP BY ' || ending)
FROM unnest('{k, k ORDER BY 2, ROLLUP (k) ORDER BY 2}'::text[]) ending;

-- One key's rows take several loads.
SELECT follows('SELECT a.k, count(*), max(a.pad || b.pad)
                FROM (SELECT CASE WHEN id > 20000 THEN id ELSE 0 END AS k, pad FROM large OFFSET 0) a
                JOIN (SELECT (id + 2) / 3 * sign(id - 9)::int * (id > 9)::int AS k, pad FROM large OFFSET 0) b USING (k)
                GROUP BY 1 ORDER BY 2');

SET client_min_messages = warning;
DROP SCHEMA roles CASCADE;
