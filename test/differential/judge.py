"""Runs a statement with stock and with rdbe, and decides whether they agree."""

from collections import namedtuple
from dataclasses import replace

from grammar import Step
from session import CANCELED

# Milliseconds.  A statement is skipped if stock takes longer than QUICK.  If rdbe takes longer
# than SLOW, where stock at the same settings does not, it gets ENDLESS.
QUICK, SLOW, ENDLESS = 40, 200, 60000

STOCK = {"rdbe.enabled": "off"}
DATA_ERRORS = ("21", "22")
FALLBACK_ERRORS = ("21", "22", "P0")
CANNOT_SCROLL = "55000"
TRUE = [[("t",)]]

Verdict = namedtuple("Verdict", "name is_mismatch stock ours")


def is_data_error(outcome):
    return (outcome.sqlstate or "").startswith(DATA_ERRORS)


def reason_to_skip(statement, stock):
    if stock.sqlstate == CANCELED:
        return "too slow for stock"
    if stock.sqlstate and not is_data_error(stock):
        return "rejected by stock"
    if statement.is_identity and stock.results != TRUE:
        return "left open by stock"
    return None


def comparison(statement, stock, ours):
    """What became of the statement, and whether that is a mismatch."""
    if not all(state.startswith(FALLBACK_ERRORS) for state in ours.fallbacks):
        return f"fallback that hides a fault ({' '.join(ours.fallbacks)})", True
    # Stock's error may have kept it from a later step that its cursor could not take either.
    passes_error = ours.sqlstate == CANNOT_SCROLL and len(ours.results) > len(stock.results)
    if ours.sqlstate and not ((is_data_error(ours) or passes_error) and stock.sqlstate):
        return f"error {ours.sqlstate} that stock does not raise", True
    if any(theirs != mine for theirs, mine in zip(stock.results, ours.results)):
        return "wrong answer", True
    if stock.sqlstate and not ours.sqlstate:
        return "rows where stock raises an error", False
    if stock.sqlstate:
        return ("same error" if ours.sqlstate == stock.sqlstate else "another row's error"), False
    if ours.calls != stock.calls:
        if statement.calls == "defined":
            return "wrong number of calls", True
        return "same answer, with other calls where the plan decides", False
    return "same answer", False


def judge(session, statement, settings, stock):
    """The verdict on rdbe at these settings, given stock's outcome at the default ones.

    Errors and calls can depend on the plan, so stock runs again at the same settings unless it
    has succeeded and rdbe has done just the same.
    """
    ours = session.run(statement, settings, SLOW, explains=True)
    name, is_mismatch = comparison(statement, stock, ours)
    if name == "same answer" or not (settings or is_mismatch):
        return Verdict(name, False, stock, ours)
    is_slow = ours.sqlstate == CANCELED
    rival = session.run(statement, {**settings, **STOCK}, SLOW if is_slow else 10 * SLOW)
    reason = reason_to_skip(statement, rival)
    if reason:
        # These are wrong whatever stock's plan does.
        is_wrong = (name.startswith("fallback") or (ours.sqlstate or "").startswith("XX")
                    or (name == "wrong answer" and not statement.is_identity))
        return Verdict(name if is_wrong else reason + " at these settings", is_wrong, stock, ours)
    if is_slow:
        ours = session.run(statement, settings, ENDLESS, explains=True)
    if any(first != second for first, second in zip(stock.results, rival.results)):
        return Verdict("stock has two answers", True, stock, rival)
    if rival.calls != stock.calls:  # a hashed aggregate evaluates a row again if it has spilled it
        statement = replace(statement, calls="open")
    return Verdict(*comparison(statement, rival, ours), rival, ours)


def why_not_failure(session, statement, settings):
    """rdbe.why_not() must cope with any plan."""
    query = statement.explain.replace("'", "''")
    call = replace(statement, steps=[Step(f"SELECT FROM rdbe.why_not('{query}')")], calls=None)
    outcome = session.run(call, settings, ENDLESS)
    return outcome if outcome.sqlstate and not is_data_error(outcome) else None
