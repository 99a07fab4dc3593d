# EvalPlanQual: a statement that has waited for a row tests its new version again, through every
# node of its plan.  Stock and the nodes run each statement on their own copies of a table, which
# a third session changes alike.

setup
{
    CREATE EXTENSION IF NOT EXISTS rdbe;
    CREATE SCHEMA stock;
    CREATE SCHEMA nodes;
    CREATE TABLE accounts AS SELECT g AS id, g % 50 AS branch, (g % 50)::text AS code, g AS balance
        FROM generate_series(1, 2000) g;
    CREATE TABLE stock.accounts () INHERITS (accounts);
    CREATE TABLE nodes.accounts () INHERITS (accounts);
    INSERT INTO stock.accounts TABLE ONLY accounts;
    INSERT INTO nodes.accounts TABLE ONLY accounts;
    CREATE TABLE branches AS SELECT g AS branch, g::text AS code, g % 5 <> 0 AS open
        FROM generate_series(0, 49) g;
    ANALYZE accounts, stock.accounts, nodes.accounts, branches;

    CREATE TABLE chosen (statement text);
    CREATE TABLE returned (copy text, value text);
    CREATE VIEW results AS SELECT copy, array_agg(value) AS rows FROM returned GROUP BY 1;
    CREATE PROCEDURE run() LANGUAGE plpgsql AS $$
    BEGIN
        EXECUTE format('WITH q AS MATERIALIZED (%s) INSERT INTO returned
                        SELECT current_schema, q::text FROM q', (TABLE chosen));
    END $$;
    DO 'BEGIN PERFORM rdbe.stat_reset(); END';
}
teardown { DROP TABLE accounts, branches, chosen, returned CASCADE; DROP PROCEDURE run; DROP SCHEMA stock, nodes; }

session changer
setup { SET rdbe.enabled = off; }
step scan { INSERT INTO chosen VALUES ('UPDATE accounts SET balance = balance + 1 WHERE balance > 0 AND id < 900 RETURNING *'); }
step integer_join { INSERT INTO chosen VALUES ('UPDATE accounts a SET balance = balance + b.branch FROM branches b WHERE a.branch = b.branch AND open AND balance > 0 RETURNING id, balance'); }
step text_join { INSERT INTO chosen VALUES ('DELETE FROM accounts a USING branches b WHERE a.code = b.code AND open AND balance > 0 RETURNING id, balance'); }
step anti_join { INSERT INTO chosen VALUES ('DELETE FROM accounts a WHERE NOT EXISTS (SELECT FROM branches b WHERE b.branch = a.branch AND NOT open) RETURNING *'); }
step not_in { INSERT INTO chosen VALUES ('DELETE FROM accounts WHERE branch NOT IN (SELECT branch FROM branches WHERE NOT open) RETURNING *'); }
step band_join { INSERT INTO chosen VALUES ('UPDATE accounts a SET balance = balance + b.branch FROM branches b WHERE a.branch >= b.branch AND a.branch < b.branch + 1 AND open RETURNING id, balance'); }
step outer_join { INSERT INTO chosen VALUES ('SELECT id, balance, open FROM accounts a LEFT JOIN branches b ON a.code = b.code AND open ORDER BY balance FOR UPDATE OF a'); }
step aggregate { INSERT INTO chosen VALUES ('UPDATE accounts a SET balance = total FROM (SELECT branch, sum(balance) AS total FROM ONLY public.accounts GROUP BY 1) s WHERE s.branch = a.branch AND balance > 0 RETURNING id, balance'); }
step subquery { INSERT INTO chosen VALUES ('UPDATE accounts a SET balance = (SELECT count(*) FROM branches b WHERE b.branch < a.branch) WHERE id < 300 AND balance > 0 RETURNING *'); }

# Some rows go, some fail their conditions, some get other partners, and some only other values.
step change
{
    BEGIN;
    DELETE FROM accounts WHERE id % 97 = 0;
    UPDATE accounts SET balance = -1 WHERE id % 13 = 0;
    UPDATE accounts SET branch = branch + 1, code = branch + 1 WHERE id % 17 = 0;
    UPDATE accounts SET balance = balance * 2 WHERE id % 19 = 0;
}
step commit { COMMIT; }
step compare
{
    SELECT cardinality(s.rows) AS rows,
           s.rows @> n.rows AND n.rows @> s.rows AND cardinality(s.rows) = cardinality(n.rows) AS same,
           (SELECT string_agg(node, ' ' ORDER BY node) FROM rdbe.stat_nodes WHERE runs > 0) AS ran
    FROM results s, results n WHERE s.copy = 'stock' AND n.copy = 'nodes';
}

session stock
setup { SET rdbe.enabled = off; SET search_path = stock, public; }
step stock { CALL run(); }

session nodes
setup { LOAD 'rdbe'; SET rdbe.force = on; SET jit = off; SET search_path = nodes, public; }
step nodes { CALL run(); }

permutation scan change stock nodes(stock) commit compare
permutation integer_join change stock nodes(stock) commit compare
permutation text_join change stock nodes(stock) commit compare
permutation anti_join change stock nodes(stock) commit compare
permutation not_in change stock nodes(stock) commit compare
permutation band_join change stock nodes(stock) commit compare
permutation outer_join change stock nodes(stock) commit compare
permutation aggregate change stock nodes(stock) commit compare
permutation subquery change stock nodes(stock) commit compare
