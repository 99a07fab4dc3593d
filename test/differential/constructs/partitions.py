"""Windows that need no order, offsets that are not constant, and the first rows of groups."""

from constructs.aggregates import SORTABLE
from grammar import QUERY, SOURCE, Value, select


def plain_columns(g, source, count):
    """Some columns whose equal values print alike, the first of them an integer; or None."""
    integers = [c for c in source.columns if c.family == "int"]
    others = [c for c in source.columns if c.family in SORTABLE]
    if not integers:
        return None
    return [g.rng.choice(integers)] + [g.rng.choice(others) for _ in range(count - 1)]


@QUERY.add(4, "windows")
def whole_partitions(g, depth, is_top):
    source = SOURCE(g, depth)
    columns = plain_columns(g, source, 3)
    if not columns:
        return None
    a, b, c = (column.sql for column in columns)
    calls = ["count(*)", f"count({c})", f"sum({a})", f"max({a}) FILTER (WHERE {b} IS NOT NULL)"]
    values = [Value(f"{call} OVER (PARTITION BY {g.pick(b, f'{b}, {c}', f'{a} % 7')})", "other")
              for call in g.rng.sample(calls, g.pick(1, 2))]
    return select(columns + values, f"FROM {source.sql}", source.rows)


@QUERY.add(2, "windows")
def computed_offsets(g, depth, is_top):
    source = SOURCE(g, depth)
    columns = plain_columns(g, source, 1)
    if not columns or source.rows > 3000:  # stock may take quadratic time
        return None
    a = columns[0].sql
    moment = f"timestamptz '2024-03-09' + {a} % 999 * interval '47 min'"
    key, mode, offset = g.pick((a, "GROUPS", "(SELECT 2)"), (a, "RANGE", "length(current_user)"),
                               (moment, "RANGE", "'1 day'"),
                               (moment, "RANGE", "(SELECT interval '1 month')"))
    window = (f"ORDER BY {key}{g.pick('', ' DESC')} {mode} BETWEEN {offset} PRECEDING"
              f" AND {g.pick('CURRENT ROW', f'{offset} FOLLOWING')}")
    return select(columns + [Value(f"sum({a}) OVER ({window})", "other")], f"FROM {source.sql}",
                  source.rows)


@QUERY.add(2)
def first_rows(g, depth, is_top):
    source = SOURCE(g, depth)
    columns = plain_columns(g, source, 4)
    if not columns:
        return None
    order = ", ".join(f"{n}{g.pick('', ' DESC', ' NULLS FIRST')}" for n in (2, 3, 4, 1))
    return select(columns, f"FROM {source.sql} ORDER BY {order}", source.rows, None,
                  g.pick("DISTINCT ON (2) ", "DISTINCT ON (2, 3) "))
