"""Random tables for the differential test.

Each type draws its values from a number, so that columns of one family overlap and joins find
partners.  Equal values always print alike, and floats are multiples of 1/4, because stock itself
leaves open which of two equal values a group shows and how float sums round.
"""

from collections import namedtuple

Type = namedtuple("Type", "name family value")
Column = namedtuple("Column", "sql family")
Table = namedtuple("Table", "name columns rows")

WORDS = "(ARRAY['', 'a', 'B', 'é', 'zebra', 'Zoë ', 'a longer common beginning '])"
TEXT = WORDS + "[1 + {n} % 7] || {n} / 7"
TYPES = [
    Type("int2", "int", "{n} % 30000 - 3"),
    Type("int4", "int", "{n} - 3"),
    Type("int4", "int", "{n} - 3"),
    Type("int8", "int", "{n} - 3"),
    Type("int8", "int", "({n} - 3)::int8 * CASE WHEN {n} % 5 = 0 THEN 1000000007 ELSE 1 END"),
    Type("numeric(12,2)", "numeric", "({n} - 9) / 4.0"),
    Type("numeric", "numeric",
         "CASE {n} WHEN 11 THEN 'NaN' WHEN 12 THEN 'Infinity' WHEN 13 THEN 1e30 + 0.00"
         " ELSE round(({n} - 9) / 4.0, 2) END"),
    Type("float8", "float", "CASE {n} WHEN 11 THEN 'NaN' ELSE ({n} - 9) / 4.0::float8 END"),
    Type("float4", "float", "({n} % 64 - 9) / 4.0"),
    Type("bool", "bool", "{n} % 2 = 0"),
    Type("date", "date", "date '1999-12-20' + {n}::int"),
    Type("timestamp", "timestamp", "timestamp '1999-12-31' + {n} * interval '7 hours'"),
    Type("timestamptz", "timestamptz", "timestamptz '2021-03-13' + {n} * interval '95 min'"),
    Type("interval", "interval", "{n} * interval '25 min'"),
    Type("uuid", "uuid", "md5({n}::text)"),
    Type("text", "text", TEXT),
    Type("text", "text", TEXT + " || CASE WHEN {n} % 97 = 5 THEN repeat('toast', 900) ELSE '' END"),
    Type("varchar(40)", "text", TEXT),
    Type('text COLLATE "en-x-icu"', "icu", TEXT),
    Type("char(32)", "char", TEXT),
    Type("bytea", "bytea", "int4send({n}::int) || repeat('x', {n}::int % 9)::bytea"),
    Type("mood", "mood", "(enum_range(NULL::mood))[1 + {n} % 4]"),
    Type("jsonb", "jsonb", "jsonb_build_object('n', {n})"),
    Type("int[]", "array", "ARRAY[{n} % 5, {n} / 5]"),
]

PRELUDE = [
    "DROP SCHEMA IF EXISTS differential CASCADE",
    "CREATE SCHEMA differential",
    "SET search_path = differential",
    "CREATE TYPE mood AS ENUM ('sad', 'fine', 'glad')",
    "ALTER TYPE mood ADD VALUE 'dull' BEFORE 'fine'",
]


def cast(sql, kind):
    return f"({sql})::{kind.name.split(' COLLATE')[0]}"


def random_values(rng, kind, rows):
    """An expression over the row number g."""
    spread = rng.choice([1, 3, 20, 200, rows + 1, 3 * rows + 1])
    noise = f"(hashint8extended(g, {rng.randrange(10**6)}) & 2147483647)"
    number = rng.choice([f"({noise} % {spread})",
                         f"({noise} % {spread})",
                         f"(g % {spread})",
                         f"(CASE WHEN {noise} % 2 = 0 THEN 7 ELSE {noise} % {spread} END)"])
    value = cast(kind.value.format(n=number), kind)
    nulls = rng.choice([0, 0, 0, 1, 20, 90])
    return f"CASE WHEN {noise} / 128 % 100 >= {nulls} THEN {value} END"


def random_table(rng, name, kinds, rows):
    """A table, and the statements that make it."""
    columns = [Column("id", "int")]
    columns += [Column(f"c{i}", kind.family) for i, kind in enumerate(kinds)]
    fields = ", ".join(f"c{i} {kind.name}" for i, kind in enumerate(kinds))
    values = ", ".join(random_values(rng, kind, rows) for kind in kinds)
    layout = rng.choice(["", "", "", "", "UNLOGGED", "TEMPORARY", "partitioned"])
    if layout == "partitioned":
        statements = [f"CREATE TABLE {name} (id int, gone text, {fields}) PARTITION BY RANGE (id)"]
        edges = ["MINVALUE", rows // 3 + 1, rows // 2 + 2, "MAXVALUE"]
        statements += [f"CREATE TABLE {name}_{i} PARTITION OF {name}"
                       f" FOR VALUES FROM ({edges[i]}) TO ({edges[i + 1]})" for i in range(3)]
    else:
        statements = [f"CREATE {layout} TABLE {name} (id int, gone text, {fields})"]
    statements += [f"INSERT INTO {name} SELECT g, repeat('x', g % 5), {values}"
                   f" FROM generate_series(1, {rows}) g",
                   f"ALTER TABLE {name} DROP COLUMN gone"]
    if rng.random() < 0.4:
        statements.append(f"ALTER TABLE {name} ADD PRIMARY KEY (id)")
    if rng.random() < 0.8:
        statements.append(rng.choice(["ANALYZE", "VACUUM ANALYZE"]) + " " + name)
    if rng.random() < 0.4:
        kind = rng.choice(TYPES)
        statements.append(f"ALTER TABLE {name} ADD COLUMN late {kind.name}"
                          f" DEFAULT {cast(kind.value.format(n='(8)'), kind)}")
        statements.append(f"UPDATE {name} SET late = NULL WHERE id % 11 = 0")
        statements.append(f"DELETE FROM {name} WHERE id % 13 = 0")
        columns.append(Column("late", kind.family))
    return Table(name, columns, rows), statements


def random_schema(rng):
    """Tables with types in common, and the statements that make them."""
    palette = rng.sample(TYPES, 7)
    tables, statements = [], list(PRELUDE)
    for number in range(4):
        rows = rng.choice([0, 1, 30, 30, 300, 300, 1500, 1500, 12000] if number else [1500, 5000])
        kinds = [rng.choice(palette) for _ in range(rng.randint(3, 9))]
        table, more = random_table(rng, f"t{number}", kinds, rows)
        tables.append(table)
        statements += [f"DROP TABLE IF EXISTS pg_temp.{table.name}"] + more
    return tables, statements
