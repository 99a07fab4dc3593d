"""The systems under test.  A new one needs only the methods of System."""

import os
from collections.abc import Callable
from functools import partial
from typing import Protocol

from libpq import Connection, Rows
from workload import Query

# Runs a query once, and gives the milliseconds and the rows.
Runner = Callable[[], tuple[float, Rows]]

CPUS = len(os.sched_getaffinity(0))


class System(Protocol):
    name: str
    gives_values: bool  # or only the number of rows

    def variants(self, query: Query) -> dict[str, Runner]:
        """The ways to run a query, by label; the fastest counts."""

    def plan(self, query: Query) -> str:
        """How the query ran, or nothing."""


class Stock:
    """PostgreSQL on a connection that has not loaded rdbe."""

    name = "stock"
    gives_values = True

    def __init__(self, database: str) -> None:
        self.connection = Connection(database)

    def run(self, settings: str, sql: str) -> tuple[float, Rows]:
        self.connection.execute(settings)
        return self.connection.timed(sql)

    def variants(self, query: Query) -> dict[str, Runner]:
        """Serial and parallel, each without and with JIT, as far as their plans differ."""
        by_plan: dict[str, tuple[str, Runner]] = {}
        for label, workers in ("serial", 0), ("parallel", max(CPUS - 1, 2)):
            for suffix, jit in ("", "off"), ("+jit", "on"):
                settings = (f"SET work_mem = '{query.work_mem}'; SET jit = {jit};"
                            f"SET max_parallel_workers_per_gather = {workers}")
                plan = str(self.run(settings, "EXPLAIN " + query.sql)[1])
                by_plan.setdefault(plan, (label + suffix, partial(self.run, settings, query.sql)))
        return dict(by_plan.values())

    def plan(self, query: Query) -> str:
        return ""


class Rdbe:
    """PostgreSQL with rdbe loaded, and every setting but work_mem at its default."""

    name = "rdbe"
    gives_values = True

    def __init__(self, database: str) -> None:
        self.connection = Connection(database)
        self.connection.execute("LOAD 'rdbe'")

    def variants(self, query: Query) -> dict[str, Runner]:
        self.connection.execute(f"SET work_mem = '{query.work_mem}'")
        return {"": partial(self.connection.timed, query.sql)}

    def plan(self, query: Query) -> str:
        return self.connection.text(
            "EXPLAIN (ANALYZE, COSTS OFF, TIMING OFF, SUMMARY OFF) " + query.sql)
