"""Nested UNION, INTERSECT and EXCEPT, whose branches may differ in type and collation."""

from collections import namedtuple

from constructs.expressions import column, value
from constructs.selects import from_where
from datatypes import CASELESS, LOWER
from grammar import QUERY, Value, select

# Families that can share a column, and what makes the mixture one family again.
Mixture = namedtuple("Mixture", "families template family")
MIXTURES = [Mixture({"int", "numeric", "float"}, "round({}::numeric, 2)", "numeric"),
            Mixture({"date", "timestamp", "timestamptz"}, "{}::timestamp", "timestamp"),
            Mixture({"text", "icu"}, '{} COLLATE "default"', "text"),
            Mixture({"text", "citext"}, LOWER, "text"),
            Mixture({"text", "caseless"}, LOWER, "text")]

# "is_blurred" says that it has kept any one of several strings that differ in case.
Tree = namedtuple("Tree", "sql families is_blurred")


def leaf(g, tail, source, mixture, has_integer):
    family = g.rng.choice([c.family for c in source.columns if c.family in mixture.families])
    rarer = [c.family for c in source.columns if c.family in mixture.families - {"int", "text"}]
    chosen = value(g, source, 1, g.rng.choice(rarer) if rarer and g.chance(0.5) else family)
    if chosen.family == "text" and g.chance(0.4):
        chosen = Value(f'{chosen.sql} COLLATE "C"', "text")
    outputs = [chosen] + [column(g, source, "int")] * has_integer
    return Tree(select(outputs, tail, 0).sql, {chosen.family}, False)


def combined(g, left, right):
    families = left.families | right.families
    operator = g.pick("UNION", "UNION", "INTERSECT", "EXCEPT") + g.pick("", "", " ALL")
    if (left.is_blurred or right.is_blurred) and len(families) > 1:
        operator = "UNION ALL"  # any other might see which string was kept
    blurs = operator != "UNION ALL" and bool(families & CASELESS)
    return Tree(f"({left.sql}) {operator} ({right.sql})", families,
                left.is_blurred or right.is_blurred or blurs)


@QUERY.add(30, "set operations")
def set_operation(g, depth, is_top):
    with g.without("set operations"):
        branches = [from_where(g, max(depth - 1, 0)) for _ in range(g.pick(2, 2, 3, 3, 4))]
    present = [{c.family for c in source.columns} - {"other"} for _, source in branches]
    mixtures = [m for m in MIXTURES if all(m.families & families for families in present)
                and len(m.families & set.union(*present)) > 1]
    alike = [Mixture({family}, "{}", family) for family in sorted(set.intersection(*present))]
    if not mixtures + alike:
        return None
    mixture = g.rng.choice(mixtures if mixtures and g.chance(0.6) else alike or mixtures)
    has_integer = g.chance(0.5)
    trees = [leaf(g, tail, source, mixture, has_integer) for tail, source in branches]
    while len(trees) > 1:
        at = g.rng.randrange(len(trees) - 1)
        trees[at:at + 2] = [combined(g, *trees[at:at + 2])]
    alias = g.name()
    outputs = [Value(f"({mixture.template.format(alias + '.o0')})", mixture.family)]
    outputs += [Value(f"{alias}.o1", "int")] * has_integer
    return select(outputs, f"FROM ({trees[0].sql}) {alias}",
                  max(source.rows for _, source in branches))
