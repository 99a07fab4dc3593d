"""Subqueries as values and as conditions, and so wherever those can stand."""

from dataclasses import replace

from constructs.expressions import COMPARISONS, column, comparable
from datatypes import HAS_MIN_AND_MAX
from grammar import CONDITION, MOST_PAIRS, RESTRICTION, SOURCE, VALUE, Value, aliased


def inner_source(g, depth, outer_rows=1):
    """A source that can be read once for each outer row, and a condition on it."""
    inner = SOURCE(g, depth if g.chance(0.2) else 0)
    if outer_rows * inner.rows > MOST_PAIRS or g.chance(0.4):
        limit = min(MOST_PAIRS // max(outer_rows, 1), 3000)
        inner = aliased(g, g.rng.choice([t for t in g.tables if t.rows <= limit] or
                                        [min(g.tables, key=lambda table: table.rows)]))
    with g.without(*["subqueries"] * g.chance(0.8)):
        if g.chance(0.6):
            return inner, "true"
        condition, inner = RESTRICTION(g, inner)
    return inner, condition


def equalities(g, outer, inner):
    with g.without("subqueries", "effects"):
        return [comparable(g, outer, inner) for _ in range(g.pick(1, 1, 1, 2))]


def correlated(g, outer, depth):
    """An inner source, and the tail of a query on it that refers to the outer row."""
    lookups = [t for t in g.tables if t.sql in g.schema.indexed_by_id]
    if lookups and outer.rows <= 3000 and g.chance(0.4):
        inner = aliased(g, g.rng.choice(lookups))
        return replace(inner, rows=1), (
            f"FROM {inner.sql} WHERE {inner.key} = {column(g, outer, 'int').sql}")
    inner, condition = inner_source(g, depth, outer.rows)
    links = [f"{a.sql} {g.pick('=', '=', *COMPARISONS)} {b.sql}"
             for a, b in equalities(g, outer, inner)]
    return inner, f"FROM {inner.sql} WHERE {' AND '.join([condition] + links)}"


def any_subquery(g, outer, depth):
    if g.chance(0.5):
        return correlated(g, outer, depth)
    inner, condition = inner_source(g, depth)
    return inner, f"FROM {inner.sql} WHERE {condition}"


@VALUE.add(4, "subqueries")
def scalar(g, scope, depth):
    if not depth:
        return None
    inner, tail = any_subquery(g, scope, depth - 1)
    a = column(g, inner)
    choices = [Value(f"(SELECT count(*) {tail}{g.pick('', '', ' HAVING count(*) > 1')})", "int"),
               Value(f"(SELECT {a.sql} {tail} ORDER BY 1 {g.pick('', 'DESC')} LIMIT 1)", a.family)]
    if a.family in HAS_MIN_AND_MAX:
        choices.append(Value(f"(SELECT {g.pick('min', 'max')}({a.sql}) {tail})", a.family))
    if a.family == "int":
        choices.append(Value(f"cardinality(ARRAY(SELECT DISTINCT {a.sql} {tail}))", "int"))
    if inner.rows <= 1 or "guards" in g.features:  # a second row is an error
        choices.append(Value(f"(SELECT {a.sql} {tail})", a.family))
    return g.rng.choice(choices)


@VALUE.add(2, "subqueries")
def truth_value(g, scope, depth):
    if depth:
        return Value(g.pick(membership, hashable_existence)(g, scope, depth), "bool")


@CONDITION.add(4, "subqueries")
def membership(g, scope, depth):
    inner, condition = inner_source(g, min(depth, 1))
    g.needs_memory |= scope.rows * inner.rows > 10 * MOST_PAIRS
    pairs = equalities(g, scope, inner)
    if scope.rows * inner.rows > MOST_PAIRS:  # stock is quadratic in the rows that have a NULL
        pairs = pairs[:1]
    left, right = (", ".join(pair[side].sql for pair in pairs) for side in range(2))
    return f"(({left}) {g.pick('', 'NOT ')}IN (SELECT {right} FROM {inner.sql} WHERE {condition}))"


@CONDITION.add(5, "subqueries")
def hashable_existence(g, scope, depth):
    inner, condition = inner_source(g, min(depth, 1))
    g.needs_memory |= scope.rows * inner.rows > 10 * MOST_PAIRS
    links = [f"{b.sql} = {a.sql}" for a, b in equalities(g, scope, inner)]
    return (f"({g.pick('', 'NOT ')}EXISTS"
            f" (SELECT FROM {inner.sql} WHERE {' AND '.join([condition] + links)}))")


@CONDITION.add(2)
def known_at_run_time(g, scope, depth):
    """A bound by which the children of a table can be skipped, though not while planning."""
    if scope.bases:
        number = g.pick(3, 24, 25, 150, "NULL::int")
        stable = f"{number} + 0 * length(current_user)"
        bound = g.pick(f"(SELECT {number})" if "subqueries" in g.features else stable, stable)
        return f"({g.rng.choice(scope.bases)}.{g.pick('k', 'lot')} {g.pick(*COMPARISONS)} {bound})"


@CONDITION.add(2, "subqueries")
def existence(g, scope, depth):
    return f"({g.pick('', 'NOT ')}EXISTS (SELECT {any_subquery(g, scope, 0)[1]}))"


@CONDITION.add(1, "subqueries")
def quantified(g, scope, depth):
    inner, tail = correlated(g, scope, 0)
    a, b = equalities(g, scope, inner)[0]
    return f"({a.sql} {g.pick(*COMPARISONS)} {g.pick('ANY', 'ALL')} (SELECT {b.sql} {tail}))"
