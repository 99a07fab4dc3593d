"""A workload is a directory with load.sql, a script for psql, and queries.sql."""

import re
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path

from libpq import Connection

ROOT = Path(__file__).resolve().parents[2]
ROWS_AFTER_OFFSET = 10


@dataclass(frozen=True)
class Query:
    name: str
    sql: str
    default_memory: bool = False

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

    @property
    def settings(self) -> str:
        return f"RESET ALL; SET work_mem = '{self.work_mem}'"


@dataclass(frozen=True)
class Workload:
    name: str
    scale: float

    @property
    def directory(self) -> Path:
        return Path(__file__).resolve().parent / self.name

    def queries(self) -> list[Query]:
        parts = re.split(r"^-- name: (\w+)\n", (self.directory / "queries.sql").read_text(),
                         flags=re.MULTILINE)
        return [Query(name, re.sub(r"(?<=OFFSET )\d+", self.scaled_offset, sql.strip(" ;\n")))
                for name, sql in zip(parts[1::2], parts[2::2])]

    def scaled_offset(self, offset: re.Match[str]) -> str:
        """An OFFSET leaves the last rows of its table at every scale."""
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
                        "-c", "CREATE EXTENSION rdbe", "-c", "CHECKPOINT"], cwd=ROOT, check=True)
        server.execute(f"ALTER DATABASE loading RENAME TO {self.name}")
        print(f"{time.monotonic() - start:.0f} s")
