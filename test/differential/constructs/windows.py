"""Window functions."""

from constructs.expressions import aggregate_forms
from grammar import Value

DIRECTIONS = ["", "", " DESC", " NULLS FIRST", " DESC NULLS LAST"]
ROWS_FRAMES = ["ROWS 2 PRECEDING", "ROWS BETWEEN 1 PRECEDING AND 3 FOLLOWING",
               "ROWS BETWEEN 3 PRECEDING AND 1 PRECEDING", "ROWS UNBOUNDED PRECEDING",
               "ROWS BETWEEN 2 PRECEDING AND 2 FOLLOWING EXCLUDE CURRENT ROW"]
PEER_FRAMES = ["RANGE BETWEEN 2 PRECEDING AND 5 FOLLOWING", "GROUPS 1 PRECEDING",
               "GROUPS BETWEEN CURRENT ROW AND 2 FOLLOWING",
               "RANGE BETWEEN CURRENT ROW AND UNBOUNDED FOLLOWING"]


def over(g, columns, order, frame=""):
    partition = [g.rng.choice(columns).sql for _ in range(g.pick(0, 0, 1, 1, 2))]
    clauses = [f"{clause} BY {', '.join(keys)}" for clause, keys in (
        ("PARTITION", partition), ("ORDER", [c.sql + g.pick(*DIRECTIONS) for c in order])) if keys]
    return f" OVER ({' '.join(clauses + [frame]).strip()})"


def rank(g, columns, tie_breakers=()):
    order = [g.rng.choice(columns) for _ in range(g.pick(0, 1, 1, 1, 2))] + list(tie_breakers)
    function = g.pick("rank", "rank", "dense_rank", "dense_rank", "percent_rank", "cume_dist")
    return Value(f"{function}(){over(g, columns, order)}",
                 "int" if function in ("rank", "dense_rank") else "other")


def aggregate(g, columns):
    """Peers share a frame, so their order does not matter."""
    argument = g.rng.choice(columns)
    integers = [c for c in columns if c.family == "int"]
    if integers and g.chance(0.4):  # stock moves a frame in linear time only for some aggregates
        window = over(g, columns, [g.rng.choice(integers)], g.pick(*PEER_FRAMES))
        return Value(f"{g.pick('count', 'sum')}({g.rng.choice(integers).sql}){window}", "other")
    template, family = g.rng.choice(aggregate_forms(argument.family))
    order = [g.rng.choice(columns) for _ in g.some(0, 1)]
    return Value(template.format(argument.sql) + over(g, columns, order), family)


def positional(g, columns):
    """Ordered by all columns, so that rows which it cannot tell apart look the same."""
    order, argument = g.rng.sample(columns, len(columns)), g.rng.choice(columns)
    if g.chance(0.5):
        return Value(g.pick("row_number()", "row_number()", "ntile(7)") + over(g, columns, order),
                     "int")
    template, family = g.rng.choice(aggregate_forms(argument.family) + [
        (form, argument.family) for form in ["lag({})", "lead({}, 2)", "first_value({})",
                                             "last_value({})", "nth_value({}, 2)"]])
    return Value(template.format(argument.sql) + over(g, columns, order, g.pick(*ROWS_FRAMES)),
                 family)


def window_functions(g, outputs):
    """Functions over a query's other outputs.  Two positional ones could pair up in any way."""
    functions = [g.pick(rank, rank, aggregate)(g, outputs) for _ in range(g.pick(0, 1, 1, 1, 2))]
    if not functions or g.chance(0.2):
        functions.append(positional(g, outputs))
    return functions
