"""Warms the column cache as a user does, by repeating a query, and tells what the cache holds."""

import re
from dataclasses import dataclass

from libpq import Connection
from workload import Query

ADDED = "Pages Added to Cache"
# One such run proves nothing: a column is cached only when a second scan has read it.
QUIET_RUNS = 2
MOST_RUNS = 100
MOST_MS = 120_000

SIZE = """
    SELECT format('%s in %s of %s columns, %s%% of the %s that their tables have in the heap',
                  pg_size_pretty(sum(bytes)), sum(cached), sum(relnatts),
                  round(100 * sum(bytes) / sum(heap), 1), pg_size_pretty(sum(heap)))
    FROM (SELECT relid, sum(bytes) bytes, count(DISTINCT attname) cached, pg_table_size(relid) heap
          FROM rdbe.stat_cache GROUP BY 1) tables JOIN pg_class ON oid = relid
    HAVING count(*) > 0"""


@dataclass
class Run:
    ms: float
    plan: str

    @property
    def has_added(self) -> bool:
        return ADDED in self.plan

    def reads_from_cache(self, table: str) -> bool:
        return any(re.search(rf" on {re.escape(table)} ", node)
                   and re.search("Pages (From Cache|Skipped)", node)
                   for node in self.plan.split("->  "))

    def total(self, field: str) -> int:
        """Over all nodes.  Each shows the average of its loops."""
        total, loops = 0, 1
        for node, count in re.findall(rf" loops=(\d+)|{field}: (\d+)", self.plan):
            loops = int(node or loops)
            total += int(count or 0) * loops
        return total


def analyze(connection: Connection, query: Query, tuning: str = "") -> Run:
    connection.execute(query.settings(tuning))
    milliseconds, rows = connection.timed(
        "EXPLAIN (ANALYZE, COSTS OFF, TIMING OFF, SUMMARY OFF) " + query.sql)
    return Run(milliseconds, "\n".join(str(row[0]) for row in rows))


def warm(connection: Connection, query: Query) -> list[Run]:
    """Repeats a query until it adds no more pages, or until a bound is reached."""
    runs = [analyze(connection, query) for _ in range(QUIET_RUNS)]
    while not is_warm(runs) and len(runs) < MOST_RUNS and sum(run.ms for run in runs) < MOST_MS:
        runs.append(analyze(connection, query))
    return runs


def is_warm(runs: list[Run]) -> bool:
    return not any(run.has_added for run in runs[-QUIET_RUNS:])


def cache_size(connection: Connection) -> str:
    return connection.text(SIZE) or "empty"
