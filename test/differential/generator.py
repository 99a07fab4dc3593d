"""Makes a seed's schema and statements, each of which depends only on the seed and its number."""

import random

import constructs  # noqa: F401
from grammar import STATEMENT, Context
from schema import random_schema

NODES = ["sort", "grace_join", "bit_array_join", "merge_join", "aggregate", "setop", "scan",
         "window"]


def schema_of(seed):
    return random_schema(random.Random(seed))


def forced_settings(rng, statement):
    memories = ["4MB", "64MB"]
    if not statement.needs_memory or rng.random() < 0.03:
        memories += ["64kB", "64kB", "256kB"]
    settings = {
        "rdbe.force": rng.choice(["on", "on", "on", "off"]),
        # Dear operators make the small tables worth a node, so that costs have their say too.
        "cpu_operator_cost": rng.choice([0.0025, 1, 1, 20]),
        # They would also make most plans parallel, and starting workers takes longer than the rest.
        "max_parallel_workers_per_gather": 2 if rng.random() < 0.1 else 0,
        "geqo_threshold": rng.choice([2, 12, 12, 12]),
        "rdbe.epcs_strategy": rng.choice(
            ["no_division", "division", "maximal_division", "adaptive"]),
        "work_mem": rng.choice(memories),
    }
    settings.update({"rdbe.enable_" + node: "off" for node in NODES if rng.random() < 0.15})
    return settings


def statement_of(seed, number, schema):
    """A statement, and its settings for each mode."""
    rng = random.Random(f"{seed}:{number}")
    g = Context(rng, schema)
    statement = STATEMENT(g)
    statement.setup, statement.calls, statement.needs_memory = g.setup, g.calls, g.needs_memory
    return statement, {"default": {}, "forced": forced_settings(rng, statement)}
