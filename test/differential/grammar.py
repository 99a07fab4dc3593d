"""The rules by which statements are generated, and what their productions share.

A rule is a weighted choice among productions, which the modules of constructs/ add to it.  A
production may return None to have another one chosen.  Whatever it builds must have one right
answer: it may depend neither on the order of ties nor on which of two equal values a group shows.
"""

import contextlib
from dataclasses import dataclass, field

# A statement has each feature with this probability.  Few at a time keep it quick, and let each
# feature appear often enough within it to meet itself and the others.
FEATURES = {"subqueries": 0.4, "guards": 0.25, "effects": 0.12, "policies": 0.1, "views": 0.12,
            "ctes": 0.12, "grouping sets": 0.2, "windows": 0.25, "set operations": 0.2,
            "large values": 0.05, "rewrites": 0.2}

# How many pairs of rows a nested loop or a correlated subquery may visit.
MOST_PAIRS = 40000


@dataclass(frozen=True)
class Value:
    sql: str
    family: str  # see datatypes.py


@dataclass(frozen=True)
class Source:
    """A table, a FROM item or a query."""
    sql: str
    columns: list
    rows: int  # roughly
    key: str = None  # an integer that few rows share
    bases: tuple = ()  # the names of the tables in it that have all of schema.py's fixed columns
    pinned: tuple = ()  # columns that a condition makes constant


@dataclass(frozen=True)
class Step:
    sql: str
    compare: str = "rows"  # "rows" in their order, a "bag" of rows, or only their "count"


@dataclass
class Statement:
    steps: list
    explain: str  # what EXPLAIN is given, to see the nodes
    setup: list = field(default_factory=list)  # commands before the steps, in their transaction
    calls: str = None  # the number of calls of nextval('calls') is "defined", or left "open"
    needs_memory: bool = False  # it takes quadratic time unless a subquery can be hashed
    is_identity: bool = False  # it has one right answer only where stock's is "true"
    writes: bool = False


class Rule:
    def __init__(self):
        self.productions = []

    def add(self, weight, feature=None):
        def register(production):
            self.productions.append((production, weight, feature))
            return production
        return register

    def __call__(self, g, *arguments):
        productions, weights, _ = zip(*(entry for entry in self.productions
                                        if entry[2] is None or entry[2] in g.features))
        while True:
            result = g.rng.choices(productions, weights)[0](g, *arguments)
            if result is not None:
                return result


# "depth" is how much further a production may nest.
VALUE = Rule()  # (g, scope, depth) -> Value
CONDITION = Rule()  # (g, scope, depth) -> SQL
AGGREGATE = Rule()  # (g, scope, argument) -> Value
RESTRICTION = Rule()  # (g, source) -> a condition for WHERE, and the source that it leaves
SOURCE = Rule()  # (g, depth) -> Source, for FROM
QUERY = Rule()  # (g, depth, is_top) -> Source
STATEMENT = Rule()  # (g) -> Statement


class Context:
    """The state of one statement's generation; productions call it g."""

    def __init__(self, rng, schema):
        self.rng = rng
        self.schema = schema
        self.tables = schema.tables  # what FROM may name
        self.features = {name for name, share in FEATURES.items() if rng.random() < share}
        self.parameters = None  # in a prepared statement, a Parameter for each so far
        self.stops_early = False  # only the number of the first few rows is compared
        self.protected = set()  # the tables that have a policy
        self.setup = []
        self.calls = None
        self.needs_memory = False
        self.names = 0

    def chance(self, probability):
        return self.rng.random() < probability

    def pick(self, *choices):
        return self.rng.choice(choices)

    def some(self, least, most):
        return range(self.rng.randint(least, most))

    def name(self, prefix="a"):
        self.names += 1
        return f"{prefix}{self.names}"

    @contextlib.contextmanager
    def having(self, **attributes):
        saved = {name: getattr(self, name) for name in attributes}
        vars(self).update(attributes)
        yield
        vars(self).update(saved)

    def without(self, *features):
        return self.having(features=self.features - set(features))


def listed(values):
    return ", ".join(value.sql for value in values)


def aliased(g, item, sql=None, alias=None):
    """A table or, given as "sql", a query in parentheses, as a FROM item."""
    alias = alias or g.name()
    return Source(f"{sql or item.sql} {alias}",
                  [Value(f"{alias}.{c.sql}", c.family) for c in item.columns], item.rows,
                  item.key and f"{alias}.{item.key}", (alias,) if item.bases else ())


def subquery(g, query):
    return aliased(g, query, f"({query.sql})")


def select(outputs, tail, rows, key=None, head=""):
    """A query with the columns o0, o1 and so on."""
    targets = ", ".join(f"{value.sql} AS o{i}" for i, value in enumerate(outputs))
    keys = [f"o{i}" for i, value in enumerate(outputs) if value.sql == key]
    return Source(f"SELECT {head}{targets} {tail}",
                  [Value(f"o{i}", value.family) for i, value in enumerate(outputs)],
                  rows, keys[0] if keys else None)
