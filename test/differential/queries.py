"""Random queries for the differential test: each has one right answer, and none should fail."""

from collections import namedtuple

from schema import TYPES, Column, cast

# A FROM item, or a whole query; "rows" is a rough size.
Source = namedtuple("Source", "sql columns rows")

ORDERED = {"int", "numeric", "float", "date", "timestamp", "timestamptz", "interval", "text", "icu",
           "char", "mood"}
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
    "char": [("{}::text", "text")],
    "bool": [("NOT {}", "bool"), ("{}::int", "int")],
    "jsonb": [("({} ->> 'n')::int", "int")],
    "array": [("({})[1]", "int")],
}

# Results of family "other" have a scale of their own, and are only displayed.
AGGREGATES = {
    "int": [("sum({})", "other"), ("avg({})", "other"), ("var_samp({})", "other"),
            ("stddev_pop({})", "other")],
    "numeric": [("sum({})", "numeric"), ("avg({})", "other"), ("stddev({})", "other")],
    "float": [("sum({})", "float"), ("avg({})", "other")],
    "bool": [("bool_and({})", "bool"), ("bool_or({})", "bool")],
    "interval": [("sum({})", "other")],
}


class Generator:
    def __init__(self, rng, tables):
        self.rng = rng
        self.tables = tables
        self.aliases = 0

    def chance(self, probability):
        return self.rng.random() < probability

    def alias(self):
        self.aliases += 1
        return f"a{self.aliases}"

    def constant(self, family):
        kind = self.rng.choice([kind for kind in TYPES if kind.family == family])
        return cast(kind.value.format(n=f"({self.rng.choice([0, 3, 7, 11, 20, 150])})"), kind)

    def value(self, columns, depth=2):
        column = self.rng.choice([c for c in columns if c.family != "other"])
        if depth == 0 or self.chance(0.65):
            return column
        column = self.value(columns, depth - 1)
        if column.family in FUNCTIONS and self.chance(0.7):
            template, family = self.rng.choice(FUNCTIONS[column.family])
            return Column("(" + template.format(column.sql) + ")", family)
        other = self.constant(column.family)
        return Column(self.rng.choice([
            f"coalesce({column.sql}, {other})",
            f"nullif({column.sql}, {other})",
            f"CASE WHEN {self.condition(columns, 0)} THEN {column.sql} END"]), column.family)

    def comparable(self, left, right):
        """A value over each list of columns, of one family."""
        for _ in range(20):
            a, b = self.value(left, 1), self.value(right, 1)
            if a.family == b.family:
                return a, b
        return self.integer(left), self.integer(right)

    def integer(self, columns):
        integers = [c for c in columns if c.family == "int"]
        return self.rng.choice(integers) if integers else Column(
            f"length({self.rng.choice(columns).sql}::text)", "int")

    def condition(self, columns, depth=2):
        if depth and self.chance(0.25):
            parts = [self.condition(columns, depth - 1) for _ in range(2)]
            return self.rng.choice(["({} AND {})", "({} OR {})", "NOT ({} AND {})"]).format(*parts)
        a, b = self.comparable(columns, columns) if depth else [self.value(columns, 0)] * 2
        constant = self.constant(a.family)
        return self.rng.choice([
            f"{a.sql} {self.rng.choice(COMPARISONS)} {constant}",
            f"{a.sql} {self.rng.choice(COMPARISONS)} {constant}",
            f"{a.sql} {self.rng.choice(COMPARISONS)} {b.sql}",
            f"{a.sql} IS {self.rng.choice(['', 'NOT '])}NULL",
            f"{a.sql} IS DISTINCT FROM {constant}",
            f"{a.sql} {self.rng.choice(['', 'NOT '])}IN ({constant}, {self.constant(a.family)})"])

    def join_condition(self, left, right, needs_equality=False):
        large = left.rows * right.rows > 300000
        parts = []
        if large and self.chance(0.7):
            parts.append(f"{left.columns[0].sql} = {self.integer(right.columns).sql}")
        elif large or needs_equality or self.chance(0.7):
            parts += ["{0.sql} = {1.sql}".format(*self.comparable(left.columns, right.columns))]
        if self.chance(0.2):
            parts += ["{0.sql} = {1.sql}".format(*self.comparable(left.columns, right.columns))]
        while not parts or self.chance(0.3):
            a, b = self.comparable(left.columns, right.columns)
            parts.append(self.rng.choice([
                f"{a.sql} {self.rng.choice(COMPARISONS[1:])} {b.sql}",
                f"{b.sql} {self.rng.choice(COMPARISONS[2:])} {a.sql}",
                f"{a.sql} BETWEEN {b.sql} AND {self.constant(a.family)}",
                f"{self.integer(left.columns).sql} BETWEEN {right.columns[0].sql}::int8 - 2"
                f" AND {self.integer(right.columns).sql}::int8 + 2"]))
        if self.chance(0.15):
            parts.append(self.condition(left.columns + right.columns))
        return " AND ".join(parts)

    def source(self, depth):
        """A FROM item, whose first column is an integer."""
        if depth and self.chance(0.55):
            left, right = self.source(depth - 1), self.source(self.rng.randrange(depth))
            kind = self.rng.choice(["", "", "", "LEFT", "LEFT", "RIGHT", "FULL"])
            condition = self.join_condition(left, right, kind == "FULL")
            return Source(f"({left.sql} {kind} JOIN {right.sql} ON {condition})",
                          left.columns + right.columns, max(left.rows, right.rows))
        item = self.query(depth - 1) if depth and self.chance(0.4) else self.rng.choice(self.tables)
        alias = self.alias()
        sql = f"({item.sql})" if isinstance(item, Source) else item.name
        return Source(f"{sql} {alias}",
                      [Column(f"{alias}.{c.sql}", c.family) for c in item.columns], item.rows)

    def sublink(self, outer):
        inner = self.source(self.rng.randrange(2))
        where = self.condition(inner.columns) if self.chance(0.5) else "true"
        pairs = [self.comparable(outer.columns, inner.columns)
                 for _ in range(self.rng.choice([1, 1, 2]))]
        negation = self.rng.choice(["", "NOT "])
        if self.chance(0.45):
            return (f"({', '.join(a.sql for a, _ in pairs)}) {negation}IN"
                    f" (SELECT {', '.join(b.sql for _, b in pairs)}"
                    f" FROM {inner.sql} WHERE {where})")
        link = self.join_condition(outer, inner)
        if outer.rows <= 30 and self.chance(0.7):
            return f"(SELECT count(*) FROM {inner.sql} WHERE {where} AND {link}) % 2 = 0"
        return f"{negation}EXISTS (SELECT FROM {inner.sql} WHERE {where} AND {link})"

    def aggregate(self, columns):
        value = self.value(columns)
        choices = [("count({})", "int")] + AGGREGATES.get(value.family, [])
        if value.family in ORDERED:
            choices += [("min({})", value.family), ("max({})", value.family)]
        template, family = self.rng.choice(choices)
        sql = template.format(("DISTINCT " if self.chance(0.2) else "") + value.sql)
        if self.chance(0.2):
            sql += f" FILTER (WHERE {self.condition(columns)})"
        return Column(sql, family)

    def rank(self, columns):
        window = ""
        for clause, suffixes in (("PARTITION", [""]), ("ORDER", ["", " DESC", " NULLS FIRST"])):
            keys = [self.rng.choice(columns).sql + self.rng.choice(suffixes)
                    for _ in range(self.rng.randint(0, 2))]
            window += f" {clause} BY {', '.join(keys)}" if keys else ""
        return Column(f"{self.rng.choice(['rank', 'dense_rank'])}() OVER ({window})", "int")

    def select(self, depth):
        source = self.source(depth)
        conditions = [self.condition(source.columns)] if self.chance(0.4) else []
        conditions += [self.sublink(source)] if self.chance(0.25) else []
        tail = " WHERE " + " AND ".join(conditions) if conditions else ""
        outputs = [self.value(source.columns) for _ in range(self.rng.randint(1, 4))]
        head, style = "", self.rng.random()
        if style < 0.35:
            keys = outputs[:self.rng.randint(0, 3)]
            outputs = [Column("count(*)", "int")] + keys
            outputs += [self.aggregate(source.columns) for _ in range(self.rng.randint(0, 4))]
            if keys:
                tail += " GROUP BY " + ", ".join(str(i + 2) for i in range(len(keys)))
            if self.chance(0.2):
                tail += " HAVING count(*) % 3 <> 1"
        elif style < 0.47:
            # Rows that row_number() cannot tell apart must look the same.
            keys = ", ".join(c.sql for c in outputs)
            ranks = [self.rank(outputs) for _ in range(self.rng.randint(1, 2))]
            ranks += [Column(f"row_number() OVER (ORDER BY {keys})", "int")] * self.chance(0.3)
            outputs = ranks + outputs
        else:
            head = "DISTINCT " if style < 0.58 else ""
            outputs.insert(0, self.integer(source.columns))
        targets = ", ".join(f"{c.sql} AS o{i}" for i, c in enumerate(outputs))
        return Source(f"SELECT {head}{targets} FROM {source.sql}{tail}",
                      [Column(f"o{i}", c.family) for i, c in enumerate(outputs)], source.rows)

    def set_operation(self, depth):
        left, right = self.source(depth), self.source(depth)
        pairs = [(self.integer(left.columns), self.integer(right.columns))]
        pairs += [self.comparable(left.columns, right.columns)
                  for _ in range(self.rng.randrange(3))]
        sides = ["SELECT " + ", ".join(f"{pair[side].sql} AS o{i}" for i, pair in enumerate(pairs))
                 + f" FROM {source.sql}" for side, source in enumerate([left, right])]
        operator = self.rng.choice(["UNION", "INTERSECT", "EXCEPT"]) + self.rng.choice(["", " ALL"])
        return Source(f" {operator} ".join(sides),
                      [Column(f"o{i}", a.family) for i, (a, _) in enumerate(pairs)], left.rows)

    def in_order(self, query):
        """The query with a total order, and perhaps a limit."""
        keys = [f"{i + 1} {self.rng.choice(['', 'DESC', 'NULLS FIRST', 'DESC NULLS LAST'])}"
                for i in range(len(query.columns))]
        self.rng.shuffle(keys)
        limit = self.rng.choice(["", "", " LIMIT 1", " LIMIT 40", " LIMIT 1500 OFFSET 20"])
        return query._replace(sql=f"{query.sql} ORDER BY {', '.join(keys)}{limit}")

    def query(self, depth):
        query = self.set_operation(max(depth - 1, 0)) if self.chance(0.15) else self.select(depth)
        return self.in_order(query) if self.chance(0.1) else query

    def statement(self):
        """A statement that returns one row, which depends on the order where that is defined."""
        query = self.set_operation(1) if self.chance(0.1) else self.select(self.rng.randint(0, 2))
        if self.chance(0.35):
            return f"SELECT md5(string_agg(q::text, '')) FROM ({self.in_order(query).sql}) q"
        return f"SELECT count(*), sum(hashtext(q::text)) FROM ({query.sql}) q"
