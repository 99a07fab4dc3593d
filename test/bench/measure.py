"""Times one query on several systems, in turns, so that a change of load meets all alike."""

import math
import random
from dataclasses import dataclass, field
from statistics import median

from libpq import Cancelled, Rows, Value
from systems import Rdbe, Runner, Stock, System
from workload import Query

# A quick query is repeated for this long, and the median is one sample.
SAMPLE_MS = 50
# These classes are judged within a few percent, and one sample varies by more.
MORE_TURNS = {"small": 10, "trap": 5}
# A variant drops out once its best sample is this many times its rival's median.
HOPELESS = 1.25
FLOAT_TOLERANCE = 1e-9


@dataclass
class Timing:
    variant: str
    rows: Rows
    samples: list[float] = field(default_factory=list)
    plan: str = ""

    @property
    def ms(self) -> float:
        return median(self.samples)


# A system's name, and one of its variants.
Entrant = tuple[str, Runner, Timing]


class WrongRows(Exception):
    pass


def same_value(a: Value, b: Value) -> bool:
    if isinstance(a, float) and isinstance(b, float):
        return math.isclose(a, b, rel_tol=FLOAT_TOLERANCE) or (math.isnan(a) and math.isnan(b))
    return a == b


def check_rows(who: str, rows: Rows, expected: Rows) -> None:
    if len(rows) != len(expected):
        raise WrongRows(f"{who} gave {len(rows)} rows, not {len(expected)}")
    for number, (row, right) in enumerate(zip(rows, expected), 1):
        if len(row) != len(right) or not all(map(same_value, row, right)):
            raise WrongRows(f"{who} gave {row} as row {number}, not {right}")


def sample(entrants: list[Entrant]) -> None:
    """Adds a sample to each.  They alternate run by run, in an order that favours none."""
    runs: list[tuple[Entrant, list[float]]] = [(entrant, []) for entrant in entrants]
    while any(sum(times) < SAMPLE_MS for _, times in runs):
        random.shuffle(runs)
        for (who, run, timing), times in runs:
            milliseconds, rows = run()
            check_rows(who, rows, timing.rows)
            times.append(milliseconds)
    for (_, _, timing), times in runs:
        timing.samples.append(median(times))


def take_turn(query: Query, entrants: list[Entrant]) -> None:
    """The machine's speed can change within a sample, by more than a quick query is judged on."""
    rivals = [each for each in entrants if query.is_quick and each[0] in (Stock.name, Rdbe.name)]
    sample(rivals)
    for entrant in entrants:
        if entrant not in rivals:
            sample([entrant])


def measure(query: Query, systems: list[System], repeat: int,
            expected: Rows | None) -> dict[str, Timing]:
    """Each system's fastest variant.  Every run must give the expected rows, or the first run's."""
    running: dict[str, list[tuple[Runner, Timing]]] = {system.name: [] for system in systems}
    for system in systems:
        for variant, run in system.variants(query).items():
            try:
                rows = run()[1]
            except Cancelled:
                continue
            expected = rows if expected is None else expected
            check_rows(system.name, rows, expected if system.gives_values else [[]] * len(expected))
            running[system.name].append((run, Timing(variant, rows)))
        if not running[system.name]:
            raise Cancelled(f"{system.name} did not finish in time")

    for _ in range(repeat * MORE_TURNS.get(query.kind, 1)):
        take_turn(query, [(name, *variant) for name in running for variant in running[name]])
        for variants in running.values():
            best = min(timing.ms for _, timing in variants)
            variants[:] = [(run, timing) for run, timing in variants
                           if min(timing.samples) <= best * HOPELESS]

    fastest = {name: min((timing for _, timing in variants), key=lambda timing: timing.ms)
               for name, variants in running.items()}
    for system in systems:
        fastest[system.name].plan = system.plan(query)
    return fastest
