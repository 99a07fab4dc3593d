-- The papers' worked examples, run by the nodes.  The answers are the papers' own.
CREATE SCHEMA papers;
SET search_path = papers, public;
SET rdbe.force = on;

-- Iwata et al., section 4A: 0L 2U 3E 4G 4A 7W 8S 9T, with 4G still before 4A.
CREATE TABLE stream (key int, satellite text);
INSERT INTO stream VALUES (3, 'E'), (7, 'W'), (8, 'S'), (0, 'L'), (4, 'G'), (9, 'T'), (4, 'A'), (2, 'U');
SELECT key, satellite FROM stream ORDER BY key;
SELECT node_field('SELECT * FROM stream ORDER BY key', 'RdbeMergeSort', 'Actual Rows')::numeric::int AS sorted;

-- Hong, figure 2.  The items are encoded as small numbers, as in the paper.
CREATE TYPE item AS ENUM ('BOLT', 'CAM', 'COG', 'GEAR', 'NUT', 'SCREW');
CREATE TABLE sales (dept text, item item);
CREATE TABLE type (item item PRIMARY KEY, color text, price int);
INSERT INTO sales VALUES ('D1', 'CAM'), ('D1', 'GEAR'), ('D5', 'CAM'), ('D5', 'NUT'), ('D8', 'CAM'), ('D10', 'NUT');
INSERT INTO type VALUES ('BOLT', 'GREEN', 5), ('CAM', 'RED', 2), ('COG', 'RED', 4), ('GEAR', 'GREEN', 4),
                        ('NUT', 'BLACK', 8), ('SCREW', 'YELLOW', 7);
ANALYZE sales, type;
CREATE FUNCTION method(view_name text) RETURNS text LANGUAGE sql AS $$
    SELECT node_field('TABLE ' || view_name, 'RdbeBitArrayJoin', 'Join Method')
$$;

-- Example 1, the green items that D1 sells: GEAR.
CREATE VIEW example_1 AS
SELECT item FROM type WHERE color = 'GREEN' AND item IN (SELECT item FROM sales WHERE dept = 'D1');
TABLE example_1;
SELECT method('example_1');

-- Example 3, the sales of items that cost more than 4p: NUT, by D5 and D10.
CREATE VIEW example_3 AS SELECT dept, item, color FROM sales JOIN type USING (item) WHERE price > 4;
TABLE example_3 ORDER BY dept;
SELECT method('example_3');

-- Section 4.3 stores SALES by item, in blocks of 3, 1 and 2.  More types make it the smaller side.
CREATE TABLE types AS SELECT type.* FROM type, generate_series(1, 10);
ANALYZE types;
CREATE VIEW section_4_3 AS SELECT item, dept, color FROM sales JOIN types USING (item);
SELECT item, color, count(*) / 10 AS sales FROM section_4_3 GROUP BY item, color ORDER BY item;
SELECT method('section_4_3');

-- Example 2, those who make more than their managers.  The paper gives no rows, so stock answers.
CREATE TABLE employee (name int PRIMARY KEY, salary int, dept text, mgr int);
INSERT INTO employee SELECT g, g * 37 % 101, 'D' || g % 7, nullif(g / 10, 0) FROM generate_series(1, 500) g;
ANALYZE employee;
CREATE VIEW example_2 AS
SELECT e.name FROM employee e JOIN employee m ON m.name = e.mgr AND m.name <= 50 WHERE e.salary > m.salary;
SET rdbe.enable_merge_join = off;
SELECT same_as_stock('TABLE example_2', 'RdbeBitArrayJoin'), method('example_2');

-- The same joins by GRACE.
SET rdbe.enable_bit_array_join = off;
SELECT name, same_as_stock('TABLE ' || name, 'RdbeGraceJoin')
FROM unnest('{example_1, example_2, example_3, section_4_3}'::text[]) name;

SET client_min_messages = warning;
DROP SCHEMA papers CASCADE;
