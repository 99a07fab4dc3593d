"""Regular expressions, of which the engines take some, and other functions of text."""

from grammar import CONDITION, VALUE, Value

PATTERNS = [r"\d+", r"^[a-f]", r"(a|b)(\d)?", r"([^1]*)1.*", r"1|12", r"\w{3}$", r"(.)\1", "x*"]


def text_column(g, scope):
    columns = [c for c in scope.columns if c.family in ("text", "icu")]
    return g.rng.choice(columns) if columns else None


@CONDITION.add(1)
def matches(g, scope, depth):
    text = text_column(g, scope)
    if text:
        return f"({text.sql} {g.pick('~', '~*', '!~', '!~*')} '{g.pick(*PATTERNS)}')"


@VALUE.add(1)
def searched(g, scope, depth):
    text = text_column(g, scope)
    if text:
        template, family = g.pick(("substring({} FROM '{}')", text.family),
                                  (r"regexp_replace({}, '{}', '<\1>')", text.family),
                                  ("regexp_count({}, '{}')", "int"))
        return Value(template.format(text.sql, g.pick(*PATTERNS)), family)


@VALUE.add(1)
def edited(g, scope, depth):
    text = text_column(g, scope)
    if text:
        template = g.pick("lpad({}, 9, 'é-')", "rpad({}, 30)", "translate({}, 'a1é', 'ß')",
                          "reverse({})", "md5({})", "upper({} || 'ßé')")
        return Value(template.format(text.sql), text.family)
