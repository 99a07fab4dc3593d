"""Float sums that must be rounded, compared for equality with themselves."""

from constructs.expressions import column
from constructs.sources import restricted, where
from grammar import STATEMENT, Statement, Step, aliased

IDENTITIES = [
    "SELECT count(*) > 0 FROM {0} a WHERE total = (SELECT max(total) FROM {0} b)",
    "SELECT count(*) = 0 FROM (SELECT * FROM {0} a EXCEPT SELECT * FROM {0} b) q",
    "SELECT bool_and(a.total IS NOT DISTINCT FROM b.total) FROM {0} a JOIN {0} b USING (part)",
]


@STATEMENT.add(2)
def float_identity(g):
    g.features = set()
    source = aliased(g, g.rng.choice(g.tables[:2]))
    conditions, _ = restricted(g, source) if g.chance(0.3) else ([], source)
    function = g.pick("sum", "sum", "avg", "var_pop", "stddev")
    argument = g.pick("{}.price", "{}.price::float4", "{}.price / 3").format(source.bases[0])
    totals = (f"(SELECT {column(g, source, 'int').sql} % {g.pick(1, 7, 20)} AS part,"
              f" {function}({argument}) AS total FROM {source.sql}{where(conditions)} GROUP BY 1)")
    sql = g.rng.choice(IDENTITIES).format(totals)
    return Statement([Step(sql)], sql, is_identity=True)
