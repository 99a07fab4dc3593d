"""Times one query on several systems, in turns, so that a change of load meets all alike."""

import math
import random
from dataclasses import dataclass, field
from statistics import median

from libpq import Cancelled, QueryError, Rows, Value
from systems import UNTUNED, Runner, Stock, System, Uncached, Warm
from workload import Query

# A quick query is repeated for this long, and the median is one sample.
SAMPLE_MS = 50
# These classes are judged within a few percent, and one sample varies by more.
MORE_TURNS = {"small": 10, "trap": 5}
# A variant drops out once its best sample is this many times its rival's median.
HOPELESS = 1.25
# A first run that takes so long is the only one.
SLOW_MS = 2000
CAPPED = "capped"
FLOAT_TOLERANCE = 1e-9


@dataclass
class Timing:
    variant: str
    rows: Rows | None  # unless it did not finish
    samples: list[float] = field(default_factory=list)
    plan: str = ""
    untuned_ms: float = 0  # of stock
    failure: str = ""  # why the system cannot run the query; then there are no samples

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


def check_rows(who: str, rows: Rows, expected: Rows, ordered: bool = True) -> None:
    def rounded(row: list[Value]) -> str:
        return str([f"{value:.6g}" if isinstance(value, float) else value for value in row])

    if not ordered:
        rows, expected = sorted(rows, key=rounded), sorted(expected, key=rounded)
    if len(rows) != len(expected):
        raise WrongRows(f"{who} gave {len(rows)} rows, not {len(expected)}")
    for number, (row, right) in enumerate(zip(rows, expected), 1):
        if len(row) != len(right) or not all(map(same_value, row, right)):
            raise WrongRows(f"{who} gave {row} as row {number}, not {right}")


def sample(query: Query, entrants: list[Entrant]) -> None:
    """Adds a sample to each.  They alternate run by run, in an order that favours none."""
    runs: list[tuple[Entrant, list[float]]] = [(entrant, []) for entrant in entrants]
    while any(sum(times) < SAMPLE_MS for _, times in runs):
        random.shuffle(runs)
        for (who, run, timing), times in runs:
            milliseconds, rows = run()
            check_rows(who, rows, timing.rows or [], query.is_ordered)
            times.append(milliseconds)
    for (_, _, timing), times in runs:
        timing.samples.append(median(times))


def take_turn(query: Query, entrants: list[Entrant]) -> None:
    """The machine's speed can change within a sample, by more than a quick query is judged on."""
    rivals = [each for each in entrants
              if query.is_quick and each[0] in (Stock.name, Uncached.name, Warm.name)]
    sample(query, rivals)
    for entrant in entrants:
        if entrant not in rivals:
            sample(query, [entrant])


def warm_up(query: Query, systems: list[System],
            expected: Rows | None) -> tuple[list[Entrant], dict[str, str]]:
    """The variants that finish.  Each must give the expected rows, or else the first one's.

    A system that gives no values speaks another dialect.  Its failure is only noted, by its name.
    """
    entrants, unable = [], {}
    for system in systems:
        for variant, run in system.variants(query).items():
            try:
                milliseconds, rows = run()
                expected = rows if expected is None else expected
                check_rows(system.name, rows,
                           expected if system.gives_values else [[]] * len(expected),
                           query.is_ordered)
            except Cancelled:
                continue
            except (QueryError, WrongRows) as error:
                if system.gives_values:
                    raise
                unable[system.name] = str(error).partition("\n")[0]
                continue
            samples = [milliseconds] if milliseconds > SLOW_MS and system.name == Stock.name else []
            entrants.append((system.name, run, Timing(variant, rows, samples)))
    return entrants, unable


def measure(query: Query, systems: list[System], repeat: int, expected: Rows | None,
            cap_ms: int) -> dict[str, Timing]:
    """Each system's fastest variant.  One that never finishes is given the cap."""
    entrants, unable = warm_up(query, systems, expected)
    running = [entrant for entrant in entrants if not entrant[2].samples]

    def fastest(system: str) -> Timing:
        return min((timing for name, _, timing in entrants if name == system),
                   key=lambda timing: timing.ms, default=Timing(CAPPED, None, [cap_ms]))

    for _ in range(repeat * MORE_TURNS.get(query.kind, 1)):
        take_turn(query, running)
        running = [(name, run, timing) for name, run, timing in running
                   if min(timing.samples) <= fastest(name).ms * HOPELESS]

    timings = {system.name: fastest(system.name) for system in systems}
    timings |= {name: Timing("", None, failure=failure) for name, failure in unable.items()}
    for system in systems:
        timings[system.name].plan = system.plan(query)
    if Stock.name in timings:
        timings[Stock.name].untuned_ms = next(
            (timing.ms for _, _, timing in entrants if timing.variant == UNTUNED), cap_ms)
    return timings
