"""Operators of jsonb and arrays, and the functions that take them apart."""

from grammar import CONDITION, STATEMENT, VALUE, Statement, Step, Value, aliased

VALUES = {
    "jsonb": [("({0} -> 'n')::int", "int"), ("{0} #>> '{{n}}'", "text"),
              ("({0})['n']::int", "int"), ("jsonb_typeof({0} -> 'm')", "text")],
    "array": [("cardinality({0})", "int"), ("({0})[{1}]", "int"), ("array_upper({0}, 1)", "int")],
}

CONDITIONS = {
    "jsonb": ["{0} @> '{{\"n\": {1}.0}}'", "{0} <@ '{{\"n\": {1}, \"m\": 1}}'", "{0} ? 'n'",
              "{0} ?| '{{m,n}}'", "{0} ?& '{{m,n}}'"],
    "array": ["{1} = ANY ({0})", "{1} <> ALL ({0})", "{0} @> '{{{1}}}'", "{0} && '{{{1},NULL}}'",
              "{0} <@ '{{0,1,{1}}}'", "'{1}' = ANY (({0})::varchar[])"],
}

SETS = {
    "jsonb": ["jsonb_object_keys({})", "jsonb_each_text({})", "jsonb_each({})"],
    "array": ["unnest({})", "unnest(({})[2:])"],
}


def document(g, scope):
    columns = [c for c in scope.columns if c.family in VALUES]
    return g.rng.choice(columns) if columns else None


@VALUE.add(2)
def part_of_document(g, scope, depth):
    column = document(g, scope)
    if column:
        template, family = g.rng.choice(VALUES[column.family])
        return Value("(" + template.format(column.sql, g.pick(0, 1, 2, 3)) + ")", family)


@CONDITION.add(2)
def document_condition(g, scope, depth):
    column = document(g, scope)
    if column:
        template = g.rng.choice(CONDITIONS[column.family])
        return "(" + template.format(column.sql, g.pick(0, 2, 3, 7)) + ")"


@STATEMENT.add(2)
def elements(g):
    source = aliased(g, g.rng.choice(g.tables))
    column = document(g, source)
    if column:
        call = g.rng.choice(SETS[column.family]).format(column.sql)
        rows = g.pick(f"{source.sql}, {call} element_(e)",
                      f"{source.sql} LEFT JOIN {call} WITH ORDINALITY element_(e) ON true")
        sql = f"SELECT element_.e, count(*) FROM {rows} GROUP BY 1"
        return Statement([Step(sql, "bag")], sql)
