"""Sets the basic kernels, uncached on one engine, against memory bandwidth; and times pgbench -S.

A kernel's time is that of a query which uses it, less that of a query which only reads the same
column.  Its bytes are those of the heap for the scan, and eight for each row otherwise.
"""

import ctypes
import time
from statistics import median

import pgbench
from bench import parse_arguments
from libpq import Connection
from report import aligned
from workload import Workload

PGBENCH_TURNS = 40
READ_CLICKS = "SELECT count(id) FROM click"
READ_LINES = "SELECT count(product_id) FROM line"

# By name: the query, the one to subtract, and the table whose rows count.
KERNELS = {
    "scan": (READ_LINES, "SELECT 1", "line"),
    "sort": ("SELECT count(*) FROM (SELECT id FROM click ORDER BY id OFFSET 0) s", READ_CLICKS,
             "click"),
    # The planner stores the side that it takes for the smaller, so we overstate the other.
    "build": ("SELECT count(k.id) FROM (SELECT generate_series(1, 1000000000) LIMIT (SELECT 1))"
              " s(id) LEFT JOIN click k USING (id)", READ_CLICKS, "click"),
    "probe": ("SELECT max(category) FROM line JOIN product ON id = product_id", READ_LINES, "line"),
    "aggregate": ("SELECT max(n) FROM (SELECT count(*) n FROM line GROUP BY product_id) s",
                  READ_LINES, "line"),
}


def bandwidth() -> float:
    """Bytes a second that one thread reads from memory."""
    size = 1 << 30
    buffer = ctypes.create_string_buffer(b"x" * size, size)
    memchr = ctypes.CDLL(None).memchr
    times = []
    for _ in range(5):
        start = time.perf_counter()
        memchr(buffer, 0, ctypes.c_size_t(size))
        times.append(time.perf_counter() - start)
    return size / median(times)


def main() -> None:
    arguments = parse_arguments()
    workload = Workload(arguments.workload, arguments.scale)
    workload.load()
    server = Connection(workload.name)
    server.execute("LOAD 'rdbe'; SET work_mem = '256MB'; SET rdbe.force = on;"
                   "SET rdbe.max_engines_per_command = 1; SET rdbe.enable_cache = off")
    limit = bandwidth()

    def seconds(sql: str) -> float:
        return median(server.timed(sql)[0] for _ in range(2 * arguments.repeat + 1)) / 1000

    lines = [["kernel, uncached", "ns a row", "GB/s", f"of {limit / 1e9:.1f} GB/s"]]
    for name, (query, baseline, table) in KERNELS.items():
        rows = int(server.text(f"SELECT count(*) FROM {table}"))
        heap = int(server.text(f"SELECT pg_relation_size('{table}')"))
        size = heap if name == "scan" else 8 * rows
        taken = seconds(query) - seconds(baseline)
        lines.append([name, f"{taken / rows * 1e9:.1f}", f"{size / taken / 1e9:.2f}",
                      f"{size / taken / limit:.0%}"])
    print(aligned(lines, range(1, 4)))

    pgbench.initialize()
    print("\npgbench -S with rdbe loaded: " + pgbench.compare("select-only", PGBENCH_TURNS))


if __name__ == "__main__":
    main()
