"""Expressions that fail on the spoilt rows of schema.py, behind whatever keeps them from those.

Where a guard is no guarantee, stock's plan decides, and so may itself raise the error.
"""

from dataclasses import replace

from constructs.expressions import COMPARISONS, column, plain_aggregate
from grammar import AGGREGATE, CONDITION, RESTRICTION, SOURCE, VALUE, Source, Value, aliased
from schema import LOTS

HAZARDS = ["({0}.id / {0}.qty)", "(700 / {0}.qty)", "({0}.lot % {0}.qty)", "({0}.raw::int)",
           "({0}.big + 1)", "({0}.big::int2 / 2)", "positive({0}.qty)",
           "(round(10.0 / {0}.qty)::int)"]

GUARDS = ["{0}.qty <> 0", "{0}.raw <> 'n/a'", "{0}.tag <> 'void'", "{0}.lot < 150",
          "{0}.lot BETWEEN 20 AND 40", "{0}.id < 150", "{0}.tag IN ('s1', 's2', 's3', 's4', 's5')",
          "({0}.tag = 's11' OR {0}.tag = 's12' OR {0}.tag = 's13')",
          "({0}.lot BETWEEN 5 AND 15 OR {0}.lot BETWEEN 60 AND 70)",
          "{0}.lot IN (1, 2, 3, 5, 8, 13, 21, 34)", "{0}.lot < length(current_schema)"]


def hazard(g, alias):
    return Value(g.rng.choice(HAZARDS).format(alias), "int")


def guard(g, alias):
    return g.rng.choice(GUARDS).format(alias)


def hazardous_condition(g, alias):
    return f"{hazard(g, alias).sql} {g.pick(*COMPARISONS[1:])} {g.pick(0, 2, 100)}"


def exposed(g, source, alias):
    """The source with hazards among its columns, for any later expression to use."""
    return replace(source, columns=source.columns + [hazard(g, alias) for _ in range(4)])


@VALUE.add(4, "guards")
def guarded_by_case(g, scope, depth):
    if scope.bases:
        alias = g.rng.choice(scope.bases)
        test, risk = guard(g, alias), hazard(g, alias).sql
        return Value(g.pick(f"CASE WHEN {test} THEN {risk} END",
                            f"CASE WHEN NOT {test} THEN -1 ELSE {risk} END",
                            f"coalesce(CASE WHEN NOT {test} THEN 0 END, {risk})"), "int")


@CONDITION.add(3, "guards")
def guarded_by_connective(g, scope, depth):
    if scope.bases:
        alias = g.rng.choice(scope.bases)
        return g.pick("({} AND {})", "(NOT {} OR {})").format(
            guard(g, alias), hazardous_condition(g, alias))


@AGGREGATE.add(8, "guards")
def guarded_by_filter(g, scope, argument):
    if scope.bases:
        alias = g.rng.choice(scope.bases)
        result = plain_aggregate(g, scope, hazard(g, alias))
        if "FILTER" not in result.sql:
            return Value(f"{result.sql} FILTER (WHERE {guard(g, alias)})", result.family)


@RESTRICTION.add(12, "guards")
def guarded_by_earlier_condition(g, source):
    if source.bases:
        alias = g.rng.choice(source.bases)
        conditions = [guard(g, alias)] + [hazardous_condition(g, alias)] * g.chance(0.6)
        return " AND ".join(conditions), exposed(g, source, alias)


@RESTRICTION.add(10, "guards")
def guarded_by_early_stop(g, source):
    if source.bases and g.stops_early:
        return hazardous_condition(g, g.rng.choice(source.bases)), source


@SOURCE.add(8, "guards")
def guarded_by_join(g, depth):
    """The spoilt rows have no partner."""
    small = [t for t in g.tables if t.bases and t.rows < LOTS - 1]
    if not depth or not small:
        return None
    left, right = SOURCE(g, depth - 1), aliased(g, g.rng.choice(small))
    if not left.bases:
        return None
    alias = g.rng.choice(left.bases)
    conditions = [f"{alias}.{g.pick('lot', 'lot', 'id')} = {right.key}"]
    conditions += [f"{hazard(g, alias).sql} {g.pick(*COMPARISONS[1:])}"
                   f" {column(g, right, 'int').sql}" for _ in g.some(0, 2)]
    first, second = g.rng.sample([left, right], 2)
    return exposed(g, Source(
        f"({first.sql} JOIN {second.sql} ON {' AND '.join(conditions)})",
        left.columns + right.columns, left.rows * right.rows // LOTS, left.key,
        left.bases + right.bases), alias)
