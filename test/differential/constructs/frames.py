"""Several functions over one window, with frames of every shape."""

from constructs.windows import over
from grammar import QUERY, SOURCE, Value, select

EXCLUSIONS = ["", "", "", " EXCLUDE CURRENT ROW", " EXCLUDE GROUP", " EXCLUDE TIES"]


def frame(g, mode):
    offsets = (0, 1, 2, 7, 40)
    edges = ["UNBOUNDED PRECEDING", "{} PRECEDING", "CURRENT ROW", "{} FOLLOWING",
             "UNBOUNDED FOLLOWING"]
    start = g.rng.randrange(4)
    end = g.rng.randrange(max(start, 1), 5)
    return (f"{mode} BETWEEN {edges[start].format(g.pick(*offsets))}"
            f" AND {edges[end].format(g.pick(*offsets))}{g.pick(*EXCLUSIONS)}")


@QUERY.add(10, "windows")
def framed(g, depth, is_top):
    """A window that tells peers apart is ordered by all outputs, so its ties look the same."""
    source = SOURCE(g, depth)
    integers = [c for c in source.columns if c.family == "int"]
    if not integers or source.rows > 3000:  # stock may take quadratic time
        return None
    columns = [g.rng.choice(integers) for _ in range(3)]
    a, b, c = (column.sql for column in columns)
    calls = ["count(*)", f"sum({a})", f"avg({b})", f"min({c})", f"var_pop({b})",
             f"max({a}) FILTER (WHERE {b} > {c})"]
    if g.chance(0.5):
        window = over(g, columns, columns[:1], frame(g, g.pick("RANGE", "GROUPS")))
    else:
        window = over(g, columns, columns, frame(g, g.pick("ROWS", "ROWS", "GROUPS")))
        calls += [f"first_value({a})", f"last_value({b})", f"nth_value({c}, 3)",
                  f"lag({a}, ({b} % 5)::int, {c})", f"lead({b}, 2)"]
    values = [Value(call + window, "other") for call in g.rng.sample(calls, g.pick(1, 2, 3))]
    return select(columns + values, f"FROM {source.sql}", source.rows)
