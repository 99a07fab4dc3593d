"""The ways to ask for a query's rows: all of them, by a prepared statement, or only the first."""

from constructs.effects import leave_calls_open
from constructs.selects import from_where, in_order, values
from datatypes import shown
from grammar import QUERY, STATEMENT, Statement, Step, Value, select


def depth(g):
    return g.pick(0, 0, 1, 1, 1, 2) if len(g.features) < 3 else g.pick(0, 0, 1)


def row_hash(columns):
    return f"hash_record(ROW({', '.join(map(shown, columns))}))"


def displayed(query):
    if all(c.family not in ("caseless", "citext") for c in query.columns):
        return query.sql
    return f"SELECT {', '.join(map(shown, query.columns))} FROM ({query.sql}) q"


def all_rows(g):
    """A step that returns few rows as they are, and a digest of many."""
    query = QUERY(g, depth(g), True)
    is_ordered = g.chance(0.3)
    if is_ordered:
        query = in_order(g, query, [None, None, 1, 40, 1500])
    if query.rows <= 300:
        return Step(displayed(query), "rows" if is_ordered else "bag")
    digest = "hash_array(array_agg({}))" if is_ordered else "sum({})"
    return Step(f"SELECT count(*), {digest.format(row_hash(query.columns))} FROM ({query.sql}) q")


@STATEMENT.add(60)
def query_statement(g):
    step = all_rows(g)
    return Statement([step], step.sql)


@STATEMENT.add(10)
def prepared(g):
    g.parameters = []
    step = all_rows(g)
    types = ", ".join(["int"] if not g.parameters else [p.type for p in g.parameters])
    mode = g.pick("force_generic_plan", "force_generic_plan", "auto")
    g.setup += [f"SET LOCAL plan_cache_mode = {mode}", f"PREPARE p ({types}) AS {step.sql}"]
    steps = [Step(f"EXECUTE p ({', '.join(p.values[run] for p in g.parameters) or 0})",
                  step.compare) for run in g.some(1, 2)]
    return Statement(steps, steps[0].sql)


def first_rows(g):
    """A query to be read in part, and how to compare those rows."""
    if g.chance(0.35):
        sql, compare = displayed(in_order(g, QUERY(g, depth(g), False), [None])), "rows"
        return sql, compare
    g.stops_early = True
    if g.chance(0.6):
        g.features.add("guards")
    if g.chance(0.3):
        return QUERY(g, depth(g), False).sql, "count"
    # A window over nothing and an order by constants need not see all rows first.
    tail, source = from_where(g, g.pick(0, 0, 1))
    outputs = values(g, source, 1, 2) + [Value("row_number() OVER ()", "int")] * g.chance(0.25)
    if source.pinned or g.chance(0.2):
        tail += f" ORDER BY {source.pinned[0].sql if source.pinned else source.key or 1}"
    return select(outputs, tail, source.rows).sql, "count"


@STATEMENT.add(5)
def limited(g):
    sql, compare = first_rows(g)
    leave_calls_open(g)
    sql = g.pick(f"{sql} LIMIT {g.pick(1, 5, 100)}", f"SELECT * FROM ({sql}) q LIMIT 3")
    return Statement([Step(sql, compare)], sql)


@STATEMENT.add(4)
def cursor(g):
    sql, compare = first_rows(g)
    leave_calls_open(g)
    scrolls = g.chance(0.3)
    declaration = f"DECLARE c {'SCROLL ' * scrolls}CURSOR FOR {sql}"
    moves = [g.pick("FETCH 1", "FETCH 7", "FETCH 60", "MOVE 20") for _ in g.some(1, 2)]
    if g.chance(0.9 if scrolls else 0.1):  # without SCROLL, only some of stock's plans can
        moves += [g.pick("FETCH BACKWARD 3", "FETCH ABSOLUTE 2", "FETCH FIRST"), "FETCH 2"]
    return Statement([Step(declaration)] + [Step(f"{move} FROM c", compare) for move in moves],
                     declaration)


@STATEMENT.add(3)
def first_row_in_function(g):
    sql, compare = first_rows(g)
    leave_calls_open(g)
    read = g.pick(f"{sql} INTO r", f"{sql} INTO r", f"FOR r IN {sql} LOOP EXIT; END LOOP")
    result = "r" if compare == "rows" else "FOUND"
    g.setup.append("CREATE FUNCTION first_row() RETURNS text LANGUAGE plpgsql"
                   f" AS $$ DECLARE r record; BEGIN {read}; RETURN {result}::text; END $$")
    return Statement([Step("SELECT first_row()")], sql)
