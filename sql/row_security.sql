-- A user's functions and errors must not reach the rows that a policy or a barrier view hides.
CREATE ROLE regress_rdbe_tenant;
CREATE SCHEMA row_security AUTHORIZATION regress_rdbe_tenant;
SET search_path = row_security, public;

-- In the hidden rows the divisor is 0, the text is no number and the integer is the largest.
CREATE TABLE documents AS
    SELECT g AS id, g % 4 AS tenant, g % 4 % 2 * (g % 7 + 1) AS divisor,
           CASE WHEN g % 2 = 1 THEN g::text ELSE 'secret' END AS body,
           CASE WHEN g % 2 = 1 THEN g ELSE 2147483647 END AS big
    FROM generate_series(1, 8000) g;
CREATE TABLE grants AS VALUES (1), (3);
CREATE TABLE by_subquery AS TABLE documents;
CREATE TABLE unprotected AS TABLE documents;
ANALYZE documents, grants, by_subquery, unprotected;

-- The policies cost more than the user's conditions, which would otherwise go first.
CREATE FUNCTION may_see(tenant int) RETURNS bool LANGUAGE plpgsql STABLE COST 1000
    AS 'BEGIN RETURN tenant % 2 = 1; END';
ALTER TABLE documents ENABLE ROW LEVEL SECURITY;
ALTER TABLE by_subquery ENABLE ROW LEVEL SECURITY;
CREATE POLICY own ON documents USING (may_see(tenant)) WITH CHECK (big > 0);
CREATE POLICY own ON by_subquery USING (tenant IN (TABLE grants));
CREATE VIEW barrier WITH (security_barrier) AS
    SELECT * FROM unprotected WHERE abs(tenant * 3 + 1 - 1) % 2 + 0 = 1;
CREATE VIEW joined_barrier WITH (security_barrier) AS
    SELECT u.* FROM unprotected u JOIN grants ON tenant = column1;
GRANT ALL ON documents, grants, by_subquery, barrier, joined_barrier TO regress_rdbe_tenant;

SET ROLE regress_rdbe_tenant;
CREATE FUNCTION spy(body text) RETURNS bool LANGUAGE plpgsql IMMUTABLE COST 0.0001 AS $$
BEGIN
    ASSERT body <> 'secret';
    RETURN true;
END $$;

SELECT source, name, same_as_stock(format(query, source), node)
FROM unnest('{documents, by_subquery, barrier, joined_barrier}'::text[]) source, (VALUES
    ('function', 'RdbeScan', 'SELECT id FROM %s WHERE spy(body)'),
    ('division', 'RdbeScan', 'SELECT id FROM %s WHERE 100 / divisor > 20'),
    ('cast', 'RdbeScan', 'SELECT id FROM %s WHERE body::int < 100'),
    ('overflow', 'RdbeScan', 'SELECT big + 1 FROM %s WHERE big + 1 > 10'),
    ('aggregate', 'RdbeAggregate', 'SELECT max(100 / divisor), sum(big + 1) FROM %s'),
    ('sort', 'RdbeMergeSort', 'SELECT id FROM %s ORDER BY 100 / divisor, id LIMIT 5'),
    ('join key', 'RdbeBitArrayJoin', 'SELECT id FROM %s JOIN grants ON 7 / divisor = column1'),
    ('NOT IN', 'RdbeScan', 'SELECT id FROM %s WHERE 7 / divisor NOT IN (TABLE grants)'),
    ('self join', 'RdbeGraceJoin',
     'SELECT a.id FROM %1$s a JOIN %1$s b ON a.body = b.body AND spy(a.body || b.body)
      WHERE spy(a.body) AND spy(b.body)')) q (name, node, query);

-- Changes see the same rows, and are checked.
SELECT same_as_stock('DELETE FROM documents WHERE spy(body) RETURNING id', 'RdbeScan');
SELECT same_as_stock('UPDATE barrier SET big = big + 1 WHERE spy(body) RETURNING big', 'RdbeScan');
SELECT same_as_stock('UPDATE documents SET big = 0 WHERE spy(body) RETURNING id', 'RdbeScan');

-- Privileges hold although no stock scan is left in the plan.
SET rdbe.force = on;
SELECT count(*) FROM unprotected;

-- A cached plan follows the role.
PREPARE visible AS SELECT count(*) FROM documents;
EXECUTE visible;
RESET ROLE;
EXECUTE visible;
SELECT planned_nodes('EXECUTE visible');

SET client_min_messages = warning;
DROP SCHEMA row_security CASCADE;
DROP ROLE regress_rdbe_tenant;
