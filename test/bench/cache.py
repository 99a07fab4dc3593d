"""Measures what the column cache costs while it fills, when pages change, and to writers; or how it
behaves when it is too small.

The server is the one that PGHOST and so on name; run.sh makes one.
"""

import argparse
import random
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from statistics import geometric_mean, median

import pgbench
from bench import choose_queries, choose_systems, make_parser, parse_arguments, run_main, set_up
from libpq import Connection
from measure import Timing, measure
from report import aligned, milliseconds
from systems import Stock, Uncached, Warm, connect_with_rdbe
from warmth import ADDED, analyze, cache_size, is_warm, warm
from workload import Query, Workload

PARTS = ("fill", "changes", "writes")
PERCENTS_CHANGED = (0, 1, 10)
EMPTY_CACHE = "SELECT rdbe.cache_drop()"
LARGEST_TABLE = """
    SELECT oid::regclass, relname, pg_relation_size(oid) / current_setting('block_size')::int
    FROM pg_class WHERE relkind = 'r' AND relnamespace <> 'pg_catalog'::regnamespace
    ORDER BY 3 DESC LIMIT 1"""


def progress() -> None:
    print(".", end="", flush=True)


def show(title: str, lines: list[list[str]]) -> None:
    print(f"\n{title}\n\n{aligned(lines, range(1, len(lines[0])))}\n", flush=True)


def fill_from_empty(server: Connection, query: Query) -> tuple[float, float]:
    """The slowest run that adds pages, or 0; and the number of runs up to the last of those."""
    server.execute(EMPTY_CACHE)
    runs = warm(server, query)
    filling = {number: run.ms for number, run in enumerate(runs, 1) if run.has_added}
    return (max(filling.values(), default=0),
            max(filling, default=0) if is_warm(runs) else float("inf"))


def fills(server: Connection, database: str, queries: list[Query],
          arguments: argparse.Namespace) -> None:
    systems = choose_systems(server, database, arguments)
    names = [Uncached.name] + ([] if arguments.no_stock else [Stock.name])
    lines = [["query", *(f"{name} ms" for name in names), "warm ms", "slowest fill ms",
              *(f"to {name}" for name in names), "runs until warm"]]
    ratios = []
    for query in queries:
        timings = measure(query, systems, arguments.repeat, None, arguments.cap_ms)
        trials = [fill_from_empty(server, query) for _ in range(arguments.repeat)]
        slowest, runs = median(ms for ms, _ in trials), median(count for _, count in trials)
        line = [query.name, *(milliseconds(timings[name].ms) for name in [*names, Warm.name])]
        if slowest:
            ratios.append([slowest / timings[name].ms for name in names])
            lines.append([*line, milliseconds(slowest), *(f"{ratio:.2f}" for ratio in ratios[-1]),
                          f"{runs:g}"])
        else:
            lines.append([*line, "caches nothing", *[""] * (len(names) + 1)])
        progress()
    if ratios:
        blank, columns = [""] * (len(names) + 2), list(zip(*ratios))
        lines += [["geometric mean", *blank, *(f"{geometric_mean(column):.2f}"
                                               for column in columns), ""],
                  ["highest", *blank, *(f"{max(column):.2f}" for column in columns), ""]]
    show("Filling an empty cache; a ratio is the slowest filling run's time over the other's",
         lines)


def change_pages(writer: Connection, table: str, pages: list[int]) -> None:
    """A DELETE that is rolled back changes just these pages, and no answer."""
    places = ",".join(f'"({page},1)"' for page in pages)
    writer.execute("BEGIN; SET LOCAL session_replication_role = replica;"
                   f"DELETE FROM ONLY {table} WHERE ctid = ANY ('{{{places}}}'); ROLLBACK")


def table_states(writer: Connection, table: str, npages: int) -> Iterator[str]:
    """Puts the table into each state in turn, and gives its label."""
    scattered = random.Random(0).sample(range(npages), npages)
    try:
        for percent in PERCENTS_CHANGED:
            change_pages(writer, table, scattered[:round(npages * percent / 100)])
            yield f"{percent}% changed"
    finally:
        writer.execute(f"VACUUM {table}")
    yield "vacuumed"


def changes(server: Connection, database: str, queries: list[Query],
            arguments: argparse.Namespace) -> None:
    table, name, npages = map(str, server.execute(LARGEST_TABLE)[0])
    server.execute(EMPTY_CACHE)
    queries = [query for query in queries if warm(server, query)[-1].reads_from_cache(name)]
    if not queries:
        print(f"No query reads {table} from the cache.\n")
        return
    print(f"Cache: {cache_size(server)}")
    states: dict[str, list[dict[str, Timing]]] = {}
    valid = []
    for state in table_states(Connection(database), table, int(npages)):
        first = next(iter(states.values()), None)
        states[state] = []
        for number, query in enumerate(queries):
            expected = first[number][Uncached.name].rows if first else None
            states[state].append(measure(query, [Uncached(server), Warm(server)], arguments.repeat,
                                         expected, arguments.cap_ms))
            progress()
        valid.append(server.text(f"SELECT round(100.0 * max(pages_valid) / {npages}, 1) || '%' "
                                 f"FROM rdbe.stat_cache WHERE relid = '{table}'::regclass"))
    gains = [[each[Uncached.name].ms / each[Warm.name].ms for each in timings]
             for timings in states.values()]
    show(f"Uncached time over warm time, for the queries that read {table} from the cache",
         [["query", *states],
          *([query.name, *(f"{gain:.2f}" for gain in line)]
            for query, line in zip(queries, zip(*gains))),
          ["geometric mean", *(f"{geometric_mean(column):.2f}" for column in gains)],
          ["pages valid in the cache", *valid]])


def writes(turns: int) -> None:
    pgbench.initialize()
    server = connect_with_rdbe(pgbench.DATABASE)
    server.execute("SET client_min_messages = warning; CREATE EXTENSION IF NOT EXISTS rdbe")

    def cache_tables() -> None:
        """A second of writes changes a good part of the pages."""
        server.execute("TRUNCATE pgbench_history")
        for table in ("pgbench_accounts", "pgbench_branches", "pgbench_tellers"):
            server.execute(f"VACUUM (INDEX_CLEANUP on) {table}")
            server.execute(f"SELECT rdbe.cache_load('{table}')")
        progress()

    cache_tables()
    size = cache_size(server)
    print("\npgbench with writes, with rdbe loaded and its tables cached: "
          + pgbench.compare("tpcb-like", turns, cache_tables) + f"\nCache: {size}")
    server.execute(EMPTY_CACHE)


@contextmanager
def server_setting(server: Connection, name: str, value: str) -> Iterator[None]:
    def alter(change: str) -> None:
        loaded = server.text("SELECT pg_conf_load_time()")
        server.execute(f"ALTER SYSTEM {change}")
        server.execute("SELECT pg_reload_conf()")
        while server.text("SELECT pg_conf_load_time()") == loaded:
            time.sleep(0.01)

    alter(f"SET {name} = '{value}'")
    try:
        yield
    finally:
        alter(f"RESET {name}")


def cycles(server: Connection, queries: list[Query], count: int) -> None:
    fields = (ADDED, "Pages From Cache", "Pages Skipped")
    lines = [["cycle", "total ms", *(field.lower() for field in fields), "cache MB"]]
    server.execute(EMPTY_CACHE)
    for cycle in range(count + 1):
        runs = [analyze(server, query, "" if cycle else Uncached.tuning)
                for query in queries]
        lines.append([str(cycle or "uncached"), milliseconds(sum(run.ms for run in runs)),
                      *(str(sum(run.total(field) for run in runs)) for field in fields),
                      server.text("SELECT round(coalesce(sum(bytes), 0) / 1048576, 1) "
                                  "FROM rdbe.stat_cache")])
        progress()
    show("All queries in turn, from an empty cache of " + server.text("SHOW rdbe.cache_size"),
         lines)


def main() -> int:
    parser = make_parser(__doc__)
    parser.add_argument("--parts", default=" ".join(PARTS), help="some of: %(default)s")
    parser.add_argument("--turns", type=int, default=20, help="pairs of pgbench's runs")
    parser.add_argument("--cache-size", help="instead of those parts, run cycles at this size")
    parser.add_argument("--cycles", type=int, default=8)
    arguments = parse_arguments(parser)
    parts = ["cycles"] if arguments.cache_size else arguments.parts.split()
    if not set(arguments.parts.split()) <= set(PARTS):
        parser.error("--parts takes some of: " + " ".join(PARTS))
    if arguments.turns < 2 or arguments.cycles < 1:
        parser.error("--turns must be at least 2, and --cycles at least 1")
    if arguments.json:
        parser.error("only bench.py writes JSON")

    if parts != ["writes"]:
        workload = Workload(arguments.workload, arguments.scale)
        queries = choose_queries(workload, arguments)
        set_up(workload, arguments.repeat)
        server = connect_with_rdbe(workload.name)
        if "fill" in parts:
            fills(server, workload.name, queries, arguments)
        if "changes" in parts:
            with server_setting(server, "autovacuum", "off"):
                changes(server, workload.name, queries, arguments)
        if "cycles" in parts:
            with server_setting(server, "rdbe.cache_size", arguments.cache_size):
                cycles(server, queries, arguments.cycles)
    if "writes" in parts:
        writes(arguments.turns)
    return 0


if __name__ == "__main__":
    sys.exit(run_main(main))
