CREATE FUNCTION pages(regclass) RETURNS bigint
RETURN pg_relation_size($1) / current_setting('block_size')::int;

-- Runs a query and returns its plan.  Raises an error unless stock then gives the same rows.
CREATE FUNCTION checked_plan(query text) RETURNS jsonb LANGUAGE plpgsql SET rdbe.enabled = on AS $$
DECLARE
    digest text := format($q$WITH q AS MATERIALIZED (%s)
        SELECT set_config('test.digest', count(*) || ' rows, ' || coalesce(sum(hashtext(q::text)), 0), true)
        FROM q$q$, query);
    plan jsonb;
    ours text;
    stock text;
BEGIN
    EXECUTE 'EXPLAIN (ANALYZE, TIMING OFF, FORMAT JSON) ' || digest INTO plan;
    ASSERT plan::text ~ 'RdbeScan', 'no RdbeScan: ' || query;
    ours := current_setting('test.digest');
    SET LOCAL rdbe.enabled = off;
    EXECUTE digest INTO stock;
    ASSERT ours = stock, format('wrong answer: %s gives %s, but stock %s', query, ours, stock);
    RETURN plan;
END $$;

CREATE FUNCTION total(plan jsonb, VARIADIC fields text[]) RETURNS bigint
RETURN (SELECT coalesce(sum((node -> field)::numeric), 0)
        FROM jsonb_path_query(plan, 'strict $.** ? (exists (@."Node Type"))') node, unnest(fields) field);

-- The pages that such a run has had from the cache, and those that it has added.
CREATE FUNCTION served(query text) RETURNS bigint
RETURN total(checked_plan(query), 'Pages From Cache', 'Pages Skipped');
CREATE FUNCTION added(query text) RETURNS bigint
RETURN total(checked_plan(query), 'Pages Added to Cache');
