"""Runs random statements with stock, and with rdbe at default settings and forced.

A seed makes one schema, in a database of its own, and STATEMENTS_PER_SEED statements that stock
runs quickly.  Each mismatch is printed as SQL, under its SEED:NUMBER.  The server is the one that
the PG* environment variables name.
"""

import argparse
import collections
import concurrent.futures
import contextlib
import sys

import psycopg2

from generator import schema_of, statement_of
from judge import QUICK, STOCK, judge, reason_to_skip, why_not_failure
from session import PREAMBLE, ROLE, Session, create_role, opening

STATEMENTS_PER_SEED = 500
MOST_ATTEMPTS = 20 * STATEMENTS_PER_SEED
MODES = ["default", "forced"]
CACHED = "pages from the column cache, summed over columns"


def script(statement, settings, explains=False):
    commands = opening(statement, settings)
    commands += ["EXPLAIN (COSTS OFF) " + statement.explain] * explains
    commands += [step.sql for step in statement.steps]
    commands += ["SELECT currval('calls') - 1 AS calls"] * bool(statement.calls)
    return ";\n".join(commands + ["ROLLBACK; DEALLOCATE ALL;"])


def report(tally, where, mode, problem, statement, settings):
    tally["mismatches", mode] += 1
    print(f"-- {where} {mode}: {problem}\n{script(statement, settings)}\n", flush=True)


def run_statement(session, where, statement, modes, tally):
    """Says whether the statement was compared."""
    stock = session.run(statement, STOCK, QUICK)
    reason = reason_to_skip(statement, stock)
    if reason:
        tally[reason, None] += 1
        return False
    for mode, settings in modes.items():
        verdict = judge(session, statement, settings, stock)
        tally.update((name, mode) for name in ["statements", verdict.name, *verdict.ours.nodes])
        tally["used a node", mode] += bool(verdict.ours.nodes)
        tally["fell back to stock's plan", mode] += bool(verdict.ours.fallbacks)
        if verdict.is_mismatch:
            report(tally, where, mode, f"{verdict.name}\n-- stock {verdict.stock}\n"
                   f"-- other {verdict.ours}", statement, settings)
    if tally["statements", "forced"] % 5 == 0 and statement.explain.startswith(("SELECT", "WITH")):
        failure = why_not_failure(session, statement, modes["forced"])
        if failure:
            report(tally, where, "forced", f"why_not(): {failure}", statement, modes["forced"])
    return True


def run_seed(seed, wanted):
    """Counts, by what happened and the mode."""
    tally, schema = collections.Counter(), schema_of(seed)
    with contextlib.closing(Session()) as session:
        session.load(schema)
        for number in range(MOST_ATTEMPTS):
            statement, modes = statement_of(seed, number, schema)
            try:
                wanted -= run_statement(session, f"{seed}:{number}", statement, modes, tally)
            except psycopg2.Error:
                report(tally, f"{seed}:{number}", "forced", "the connection was lost in either"
                       " mode, perhaps by another job's crash", statement, modes["forced"])
                break
            if not wanted:
                tally[CACHED, "all"] += session.pages_from_cache()
                break
    return tally


def print_tally(tally):
    print(f"# {'default':>8} {'forced':>8}")
    for name in sorted({name for name, mode in tally if mode in MODES}):
        print(f"# {tally[name, 'default']:8} {tally[name, 'forced']:8}  {name}")
    shares = [tally["used a node", mode] / max(tally["statements", mode], 1) for mode in MODES]
    print(f"# {shares[0]:8.1%} {shares[1]:8.1%}  share that used a node")
    print(f"# {tally[CACHED, 'all']:17}  {CACHED}")
    for name in sorted(name for name, mode in tally if not mode):
        print(f"# {tally[name, None]:17}  skipped: {name}")


def print_script(where):
    seed, number = map(int, where.split(":"))
    schema = schema_of(seed)
    statement, modes = statement_of(seed, number, schema)
    print(f"GRANT ALL ON DATABASE :DBNAME TO {ROLE}", *PREAMBLE, *schema.commands, "", sep=";\n")
    for settings in modes.values():
        print(script(statement, {**settings, **STOCK}, explains=True))
        print(script(statement, settings, explains=True))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1, help="the first seed")
    parser.add_argument("--queries", type=int, default=1000, help="how many to compare")
    parser.add_argument("--jobs", type=int, default=1, help="how many seeds to run at once")
    parser.add_argument("--script", metavar="SEED:NUMBER",
                        help="only print that statement and its schema, for psql")
    arguments = parser.parse_args()
    if arguments.script:
        print(f"DO 'BEGIN CREATE ROLE {ROLE}; EXCEPTION WHEN duplicate_object THEN END';")
        print_script(arguments.script)
        return 0

    create_role()
    counts = [min(STATEMENTS_PER_SEED, arguments.queries - done)
              for done in range(0, arguments.queries, STATEMENTS_PER_SEED)]
    seeds = range(arguments.seed, arguments.seed + len(counts))
    tally = collections.Counter()
    with concurrent.futures.ProcessPoolExecutor(arguments.jobs) as pool:
        for part in pool.map(run_seed, seeds, counts):
            tally.update(part)
    print(f"# seeds {seeds[0]} to {seeds[-1]}")
    print_tally(tally)
    passes = [not tally["mismatches", mode] and tally["used a node", mode] > 0
              and tally["statements", mode] == arguments.queries for mode in MODES]
    for mode, passed in zip(MODES, passes):
        print(f"{'ok' if passed else 'not ok'} random statements agree with stock, {mode}")
    return 0 if all(passes) else 1


if __name__ == "__main__":
    sys.exit(main())
