"""Times a workload with stock at its best and with rdbe, uncached and warm, and compares the rows.

The server is the one that PGHOST and so on name; run.sh makes one.
"""

import argparse
import json
import re
import signal
import subprocess
import sys
from collections.abc import Callable
from dataclasses import asdict, replace
from pathlib import Path

import report
from duckdb import DuckDB
from libpq import Connection, QueryError
from measure import Timing, WrongRows, measure
from systems import CPUS, Stock, System, Uncached, Warm, connect_with_rdbe
from warmth import cache_size
from workload import ROOT, Query, Workload

# At a small work_mem, a stock plan that spills can take hours where another takes seconds.
CAP_SECONDS = 60


class SavedStock:
    """Stock's latest timings and rows, by the text of the query."""

    def __init__(self, workload: Workload) -> None:
        self.path = ROOT / "build" / f"stock-{workload.name}-{workload.scale:g}.json"
        saved = json.loads(self.path.read_text()) if self.path.exists() else {}
        self.timings = {sql: Timing(**fields) for sql, fields in saved.items()}

    def save(self, query: Query, timing: Timing) -> None:
        self.timings[query.sql] = timing
        self.path.parent.mkdir(exist_ok=True)
        draft = self.path.with_suffix(".new")
        draft.write_text(json.dumps({sql: asdict(each) for sql, each in self.timings.items()}))
        draft.replace(self.path)


def describe_setup(workload: Workload, repeat: int) -> dict[str, str]:
    server = Connection(workload.name)
    cpu = re.search(r"^model name\s*: (.*)", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
    backend = Path(f"/proc/{server.text('SELECT pg_backend_pid()')}/status").read_text()
    return {
        "workload": f"{workload.name} at scale {workload.scale:g}, " + server.text(
            "SELECT pg_size_pretty(pg_database_size(current_database()))"),
        "server": "PostgreSQL " + server.text("SHOW server_version"),
        "processors": f"{CPUS} x {cpu[1] if cpu else 'unknown'}",
        "shared_buffers": server.text("""
            SELECT shown || CASE
                WHEN pg_database_size(current_database()) > bytes THEN ', TOO SMALL for the data'
                WHEN (SELECT max(pg_relation_size(oid)) FROM pg_class) > bytes / 4
                    THEN ', TOO SMALL to scan without a ring buffer'
                ELSE '' END
            FROM current_setting('shared_buffers') shown, pg_size_bytes(shown) bytes"""),
        "huge pages": "yes" if re.search(r"HugetlbPages:\s*[1-9]", backend) else "no",
        "times": f"median of {repeat} after a warm-up",
    }


def set_up(workload: Workload, repeat: int) -> dict[str, str]:
    """Loads the workload, and prints and returns the conditions of the run."""
    workload.load()
    workload.read_tables()
    setup = describe_setup(workload, repeat) | {
        "uncached": "rdbe with rdbe.enable_cache = off",
        "warm": "rdbe once the query adds no more pages to a column cache of at most "
                + connect_with_rdbe(workload.name).text("SHOW rdbe.cache_size")}
    print("".join(f"{name:15} {value}\n" for name, value in setup.items()))
    return setup


def make_parser(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("workload", help="a directory beside this program, or the path of another")
    parser.add_argument("--scale", type=float, default=1)
    parser.add_argument("--queries", default="", help="a regular expression for their names")
    parser.add_argument("--repeat", type=int, default=3, help="timed runs of each query")
    parser.add_argument("--reuse-stock", action="store_true",
                        help="take stock's times and rows from an earlier run, where there is one")
    parser.add_argument("--no-stock", action="store_true",
                        help="leave stock out, and check the warm rows against the uncached")
    parser.add_argument("--duckdb", action="store_true", help="also time DuckDB")
    parser.add_argument("--default-memory", action="store_true",
                        help="run every class at the default work_mem")
    parser.add_argument("--untuned", action="store_true",
                        help="run stock only at the settings that rdbe has")
    parser.add_argument("--settings", default="", help="NAME=VALUE ... for stock and rdbe alike")
    parser.add_argument("--cap", type=float, help="seconds after which stock is stopped")
    parser.add_argument("--explain", action="store_true", help="show each query and its plan")
    parser.add_argument("--json", type=Path, help="also write the results to this file")
    return parser


def parse_arguments(parser: argparse.ArgumentParser | None = None) -> argparse.Namespace:
    parser = parser or make_parser(__doc__)
    arguments = parser.parse_args()
    if arguments.no_stock and arguments.reuse_stock:
        parser.error("--no-stock and --reuse-stock exclude each other")
    if arguments.repeat < 1:
        parser.error("--repeat must be at least 1")
    if not all("=" in setting for setting in arguments.settings.split()):
        parser.error("--settings takes NAME=VALUE, with spaces between several")
    arguments.cap_ms = round(1000 * (arguments.cap or CAP_SECONDS * max(arguments.scale, 1)))
    return arguments


def choose_queries(workload: Workload, arguments: argparse.Namespace) -> list[Query]:
    queries = [replace(query, default_memory=arguments.default_memory,
                       extra_settings=tuple(arguments.settings.split()))
               for query in workload.queries() if re.search(arguments.queries, query.name)]
    if not queries:
        sys.exit(f"bench: no query's name matches {arguments.queries}")
    return queries


def choose_systems(server: Connection, database: str,
                   arguments: argparse.Namespace) -> list[System]:
    """The first one's rows are the right ones."""
    systems: list[System] = [Uncached(server), Warm(server)]
    if not arguments.no_stock:
        systems.insert(0, Stock(database, server, not arguments.untuned, arguments.cap_ms))
    return systems


def run_query(query: Query, systems: list[System], saved: SavedStock,
              arguments: argparse.Namespace) -> report.Result:
    stock = saved.timings.get(query.sql) if arguments.reuse_stock else None
    if stock:
        others = [system for system in systems if system.name != Stock.name]
        timings = {Stock.name: stock} | measure(query, others, arguments.repeat, stock.rows,
                                                arguments.cap_ms)
    else:
        timings = measure(query, systems, arguments.repeat, None, arguments.cap_ms)
        if Stock.name in timings:
            saved.save(query, timings[Stock.name])
    return report.Result(query, timings, stock_is_saved=stock is not None)


def main() -> int:
    arguments = parse_arguments()
    workload = Workload(arguments.workload, arguments.scale)
    queries = choose_queries(workload, arguments)
    setup = set_up(workload, arguments.repeat)
    server = connect_with_rdbe(workload.name)
    systems = choose_systems(server, workload.name, arguments)
    if arguments.duckdb:
        systems.append(DuckDB(workload.name))
    saved = SavedStock(workload)
    results: list[report.Result] = []
    failures: dict[str, str] = {}
    for number, query in enumerate(queries, 1):
        print(f"[{number}/{len(queries)}] {query.name}: ", end="", flush=True)
        try:
            result = run_query(query, systems, saved, arguments)
        except (QueryError, WrongRows) as error:
            failures[query.name] = str(error)
            print(f"FAILED: {error}")
            continue
        results.append(result)
        if arguments.explain:
            print(f"\n{query.sql};\n\n{result.timings[Warm.name].plan}\n")
        print(report.summary(result), end="\n\n" if arguments.explain else "\n")

    setup["cache"] = cache_size(server)
    if results:
        print(f"\n{report.tables(results)}\nCache: {setup['cache']}")
    if arguments.json:
        arguments.json.write_text(report.as_json(setup, results, failures))
    for name, failure in failures.items():
        print(f"FAILED {name}: {failure}")
    return 1 if failures else 0


def run_main(program: Callable[[], int]) -> int | str:
    """The exit status, or the message to exit with."""
    # Python's own handler would wait for libpq to return.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        return program()
    except (OSError, QueryError, WrongRows, re.error, subprocess.CalledProcessError) as fatal:
        return f"\nbench: {fatal}"


if __name__ == "__main__":
    sys.exit(run_main(main))
