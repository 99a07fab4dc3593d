-- rdbe.status(); test/tap/activation.pl has the states that need a server of their own.
CREATE TEMP VIEW amiss AS
SELECT * FROM rdbe.status()
WHERE remedy IS NOT NULL AND remedy !~ '^build' AND item <> 'vector instructions';

SELECT item, left(value, 3) FROM rdbe.status() WHERE item IN ('this session', 'new connections');
SELECT item, value = default_version AS is_current
FROM rdbe.status(), pg_available_extensions WHERE item ~ 'version' AND name = 'rdbe';
SELECT value = format('%1$s in the pool, %1$s for a command', current_setting('rdbe.engines')) AS all_engines
FROM rdbe.status() WHERE item = 'engines';
SELECT * FROM amiss;

BEGIN;
SET LOCAL rdbe.enabled = off;
SET LOCAL rdbe.enable_sort = off;
SET LOCAL rdbe.enable_rewrites = off;
SET LOCAL rdbe.force = on;
SET LOCAL rdbe.epcs_strategy = no_division;
SET LOCAL rdbe.direct_reads = off;
SET LOCAL rdbe.check_sort_order = on;
SET LOCAL rdbe.max_sort_instructions = portable;
SET LOCAL enable_seqscan = off;
SET LOCAL join_collapse_limit = 1;
SET LOCAL from_collapse_limit = 1;
SET LOCAL default_transaction_isolation = serializable;
UPDATE pg_extension SET extversion = '0.2' WHERE extname = 'rdbe';
SELECT * FROM amiss ORDER BY item COLLATE "C";
SELECT value FROM rdbe.status() WHERE item = 'vector instructions';
ROLLBACK;

-- Every object of the extension has a comment, and so has its schema.
SELECT count(*) > 15 AS has_objects,
       array_agg(pg_describe_object(classid, objid, 0))
           FILTER (WHERE obj_description(objid, classid::regclass::name) IS NULL) AS without_comment
FROM pg_depend JOIN pg_extension e ON e.oid = refobjid AND refclassid = 'pg_extension'::regclass
WHERE extname = 'rdbe' AND deptype = 'e'
  AND NOT EXISTS (SELECT FROM pg_type t  -- the types that come with a view
                  WHERE classid = 'pg_type'::regclass AND t.oid = objid AND (typrelid <> 0 OR typelem <> 0));
SELECT obj_description('rdbe'::regnamespace, 'pg_namespace');
