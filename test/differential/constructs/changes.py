"""INSERT, UPDATE and DELETE on the target, which has a dropped, a generated and a serial column."""

from constructs.effects import leave_calls_open, watched
from constructs.expressions import column, constant, value
from constructs.selects import from_where
from constructs.shields import protect
from constructs.sources import join_condition, restricted, where
from constructs.statements import row_hash
from datatypes import shown
from grammar import SOURCE, STATEMENT, Statement, Step, Value, aliased


def contents(g):
    """Steps that sum up the target.  Which row got which serial number is left open."""
    digest = row_hash(g.schema.target.columns + [Value("twice", "int")])
    return [Step("SET LOCAL rdbe.enabled = off"),
            Step(f"SELECT count(*), sum(ticket), sum({digest}) FROM target")]


def change(g, sql, target):
    if g.chance(0.5):
        returned = [column(g, target), Value(f"{target.bases[0]}.twice", "int")]
        sql += " RETURNING " + ", ".join(f"{shown(c)} AS o{i}" for i, c in enumerate(returned))
        if g.chance(0.7):
            sql = f"WITH q AS ({sql}) SELECT count(*), sum(hash_record(q)) FROM q"
    return Statement([Step(sql, "bag")] + contents(g), sql, writes=True)


def assignments(g, scope, is_defined):
    """Some of the target's columns, each with a value."""
    families = {c.family for c in scope.columns} | {"int"}
    columns = [c for c in g.schema.target.columns if c.sql not in ("id", "lot")]
    return {c.sql: watched(g, value(g, scope, 2, c.family), is_defined).sql
            if c.family in families else constant(g, c.family)
            for c in g.rng.sample(columns, g.rng.randint(1, 3))}


@STATEMENT.add(4)
def insert(g):
    tail, source = from_where(g, g.pick(0, 0, 1), True)
    if source.rows > 2500:
        return None
    assigned = {"id": f"{column(g, source, 'int').sql} % 20000", **assignments(g, source, True)}
    target = aliased(g, g.schema.target)
    return change(g, f"INSERT INTO target AS {target.bases[0]} ({', '.join(assigned)})"
                     f" SELECT {', '.join(assigned.values())} {tail}", target)


def chosen_rows(g, command, keyword):
    """The target, the clauses that choose its rows, and what new values may be made of."""
    if "policies" in g.features:
        protect(g, g.schema.target, command)
    target = aliased(g, g.schema.target)
    conditions, scope = restricted(g, target)
    if scope.rows > 1500:
        conditions.append(f"{target.key} % 8 = 1")
    if g.chance(0.5):
        return target, where(conditions), scope
    other = SOURCE(g, g.pick(0, 0, 1))
    if other.sql.split()[0] in [table.sql for table in g.tables] and g.chance(0.5):
        link = f"{other.key} = {column(g, target, 'int').sql}"  # one partner at most
        scope = other
    else:
        link, _ = join_condition(g, scope, other)
    return target, f" {keyword} {other.sql}{where(conditions + [link])}", scope


@STATEMENT.add(3)
def update(g):
    target, tail, scope = chosen_rows(g, "UPDATE", "FROM")
    assigned = [f"{name} = {sql}" for name, sql in assignments(g, scope, True).items()]
    assigned += [g.pick("ticket = DEFAULT", f"id = 5000 - {target.key}")] * g.chance(0.3)
    if tail.startswith(" FROM"):  # a row with several partners is computed once for each
        leave_calls_open(g)
        assigned = [a for a in assigned if a != "ticket = DEFAULT"]
    return change(g, f"UPDATE {target.sql} SET {', '.join(assigned)}{tail}", target)


@STATEMENT.add(2)
def delete(g):
    target, tail, _ = chosen_rows(g, "DELETE", "USING")
    return change(g, f"DELETE FROM {target.sql}{tail}", target)


@STATEMENT.add(0.5)
def current_of(g):
    """Which row the cursor is on is left open."""
    g.features &= {"guards"}
    target = aliased(g, g.schema.target)
    conditions, scope = restricted(g, target)
    order = f" ORDER BY {scope.pinned[0].sql}" if scope.pinned else ""
    declaration = (f"DECLARE c CURSOR FOR SELECT {target.key} FROM {target.sql}{where(conditions)}"
                   f"{order}{g.pick('', '', ' FOR UPDATE')}")
    return Statement([Step(declaration), Step("FETCH 2 FROM c", "count"),
                      Step("DELETE FROM target WHERE CURRENT OF c", "count")],
                     declaration, writes=True)
