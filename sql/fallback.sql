-- Our plan raises no error and has no side effect that stock's has not: stock's runs where ours fails.
CREATE SCHEMA fallback;
SET search_path = fallback, public;
SET max_parallel_workers_per_gather = 0;
\pset format unaligned
\pset tuples_only on

-- Every thousandth sale has no quantity and no size.  No ticket names one, and the first is far in.
CREATE TABLE sale AS
    SELECT g AS id, g % 500 AS cost, least(g % 1000, 7) AS qty,
           CASE WHEN g % 1000 = 0 THEN 'void' ELSE 's' || g % 9 END AS status,
           CASE WHEN g % 1000 = 0 THEN 'none' ELSE (g % 90)::text END AS size
    FROM generate_series(1, 60000) g;
CREATE TABLE ticket AS SELECT g * 40 + 1 AS sale FROM generate_series(1, 1400) g;
CREATE UNIQUE INDEX ON sale (id);
CREATE INDEX ON sale (status);
VACUUM ANALYZE sale, ticket;
CREATE FUNCTION checked(qty int) RETURNS int LANGUAGE plpgsql STABLE COST 1 PARALLEL SAFE
    AS $$BEGIN IF qty = 0 THEN RAISE 'no quantity'; END IF; RETURN qty; END$$;

-- Stock looks the sales up; we would scan them all.
SET enable_hashjoin = off;
SET enable_mergejoin = off;
\set lookups 'FROM ticket t JOIN sale s ON s.id = t.sale WHERE'
\set divided 'FROM ticket t JOIN sale s ON s.id = t.sale WHERE cost / qty > 30'

-- A statement's output from stock, at default settings and forced; and whether the last had nodes.
CREATE FUNCTION three_ways(statement text, planned text DEFAULT NULL) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    outputs text[];
    output text;
    has_nodes bool;
BEGIN
    FOR way IN 1..3 LOOP
        BEGIN
            PERFORM set_config('rdbe.enabled', (way > 1)::text, true), set_config('rdbe.force', (way > 2)::text, true);
            PERFORM setval('counter', 1, false);
            has_nodes := planned_nodes(coalesce(planned, statement)) <> '{}';
            EXECUTE statement INTO output;
            output := output || ' after ' || nextval('counter') - 1 || ' calls';
            RAISE SQLSTATE 'UNDO0';
        EXCEPTION WHEN SQLSTATE 'UNDO0' THEN
            outputs := outputs || output;
        WHEN OTHERS THEN
            outputs := outputs || ('error ' || SQLSTATE);
        END;
    END LOOP;
    RETURN CASE WHEN outputs[1] = ALL (outputs) THEN outputs[1] ELSE 'FAILED: ' || outputs::text END ||
           '; nodes ' || has_nodes;
END $$;
CREATE SEQUENCE counter;

-- Errors of a kernel, a cast, a function and a subquery, in rows that stock does not look up.
SELECT three_ways(format('SELECT count(*) %s %s', :'lookups', condition))
FROM unnest(ARRAY['cost / qty > 30', 'size::int > 30', 'checked(qty) > 3',
                  'cost + 2147483147 + (qty = 0)::int * 999 > 0',
                  'cost > (SELECT g FROM generate_series(0, (qty = 0)::int) g)']) condition;

-- In a part that stock does not reach, and in rows that it does.
SELECT three_ways(statement) FROM unnest(ARRAY[
    'SELECT count(*) FROM (SELECT FROM sale WHERE cost + 0 < 9 AND cost / qty >= 0 LIMIT 9) s',
    'SELECT sum(price) FROM (SELECT id, sum(cost) / sum(qty) AS price FROM sale GROUP BY 1 ORDER BY 1 LIMIT 999) s',
    'SELECT count(*) FROM sale WHERE cost > 999 - id % 2 AND cost NOT IN (SELECT 1 / qty FROM sale)',
    'SELECT id FROM sale WHERE cost / qty > 9',
    'SELECT count(*) FROM sale WHERE cost / qty > 9',
    'SELECT sum(checked(qty)) FROM sale']) statement;

-- Only the first of these falls back.  The scan tests an indexed condition first, as stock does.
SET rdbe.force = on;
SET client_min_messages = debug1;
SELECT count(*) :divided;
SELECT count(*) FROM sale WHERE status IN ('s1', 's2', 'a', 'b', 'c', 'd') AND cost / qty > 30;
SELECT count(*) :lookups cost / nullif(qty, 0) > 30;
RESET client_min_messages;
SELECT planned_nodes($$SELECT count(*) FROM sale WHERE status IN ('s1', 's2', 'a', 'b', 'c', 'd') AND cost / qty > 30$$);

-- EXPLAIN ANALYZE shows the plan that gave the rows.
SELECT planned_nodes('SELECT count(*) ' || :'divided') <> '{}',
       node_field('SELECT count(*) ' || :'divided', 'RdbeScan', 'Actual Rows') IS NULL;

-- No row is returned twice, whether rows stream or wait in a file, and also from a cached plan.
SET work_mem = '64kB';
SELECT same_as_stock('SELECT s.* ' || :'divided', NULL);
CREATE TABLE copied AS SELECT s.* :divided;
CREATE TABLE held AS SELECT s.* FROM sale s JOIN sale o USING (id) WHERE s.cost / nullif(o.qty, 0) > 30;
SET rdbe.enabled = off;
SELECT (SELECT count(*) FROM copied) = (SELECT count(*) :divided),
       (SELECT sum(hashtext(h::text)) FROM held h) = (SELECT sum(hashtext(s::text)) FROM sale s WHERE cost / nullif(qty, 0) > 30);
RESET rdbe.enabled;
RESET work_mem;
SET plan_cache_mode = force_generic_plan;
PREPARE shifted(int) AS SELECT count(*) :lookups cost / (qty + $1) > 30;
EXECUTE shifted(0);
EXECUTE shifted(1);
EXECUTE shifted(-7);
EXECUTE shifted(0);
RESET plan_cache_mode;

-- In parallel workers.
SET max_parallel_workers_per_gather = 2;
SELECT set_config(name, 'on', false) FROM pg_settings WHERE name IN ('force_parallel_mode', 'debug_parallel_query');
SELECT count(*) :divided;
SELECT count(*) :lookups cost / nullif(qty, 0) > 30;
SELECT set_config(name, 'off', false) FROM pg_settings WHERE name IN ('force_parallel_mode', 'debug_parallel_query');
SET max_parallel_workers_per_gather = 0;

-- Cursors, which stop early and may go back.
BEGIN;
DECLARE streams CURSOR FOR SELECT id :divided;
FETCH 2 FROM streams;
DECLARE sorted CURSOR FOR SELECT id :divided ORDER BY cost, id;
FETCH 2 FROM sorted;
FETCH BACKWARD 1 FROM sorted;
DECLARE passes SCROLL CURSOR WITH HOLD FOR SELECT id :lookups cost / nullif(qty, 0) > 30 ORDER BY cost, id;
FETCH 2 FROM passes;
FETCH LAST FROM passes;
FETCH FIRST FROM passes;
DECLARE groups NO SCROLL CURSOR FOR SELECT id, sum(cost) / sum(qty) FROM sale GROUP BY 1 ORDER BY 1;
FETCH 2 FROM groups;
COMMIT;
FETCH 1 FROM passes;
CLOSE passes;

-- Stock's plan takes over as of the cursor's opening: it skips the row that a later command has changed.
BEGIN;
DECLARE locks CURSOR FOR SELECT id :divided FOR UPDATE OF s;
UPDATE sale SET cost = cost WHERE id = (SELECT min(id) :divided);
FETCH 2 FROM locks;

-- A cursor that a function opens with its owner's rights can be fetched from without them.
CREATE ROLE regress_fetcher;
CREATE FUNCTION entrust(query text, INOUT c refcursor) LANGUAGE plpgsql SECURITY DEFINER
    AS 'BEGIN OPEN c FOR EXECUTE query; END';
GRANT USAGE ON SCHEMA fallback TO regress_fetcher;
SELECT planned_nodes('SELECT id ' || :'divided' || ' ORDER BY cost, id') <> '{}';
SET LOCAL ROLE regress_fetcher;
SELECT entrust('SELECT id ' || :'divided' || ' ORDER BY cost, id', 'entrusted');
FETCH 2 FROM entrusted;
ROLLBACK;
RESET rdbe.force;

-- A write happens once, with each default and trigger once.
CREATE TABLE log (n int DEFAULT nextval('counter'), gone int, id int);
ALTER TABLE log DROP gone;
CREATE FUNCTION count_rows() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    RAISE NOTICE '% rows', (SELECT count(*) FROM added);
    RETURN NULL;
END $$;
CREATE TRIGGER counts AFTER INSERT ON log REFERENCING NEW TABLE AS added EXECUTE FUNCTION count_rows();
SELECT three_ways(format('WITH w AS (%s) SELECT count(*) FROM w', statement)) FROM unnest(ARRAY[
    'INSERT INTO log (id) SELECT id ' || :'divided' || ' RETURNING 1',
    'INSERT INTO log (id) SELECT id ' || :'lookups' || ' cost / nullif(qty, 0) > 30 RETURNING 1',
    'DELETE FROM ticket t USING sale s WHERE s.id = t.sale AND cost / qty > 30 RETURNING 1',
    $$UPDATE ticket t SET sale = nextval('counter') FROM sale s WHERE s.id = t.sale AND cost / qty > 30 RETURNING 1$$]) statement;
SET rdbe.force = on;
SELECT setval('counter', 1, false), planned_nodes('INSERT INTO log (id) SELECT id ' || :'divided') <> '{}';
INSERT INTO log (id) SELECT id :divided;
SELECT count(*), max(n), count(DISTINCT id) FROM log;
RESET rdbe.force;
RESET enable_hashjoin;
RESET enable_mergejoin;

-- Volatile functions are called as often as by stock, wherever they are.
CREATE FUNCTION draw(int) RETURNS int LANGUAGE sql AS $$SELECT nextval('counter')::int$$;
CREATE AGGREGATE drawn(int) (sfunc = int4larger, stype = int, finalfunc = draw);
SELECT three_ways(statement) FROM unnest(ARRAY[
    'SELECT count(*) ' || :'lookups' || ' draw(cost) > 0',
    'SELECT count(*) FROM sale s JOIN sale o USING (id) WHERE s.cost = 3 AND draw(o.cost) > 0',
    'SELECT count(DISTINCT (SELECT draw(id))) FROM sale WHERE qty = 3',
    'SELECT count(*) FROM sale WHERE cost < 9 AND (SELECT drawn(qty) FROM generate_series(0, qty) qty) > 0',
    'SELECT max(n) FROM (SELECT draw(cost) AS n FROM sale GROUP BY cost) s',
    'SELECT draw(cost) FROM sale ORDER BY cost, size LIMIT 5']) statement;

-- With enough lookups, the scan is the choice at default settings too.
CREATE TABLE voucher AS SELECT g * 2 + 1 AS sale FROM generate_series(1, 29000) g;
ANALYZE voucher;
RESET rdbe.force;
SELECT three_ways(q), planned_nodes(q) <> '{}'
FROM (VALUES ('SELECT count(*) FROM voucher v JOIN sale s ON s.id = v.sale WHERE cost / qty > 30')) v(q);

-- What cannot bear a trial, and what fails other than in an expression.
CREATE FUNCTION thrice() RETURNS SETOF int LANGUAGE sql STABLE AS 'SELECT generate_series(1, 3)';
CREATE TABLE totals (cost int, n bigint);
CREATE FUNCTION narrow() RETURNS trigger LANGUAGE plpgsql AS $$BEGIN SET LOCAL app.most = 3; RETURN NULL; END$$;
CREATE TRIGGER narrow BEFORE INSERT ON totals EXECUTE FUNCTION narrow();
SET app.most = 50;
\set few 'FROM generate_series(1, 9) t JOIN sale s ON s.id = t WHERE'
SET rdbe.enable_rewrites = off;
SELECT three_ways(statement) FROM unnest(ARRAY[
    'SELECT count(*) FROM (SELECT cost, thrice() FROM sale WHERE 10 / (qty + 1) > 0 GROUP BY cost) s',
    'SELECT count(*) OVER () FROM (SELECT random() < 2 r, id, count(*) OVER (ORDER BY id) n, b
     FROM (SELECT id, qty, cost::int8 * 100 b FROM sale OFFSET 0) s WHERE 10 / (qty + 1) > 0) s WHERE n <= 3',
    'WITH i AS (INSERT INTO totals SELECT cost, count(*) FROM sale WHERE cost < current_setting(''app.most'')::int
                GROUP BY 1 RETURNING 1) SELECT count(*) FROM i',
    'SELECT count(*) ' || :'few' || ' 1 IN (SELECT 1 FROM generate_series(1, 2) LIMIT qty - 1 OFFSET 0)',
    'SELECT count(*) ' || :'few' || ' 1 IN (SELECT count(*) OVER (ROWS s.qty - 1 PRECEDING) FROM generate_series(1, 2))',
    'SELECT count(*) ' || :'few' || ' 1 IN (SELECT nth_value(g::int8, qty) OVER () FROM generate_series(1, 2) g)']) statement;
-- From PostgreSQL 16 on, stock would hash the endless side itself.
SET enable_hashjoin = off;
SET enable_mergejoin = off;
SELECT three_ways('WITH RECURSIVE r(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM r)
                   SELECT n FROM r WHERE NOT EXISTS (SELECT FROM sale WHERE cost = n) LIMIT 1');
RESET enable_hashjoin;
RESET enable_mergejoin;
SELECT cost, thrice() FROM sale WHERE 10 / (qty + 1) > 0 GROUP BY cost \g /dev/null
\echo :ROW_COUNT
RESET rdbe.enable_rewrites;

-- A function that planning calls gives its notice once.
CREATE FUNCTION announced() RETURNS int IMMUTABLE LANGUAGE plpgsql AS $$ BEGIN RAISE NOTICE 'called'; RETURN 3; END $$;
SELECT planned_nodes('SELECT cost, count(*) FROM sale WHERE qty > announced() GROUP BY 1');

-- DETACH PARTITION checks each foreign key before its own change is visible.
CREATE TABLE account (id int PRIMARY KEY) PARTITION BY RANGE (id);
CREATE TABLE account_old PARTITION OF account FOR VALUES FROM (-60000) TO (0) PARTITION BY HASH (id);
CREATE TABLE account_old_all PARTITION OF account_old FOR VALUES WITH (modulus 1, remainder 0);
CREATE TABLE account_new PARTITION OF account FOR VALUES FROM (0) TO (60000);
INSERT INTO account SELECT generate_series(-60000, 59999);
CREATE TABLE transfer AS SELECT g AS source, 59999 - g AS target FROM generate_series(0, 59999) g;
ALTER TABLE transfer ADD FOREIGN KEY (source) REFERENCES account, ADD FOREIGN KEY (target) REFERENCES account;
ANALYZE account, transfer;
SELECT trial('DO ''BEGIN ALTER TABLE account DETACH PARTITION account_old; END''; '
             'SELECT count(*) FROM account', forced, 0)
FROM unnest('{false, NULL, true}'::bool[]) forced;

-- A deferred trigger that is stable does not see the rows of a statement that commits by itself.
CREATE TABLE total (cost int, share bigint) PARTITION BY LIST (cost);
CREATE TABLE total_all PARTITION OF total DEFAULT;
CREATE FUNCTION count_totals() RETURNS trigger STABLE LANGUAGE plpgsql
AS $$ BEGIN RAISE NOTICE 'sees %', (SELECT count(*) FROM total); RETURN NULL; END $$;
CREATE CONSTRAINT TRIGGER counted AFTER INSERT ON total_all INITIALLY DEFERRED
FOR EACH ROW WHEN (new.cost = 1) EXECUTE FUNCTION count_totals();
\set filling 'INSERT INTO total SELECT a.cost, count(*) FROM sale a JOIN sale b ON a.id = b.id / (b.qty + 1) GROUP BY 1'
SELECT planned_nodes(:'filling');
:filling;
TRUNCATE total;
SET rdbe.enabled = off;
:filling;
RESET rdbe.enabled;

-- Stock needs no right to an operator's hash function.
SET client_min_messages = warning;
CREATE TYPE code;
CREATE FUNCTION code_in(cstring) RETURNS code LANGUAGE internal STRICT IMMUTABLE AS 'int4in';
CREATE FUNCTION code_out(code) RETURNS cstring LANGUAGE internal STRICT IMMUTABLE AS 'int4out';
CREATE TYPE code (INPUT = code_in, OUTPUT = code_out, LIKE = int);
RESET client_min_messages;
CREATE FUNCTION code_eq(code, code) RETURNS bool LANGUAGE internal STRICT IMMUTABLE AS 'int4eq';
CREATE FUNCTION code_hash(code) RETURNS int LANGUAGE internal STRICT IMMUTABLE AS 'hashint4';
CREATE OPERATOR = (LEFTARG = code, RIGHTARG = code, FUNCTION = code_eq, COMMUTATOR = =, HASHES);
CREATE OPERATOR CLASS code_ops DEFAULT FOR TYPE code USING hash AS OPERATOR 1 =, FUNCTION 1 code_hash(code);
CREATE TABLE coded AS SELECT id::text::code AS k FROM sale;
ANALYZE coded;
REVOKE EXECUTE ON FUNCTION code_hash FROM PUBLIC;
SET rdbe.force = on;
SELECT planned_nodes('SELECT count(*) FROM coded a JOIN coded b USING (k)');
SET ROLE pg_read_all_data;
SELECT count(*) FROM coded a JOIN coded b USING (k);
RESET ROLE;

SET client_min_messages = warning;
DROP SCHEMA fallback CASCADE;
