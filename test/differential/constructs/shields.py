"""Views and row policies, which a statement makes for itself and its rollback removes."""

from dataclasses import replace

from constructs.guards import exposed, guard
from constructs.sources import restricted, where
from grammar import CONDITION, QUERY, SOURCE, aliased


def in_definition(g, **attributes):
    """A definition sees neither the statement's parameters nor its WITH clauses."""
    return g.having(**{"parameters": None, "tables": g.schema.tables, "stops_early": False,
                       "features": g.features - {"views", "policies"}, **attributes})


def view(g, query):
    name = g.name("v")
    options = g.pick("", " WITH (security_barrier)", " WITH (security_invoker)")
    g.setup.append(f"CREATE VIEW {name}{options} AS {query}")
    return name


@SOURCE.add(8, "views")
def view_of_query(g, depth):
    with in_definition(g):
        query = QUERY(g, max(depth - 1, 0), False)
    return aliased(g, replace(query, sql=view(g, query.sql)))


@SOURCE.add(8, "views")
def view_of_table(g, depth):
    table = g.rng.choice(g.schema.tables[:3])
    inner, is_guard = aliased(g, table), "guards" in g.features
    with in_definition(g):
        conditions, left = restricted(g, inner)
    conditions += [guard(g, inner.bases[0])] * is_guard
    name = view(g, f"SELECT * FROM {inner.sql}{where(conditions)}")
    source = aliased(g, replace(table, sql=name, rows=left.rows))
    return exposed(g, source, source.bases[0]) if is_guard else source


def protect(g, table, commands="ALL"):
    """Gives the table policies, and says whether they hide its spoilt rows."""
    scope = aliased(g, table, alias=table.sql)
    others = [other for other in g.schema.tables if other is not table]
    with in_definition(g, tables=others, features=g.pick({"subqueries"}, {"subqueries"}, set())):
        policies = [f"FOR {commands} USING ({CONDITION(g, scope, g.pick(0, 0, 1))})"
                    for _ in range(g.pick(1, 1, 2))]
    is_guard = "guards" in g.features
    if is_guard:
        policies.append(f"AS RESTRICTIVE FOR {commands} USING ({guard(g, table.sql)})")
    if commands != "ALL":
        policies.append("FOR SELECT USING (true)")
    g.setup.append(f"ALTER TABLE {table.sql} ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY")
    g.setup += [f"CREATE POLICY {g.name('p')} ON {table.sql} {policy}"
                + " WITH CHECK (true)" * ("FOR UPDATE" in policy) for policy in policies]
    g.protected.add(table.sql)
    return is_guard


@SOURCE.add(30, "policies")
def protected_table(g, depth):
    if g.protected:  # the policies of two tables could refer to each other
        return None
    table = g.rng.choice(g.schema.tables[:3])
    source = aliased(g, table)
    return exposed(g, source, source.bases[0]) if protect(g, table) else source
