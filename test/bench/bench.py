"""Times a workload with stock PostgreSQL at its best and with rdbe, and compares the rows.

The server is the one that PGHOST and so on name; run.sh makes one.
"""

import argparse
import json
import re
import signal
import subprocess
import sys
from dataclasses import asdict, replace
from pathlib import Path

import report
from duckdb import DuckDB
from libpq import Connection, QueryError
from measure import Timing, WrongRows, measure
from systems import CPUS, Rdbe, Stock, System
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


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workload", help="a directory beside this program, or the path of another")
    parser.add_argument("--scale", type=float, default=1)
    parser.add_argument("--queries", default="", help="a regular expression for their names")
    parser.add_argument("--repeat", type=int, default=3, help="timed runs of each query")
    parser.add_argument("--reuse-stock", action="store_true",
                        help="take stock's times and rows from an earlier run, where there is one")
    parser.add_argument("--duckdb", action="store_true", help="also time DuckDB")
    parser.add_argument("--default-memory", action="store_true",
                        help="run every class at the default work_mem")
    parser.add_argument("--untuned", action="store_true",
                        help="run stock only at the settings that rdbe has")
    parser.add_argument("--settings", default="", help="NAME=VALUE ... for stock and rdbe alike")
    parser.add_argument("--cap", type=float, help="seconds after which stock is stopped")
    parser.add_argument("--explain", action="store_true", help="show each query and its plan")
    parser.add_argument("--json", type=Path, help="also write the results to this file")
    arguments = parser.parse_args()
    if arguments.repeat < 1:
        parser.error("--repeat must be at least 1")
    if not all("=" in setting for setting in arguments.settings.split()):
        parser.error("--settings takes NAME=VALUE, with spaces between several")
    arguments.cap_ms = round(1000 * (arguments.cap or CAP_SECONDS * max(arguments.scale, 1)))
    return arguments


def run_query(query: Query, systems: list[System], saved: SavedStock,
              arguments: argparse.Namespace) -> report.Result:
    stock = saved.timings.get(query.sql) if arguments.reuse_stock else None
    if stock:
        others = [system for system in systems if system.name != Stock.name]
        timings = {Stock.name: stock} | measure(query, others, arguments.repeat, stock.rows,
                                                arguments.cap_ms)
    else:
        timings = measure(query, systems, arguments.repeat, None, arguments.cap_ms)
        saved.save(query, timings[Stock.name])
    return report.Result(query, timings, stock_is_saved=stock is not None)


def main() -> int:
    arguments = parse_arguments()
    workload = Workload(arguments.workload, arguments.scale)
    queries = [replace(query, default_memory=arguments.default_memory,
                       extra_settings=tuple(arguments.settings.split()))
               for query in workload.queries() if re.search(arguments.queries, query.name)]
    if not queries:
        sys.exit(f"bench: no query's name matches {arguments.queries}")
    workload.load()
    setup = describe_setup(workload, arguments.repeat)
    print("".join(f"{name:15} {value}\n" for name, value in setup.items()))

    rdbe = Rdbe(workload.name)
    systems: list[System] = [
        Stock(workload.name, rdbe.connection, not arguments.untuned, arguments.cap_ms), rdbe]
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
            print(f"\n{query.sql};\n\n{result.timings[Rdbe.name].plan}\n")
        print(report.summary(result), end="\n\n" if arguments.explain else "\n")

    if results:
        print("\n" + report.tables(results))
    if arguments.json:
        arguments.json.write_text(report.as_json(setup, results, failures))
    for name, failure in failures.items():
        print(f"FAILED {name}: {failure}")
    return 1 if failures else 0


if __name__ == "__main__":
    # Python's own handler would wait for libpq to return.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        sys.exit(main())
    except (OSError, QueryError, re.error, subprocess.CalledProcessError) as fatal:
        sys.exit(f"\nbench: {fatal}")
