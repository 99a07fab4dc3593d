"""Aggregates that need all rows of a group, run on the host, or accumulate just one type."""

from grammar import AGGREGATE, CONDITION, Value

# Equal values of these families print alike, so the order of ties does not show.
SORTABLE = {"int", "numeric", "date", "timestamp", "interval", "uuid", "text", "icu", "bytea",
            "mood"}

ORDERED = ["md5(array_agg({0} ORDER BY {0}{1}){2}::text)",
           "md5(array_agg(DISTINCT {0} ORDER BY {0}{1}){2}::text)",
           "md5(jsonb_agg({0} ORDER BY {0}{1}){2}::text)",
           "md5(json_agg(DISTINCT {0}){2}::text)",
           "md5(string_agg(left({0}::text, 20), ',' ORDER BY {0}{1}){2})",
           "(mode() WITHIN GROUP (ORDER BY {0}{1}){2})::text",
           "(percentile_disc('{{0, 0.3, 1}}'::float8[]) WITHIN GROUP (ORDER BY {0}{1}){2})::text"]

OF_INTEGERS = ["bit_and({0})", "bit_or({0})", "bit_xor({0})", "bit_xor(DISTINCT {0})",
               "percentile_cont(0.25) WITHIN GROUP (ORDER BY {0})", "regr_count({0}, {0} % 3)",
               "regr_avgx({0}, {0} % 3)", "round(covar_pop({0} % 2, {0} % 3) * 1e3 + pi())",
               "sum(({0} % 1000)::money)", "avg({0} % 1000 * interval '1 day 1 s')"]


def optional_filter(g, scope):
    return f" FILTER (WHERE {CONDITION(g, scope, 1)})" if g.chance(0.2) else ""


@AGGREGATE.add(3)
def collected_aggregate(g, scope, argument):
    if argument.family not in SORTABLE:
        return None
    direction = g.pick("", "", " DESC", " NULLS FIRST", " DESC NULLS LAST")
    return Value(g.rng.choice(ORDERED).format(f"({argument.sql})", direction,
                                              optional_filter(g, scope)), "other")


@AGGREGATE.add(2)
def integer_aggregate(g, scope, argument):
    if argument.family != "int":
        return None
    return Value(g.rng.choice(OF_INTEGERS).format(f"({argument.sql})"), "other")
