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


def source_with_integer(g, depth):
    source = SOURCE(g, depth)
    integers = [c for c in source.columns if c.family == "int"]
    return source, g.rng.choice(integers) if integers else None


@QUERY.add(3, "windows")
def unordered(g, depth, is_top):
    """A window without an order.  Only its keys are shown, so a partition's rows look the same."""
    source, column = source_with_integer(g, depth)
    if not column:
        return None
    key = g.pick("{} % 7", "({} % 50)::text", "md5(({} % 9)::text)").format(column.sql)
    window = f" OVER (PARTITION BY {key} {g.pick('', '', 'ROWS 2 PRECEDING')})"
    calls = ["row_number()", "ntile(3)", "cume_dist()", "count(*)", f"lag({key})"]
    values = [Value(call + window, "other") for call in g.rng.sample(calls, g.pick(1, 2, 3))]
    return select([Value(key, "other")] + values, f"FROM {source.sql}", source.rows)


@QUERY.add(2, "windows")
def calendar_frame(g, depth, is_top):
    """Keys around the ends of months, whose edges do not ascend.  Peers give the same value."""
    source, column = source_with_integer(g, depth)
    if not column:
        return None
    key = f"(timestamp '2024-02-28' + ({column.sql} % 200)::int * interval '7 h')"
    order = Value(key, "other")
    edges = g.pick("{0} PRECEDING AND {0} FOLLOWING", "UNBOUNDED PRECEDING AND {0} PRECEDING",
                   "{0} FOLLOWING AND '2 months' FOLLOWING").format("'1 month'")
    call = g.pick("first_value({})", "last_value({})", "nth_value({}, 3)").format(key)
    call += over(g, [column], [order], f"RANGE BETWEEN {edges}{g.pick(*EXCLUSIONS)}")
    return select([column, Value(call, "other")], f"FROM {source.sql}", source.rows)
