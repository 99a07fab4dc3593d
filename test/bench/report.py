"""The benchmark's results, as text and as JSON.  A ratio is a baseline's time over a system's."""

import json
import re
from dataclasses import dataclass
from statistics import geometric_mean, median

from duckdb import DuckDB
from measure import Timing
from systems import Stock, Uncached, Warm
from warmth import ADDED
from workload import Query

# Classes that the overall mean leaves out.
APART = {"spill", "small", "trap"}
RDBE = (Uncached.name, Warm.name)
# For each baseline, the systems that are set against it.
COMPARED = {Stock.name: (*RDBE, DuckDB.name), DuckDB.name: RDBE, Uncached.name: (Warm.name,)}


@dataclass
class Result:
    query: Query
    timings: dict[str, Timing]
    stock_is_saved: bool

    @property
    def times(self) -> dict[str, float]:
        """Of the systems that can run the query."""
        return {name: timing.ms for name, timing in self.timings.items() if not timing.failure}

    def ratios(self, baseline: str) -> dict[str, float]:
        times = self.times
        return {name: times[baseline] / times[name] for name in COMPARED[baseline]
                if name in times and baseline in times}

    @property
    def floors(self) -> dict[str, float]:
        """The ratios of rdbe against stock at the same settings."""
        stock = self.timings.get(Stock.name)
        return {name: stock.untuned_ms / self.times[name] for name in RDBE} if stock else {}

    @property
    def predicted_ms(self) -> float:
        """What the planner expected of the warm plan, or 0."""
        found = re.search(r"Predicted Time: ([0-9.]+)", self.timings[Warm.name].plan)
        return float(found[1]) if found else 0

    @property
    def nodes(self) -> list[str]:
        plan = self.timings[Warm.name].plan
        return list(dict.fromkeys(re.findall(r"Custom Scan \((Rdbe\w+)\)", plan)))

    @property
    def stock_variant(self) -> str:
        stock = self.timings.get(Stock.name)
        return stock.variant + (", SAVED" if self.stock_is_saved else "") if stock else ""

    @property
    def caveats(self) -> list[str]:
        found = [f"left out of {name}'s means: {timing.failure}"
                 for name, timing in self.timings.items() if timing.failure]
        if ADDED in self.timings[Warm.name].plan:
            found.append("NOT WARM: it still adds pages to the cache")
        return found


def milliseconds(time: float) -> str:
    return f"{time:.{3 if time < 10 else 1}f}"


def summary(result: Result) -> str:
    notes = {name: f" ({ratio:.2f}x)" for name, ratio in result.ratios(Stock.name).items()}
    notes[Stock.name] = f" ({result.stock_variant})"
    stock = result.timings.get(Stock.name)
    return ", ".join([f"{name} {milliseconds(time)} ms{notes.get(name, '')}"
                      for name, time in result.times.items()]
                     + [f"rows agree ({len(stock.rows)})" if stock and stock.rows is not None
                        else "warm rows checked only against uncached"])


def means(results: list[Result], baseline: str) -> dict[str, dict[str, float]]:
    """Geometric means of the ratios that there are, by class and system."""
    classes: dict[str, list[Result]] = {}
    for result in results:
        classes.setdefault(result.query.kind, []).append(result)
    headline = [result for result in results if result.query.kind not in APART]
    if headline and len(classes) > 1:
        classes["overall"] = headline
    return {kind: {name: geometric_mean(ratios) for name in COMPARED[baseline]
                   if (ratios := [member.ratios(baseline)[name] for member in members
                                  if name in member.ratios(baseline)])}
            for kind, members in classes.items()}


def aligned(lines: list[list[str]], numeric: range) -> str:
    widths = [max(map(len, column)) for column in zip(*lines)]
    return "\n".join("  ".join(cell.rjust(widths[i]) if i in numeric else cell.ljust(widths[i])
                               for i, cell in enumerate(line)).rstrip() for line in lines)


def extremes(results: list[Result]) -> str:
    lines = []
    for name in RDBE:
        if results[0].floors:
            floor, query = min((result.floors[name], result.query.name) for result in results)
            lines.append(f"Lowest floor, {name}: {floor:.2f} ({query})")
        time, query = max((result.times[name], result.query.name) for result in results)
        lines.append(f"Slowest, {name}: {milliseconds(time)} ms ({query})")
    errors = sorted(max(ratio, 1 / ratio) for result in results if result.predicted_ms
                    for ratio in [result.predicted_ms / result.times[Warm.name]])
    if errors:
        lines.append(f"Warm predictions are off by a factor of {median(errors):.2f} in the median, "
                     f"and of {errors[-1]:.2f} at most")
    return "\n".join(lines)


# A line of a table, by the two lines of each column's heading.
Cells = dict[tuple[str, str], str]


def ratio_cells(by_baseline: dict[str, dict[str, float]]) -> Cells:
    return {(name, f"vs {baseline}"): f"{ratios[name]:.2f}" if name in ratios else ""
            for baseline, ratios in by_baseline.items() for name in COMPARED[baseline]}


def query_cells(result: Result) -> Cells:
    nodes = " ".join(node.removeprefix("Rdbe") for node in result.nodes)
    return ({("", "query"): result.query.name}
            | {(name, "ms"): "" if timing.failure else milliseconds(timing.ms)
               for name, timing in result.timings.items()}
            | ratio_cells({baseline: result.ratios(baseline) for baseline in COMPARED})
            | {(name, "floor"): f"{floor:.2f}" for name, floor in result.floors.items()}
            | {("predicted", "ms"): f"{result.predicted_ms:.1f}" if result.predicted_ms else "",
               ("", "stock's best"): result.stock_variant, ("", "Rdbe nodes"): nodes or "none"})


def table(lines: list[Cells]) -> str:
    """Empty columns are left out.  Those of numbers have a heading of two lines."""
    headings = [heading for heading in lines[0] if any(line[heading] for line in lines)]
    return aligned([[top for top, _ in headings], [bottom for _, bottom in headings],
                    *([line[heading] for heading in headings] for line in lines)],
                   range(1, 1 + sum(1 for top, _ in headings if top)))


def tables(results: list[Result]) -> str:
    by_baseline = {baseline: means(results, baseline) for baseline in COMPARED}
    classes = [{("", "geometric mean"): kind}
               | ratio_cells({baseline: by_baseline[baseline][kind] for baseline in COMPARED})
               for kind in by_baseline[Uncached.name]]
    caveats = [f"{result.query.name} is {caveat}"
               for result in results for caveat in result.caveats]
    if any(result.stock_is_saved for result in results):
        caveats.append("SAVED times are from an earlier run: good for tuning, not for quoting.")
    return "\n\n".join(filter(None, [table(list(map(query_cells, results))), table(classes),
                                     "\n".join(caveats), extremes(results)]))


def as_json(setup: dict[str, str], results: list[Result], failures: dict[str, str]) -> str:
    """Ratios and their means are by baseline."""
    queries = [{"name": result.query.name, "class": result.query.kind, "nodes": result.nodes,
                "ratios": {baseline: result.ratios(baseline) for baseline in COMPARED},
                "floors": result.floors, "predicted_ms": result.predicted_ms,
                "stock_is_saved": result.stock_is_saved, "caveats": result.caveats,
                "systems": {name: {"ms": timing.ms, "samples": timing.samples,
                                   "variant": timing.variant, "plan": timing.plan}
                            for name, timing in result.timings.items() if not timing.failure}}
               for result in results]
    return json.dumps({"setup": setup, "queries": queries, "failures": failures,
                       "geometric_means": {baseline: means(results, baseline)
                                           for baseline in COMPARED}}, indent=1) + "\n"
