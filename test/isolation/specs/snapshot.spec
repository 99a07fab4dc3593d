# A scan that has stopped half way keeps to its snapshot, and the pages that it has pinned stay as
# they are, while the table is updated, pruned and vacuumed.  It holds up none of that.

setup
{
    CREATE EXTENSION IF NOT EXISTS rdbe;
    CREATE TABLE t (id int PRIMARY KEY, v int, label text)
        WITH (fillfactor = 40, autovacuum_enabled = off);
    INSERT INTO t SELECT g, g % 100, md5(g::text) FROM generate_series(1, 10000) g;
    ANALYZE t;

    CREATE FUNCTION gate(id int) RETURNS bool LANGUAGE plpgsql STABLE AS $$
    BEGIN
        IF id = 5000 THEN
            PERFORM pg_advisory_xact_lock_shared(1);
        END IF;
        RETURN true;
    END $$;

    CREATE VIEW summary AS
        SELECT count(*), sum(a.v + b.v), sum(hashtext(a.label)) AS labels, max(b.label)
        FROM t a JOIN t b ON b.id = a.v + 1 WHERE gate(a.id);
    DO 'BEGIN PERFORM rdbe.stat_reset(); END';
}
teardown { DROP TABLE t CASCADE; DROP FUNCTION gate; }

# Keeps the reader from pruning the dead rows itself.
session old
step hold { BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1 AS held; }
step release { COMMIT; }

session writer
step close_gate { SELECT pg_advisory_lock(1); }
step update_hot { UPDATE t SET v = v + 1, label = md5(label) WHERE id % 2 = 1; }
step update_keys { UPDATE t SET id = -id WHERE id % 7 = 0; }
step delete { DELETE FROM t WHERE id % 11 = 0; }
step insert { INSERT INTO t SELECT g, 1, 'new' FROM generate_series(20001, 25000) g; }
step begin_writing { BEGIN; }
step roll_back { ROLLBACK; }
step prune { SELECT count(*) FROM t; }
step vacuum { VACUUM t; }
step open_gate { SELECT pg_advisory_unlock(1); }

session reader
setup { LOAD 'rdbe'; SET rdbe.force = on; SET jit = off; }
step read
{
    BEGIN ISOLATION LEVEL REPEATABLE READ;
    CREATE TEMP TABLE ours ON COMMIT DROP AS TABLE summary;
}
step compare
{
    SET LOCAL rdbe.enabled = off;
    SELECT count, ours = summary AS same_as_stock FROM ours JOIN summary USING (count);
    SELECT runs > 0 AS scan_ran FROM rdbe.stat_nodes WHERE node = 'RdbeScan';
    COMMIT;
}

# Rows that were dead before the scan began are removed under it.
permutation hold update_hot delete close_gate read release prune vacuum insert open_gate compare

# Rows that it sees are changed under it.
permutation close_gate read update_hot update_keys delete insert prune vacuum open_gate compare

# It passes over the rows of a running transaction, which then aborts and is vacuumed away.
permutation close_gate begin_writing update_hot insert read roll_back vacuum insert open_gate compare
