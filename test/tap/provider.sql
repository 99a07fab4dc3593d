-- The tables of provider.pl.  The provider of test/provider owns those that have an annex.  The
-- schema "whole" has the same rows in ordinary tables.
CREATE SCHEMA whole;
CREATE TABLE whole.mixed AS
    SELECT g AS id, g % 100 AS device, g * 7919 % 1000 AS v FROM generate_series(1, 24000) g;
CREATE TABLE whole.packed AS TABLE whole.mixed;
CREATE TABLE whole.parted AS TABLE whole.mixed;
CREATE TABLE whole.indexed AS TABLE whole.mixed;
CREATE TABLE other AS TABLE whole.mixed;
CREATE TABLE device AS SELECT g AS id, g % 7 AS site FROM generate_series(0, 99) g;

CREATE TABLE mixed AS SELECT * FROM other WHERE id % 8 <> 0;
CREATE TABLE mixed_annex AS SELECT * FROM other WHERE id % 8 = 0;
CREATE TABLE indexed AS TABLE mixed;
CREATE TABLE indexed_annex AS TABLE mixed_annex;
CREATE INDEX ON indexed (id);

CREATE TABLE parted (LIKE other) PARTITION BY RANGE (id);
CREATE TABLE parted_owned PARTITION OF parted FOR VALUES FROM (1) TO (12001);
CREATE TABLE parted_plain PARTITION OF parted DEFAULT;
INSERT INTO parted SELECT * FROM other WHERE id % 8 <> 0 OR id > 12000;
CREATE TABLE parted_owned_annex AS SELECT * FROM other WHERE id % 8 = 0 AND id <= 12000;

-- Its heap has the size and statistics of all the rows, but none of them.
CREATE TABLE packed AS TABLE other;
CREATE TABLE packed_annex AS TABLE other;
VACUUM ANALYZE;
DELETE FROM packed;

-- Runs a statement and then, with rdbe off, a query on what it has changed.  Returns the last row
-- or the error, and rolls back.
CREATE FUNCTION answer(statement text, aftermath text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    result record;
BEGIN
    IF aftermath <> '' THEN
        EXECUTE statement;
        SET LOCAL rdbe.enabled = off;
        statement := aftermath;
    END IF;
    EXECUTE statement INTO STRICT result;
    RAISE '%', result;
EXCEPTION WHEN OTHERS THEN
    RETURN CASE WHEN SQLSTATE = 'P0001' THEN SQLERRM ELSE 'error: ' || SQLERRM END;
END $$;

-- The custom nodes of a statement's plan, from the top down, without those that a query leaves idle.
CREATE FUNCTION custom_nodes(statement text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    line text;
    nodes text[] := '{}';
BEGIN
    FOR line IN EXECUTE
        format('EXPLAIN (ANALYZE %s, TIMING off) %s', (statement ~ '^SELECT')::text, statement)
    LOOP
        CONTINUE WHEN line ~ 'never executed';
        nodes := nodes || array_to_string(regexp_match(line, 'Custom Scan \((\w+)\)(?: on (\w+))?'), ':');
    END LOOP;
    RETURN array_to_string(nodes, ' ');
EXCEPTION WHEN OTHERS THEN
    RETURN 'error: ' || SQLERRM;
END $$;
