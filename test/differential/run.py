"""Runs random queries with and without rdbe, and prints each mismatch with its seed.

A seed makes one schema and QUERIES_PER_SEED queries.  The server is the one that the PG*
environment variables name; the test works in a schema called "differential".
"""

import argparse
import collections
import random
import re
import sys

import psycopg2
import psycopg2.errors

from queries import Generator
from schema import random_schema

QUERIES_PER_SEED = 250
NODES = ["sort", "grace_join", "bit_array_join", "merge_join", "aggregate", "setop", "scan"]
CANCELED = "57014"


def random_settings(rng):
    settings = {
        "rdbe.force": rng.choice(["on", "on", "off"]),
        # Dear operators make the small tables worth a node, so that costs have their say too.
        "cpu_operator_cost": rng.choice([0.0025, 1, 1, 20]),
        "geqo_threshold": rng.choice([2, 12, 12, 12]),
        "rdbe.epcs_strategy": rng.choice(
            ["no_division", "division", "maximal_division", "adaptive"]),
        "work_mem": rng.choice(["64kB", "64kB", "256kB", "4MB", "64MB"]),
    }
    for node in NODES:
        settings["rdbe.enable_" + node] = "off" if rng.random() < 0.15 else "on"
    return settings


def commands(settings):
    return "".join(f"SET {name} = '{value}'; " for name, value in settings.items())


def configure(cursor, settings):
    """A timeout that fires as its statement ends may cancel the next one instead."""
    while True:
        try:
            return cursor.execute(commands(settings))
        except psycopg2.errors.QueryCanceled:
            pass


def outcome(cursor, settings, sql):
    """The rows, or the SQLSTATE and message of the error."""
    configure(cursor, settings)
    try:
        cursor.execute(sql)
    except psycopg2.Error as error:
        return (error.pgcode, str(error).strip())
    return cursor.fetchall()


def run_seed(cursor, seed, wanted, tally):
    rng = random.Random(seed)
    tables, statements = random_schema(rng)
    configure(cursor, {"rdbe.enabled": "off", "statement_timeout": 0})
    for statement in statements:
        cursor.execute(statement)
    generator = Generator(rng, tables)
    for _ in range(QUERIES_PER_SEED):
        if tally["compared"] == wanted:
            return
        sql, settings = generator.statement(), random_settings(rng)
        stock = outcome(
            cursor, {"rdbe.enabled": "off", "work_mem": "64MB", "statement_timeout": "100ms"}, sql)
        if isinstance(stock, tuple):
            tally["too slow for stock" if stock[0] == CANCELED else "rejected by stock"] += 1
            continue
        settings.update({"rdbe.enabled": "on", "statement_timeout": "60s"})
        ours = outcome(cursor, settings, sql)
        tally["compared"] += 1
        if ours != stock:
            tally["mismatches"] += 1
            changed = {name: value for name, value in settings.items()
                       if value != "on" or name == "rdbe.force"}
            print(f"-- seed {seed}: stock {stock}, rdbe {ours}\n{commands(changed)}\n{sql};",
                  flush=True)
            if cursor.connection.closed:
                sys.exit("the connection was lost")
            continue
        cursor.execute("SELECT FROM rdbe.why_not(%s)", [sql])  # which must cope with any plan
        cursor.execute("EXPLAIN (COSTS OFF) " + sql)
        nodes = set(re.findall(r"Rdbe\w+", str(cursor.fetchall())))
        tally.update(nodes)
        tally["used a node"] += bool(nodes)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1, help="the first seed")
    parser.add_argument("--queries", type=int, default=1000, help="how many to compare")
    arguments = parser.parse_args()

    connection = psycopg2.connect("")
    connection.autocommit = True
    cursor = connection.cursor()
    cursor.execute("CREATE EXTENSION IF NOT EXISTS rdbe; LOAD 'rdbe';"
                   "SET jit = off; SET timezone = 'America/New_York'")
    tally = collections.Counter()
    seed = arguments.seed
    while tally["compared"] < arguments.queries:
        run_seed(cursor, seed, arguments.queries, tally)
        seed += 1
    print(f"# seeds {arguments.seed} to {seed - 1}")
    for name, count in sorted(tally.items()):
        print(f"# {count:8} {name}")
    failed = tally["mismatches"] or not tally["used a node"]
    print(f"{'not ok' if failed else 'ok'} random queries agree with stock")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
