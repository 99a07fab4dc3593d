"""Draws the plots of doc/simulator.md into a directory, and prints that page's tables.

"make plots" runs it on a throwaway cluster.
"""

import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

STRATEGIES = {"no_division": "-", "division": "--", "maximal_division": "-.", "adaptive": ":"}
MEASURES = ["response time (s)", "engine availability", "memory (MB)"]
SEEDS = range(1, 6)

# The rates are those that "make engine-rates" measured.
TODAY = """, min_mb => 100, max_mb => 1600,
    sort_mb_per_second => 2321, join_mb_per_second => 3154, selection_mb_per_second => 10239,
    buffer_mb => 'Infinity', disk_mb_per_second => 'Infinity',
    division_mb_per_second => 'Infinity', slice_seconds => 0.02"""

VARIANTS = [
    (16, ""),
    (8, ""),
    (16, ", division_mb_per_second => 6"),
    (16, ", division_mb_per_second => 'Infinity'"),
    (16, ", disk_mb_per_second => 6"),
    (16, ", max_inner_mb => 16"),
]


def psql(query: str) -> list[list[float]]:
    output = subprocess.check_output(["psql", "-XqAt", "-c", query], text=True)
    return [[float(field) for field in line.split("|")] for line in output.splitlines()]


def simulate(strategy: str, engines: int, rates: Sequence[int], options: str) -> list[list[float]]:
    """The three measures at each arrival rate, averaged over the seeds."""
    return psql(f"""
        SELECT avg(response_seconds), avg(engine_availability), avg(memory_mb)
        FROM unnest(ARRAY{list(rates)}) rate, unnest(ARRAY{list(SEEDS)}) seed,
             rdbe.simulate_epcs('{strategy}', {engines}, rate, seed => seed {options})
        GROUP BY rate ORDER BY rate""")


def plot(path: Path, title: str, engines: int, rates: range, options: str, top: float) -> None:
    """Plots response times up to "top", and prints every fourth of them."""
    figure = Figure(figsize=(11, 3.6), layout="constrained")
    panels = figure.subplots(1, len(MEASURES))
    print(f"\n{title}: response times at", *rates[3::4])
    for strategy, line in STRATEGIES.items():
        results = simulate(strategy, engines, rates, options)
        print(f"| {strategy} |", *(f"{row[0]:.3g} |" for row in results[3::4]))
        for panel, values in zip(panels, zip(*results)):
            panel.plot(rates, values, line, label=strategy)
    for panel, measure in zip(panels, MEASURES):
        panel.set(xlabel="commands per hour", ylabel=measure, xlim=(0, rates[-1]))
        panel.xaxis.set_major_formatter(EngFormatter(sep=""))
        panel.grid(alpha=0.3)
    panels[0].set_ylim(0, top)
    panels[1].set_ylim(0, 1.02)
    panels[2].set_yscale("log")
    panels[2].yaxis.set_major_formatter(EngFormatter(sep=""))
    panels[2].legend(loc="lower right")
    figure.suptitle(title)
    figure.savefig(path, dpi=80, metadata={"Software": None})


def crossover(strategy: str, engines: int, options: str, step: int) -> str:
    """By bisection, the multiple of the step from which the strategy is slower than no division."""
    low, high = 0, 128
    while high - low > 1:
        middle = (low + high) // 2
        divided, whole = (
            simulate(name, engines, [middle * step], options)[0][0]
            for name in (strategy, "no_division")
        )
        low, high = (low, middle) if divided > whole else (middle, high)
    return str(high * step) if high < 128 else f"none below {high * step}"


def print_crossovers(name: str, engines: int, options: str, step: int) -> None:
    found = (crossover(strategy, engines, options, step) for strategy in list(STRATEGIES)[1:])
    print(f"| {engines} | {name} |", " | ".join(found), "|")


def main() -> None:
    directory = Path(sys.argv[1])
    directory.mkdir(exist_ok=True)
    psql("CREATE EXTENSION rdbe")
    for engines in (16, 8):
        title = f"Simulation: the paper's machine with {engines} engines"
        plot(directory / f"epcs_{engines}.png", title, engines, range(50, 1001, 50), "", 120)
    title = "Simulation, not a measurement: 64 engines at today's rates"
    plot(directory / "epcs_64.png", title, 64, range(50000, 1000001, 50000), TODAY, 0.75)
    print("\nCrossovers")
    for engines, options in VARIANTS:
        print_crossovers(options.lstrip(", ") or "defaults", engines, options, 10)
    print_crossovers("today", 64, TODAY, 10000)


if __name__ == "__main__":
    main()
