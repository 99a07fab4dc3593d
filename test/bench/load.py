"""Puts stock PostgreSQL and each strategy under traffic from pgbench, from idle to saturation.

The measures are those of the EPCS paper: response time, engine availability and memory.  The
server is the one that PGHOST and so on name; run.sh makes one.
"""

import argparse
import math
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from statistics import mean, median

from bench import describe_setup
from libpq import Connection, QueryError
from measure import WrongRows, check_rows
from plot import Panel, chart
from report import aligned
from systems import CPUS
from workload import ROOT, Workload

# Sorts, joins and selections in equal shares, as in the paper.
WEIGHTS = {"sort_bigint": 1, "sort_wide_rows": 1, "grace_text_left": 1, "ram_foreign_key": 1,
           "agg_filter": 2}
STOCK = {"stock serial": "max_parallel_workers_per_gather=0",
         "stock parallel": f"max_parallel_workers_per_gather={max(CPUS - 1, 2)}"}
STRATEGIES = {name: f"session_preload_libraries=rdbe rdbe.epcs_strategy={name}"
              for name in ("no_division", "division", "maximal_division", "adaptive")}
SYSTEMS = STOCK | STRATEGIES
BUSY_CLIENTS = 8
CONNECTIONS = max(BUSY_CLIENTS, 4 * CPUS)
ROUNDS = 7
# Arrival rates, as shares of the most that stock, or any strategy, gets through.
TRAFFIC = (0.1, 0.3, 0.5, 0.7, 0.85, 0.95)
WARM_UP_SHARE = 0.25
SAMPLE_SECONDS = 0.25


@dataclass
class Outcome:
    per_second: float
    response_ms: list[float]
    availability: float
    memory_mb: float

    @property
    def mean_ms(self) -> float:
        return mean(self.response_ms)

    @property
    def p99_ms(self) -> float:
        return sorted(self.response_ms)[math.ceil(len(self.response_ms) * 0.99) - 1]


def options(system: str) -> str:
    settings = ["jit=off", "work_mem=256MB", "rdbe.enable_cache=off", *SYSTEMS[system].split()]
    return " ".join(f"-c {setting}" for setting in settings)


def private_megabytes(pid: str) -> float:
    try:
        found = re.search(r"RssAnon:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())
    except OSError:
        return 0
    return int(found[1]) / 1024 if found else 0


class Traffic:
    def __init__(self, workload: Workload, directory: Path) -> None:
        self.database = workload.name
        self.directory = directory
        self.queries = [query for query in workload.queries() if query.name in WEIGHTS]
        self.monitor = Connection(workload.name)
        self.monitor.execute("SET rdbe.enabled = off")
        for query in self.queries:
            (directory / query.name).write_text(query.sql + ";\n")

    def check_answers(self) -> None:
        for query in self.queries:
            expected = self.monitor.execute(query.sql)
            for system in STRATEGIES:
                connection = Connection(self.database, options(system))
                check_rows(system, connection.execute(query.sql), expected)
                if "Rdbe" not in connection.text("EXPLAIN " + query.sql):
                    print(f"Note: at this scale, {query.name} keeps stock's plan under {system}.")
                connection.close()

    def busy_seconds(self) -> float:
        """Of the average engine."""
        return float(self.monitor.text("SELECT avg(busy_time) / 1000 FROM rdbe.stat_engines"))

    def memory_mb(self) -> float:
        return sum(map(private_megabytes, self.monitor.text(
            "SELECT pid FROM pg_stat_activity WHERE application_name = 'pgbench'").split()))

    def run(self, system: str, clients: int, seconds: int, rate: float = 0,
            seed: int = 1) -> Outcome:
        """Without a rate, each client sends its next query at once."""
        command = ["pgbench", "--no-vacuum", f"--client={clients}", f"--time={seconds}", "--log",
                   "--log-prefix=log", f"--random-seed={seed}",
                   *([f"--rate={rate}"] if rate else []),
                   *(f"--file={name}@{weight}" for name, weight in WEIGHTS.items()), self.database]
        with subprocess.Popen(command, cwd=self.directory, stdout=subprocess.DEVNULL,
                              stderr=subprocess.PIPE, text=True,
                              env=os.environ | {"PGOPTIONS": options(system)}) as pgbench:
            end = time.time() + seconds
            time.sleep(seconds * WARM_UP_SHARE)
            start, busy, memory = time.time(), self.busy_seconds(), [self.memory_mb()]
            while time.time() + SAMPLE_SECONDS < end:
                time.sleep(SAMPLE_SECONDS)
                memory.append(self.memory_mb())
            availability = (self.busy_seconds() - busy) / (time.time() - start)
            errors = pgbench.communicate()[1]
        if pgbench.returncode:
            raise QueryError(errors)

        # The time in a line of the log runs from the scheduled arrival, so it includes any backlog.
        log = self.directory / f"log.{pgbench.pid}"
        finished = [(int(fields[4]) + int(fields[5]) / 1e6, int(fields[2]) / 1000)
                    for fields in map(str.split, log.read_text().splitlines())]
        done = sum(start <= at <= end for at, _ in finished)
        if not done:
            raise QueryError(f"{system} finished no query in time; raise DURATION or lower SCALE")
        return Outcome(done / (end - start), [ms for at, ms in finished if at >= start],
                       availability, mean(memory))


def throughputs(traffic: Traffic, clients: int, seconds: int) -> dict[str, float]:
    """The systems take turns, so that a change in the machine's load meets all alike."""
    print(f"Throughput of {clients} client(s) ...", flush=True)
    rounds = [{system: traffic.run(system, clients, seconds, seed=seed).per_second
               for system in SYSTEMS} for seed in range(1, ROUNDS + 1)]
    return {system: median(each[system] for each in rounds) for system in SYSTEMS}


def throughput_table(by_clients: dict[int, dict[str, float]]) -> str:
    lines = [["", *(title for clients in by_clients
                    for title in (f"{clients} client(s), queries/s", "x stock", "% of best"))]]
    for system in SYSTEMS:
        lines.append([system])
        for rates in by_clients.values():
            stock = max(rates[variant] for variant in STOCK)
            lines[-1] += [f"{rates[system]:.1f}", f"{rates[system] / stock:.2f}",
                          f"{100 * rates[system] / max(rates.values()):.0f}"]
    gain = by_clients[1]["maximal_division"] / by_clients[1]["no_division"]
    return (aligned(lines, range(1, len(lines[0])))
            + f"\n\nFor one client, maximal_division is {gain:.2f}x no_division.")


Curves = dict[str, dict[float, Outcome]]


def sweep(traffic: Traffic, capacity: dict[str, float], seconds: int) -> Curves:
    curves: Curves = {system: {} for system in SYSTEMS}
    for share in TRAFFIC:
        print(f"Poisson arrivals at {share:.0%} of saturation ...", flush=True)
        for family in STOCK, STRATEGIES:
            rate = share * max(capacity[system] for system in family)
            for system in family:
                curves[system][rate] = traffic.run(system, CONNECTIONS, seconds, rate)
    return curves


def response_table(curves: Curves) -> str:
    lines = [["", "arrivals/s", "queries", "mean ms", "p99 ms", "availability %", "memory MB"]]
    lines += [[system, f"{rate:.1f}", str(len(outcome.response_ms)), f"{outcome.mean_ms:.1f}",
               f"{outcome.p99_ms:.1f}",
               f"{100 * outcome.availability:.0f}" if system in STRATEGIES else "",
               f"{outcome.memory_mb:.0f}"]
              for system, curve in curves.items() for rate, outcome in curve.items()]
    return aligned(lines, range(1, len(lines[0])))


def response_chart(curves: Curves) -> str:
    def panel(title: str, logarithmic: bool, systems: dict[str, str],
              measure: Callable[[Outcome], float]) -> Panel:
        return Panel(title, logarithmic, {
            system: [(rate, measure(outcome)) for rate, outcome in curves[system].items()]
            for system in systems})

    return chart([panel("Mean response time, ms", True, SYSTEMS, lambda o: o.mean_ms),
                  panel("99th percentile, ms", True, SYSTEMS, lambda o: o.p99_ms),
                  panel("Engine availability, %", False, STRATEGIES,
                        lambda o: 100 * o.availability),
                  panel("Private memory, MB", False, SYSTEMS, lambda o: o.memory_mb)],
                 "arrivals per second")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workload", choices=["shop"])
    parser.add_argument("--scale", type=float, default=0.1)
    parser.add_argument("--duration", type=int, default=8, help="seconds at each arrival rate")
    parser.add_argument("--plot", type=Path, default=ROOT / "doc" / "load.svg")
    arguments = parser.parse_args()
    if arguments.duration < 2:
        parser.error("--duration must be at least 2")

    workload = Workload(arguments.workload, arguments.scale)
    workload.load()
    setup = describe_setup(workload, ROUNDS) | {"rdbe": "uncached"}
    print("".join(f"{name:15} {value}\n" for name, value in setup.items()))
    with tempfile.TemporaryDirectory() as directory:
        traffic = Traffic(workload, Path(directory))
        traffic.check_answers()
        by_clients = {clients: throughputs(traffic, clients, max(arguments.duration // 4, 1))
                      for clients in (1, BUSY_CLIENTS)}
        print(f"\n{throughput_table(by_clients)}\n")
        curves = sweep(traffic, by_clients[BUSY_CLIENTS], arguments.duration)
    print(f"\n{response_table(curves)}\n")
    arguments.plot.write_text(response_chart(curves))
    print(f"The plots are in {arguments.plot}.")


if __name__ == "__main__":
    try:
        main()
    except (OSError, QueryError, WrongRows, subprocess.CalledProcessError) as fatal:
        sys.exit(f"\nbench-load: {fatal}")
