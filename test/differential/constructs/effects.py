"""Expressions that count their evaluations in the sequence "calls", and keep their values.

The query defines that count only in its top level, read to the end: in the select list, in the
arguments of aggregates, and in the one condition on a table.  Elsewhere it is up to the plan.
"""

from constructs.expressions import column
from grammar import AGGREGATE, VALUE, Value

FORMS = ["counted({})", "CASE WHEN nextval('calls') > 0 THEN {} END",
         "(SELECT {} WHERE nextval('calls') > 0)", "(SELECT counted({}))"]
# The planner takes an aggregate for immutable, whatever its functions are.
INTEGER_FORMS = ["(SELECT counted_max(v) FROM (VALUES ({}::int8)) v (v))"] * 2


def note_calls(g, is_defined):
    g.calls = "defined" if is_defined and g.calls != "open" else "open"


def counted(g, value, is_defined):
    note_calls(g, is_defined)
    forms = FORMS + INTEGER_FORMS * (value.family == "int")
    return Value(g.rng.choice(forms).format(value.sql), value.family)


def watched(g, value, is_defined):
    """The value, which may be counted if the statement is to have side effects."""
    if "effects" in g.features and g.chance(0.5 if is_defined else 0.05):
        return counted(g, value, is_defined)
    return value


@VALUE.add(0.5, "effects")
def counted_anywhere(g, scope, depth):
    if depth:
        return counted(g, column(g, scope), False)


@AGGREGATE.add(4, "effects")
def count_of_draws(g, scope, argument):
    """Whether the count is defined is left to the caller, which sees to its level."""
    note_calls(g, True)
    draw = g.pick("nextval('calls')", f"(SELECT nextval('calls') WHERE {argument.sql} IS NOT NULL)")
    return Value(f"count({g.pick('', 'DISTINCT ')}{draw})", "int")


def leave_calls_open(g):
    if g.calls:
        g.calls = "open"
