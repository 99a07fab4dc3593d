"""Joins whose inputs are far from their estimates, so that the sides change roles as they run."""

from dataclasses import replace

from constructs.sources import join_condition
from grammar import SOURCE, aliased


def misjudged(g, table):
    """A table behind a condition that the planner takes for the opposite of what it is."""
    condition, rows = g.pick(("coalesce({0}, 0) = {0}", table.rows), ("true", table.rows),
                             ("least({0} / 300, 1) <> 1", min(table.rows, 300)))
    source = aliased(g, table, f"(SELECT * FROM {table.sql} WHERE {condition.format(table.key)})")
    return replace(source, rows=rows, bases=())


@SOURCE.add(2)
def misjudged_join(g, depth):
    tables = [table for table in g.tables if table.key and table.bases]
    if not tables:
        return None
    left, *others = (misjudged(g, table) for table in
                     g.rng.choices(tables, [t.rows + 1 for t in tables], k=g.pick(2, 2, 3)))
    first = left.key
    for right in others:
        condition, result = join_condition(g, left, right, needs_equality=True)
        if len(others) > 1:
            condition, result = f"{first} = {right.key}", replace(result, key=None)
        kind = g.pick("", "", "LEFT", "RIGHT", "FULL")
        left = replace(result, sql=f"({left.sql} {kind} JOIN {right.sql} ON {condition})")
    return left
