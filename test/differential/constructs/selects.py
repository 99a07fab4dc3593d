"""SELECT: plain, DISTINCT, grouped, with windows, in order, and with a WITH clause."""

import re
from dataclasses import replace

from constructs.effects import leave_calls_open, watched
from constructs.expressions import column
from constructs.sources import restricted, where
from constructs.windows import DIRECTIONS, rank, window_functions
from grammar import (AGGREGATE, CONDITION, QUERY, SOURCE, VALUE, Source, Value, listed, select,
                     subquery)

CONSTANT_KEYS = [Value("'all'::text", "text"), Value("(7 + 0)", "int")]


def from_where(g, depth, is_top=False):
    """The clauses FROM and WHERE, and the source that they leave."""
    source = SOURCE(g, depth)
    conditions, left = restricted(g, source)
    if len(conditions) == 1:
        is_table = re.fullmatch(r"t\d+ \w+", source.sql) and not g.protected
        conditions = [watched(g, Value(f"({conditions[0]})", "bool"), is_top and is_table).sql]
    return f"FROM {source.sql}{where(conditions)}", left


def values(g, source, least, most):
    return [g.rng.choice(source.pinned) if source.pinned and g.chance(0.4)
            else VALUE(g, source, 2) for _ in g.some(least, most)]


@QUERY.add(10)
def plain(g, depth, is_top):
    tail, source = from_where(g, depth, is_top)
    first = Value(source.key, "int") if source.key and g.chance(0.7) else column(g, source, "int")
    outputs = [first] + [watched(g, value, is_top) for value in values(g, source, 1, 3)]
    return select(outputs, tail, source.rows, source.key, "DISTINCT " * g.chance(0.2))


@QUERY.add(1)
def distinct_on(g, depth, is_top):
    tail, source = from_where(g, depth)
    outputs = [column(g, source, "int")] + values(g, source, 1, 2)
    order = ", ".join(f"{i + 1}{g.pick(*DIRECTIONS)}" for i in range(len(outputs)))
    return select(outputs, f"{tail} ORDER BY {order}", source.rows, outputs[0].sql,
                  "DISTINCT ON (1) ")


@QUERY.add(15, "windows")
def windowed(g, depth, is_top):
    tail, source = from_where(g, depth, is_top)
    with g.without("effects", *["subqueries"] * g.chance(0.8)):
        outputs = [column(g, source, "int")] + values(g, source, 0, 2)
    return select(outputs + window_functions(g, outputs), tail, source.rows, source.key)


def aggregates(g, source, is_top):
    results = [AGGREGATE(g, source, watched(g, VALUE(g, source, 2), is_top))
               for _ in g.some(0, 3)]
    if not is_top:
        leave_calls_open(g)
    return [Value("count(*)", "int")] + results


def having(g, source, keys, rows):
    """A subquery in it can refer only to keys that are plain columns, and to aggregates of one."""
    if g.chance(0.7):
        return ""
    if g.chance(0.3):
        return " HAVING count(*) % 3 <> 1"
    columns = [key for key in keys if re.fullmatch(r"\w+\.\w+", key.sql)]
    columns.append(Value(f"max({column(g, source, 'int').sql})", "int"))
    leave_calls_open(g)  # conditions on keys may move into WHERE
    with g.without("effects"):
        return " HAVING " + CONDITION(g, Source("", columns, rows), 1)


@QUERY.add(12)
def grouped(g, depth, is_top):
    tail, source = from_where(g, depth, is_top)
    keys = [watched(g, key, is_top) for key in values(g, source, 0, 2)]
    rows = max(source.rows // 5, 1) if keys else 1
    outputs = keys + aggregates(g, source, is_top)
    if keys:
        tail += " GROUP BY " + ", ".join(str(i + 1) for i in range(len(keys)))
    tail += having(g, source, keys, rows)
    if "windows" in g.features and not g.calls and g.chance(0.5):
        outputs.append(rank(g, outputs))
    return select(outputs, tail, rows,
                  keys[0].sql if len(keys) == 1 and keys[0].family == "int" else None)


def rank_over_sets(g, keys, outputs):
    """Before 18, stock does not sort by a constant key, although a set may have made it NULL.

    It also sorts by one key for another that a join has equated with it.  So a window names keys
    through expressions, and those that are literals in an order that is total without them.
    """
    if g.chance(0.5):
        return rank(g, outputs[len(keys):])
    named = [Value(f"CASE WHEN count(*) >= 0 THEN {key.sql} END", key.family)
             if key not in CONSTANT_KEYS else key for key in keys]
    return rank(g, named + outputs[len(keys):], [Value(f"GROUPING({listed(keys)})", "int")] + named)


def without_key_order(g, query, keys):
    """Before 18, stock takes a rollup's order by one key for an order by any key equal to it.

    So the keys, which come before count(*), are passed on as expressions of no known order.
    """
    source = subquery(g, query)
    outputs = [Value(f"CASE WHEN {source.columns[keys].sql} >= 0 THEN {c.sql} END", c.family)
               for c in source.columns[:keys]]
    return select(outputs + source.columns[keys:], f"FROM {source.sql}", query.rows)


@QUERY.add(20, "grouping sets")
def grouping_sets(g, depth, is_top):
    tail, source = from_where(g, depth, is_top)
    with g.without("effects", "subqueries"):  # before 18, no set makes a key with a subquery NULL
        keys = values(g, source, 1, 2) + [g.pick(*CONSTANT_KEYS)] * g.chance(0.4)
    g.rng.shuffle(keys)
    numbers = [str(i + 1) for i in range(len(keys))]
    subsets = ", ".join(f"({', '.join(g.rng.sample(numbers, g.rng.randint(0, len(keys))))})"
                        for _ in g.some(1, 2))
    tail += " GROUP BY " + g.pick(
        f"ROLLUP ({', '.join(numbers)})", f"CUBE ({', '.join(numbers)})",
        f"GROUPING SETS ({', '.join(f'({n})' for n in numbers)}, {subsets})",
        ", ".join(numbers[:-1] + [f"ROLLUP ({numbers[-1]})"]))
    with g.without("effects"):
        outputs = keys + aggregates(g, source, is_top)[:2]
    tail += having(g, source, keys, source.rows // 3)
    if g.chance(0.3):
        outputs.append(Value(f"GROUPING({g.rng.choice(keys).sql})", "int"))
    if g.chance(0.5):
        outputs.append(rank_over_sets(g, keys, outputs))
    query = select(outputs, tail, source.rows // 3 + 1)
    return without_key_order(g, query, len(keys)) if len(keys) > 1 else query


def in_order(g, query, limits):
    """The query in a total order, with one of the limits; None is none."""
    keys = [f"{i + 1}{g.pick(*DIRECTIONS)}" for i in range(len(query.columns))]
    g.rng.shuffle(keys)
    # For grouping sets, see rank_over_sets().
    if re.search("ORDER BY|ROLLUP|CUBE|GROUPING SETS", query.sql) or g.chance(0.3):
        source = subquery(g, query)
        with g.without("effects"):
            first = VALUE(g, source, 2)
        keys.insert(0, first.sql)
        query = select(source.columns, f"FROM {source.sql}", query.rows, source.key)
    limit = g.rng.choice(limits)
    query = replace(query, sql=f"{query.sql} ORDER BY {', '.join(keys)}")
    if limit is None:
        return query
    leave_calls_open(g)
    return replace(query, sql=f"{query.sql} LIMIT {limit}{g.pick('', '', ' OFFSET 20')}",
                   rows=min(limit, query.rows))


@QUERY.add(2)
def top_rows(g, depth, is_top):
    if not is_top:
        return in_order(g, QUERY(g, depth, False), [None, 1, 40, 1500])


@QUERY.add(30, "ctes")
def with_clause(g, depth, is_top):
    with g.without("ctes"):
        body, name = QUERY(g, max(depth - 1, 0), False), g.name("w")
        with g.having(tables=[replace(body, sql=name)] * 6 + g.tables):
            query = QUERY(g, depth, is_top)
    how = g.pick("", "MATERIALIZED ", "NOT MATERIALIZED ")
    return replace(query, sql=f"WITH {name} AS {how}({body.sql}) SELECT * FROM ({query.sql}) q")
