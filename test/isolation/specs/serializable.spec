# The nodes take part in serializable snapshot isolation.  Every schedule runs first with stock's
# plans and then with the nodes, and the two must end alike.

setup
{
    CREATE EXTENSION IF NOT EXISTS rdbe;
    CREATE TABLE doctors AS SELECT g AS id, g % 10 AS ward, true AS on_call
        FROM generate_series(1, 3000) g;
    CREATE TABLE wards AS SELECT g AS ward FROM generate_series(0, 9) g;
    CREATE TABLE notes (note text);
    CREATE VIEW on_call AS SELECT count(*) FROM doctors JOIN wards USING (ward) WHERE on_call;
    DO 'BEGIN PERFORM rdbe.stat_reset(); END';
}
setup { VACUUM (FREEZE, ANALYZE) doctors, wards; }
teardown { DROP TABLE doctors, wards, notes CASCADE; }

session one
setup { LOAD 'rdbe'; SET rdbe.force = on; SET rdbe.enabled = off; SET jit = off; }
step stock { BEGIN ISOLATION LEVEL SERIALIZABLE; }
step nodes { BEGIN ISOLATION LEVEL SERIALIZABLE; SET LOCAL rdbe.enabled = on; }
step read1 { TABLE on_call; SET LOCAL rdbe.enabled = off; }
step update1 { UPDATE doctors SET on_call = false WHERE id = 1; }
step note1 { INSERT INTO notes VALUES ('seen'); }
step commit1 { COMMIT; }
step ran { SELECT runs FROM rdbe.stat_nodes WHERE node = 'RdbeScan'; }

session two
setup { BEGIN ISOLATION LEVEL SERIALIZABLE; }
step read2 { TABLE on_call; }
step update2 { UPDATE doctors SET on_call = false WHERE id = 2999; }
step insert2 { INSERT INTO doctors VALUES (0, 0, true); }
step delete2 { DELETE FROM wards WHERE ward = 3; }
step commit2 { COMMIT; }

# Write skew, where the write finds the scan's predicate lock.
permutation stock read1 read2 update2 update1 commit2 commit1 ran
permutation nodes read1 read2 update2 update1 commit2 commit1 ran

# The scan comes later, and must notice a row that it cannot see, or that has been deleted.
permutation stock read2 insert2 read1 update1 commit2 commit1 ran
permutation nodes read2 insert2 read1 update1 commit2 commit1 ran
permutation stock read2 delete2 read1 update1 commit2 commit1 ran
permutation nodes read2 delete2 read1 update1 commit2 commit1 ran

# A dependency in one direction only is no failure.
permutation stock read2 update2 read1 note1 commit2 commit1 ran
permutation nodes read2 update2 read1 note1 commit2 commit1 ran
