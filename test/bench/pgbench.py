"""Compares pgbench's throughput with and without rdbe, in short runs that alternate."""

import os
import re
import subprocess
from collections.abc import Callable
from statistics import median, quantiles

DATABASE = "postgres"
SCALE = 10


def initialize() -> None:
    subprocess.run(["pgbench", "-iq", "-s", str(SCALE), DATABASE], check=True, capture_output=True)


def throughput(script: str, libraries: str) -> float:
    options = {"PGOPTIONS": f"-c session_preload_libraries={libraries}"}
    output = subprocess.run(["pgbench", "-b", script, "-n", "-T", "1", DATABASE], check=True,
                            text=True, capture_output=True, env=os.environ | options).stdout
    return float(re.findall(r"tps = ([0-9.]+)", output)[0])


def compare(script: str, turns: int, prepare: Callable[[], object] = lambda: None) -> str:
    """Each turn is a second with rdbe loaded and one without, each after a call of prepare."""
    ratios = []
    for turn in range(turns):
        tps = {}
        for library in ("rdbe", "") if turn % 2 else ("", "rdbe"):
            prepare()
            tps[library] = throughput(script, library)
        ratios.append(tps["rdbe"] / tps[""])
    low, _, high = quantiles(ratios, method="inclusive")
    return (f"{median(ratios):.3f} of stock's throughput "
            f"(median of {turns} turns; quartiles {low:.3f} and {high:.3f})")
