"""A database of its own with one connection, which runs statements and rolls them back."""

import contextlib
import os
import re
import time
from dataclasses import dataclass, field

import psycopg2
import psycopg2.errors
import psycopg2.extensions

CANCELED = "57014"
FALLBACK = "rdbe falls back to stock's plan"
SQLSTATE = re.compile(r"\b(?:\d[0-9A-Z]|F0|HV|P0|XX)[0-9A-Z]{3}\b")

# The role is no superuser, so policies apply to it.  The JIT would take longer than any statement.
ROLE = "differential"
PREAMBLE = ["CREATE EXTENSION rdbe", "LOAD 'rdbe'", "SET jit = off",
            "SET timezone = 'America/New_York'", f"SET ROLE {ROLE}"]

# Values are compared as the server prints them.
psycopg2.extensions.string_types.clear()


@dataclass
class Outcome:
    results: list = field(default_factory=list)  # of each step that succeeded
    sqlstate: str = None
    message: str = ""
    calls: str = None
    nodes: set = field(default_factory=set)
    fallbacks: list = field(default_factory=list)  # the SQLSTATE of each

    def __str__(self):
        text = f"ERROR {self.sqlstate} {self.message}" if self.sqlstate else str(self.results)
        return text[:300] + (f" after {self.calls} calls" if self.calls else "")


def connect(database=None):
    """Waits out the recovery that follows a crash."""
    for attempts_left in reversed(range(100)):
        try:
            connection = psycopg2.connect("", dbname=database)
            connection.autocommit = True
            return connection
        except psycopg2.OperationalError:
            if not attempts_left:
                raise
            time.sleep(0.3)


def administer(command):
    with contextlib.closing(connect()) as connection:
        connection.cursor().execute(command)


def create_role():
    with contextlib.suppress(psycopg2.errors.DuplicateObject):
        administer(f"CREATE ROLE {ROLE}")


def opening(statement, settings):
    """The commands that come before a statement's steps."""
    commands = ["BEGIN"] + [f"SET LOCAL {name} = '{value}'" for name, value in settings.items()]
    commands += ["SELECT setval('calls', 1)"] * bool(statement.calls)
    commands += ["SELECT setval('target_ticket_seq', 100000)"] * statement.writes
    return commands + statement.setup


class Session:
    def __init__(self):
        self.database = f"differential_{os.getpid()}"
        administer(f"CREATE DATABASE {self.database} OWNER {ROLE} TEMPLATE template0")
        self.connection = connect(self.database)
        self.cursor = self.connection.cursor()

    def close(self):
        self.connection.close()
        administer(f"DROP DATABASE {self.database} WITH (FORCE)")

    def load(self, schema):
        for command in PREAMBLE + ["SET rdbe.enabled = off", *schema.commands, "RESET rdbe.enabled",
                                   "SET client_min_messages = debug1"]:
            self.cursor.execute(command)

    def pages_from_cache(self):
        self.cursor.execute("SELECT coalesce(sum(hits), 0) FROM rdbe.stat_cache")
        return int(self.cursor.fetchone()[0])

    def result(self, step):
        self.cursor.execute(step.sql)
        if step.compare == "count" or self.cursor.description is None:
            return self.cursor.rowcount
        rows = self.cursor.fetchall()
        return sorted(rows, key=repr) if step.compare == "bag" else rows

    def roll_back(self, statement):
        """A timeout that fires as its statement ends may cancel the next one instead."""
        while True:
            with contextlib.suppress(psycopg2.errors.QueryCanceled):
                self.cursor.execute("ROLLBACK; DEALLOCATE ALL")
                if statement.writes:
                    self.cursor.execute("VACUUM target")
                return

    def run(self, statement, settings, milliseconds, explains=False):
        """Raises psycopg2.Error only if the connection is lost."""
        outcome = Outcome()
        self.connection.notices = []
        try:
            self.cursor.execute(";".join(opening(statement, settings)
                                         + [f"SET LOCAL statement_timeout = {milliseconds}"]))
            if explains:
                self.cursor.execute("EXPLAIN (COSTS OFF) " + statement.explain)
                outcome.nodes = set(re.findall(r"Rdbe\w+", str(self.cursor.fetchall())))
            for step in statement.steps:
                outcome.results.append(self.result(step))
            if statement.calls:
                self.cursor.execute("SELECT currval('calls') - 1")
                outcome.calls = self.cursor.fetchone()[0]
        except psycopg2.Error as error:
            if self.connection.closed:
                raise
            outcome.sqlstate, outcome.message = error.pgcode, error.diag.message_primary
        outcome.fallbacks = [(SQLSTATE.findall(notice) or ["?"])[0]
                             for notice in self.connection.notices if FALLBACK in notice]
        self.roll_back(statement)
        return outcome
