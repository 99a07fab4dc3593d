"""The shapes that the rewrites look for; see doc/rewrites.md and doc/unnesting.md."""

from dataclasses import replace

from constructs.expressions import COMPARISONS, column, comparable, constant
from constructs.sources import both, restricted, where
from constructs.subqueries import correlated
from constructs.windows import DIRECTIONS
from grammar import (AGGREGATE, CONDITION, MOST_PAIRS, QUERY, SOURCE, Source, Value, aliased,
                     select, subquery)

TIMES = {"date": "date '2021-03-10' + {} % 9",
         "timestamp": "timestamp '2021-03-10' + {} % 144 * interval '90 min'",
         "timestamptz": "timestamptz '2021-03-10' + {} % 72 * interval '3 hours'"}


def small_pair(g):
    """Two tables that a nested loop can join."""
    pairs = [(a, b) for a in g.tables for b in g.tables if a.rows * b.rows <= 10 * MOST_PAIRS]
    return [aliased(g, table) for table in g.rng.choice(pairs)]


def joined(left, right, condition, rows, kind=""):
    return replace(both(left, right, rows),
                   sql=f"({left.sql} {kind} JOIN {right.sql} ON {condition})")


def filters(g, source):
    """Mostly comparisons of a column with a constant, which can be moved into a CTE."""
    tests = [f"{c.sql} {g.pick(*COMPARISONS)} {constant(g, c.family)}"
             for c in [column(g, source) for _ in range(g.pick(0, 1, 1, 1, 2))]]
    return tests + [CONDITION(g, source, 1) for _ in range(g.chance(0.2))]


@QUERY.add(25, "rewrites")
def shared_cte(g, depth, is_top):
    with g.without("rewrites", "ctes", "effects"):
        body, name = QUERY(g, 0, False), g.name("w")
        a, b = (aliased(g, body, name) for _ in range(2))
        outer = aliased(g, g.rng.choice(g.tables))
        picked = column(g, a, "int"), column(g, a)
        keys = [column(g, reader, "int").sql for reader in (a, b)]
        tails = [f"FROM {reader.sql}{where(filters(g, reader))}" for reader in (a, b)]
        other = select([Value(keys[1], "int")], tails[1], b.rows)
        query = g.pick(
            select(picked, f"{tails[0]} UNION ALL SELECT {keys[1]}, NULL {tails[1]}", 2 * a.rows),
            select(picked, f"FROM {a.sql} LEFT JOIN (SELECT o0, count(*) FROM ({other.sql}) r"
                   f" GROUP BY 1) r ON r.o0 = {keys[0]}{where(filters(g, a))}", a.rows),
            select([column(g, outer, "int"), column(g, outer)],
                   f"FROM {outer.sql} WHERE {column(g, outer, 'int').sql} IN (SELECT {keys[0]}"
                   f" {tails[0]}) {g.pick('AND', 'OR')} {column(g, outer, 'int').sql}"
                   f" {g.pick('', 'NOT ')}IN ({other.sql})", outer.rows))
    g.needs_memory = True
    how = g.pick("", "", "MATERIALIZED ")
    return replace(query, sql=f"WITH {name} AS {how}({body.sql}) SELECT * FROM ({query.sql}) q")


@QUERY.add(15, "rewrites")
def totals_of_one_table(g, depth, is_top):
    table, totals = g.rng.choice(g.tables), []
    with g.without("effects", "subqueries"):
        for _ in g.some(2, 4):
            source = aliased(g, table)
            conditions, source = restricted(g, source)
            totals.append(select([AGGREGATE(g, source, column(g, source))],
                                 f"FROM {source.sql}{where(conditions)}", 1))
    items = [subquery(g, total) for total in totals[g.rng.randint(0, len(totals)):]]
    outputs = [Value(f"({total.sql})", total.columns[0].family)
               for total in totals[:len(totals) - len(items)]]
    return select([Value("1", "int")] + outputs + [item.columns[0] for item in items],
                  "FROM " + ", ".join(item.sql for item in items) if items else "", 1)


@SOURCE.add(6, "rewrites")
def or_join(g, depth):
    left, right = small_pair(g)
    arms = []
    with g.without("effects", "subqueries"):
        first = comparable(g, left, right)
        for _ in g.some(2, 4):
            family = first[0].family
            a, b = (side if g.chance(0.4) else column(g, source, family)
                    for side, source in zip(first, (left, right)))
            arms.append(g.pick(f"{a.sql} = {b.sql}", f"{b.sql} = {a.sql}"))
            if g.chance(0.25):
                arms[-1] += " AND " + CONDITION(g, both(left, right, 1), 0)
    return joined(left, right, " OR ".join(f"({arm})" for arm in arms),
                  max(left.rows, right.rows, left.rows * right.rows // 20))


def time_of(g, source, family):
    """A column of the family, or a value made of an integer, near a change of the clocks."""
    if any(c.family == family for c in source.columns) and g.chance(0.5):
        return column(g, source, family).sql
    return TIMES[family].format(f"({column(g, source, 'int').sql} % 1000)::int")


@SOURCE.add(3, "rewrites")
def time_join(g, depth):
    left, right = small_pair(g)
    one, other = g.rng.sample(sorted(TIMES), 2)
    g.setup.append(f"SET LOCAL timezone = '{g.pick('UTC', 'America/New_York', 'Asia/Kolkata')}'")
    test = g.pick("=", "=", *COMPARISONS)
    return joined(left, right, f"{time_of(g, left, one)} {test} {time_of(g, right, other)}",
                  max(left.rows, right.rows, left.rows * right.rows // 3), g.pick("", "", "LEFT"))


@SOURCE.add(4, "rewrites")
def first_rows_of_each(g, depth):
    left = aliased(g, g.rng.choice(g.tables))
    with g.without("rewrites", "effects"):
        inner, tail = correlated(g, left, 0)
    outputs = [column(g, inner, "int"), column(g, inner)]
    if g.chance(0.25):
        outputs.append(Value("count(*)", "int"))
        tail += " GROUP BY 1, 2"
    first, second = (f"{n}{g.pick(*DIRECTIONS)}" for n in (1, 2))
    tail += " ORDER BY " + g.pick(f"{first}, {second} LIMIT {g.pick(0, 1, 1, 3)}",
                                  f"{second}, {first} LIMIT 2 OFFSET 1",
                                  f"{first} FETCH FIRST 2 ROWS WITH TIES")
    right = subquery(g, select(outputs, tail, 3, head="DISTINCT " * g.chance(0.15)))
    return joined(left, Source("LATERAL " + right.sql, right.columns, 3), "true", 3 * left.rows,
                  g.pick("", "LEFT"))
