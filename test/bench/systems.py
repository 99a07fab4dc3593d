"""The systems under test.  A new one needs only the methods of System."""

import os
import re
from collections.abc import Callable
from functools import partial
from typing import Protocol

from libpq import Connection, Rows
from warmth import analyze, warm
from workload import Query

# Runs a query once, and gives the milliseconds and the rows.
Runner = Callable[[], tuple[float, Rows]]

UNTUNED = "untuned"
CPUS = len(os.sched_getaffinity(0))
TUNINGS = {label + suffix: f"SET max_parallel_workers_per_gather = {workers}; SET jit = {jit}"
           for label, workers in (("serial", 0), ("parallel", max(CPUS - 1, 2)))
           for suffix, jit in (("", "off"), ("+jit", "on"))}


def connect_with_rdbe(database: str) -> Connection:
    connection = Connection(database)
    connection.execute("LOAD 'rdbe'")
    return connection


def run(connection: Connection, settings: str, sql: str) -> tuple[float, Rows]:
    connection.execute(settings)
    return connection.timed(sql)


class System(Protocol):
    name: str
    gives_values: bool  # or only the number of rows

    def variants(self, query: Query) -> dict[str, Runner]:
        """The ways to run a query, by label; the fastest counts."""

    def plan(self, query: Query) -> str:
        """How the query ran, or nothing."""


class Stock:
    """PostgreSQL on a connection that has not loaded rdbe.

    Two idle backends can differ by half on a quick query, through the processor that each is woken
    on and the state of its heap.  So such a query runs in rdbe's backend, with rdbe.enabled off.
    """

    name = "stock"
    gives_values = True

    def __init__(self, database: str, shared: Connection, tuned: bool, cap_ms: int) -> None:
        self.connection = Connection(database, f"-c statement_timeout={cap_ms}")
        self.shared = shared
        self.tuned = tuned

    def variants(self, query: Query) -> dict[str, Runner]:
        """At rdbe's settings; then serial and parallel, without and with JIT, if plans differ."""
        by_plan: dict[str, tuple[str, Runner]] = {}
        connection = self.shared if query.is_quick else self.connection
        for label, tuning in ({UNTUNED: ""} | (TUNINGS if self.tuned else {})).items():
            settings = query.settings(f"SET rdbe.enabled = off; {tuning}")
            plan = str(run(connection, settings, "EXPLAIN " + query.sql)[1])
            by_plan.setdefault(plan, (label, partial(run, connection, settings, query.sql)))
        return dict(by_plan.values())

    def plan(self, query: Query) -> str:
        return ""


class Uncached:
    """PostgreSQL with rdbe loaded, which neither reads nor fills the column cache."""

    name = "uncached"
    gives_values = True
    tuning = "SET rdbe.enable_cache = off"

    def __init__(self, connection: Connection) -> None:
        self.connection = connection

    def variants(self, query: Query) -> dict[str, Runner]:
        return {"": partial(run, self.connection, query.settings(self.tuning), query.sql)}

    def plan(self, query: Query) -> str:
        self.connection.execute(query.settings(self.tuning))
        return self.connection.text("EXPLAIN " + query.sql)


class Warm:
    """PostgreSQL with rdbe loaded, once the query adds no more pages to the column cache."""

    name = "warm"
    gives_values = True

    def __init__(self, connection: Connection) -> None:
        self.connection = connection

    def variants(self, query: Query) -> dict[str, Runner]:
        warm(self.connection, query)
        return {"": partial(run, self.connection, query.settings(), query.sql)}

    def plan(self, query: Query) -> str:
        plan = analyze(self.connection, query).plan
        predicted = re.findall(r"Predicted Time: .*", self.connection.text("EXPLAIN " + query.sql))
        return "\n".join([plan, *predicted])
