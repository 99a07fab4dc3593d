"""Values, conditions and aggregates that cannot fail and have no side effects."""

from collections import namedtuple

from datatypes import HAS_MIN_AND_MAX, LOWER, TYPES, bare_name, nth_value
from grammar import AGGREGATE, CONDITION, VALUE, Value

Parameter = namedtuple("Parameter", "type values")

COMPARISONS = ["=", "<>", "<", "<=", ">", ">="]

# By the family of the argument: a template, and the family of its result.  No function makes two
# equal values that print differently.
FUNCTIONS = {
    "int": [("{} % 7", "int"), ("{}::int8 + 5", "int"), ("{} / 3", "int"), ("abs({})", "int"),
            ("{}::numeric(20,2)", "numeric"), ("{}::text", "text"),
            ("CASE WHEN {0} <> 0 THEN 1000 / {0} END", "int")],
    "numeric": [("{} * 3", "numeric"), ("{} - 1.25", "numeric"), ("abs({})", "numeric")],
    "float": [("{}::float8 + 1", "float"), ("abs({})", "float")],
    "date": [("{} + 30", "date"), ("extract(year FROM {})::int", "int"),
             ("{}::timestamp", "timestamp")],
    "timestamp": [("date_trunc('day', {})", "timestamp"), ("{}::date", "date")],
    "timestamptz": [("date_trunc('month', {})", "timestamptz"),
                    ("extract(hour FROM {})::int", "int")],
    "text": [("length({})", "int"), ("substring({} FROM 2 FOR 9)", "text"), ("upper({})", "text"),
             ("trim(lower({}))", "text"), ("split_part({}, 'a', 2)", "text"),
             ("replace({}, '1', 'ab')", "text"),
             ("{} LIKE '%a%1%'", "bool"), ("{} || 'x'", "text")],
    "icu": [("length({})", "int"), ("left({}, 3)", "icu")],
    "caseless": [(LOWER, "text")],
    "citext": [(LOWER, "text")],
    "char": [("{}::text", "text")],
    "bool": [("NOT {}", "bool"), ("{}::int", "int")],
    "jsonb": [("({} ->> 'n')::int", "int")],
    "array": [("({})[1]", "int")],
}

AGGREGATES = {
    "int": [("sum({})", "other"), ("avg({})", "other"), ("var_samp({})", "other"),
            ("stddev_pop({})", "other")],
    "numeric": [("sum({})", "numeric"), ("avg({})", "other"), ("stddev({})", "other")],
    "float": [("sum({})", "float"), ("avg({})", "other")],
    "bool": [("bool_and({})", "bool"), ("bool_or({})", "bool")],
    "interval": [("sum({})", "other")],
}


def parameter(g, type_name, values):
    """A new parameter, with a value for each of two executions."""
    g.parameters.append(Parameter(type_name, values))
    return f"${len(g.parameters)}"


def constant(g, family):
    kind = g.rng.choice([kind for kind in TYPES if kind.family == family])
    values = [nth_value(kind, g.pick(0, 3, 7, 11, 20, 150)) for _ in range(2)]
    if g.parameters is None or g.chance(0.5):
        return values[0]
    return parameter(g, bare_name(kind), values) + "::" + bare_name(kind)


def column(g, scope, family=None):
    """A column, or for want of an integer a number made of another one."""
    columns = [c for c in scope.columns
               if (c.family == family if family else c.family != "other")]
    if columns:
        return g.rng.choice(columns)
    return Value(f"length({g.rng.choice(scope.columns).sql}::text)", "int")


def value(g, scope, depth, family):
    """A value of the family, which is "int" or that of a column."""
    result = VALUE(g, scope, depth)
    return result if result.family == family else column(g, scope, family)


def comparable(g, left, right, depth=1):
    """A value over each scope, of one family."""
    families = {c.family for c in right.columns} - {"other"}
    family = g.rng.choice([c.family for c in left.columns if c.family in families] or ["int"])
    return value(g, left, depth, family), value(g, right, depth, family)


@VALUE.add(20)
def plain_column(g, scope, depth):
    return column(g, scope)


@VALUE.add(7)
def function(g, scope, depth):
    argument = depth and VALUE(g, scope, depth - 1)
    if argument and argument.family in FUNCTIONS:
        template, family = g.rng.choice(FUNCTIONS[argument.family])
        return Value("(" + template.format(argument.sql) + ")", family)


@VALUE.add(2)
def replaced_null(g, scope, depth):
    if depth:
        a = VALUE(g, scope, depth - 1)
        return Value(f"{g.pick('coalesce', 'nullif')}({a.sql}, {constant(g, a.family)})", a.family)


@VALUE.add(2)
def case(g, scope, depth):
    if depth:
        a = VALUE(g, scope, depth - 1)
        test = "true" if g.chance(0.1) else CONDITION(g, scope, depth - 1)
        rest = f" ELSE {constant(g, a.family)}" if g.chance(0.3) else ""
        return Value(f"CASE WHEN {test} THEN {a.sql}{rest} END", a.family)


@CONDITION.add(10)
def test_of_value(g, scope, depth):
    a = VALUE(g, scope, min(depth, 1))
    negation = g.pick("", "NOT ")
    form = g.pick(*[f"{g.pick(*COMPARISONS)} {{0}}"] * 3, f"IS {negation}NULL",
                  "IS DISTINCT FROM {0}", f"{negation}IN ({{0}}, {{1}})")
    return f"({a.sql} {form.format(constant(g, a.family), constant(g, a.family))})"


@CONDITION.add(2)
def comparison(g, scope, depth):
    a, b = comparable(g, scope, scope, min(depth, 1))
    return f"({a.sql} {g.pick(*COMPARISONS)} {b.sql})"


@CONDITION.add(6)
def connective(g, scope, depth):
    if depth:
        form = g.pick("({} AND {})", "({} OR {})", "({} OR {})", "(NOT ({} AND {}))",
                      "(NOT ({} OR {}))", "(CASE WHEN {} THEN {} ELSE true END)",
                      "(({} OR {}) IS NOT TRUE)")
        return form.format(CONDITION(g, scope, depth - 1), CONDITION(g, scope, depth - 1))


@CONDITION.add(8)
def optional(g, scope, depth):
    if depth and g.parameters is not None:
        switch = parameter(g, "bool", ["false", g.pick("true", "false", "NULL")])
        return f"({switch} OR {CONDITION(g, scope, depth - 1)})"


def aggregate_forms(family):
    extremes = [("min({})", family), ("max({})", family)] if family in HAS_MIN_AND_MAX else []
    return [("count({})", "int")] + AGGREGATES.get(family, []) + extremes


@AGGREGATE.add(20)
def plain_aggregate(g, scope, argument):
    template, family = g.rng.choice(aggregate_forms(argument.family))
    sql = template.format(("DISTINCT " if g.chance(0.2) else "") + argument.sql)
    if g.chance(0.2):
        sql += f" FILTER (WHERE {CONDITION(g, scope, 1)})"
    return Value(sql, family)


@AGGREGATE.add(1)
def ordered_aggregate(g, scope, argument):
    if argument.family == "int":
        return Value(f"percentile_disc(0.5) WITHIN GROUP (ORDER BY {argument.sql})", "int")
