"""Times a workload with rdbe uncached, on one engine and on all, with its memory and disk.

The serial share is what Amdahl's law makes of the two times.  It includes what the engines lose to
each other, such as memory bandwidth, so it is an upper bound on the host's part.
"""

import re
from statistics import geometric_mean, median

from bench import parse_arguments
from libpq import Connection
from report import aligned
from systems import CPUS, Uncached
from workload import Workload


def megabytes(plan: str, field: str) -> str:
    """The largest figure of any node."""
    return f"{max(map(int, re.findall(field + r': ([0-9]+) kB', plan)), default=0) / 1024:.1f}"


def serial_share(speedup: float) -> str:
    return f"{max(CPUS / speedup - 1, 0) / max(CPUS - 1, 1):.0%}"


def main() -> None:
    arguments = parse_arguments()
    workload = Workload(arguments.workload, arguments.scale)
    workload.load()
    server = Connection(workload.name)
    server.execute("LOAD 'rdbe'")
    lines = [["query, uncached", "1 engine ms", f"{CPUS} engines ms", "speed-up", "serial share",
              "node memory MB", "disk MB"]]
    speedups = []
    for query in workload.queries():
        if query.kind == "small" or not re.search(arguments.queries, query.name):
            continue
        server.execute(query.settings(Uncached.tuning))
        plan = server.text("EXPLAIN (ANALYZE, TIMING OFF) " + query.sql)
        samples: dict[int, list[float]] = {1: [], CPUS: []}
        for _ in range(arguments.repeat):
            for engines, times in samples.items():
                server.execute(f"SET rdbe.max_engines_per_command = {engines}")
                times.append(server.timed(query.sql)[0])
        one, every = median(samples[1]), median(samples[CPUS])
        speedups.append(one / every)
        lines.append([query.name, f"{one:.0f}", f"{every:.0f}", f"{one / every:.2f}",
                      serial_share(one / every), megabytes(plan, "Memory"),
                      megabytes(plan, "Disk")])
        print(".", end="", flush=True)
    mean = geometric_mean(speedups)
    lines.append(["geometric mean", "", "", f"{mean:.2f}", serial_share(mean), "", ""])
    print("\n" + aligned(lines, range(1, 7)))


if __name__ == "__main__":
    main()
