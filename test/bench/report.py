"""The benchmark's results, as text and as JSON.  A ratio is stock's time over another system's."""

import json
import re
from dataclasses import dataclass
from statistics import geometric_mean, median

from measure import Timing
from systems import Rdbe, Stock
from workload import Query

# Classes that the overall mean leaves out.
APART = {"spill", "small", "trap"}


@dataclass
class Result:
    query: Query
    timings: dict[str, Timing]
    stock_is_saved: bool

    @property
    def ratios(self) -> dict[str, float]:
        return {name: self.timings[Stock.name].ms / timing.ms
                for name, timing in self.timings.items() if name != Stock.name}

    @property
    def floor(self) -> float:
        """The ratio of rdbe against stock at the same settings."""
        return self.timings[Stock.name].untuned_ms / self.timings[Rdbe.name].ms

    @property
    def predicted_ms(self) -> float:
        """What the planner expected of rdbe's plan, or 0."""
        found = re.search(r"Predicted Time: ([0-9.]+)", self.timings[Rdbe.name].plan)
        return float(found[1]) if found else 0

    @property
    def nodes(self) -> list[str]:
        plans = "".join(timing.plan for timing in self.timings.values())
        return list(dict.fromkeys(re.findall(r"Custom Scan \((Rdbe\w+)\)", plans)))

    @property
    def stock_variant(self) -> str:
        return self.timings[Stock.name].variant + (", SAVED" if self.stock_is_saved else "")


def milliseconds(timing: Timing) -> str:
    return f"{timing.ms:.{3 if timing.ms < 10 else 1}f}"


def summary(result: Result) -> str:
    stock = result.timings[Stock.name]
    return ", ".join([f"stock {milliseconds(stock)} ms ({result.stock_variant})"]
                     + [f"{name} {milliseconds(result.timings[name])} ms ({ratio:.2f}x)"
                        for name, ratio in result.ratios.items()]
                     + ["rows unchecked" if stock.rows is None
                        else f"rows agree ({len(stock.rows)})"])


def means(results: list[Result]) -> dict[str, dict[str, float]]:
    """Geometric means of the ratios, by class and system."""
    classes: dict[str, list[Result]] = {}
    for result in results:
        classes.setdefault(result.query.kind, []).append(result)
    headline = [result for result in results if result.query.kind not in APART]
    if headline and len(classes) > 1:
        classes["overall"] = headline
    return {kind: {name: geometric_mean(member.ratios[name] for member in members)
                   for name in members[0].ratios}
            for kind, members in classes.items()}


def aligned(lines: list[list[str]], numeric: range) -> str:
    widths = [max(map(len, column)) for column in zip(*lines)]
    return "\n".join("  ".join(cell.rjust(widths[i]) if i in numeric else cell.ljust(widths[i])
                               for i, cell in enumerate(line)).rstrip() for line in lines)


def extremes(results: list[Result]) -> str:
    lowest = min(results, key=lambda result: result.floor)
    slowest = max(results, key=lambda result: result.timings[Rdbe.name].ms)
    errors = sorted(max(ratio, 1 / ratio) for result in results if result.predicted_ms
                    for ratio in [result.predicted_ms / result.timings[Rdbe.name].ms])
    lines = [f"Lowest floor: {lowest.floor:.2f} ({lowest.query.name})",
             f"Slowest: {milliseconds(slowest.timings[Rdbe.name])} ms ({slowest.query.name})"]
    if errors:
        lines.append(f"Predictions are off by a factor of {median(errors):.2f} in the median, "
                     f"and of {errors[-1]:.2f} at most")
    return "\n".join(lines)


def tables(results: list[Result]) -> str:
    names = list(results[0].ratios)
    queries = [["query", "stock ms", *(cell for name in names for cell in (f"{name} ms", "ratio")),
                "floor", "predicted ms", "stock's best", "Rdbe nodes"]]
    for result in results:
        line = [result.query.name, milliseconds(result.timings[Stock.name])]
        for name in names:
            line += [milliseconds(result.timings[name]), f"{result.ratios[name]:.2f}"]
        nodes = " ".join(node.removeprefix("Rdbe") for node in result.nodes)
        queries.append(line + [f"{result.floor:.2f}",
                               f"{result.predicted_ms:.1f}" if result.predicted_ms else "",
                               result.stock_variant, nodes or "none"])
    classes = [["geometric mean", *names]]
    classes += [[kind, *(f"{ratios[name]:.2f}" for name in names)]
                for kind, ratios in means(results).items()]
    text = (aligned(queries, range(1, 4 + 2 * len(names))) + "\n\n"
            + aligned(classes, range(1, 1 + len(names))) + "\n\n" + extremes(results))
    if any(result.stock_is_saved for result in results):
        text += "\n\nSAVED times are from an earlier run: good for tuning, not for quoting."
    return text


def as_json(setup: dict[str, str], results: list[Result], failures: dict[str, str]) -> str:
    queries = [{"name": result.query.name, "class": result.query.kind, "nodes": result.nodes,
                "ratios": result.ratios, "floor": result.floor,
                "predicted_ms": result.predicted_ms, "stock_is_saved": result.stock_is_saved,
                "systems": {name: {"ms": timing.ms, "samples": timing.samples,
                                   "variant": timing.variant, "plan": timing.plan}
                            for name, timing in result.timings.items()}}
               for result in results]
    return json.dumps({"setup": setup, "queries": queries, "geometric_means": means(results),
                       "failures": failures}, indent=1) + "\n"
