"""DuckDB as a system under test: a copy of the tables in its own storage, in memory."""

import json
import re
import subprocess
import tempfile
from functools import partial
from pathlib import Path

from libpq import Connection, QueryError, Rows
from systems import CPUS, Runner
from workload import ROOT, Query

PACKAGE = "@duckdb/node-api@1.5.6-r.1"
HOME = ROOT / "build" / "duckdb"

# Each table, its columns as DuckDB declares them, and the same as they are exported.
TABLES = """
    SELECT quote_ident(relname), string_agg(format('"%s" %s', attname, CASE
               WHEN atttypid = ANY ('{bpchar,inet}'::regtype[]) THEN 'text'
               WHEN atttypid = 'jsonb'::regtype THEN 'json'
               ELSE format_type(atttypid, atttypmod) END), ', ' ORDER BY attnum),
           string_agg(format(CASE WHEN atttypid = 'bpchar'::regtype THEN '%I::text'
                             WHEN typcategory = 'A' THEN 'to_json(%I)' ELSE '%I' END, attname),
                      ', ' ORDER BY attnum)
    FROM pg_class JOIN pg_attribute ON attrelid = pg_class.oid
        JOIN pg_type ON pg_type.oid = atttypid
    WHERE relnamespace = 'public'::regnamespace AND relkind = 'r' AND attnum > 0 GROUP BY 1"""
# By default, DuckDB would read an empty string as NULL.
CSV = "HEADER false, AUTO_DETECT false, ALLOW_QUOTED_NULLS false"


class DuckDB:
    name = "DuckDB"
    gives_values = False

    def __init__(self, database: str) -> None:
        if not (HOME / "node_modules").exists():
            HOME.mkdir(parents=True, exist_ok=True)
            subprocess.run(["npm", "install", "--prefix", ".", "--no-save", "--no-audit",
                            "--no-fund", "--ignore-scripts", "--loglevel=error", PACKAGE],
                           cwd=HOME, check=True)
        self.process = subprocess.Popen(["node", Path(__file__).with_suffix(".mjs")], cwd=HOME,
                                        stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        self.run(f"SET threads = {CPUS}; SET timezone = 'UTC'; SET integer_division = true;"
                 "SET autoinstall_known_extensions = false")
        for table, columns, exported in Connection(database).execute(TABLES):
            with tempfile.NamedTemporaryFile(suffix=".csv") as file:
                subprocess.run(["psql", "-Xq", "-d", database, "-c",
                                f"COPY (SELECT {exported} FROM {table}) TO STDOUT (FORMAT csv)"],
                               stdout=file, check=True)
                self.run(f"CREATE TABLE {table} ({columns});"
                         f"COPY {table} FROM '{file.name}' ({CSV})")

    def run(self, sql: str) -> tuple[float, Rows]:
        """The time, and an empty row for each of the result's."""
        assert self.process.stdin and self.process.stdout
        print(json.dumps(sql), file=self.process.stdin, flush=True)
        answer = json.loads(self.process.stdout.readline() or '{"error": "it has stopped"}')
        if "error" in answer:
            raise QueryError("DuckDB: " + answer["error"])
        return answer["ms"], [[]] * answer["rows"]

    def variants(self, query: Query) -> dict[str, Runner]:
        sql = re.sub(r'"(\w+)-x-icu"', r"\1", query.sql.replace("SELECT FROM", "SELECT 1 FROM"))
        return {"": partial(self.run, re.sub(r"\bat\b", '"at"', sql))}

    def plan(self, query: Query) -> str:
        return ""
