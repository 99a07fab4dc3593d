"""Times a workload with rdbe on one engine and on all, uncached and warm, with its memory and disk.

The serial share is measured on one engine: it is all of the planning and execution but the Divided
Time of EXPLAIN.  The projection applies Amdahl's law to it, and so leaves out what engines lose to
each other, such as memory bandwidth.
"""

import re
from statistics import geometric_mean, mean, median

from bench import parse_arguments
from libpq import Connection
from report import aligned
from systems import CPUS, Uncached
from warmth import warm
from workload import Query, Workload

PROJECTED = (16, 64)


def figures(plan: str, field: str) -> list[float]:
    return [float(figure) for figure in re.findall(field + r": ([0-9.]+)", plan)]


def megabytes(plan: str, field: str) -> str:
    """The largest figure of any node."""
    return f"{max(figures(plan, field), default=0) / 1024:.1f}"


def serial_share(server: Connection, query: Query) -> float:
    plan = server.text("EXPLAIN (ANALYZE, VERBOSE, TIMING OFF) " + query.sql)
    return 1 - (sum(figures(plan, "Divided Time(?: of CTE)?"))
                / sum(figures(plan, "(?:Planning|Execution) Time")))


def projection(share: float, engines: int) -> float:
    return 1 / (share + (1 - share) / engines)


def measure(server: Connection, queries: list[Query], label: str, tuning: str, repeat: int) -> str:
    lines = [[f"query, {label}", "1 engine ms", f"{CPUS} engines ms", "speed-up", "serial share",
              *(f"projected for {engines}" for engines in PROJECTED), "node memory MB", "disk MB"]]
    speedups, shares = [], []
    for query in queries:
        if not tuning:
            warm(server, query)
        server.execute(query.settings(tuning))
        plan = server.text("EXPLAIN (ANALYZE, TIMING OFF) " + query.sql)
        samples: dict[int, list[float]] = {CPUS: [], 1: []}
        for _ in range(repeat):
            for engines, times in samples.items():
                server.execute(f"SET rdbe.max_engines_per_command = {engines}")
                times.append(server.timed(query.sql)[0])
        one, every = median(samples[1]), median(samples[CPUS])
        speedups.append(one / every)
        shares.append(serial_share(server, query))
        lines.append([query.name, f"{one:.0f}", f"{every:.0f}", f"{one / every:.2f}",
                      f"{shares[-1]:.1%}", *(f"{projection(shares[-1], n):.1f}" for n in PROJECTED),
                      megabytes(plan, "Memory"), megabytes(plan, "Disk")])
        print(".", end="", flush=True)
    lines.append(["mean", "", "", f"{geometric_mean(speedups):.2f}", f"{mean(shares):.1%}",
                  *(f"{geometric_mean(projection(s, n) for s in shares):.1f}" for n in PROJECTED),
                  "", ""])
    return "\n" + aligned(lines, range(1, len(lines[0])))


def main() -> None:
    arguments = parse_arguments()
    workload = Workload(arguments.workload, arguments.scale)
    workload.load()
    server = Connection(workload.name)
    server.execute("LOAD 'rdbe'")
    queries = [query for query in workload.queries()
               if query.kind != "small" and re.search(arguments.queries, query.name)]
    for label, tuning in (("uncached", Uncached.tuning), ("warm", "")):
        print(measure(server, queries, label, tuning, arguments.repeat))


if __name__ == "__main__":
    main()
