"""What FROM can hold: tables, joins, subqueries and LATERAL; and what WHERE makes of it."""

from dataclasses import replace

from constructs.expressions import COMPARISONS, column, comparable, constant
from constructs.guards import exposed
from constructs.subqueries import correlated
from grammar import (CONDITION, MOST_PAIRS, QUERY, RESTRICTION, SOURCE, Source, Value, aliased,
                     select, subquery)
from schema import LOTS


@SOURCE.add(10)
def table(g, depth):
    chosen = g.rng.choices(g.tables, [3 if t.rows >= 10000 else 1 for t in g.tables])[0]
    source = aliased(g, chosen)
    if source.bases and "large values" in g.features:
        alias, = source.bases
        computed = f"repeat({alias}.tag, CASE WHEN {alias}.id % 900 = 5 THEN 30000 ELSE 1 END)"
        large = [Value(f"{alias}.body", "text"), Value(computed, "text")]
        source = replace(source, columns=source.columns + 2 * large)
    if source.bases and "guards" in g.features and g.chance(0.8 if g.stops_early else 0.05):
        source = exposed(g, source, source.bases[0])
    return source


@SOURCE.add(4)
def derived_table(g, depth):
    if depth:
        return subquery(g, QUERY(g, depth - 1, False))


def inequality(g, left, right):
    a, b = comparable(g, left, right)
    low, high = column(g, right, "int"), column(g, right, "int")
    return g.pick(f"{a.sql} {g.pick(*COMPARISONS[1:])} {b.sql}",
                  f"{b.sql} {g.pick(*COMPARISONS[2:])} {a.sql}",
                  f"{a.sql} BETWEEN {b.sql} AND {constant(g, a.family)}",
                  f"{column(g, left, 'int').sql} BETWEEN {low.sql}::int8 - 2"
                  f" AND {high.sql}::int8 + 2")


def both(left, right, rows, key=None):
    return Source("", left.columns + right.columns, rows, key, left.bases + right.bases)


def equality(g, left, right):
    """A join condition that keeps the result small, and the result."""
    pairs = left.rows * right.rows
    keyed = [(one, many) for one, many in [(left, right), (right, left)] if one.key]
    if keyed and g.chance(0.95 if pairs > 25 * MOST_PAIRS else 0.6 if pairs > MOST_PAIRS else 0.2):
        one, many = g.rng.choice(keyed)
        return f"{one.key} = {column(g, many, 'int').sql}", both(left, right, many.rows, many.key)
    a, b = comparable(g, left, right)
    return f"{a.sql} = {b.sql}", both(left, right, max(left.rows, right.rows, pairs // 100))


def join_condition(g, left, right, needs_equality=False):
    """The condition, and the result without its SQL."""
    parts, result = [], both(left, right, left.rows * right.rows // 2)
    with g.without("subqueries", "effects"):
        if needs_equality or left.rows * right.rows > MOST_PAIRS or g.chance(0.6):
            first, result = equality(g, left, right)
            parts = [first] + ["{0.sql} = {1.sql}".format(*comparable(g, left, right))
                               for _ in range(g.chance(0.15))]
        while not parts or g.chance(0.25):
            parts.append(inequality(g, left, right))
    if g.chance(0.2):
        parts.append(CONDITION(g, result, 1))
    return " AND ".join(parts), result


@SOURCE.add(8)
def join(g, depth):
    if not depth:
        return None
    left, right = SOURCE(g, depth - 1), SOURCE(g, g.rng.randrange(depth))
    kind = g.pick("", "", "", "", "LEFT", "LEFT", "RIGHT", "FULL")
    condition, result = join_condition(g, left, right, kind == "FULL")
    return replace(result, sql=f"({left.sql} {kind} JOIN {right.sql} ON {condition})",
                   rows=max(result.rows, *([left.rows, right.rows] if kind else [0])))


@SOURCE.add(3, "subqueries")
def lateral(g, depth):
    if not depth:
        return None
    left = SOURCE(g, depth - 1)
    inner, tail = correlated(g, left, 0)
    outputs = [column(g, inner, "int"), column(g, inner)]
    right = subquery(g, g.pick(
        select([Value("count(*)", "int"), column(g, left)], tail, 1),
        select(outputs, tail + " ORDER BY 1, 2 LIMIT 2", 2),
        select(outputs + [column(g, left)], tail, inner.rows)))
    result = both(left, right, left.rows * max(right.rows // 3, 1))
    condition = CONDITION(g, result, 0) if g.chance(0.3) else "true"
    return replace(
        result, sql=f"({left.sql} {g.pick('', 'LEFT')} JOIN LATERAL {right.sql} ON {condition})")


@RESTRICTION.add(10)
def any_condition(g, source):
    return CONDITION(g, source, 2 if g.chance(0.4) else 1), source


@RESTRICTION.add(2)
def pin(g, source):
    pinned = column(g, source)
    return f"{pinned.sql} = {constant(g, pinned.family)}", replace(
        source, pinned=source.pinned + (pinned,))


def thinning(g, source):
    """Keeps a fraction of the rows, so that a scan which is worth a node feeds little work."""
    if not source.bases:
        return f"{source.key} % 8 = 1", replace(source, rows=source.rows // 8)
    alias, lots = g.rng.choice(source.bases), g.pick(4, 10, 25, 50)
    condition = g.pick(f"{alias}.lot < {lots}", f"{alias}.lot >= {LOTS - lots}",
                       f"{alias}.id > {source.rows - source.rows * lots // LOTS}",
                       f"{alias}.id % {LOTS // lots} = 3")
    return condition, replace(source, rows=source.rows * lots // LOTS)


def restricted(g, source):
    """The conditions for a WHERE clause, and the source that they leave."""
    conditions = []
    if source.rows > 3000 and (source.bases or source.key) and g.chance(0.6):
        condition, source = thinning(g, source)
        conditions.append(condition)
    for _ in range(g.pick(0, 1, 1, 2) if g.features & {"subqueries", "guards"} else g.chance(0.4)):
        condition, source = RESTRICTION(g, source)
        conditions.append(condition)
    return conditions, source


def where(conditions):
    return " WHERE " + " AND ".join(conditions) if conditions else ""
