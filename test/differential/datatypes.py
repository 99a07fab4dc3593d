"""The types of the random columns.

Each type draws its values from a number, so that columns of one family overlap and joins find
partners.  Stock leaves open which of two equal values a group shows, and how float sums round.  So
floats are multiples of 1/4, and equal values print alike, except in the CASELESS families, which
are only ever shown in lower case.  Values of the family "other" are shown but not computed with.
"""

from collections import namedtuple

Type = namedtuple("Type", "name family value")

WORDS = "(ARRAY['', 'a', 'B', 'é', 'zebra', 'Zoë ', 'a longer common beginning '])"
TEXT = WORDS + "[1 + {n} % 7] || {n} / 7"
MIXED_CASE = "(ARRAY['a', 'A', 'b', 'B', 'Zebra', 'zebra'])[1 + {n} % 6] || {n} / 6"
# Stock sorts by the first bytes of ICU's sort key, but compares by a function that disagrees with
# that key where scripts are reordered.  A common beginning leaves it only the function.
CODE = "'stock number ' || left(md5({n}::text), 5)"

TYPES = [
    Type("int2", "int", "{n} % 30000 - 3"),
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
    Type("text COLLATE digits_last", "reordered", CODE),
    Type("text COLLATE caseless", "caseless", MIXED_CASE),
    Type("citext", "citext", MIXED_CASE),
    Type("char(32)", "char", TEXT),
    Type("bytea", "bytea", "int4send({n}::int) || repeat('x', {n}::int % 9)::bytea"),
    Type("mood", "mood", "(enum_range(NULL::mood))[1 + {n} % 4]"),
    Type("jsonb", "jsonb", "jsonb_build_object('n', {n})"),
    Type("int[]", "array", "ARRAY[{n} % 5, {n} / 5]"),
]

DEFINITIONS = [
    "CREATE EXTENSION citext",
    "CREATE COLLATION caseless (provider = icu, locale = 'und-u-ks-level2', deterministic = false)",
    "CREATE COLLATION digits_last (provider = icu, locale = 'en-u-kr-latn-digit')",
    "CREATE TYPE mood AS ENUM ('sad', 'fine', 'glad')",
    "ALTER TYPE mood ADD VALUE 'dull' BEFORE 'fine'",
]

CASELESS = {"caseless", "citext"}
HAS_MIN_AND_MAX = {"int", "numeric", "float", "date", "timestamp", "timestamptz", "interval",
                   "text", "icu", "reordered", "char", "mood"} | CASELESS
LOWER = 'lower({}::text COLLATE "default")'


def bare_name(kind):
    return kind.name.split(" COLLATE")[0]


def nth_value(kind, number):
    return f"({kind.value.format(n=f'({number})')})::{bare_name(kind)}"


def shown(value):
    """An expression whose hash tells apart whatever a right answer must not change."""
    if value.family in CASELESS:
        return LOWER.format(value.sql)
    return f"{value.sql}::text" if value.family in ("numeric", "other") else value.sql
