"""A workload is a directory with load.sql, a script for psql, and queries.sql."""

import re
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path

from libpq import Connection

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
ROWS_AFTER_OFFSET = 10


@dataclass(frozen=True)
class Query:
    name: str
    sql: str
    default_memory: bool = False
    extra_settings: tuple[str, ...] = ()  # each as NAME=VALUE
    is_ordered: bool = True  # does its ORDER BY leave no ties?

    @property
    def kind(self) -> str:
        """The query's class."""
        return self.name.partition("_")[0]

    @property
    def is_quick(self) -> bool:
        """Is it of a class that is there to show that rdbe costs nothing?"""
        return self.kind in ("small", "trap")

    @property
    def work_mem(self) -> str:
        return "4MB" if self.kind == "spill" or self.default_memory else "256MB"

    def settings(self, tuning: str = "") -> str:
        extra = ("SET {} = '{}'".format(*each.split("=", 1)) for each in self.extra_settings)
        return "; ".join(["RESET ALL", f"SET work_mem = '{self.work_mem}'", tuning, *extra])


@dataclass(frozen=True)
class Workload:
    place: str  # the name of one of ours, or a path
    scale: float

    @property
    def is_ours(self) -> bool:
        return "/" not in self.place and (HERE / self.place).is_dir()

    @property
    def directory(self) -> Path:
        return HERE / self.place if self.is_ours else Path(self.place).resolve()

    @property
    def name(self) -> str:
        """That of its database."""
        return self.place if self.is_ours else "user_" + re.sub(
            r"[^a-z0-9]", "_", self.directory.name.lower())

    def queries(self) -> list[Query]:
        """Each follows a line that names it; in a file without those, each ends its last line."""
        text = (self.directory / "queries.sql").read_text()
        parts = re.split(r"^-- name: (\w+)\s*\n", text, flags=re.MULTILINE)
        statements = re.split(r";[ \t]*(?:--.*)?$", text, flags=re.MULTILINE)
        named = list(zip(parts[1::2], parts[2::2])) or [
            (f"query_{number}", sql) for number, sql in enumerate(statements, 1)
            if re.sub(r"--.*", "", sql).strip()]
        return [Query(name, re.sub(r"(?<=OFFSET )\d+", self.scaled_offset, sql.strip(" ;\n")),
                      is_ordered=self.is_ours) for name, sql in named]

    def scaled_offset(self, offset: re.Match[str]) -> str:
        """An OFFSET leaves the last rows of its table at every scale."""
        if not self.is_ours:
            return offset[0]
        rows = round((int(offset[0]) + ROWS_AFTER_OFFSET) * self.scale)
        return str(max(rows - ROWS_AFTER_OFFSET, 0))

    def load(self) -> None:
        """Makes the database of the workload's name, unless a complete one exists."""
        server = Connection("postgres")
        if server.execute(f"SELECT FROM pg_database WHERE datname = '{self.name}'"):
            return
        print(f"Loading {self.name} at scale {self.scale:g} ... ", end="", flush=True)
        start = time.monotonic()
        server.execute("SET client_min_messages = warning")
        server.execute("DROP DATABASE IF EXISTS loading WITH (FORCE)")
        server.execute("CREATE DATABASE loading")
        subprocess.run(["psql", "-Xq", "-d", "loading", "-v", "ON_ERROR_STOP=1",
                        "-v", f"scale={self.scale:g}", "-f", self.directory / "load.sql",
                        "-c", "CREATE EXTENSION IF NOT EXISTS rdbe", "-c", "CHECKPOINT"],
                       cwd=ROOT if self.is_ours else self.directory, check=True)
        server.execute(f"ALTER DATABASE loading RENAME TO {self.name}")
        print(f"{time.monotonic() - start:.0f} s")

    def read_tables(self) -> None:
        """Brings the heaps into shared_buffers as stock's runs would, whether or not stock runs."""
        server = Connection(self.name)
        server.execute("SET rdbe.enabled = off; SET enable_indexonlyscan = off;"
                       "SET enable_bitmapscan = off")
        for table, in server.execute("""
                SELECT oid::regclass FROM pg_class WHERE relkind = 'r'
                AND relnamespace = 'public'::regnamespace
                AND pg_relation_size(oid) <= pg_size_bytes(current_setting('shared_buffers')) / 4
                """):
            server.execute(f"SELECT count(*) FROM {table}")
        server.close()
