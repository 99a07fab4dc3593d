CREATE EXTENSION pg_buffercache;
ALTER DATABASE postgres SET test.patience = 10;

-- What an ended query may not leave in its backend or in the server: "clean", or a list.
-- Idle threads spin briefly before they sleep, and an exit takes time, so this waits for some
-- seconds, but not again in a session where that did not help.
CREATE FUNCTION leftovers() RETURNS text LANGUAGE plpgsql
SET rdbe.enabled = off SET work_mem = '64MB' AS $$
DECLARE
    deadline timestamptz := clock_timestamp() + current_setting('test.patience')::interval;
    list text;
BEGIN
    LOOP
        SELECT string_agg(what, ', ') INTO list FROM (
            SELECT 'pin on ' || relfilenode FROM pg_buffercache
            WHERE pinning_backends > 0 AND relfilenode >= 16384
          UNION ALL
            SELECT state || ' slot' FROM rdbe.stat_engines WHERE state <> 'idle'
          UNION ALL
            SELECT state || ' command' FROM rdbe.stat_commands
          UNION ALL
            SELECT 'file ' || name FROM pg_ls_tmpdir()
          UNION ALL
            SELECT 'running thread' FROM pg_ls_dir('/proc/self/task') thread
            WHERE thread::int <> pg_backend_pid()
              AND pg_read_file(format('/proc/self/task/%s/stat', thread), 0, 100) !~ '\) S '
        ) found (what);
        EXIT WHEN list IS NULL OR clock_timestamp() > deadline;
        PERFORM pg_sleep(0.001);
    END LOOP;
    IF list IS NOT NULL THEN
        SET test.patience = 0;
    END IF;
    RETURN coalesce(list, 'clean');
END $$;
