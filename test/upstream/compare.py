#!/usr/bin/env python3
"""Compares the outputs of two runs of one of PostgreSQL's test suites.

A plan may differ if it has an rdbe node, and so may the order of a result's rows unless the
statement has ORDER BY.  Every other difference must be listed in explained.txt.  Prints a line in
TAP's style for each test.
"""

import difflib
import hashlib
import re
import sys
from collections import Counter
from pathlib import Path
from typing import NamedTuple

RULE = re.compile(r"-+(\+-+)*")
FOOTER = re.compile(r"\(\d+ rows?\)")
PLAN = re.compile(r"QUERY PLAN|explain", re.IGNORECASE)


class Block(NamedTuple):
    """What was printed since the last result, and the rows of the next."""

    text: tuple[str, ...]
    rows: tuple[str, ...]

    def statement(self) -> str:
        """The last statement of the text."""
        code = " ".join(line for line in self.text[:-1] if not line.lstrip().startswith("--"))
        return " ".join(code.rstrip("; ").rpartition(";")[2].split())


def read_blocks(path: Path) -> list[Block]:
    """Splits psql's output at its result tables."""
    lines = path.read_text(errors="replace").split("\n")
    blocks = []
    start = 0
    for end, line in enumerate(lines):
        if not FOOTER.fullmatch(line):
            continue
        rules = [i for i in range(end - 1, start, -1) if RULE.fullmatch(lines[i])] + [end]
        rule = next((i for i in rules if len(lines[i]) == len(lines[i - 1])), rules[0])
        text = [" ".join(line.split()) for line in lines[start:rule]]
        rows = ["|".join(cell.strip() for cell in row.split("|")) for row in lines[rule + 1:end]]
        blocks.append(Block(tuple(text), tuple(rows)))
        start = end + 1
    return blocks + [Block(tuple(lines[start:]), ())]


def read_explained() -> set[str]:
    """The keys of the differences that have been looked at."""
    lines = (Path(__file__).parent / "explained.txt").read_text().splitlines()
    return {word for line in lines if not line.startswith("#") for word in line.split()}


def differences(stock: Path, ours: Path, tally: Counter[str]) -> list[tuple[Block, Block]]:
    """The pairs of blocks that differ in more than is left open."""
    left, right = read_blocks(stock), read_blocks(ours)
    matcher = difflib.SequenceMatcher(None, [b.text for b in left], [b.text for b in right], False)
    found = []
    for tag, i, i_end, j, j_end in matcher.get_opcodes():
        if tag != "equal" and i_end - i != j_end - j:
            found.append((Block(sum((b.text for b in left[i:i_end]), ()), ()),
                          Block(sum((b.text for b in right[j:j_end]), ()), ())))
            continue
        for a, b in zip(left[i:i_end], right[j:j_end]):
            tally["results"] += 1
            if a.text == b.text and a.text and PLAN.search(a.text[-1]):
                if any("Rdbe" in row for row in b.rows):
                    tally["plans with a node"] += 1
                    continue
                tally["plans without"] += 1
            if a == b:
                continue
            if (sorted(a.text) == sorted(b.text) and sorted(a.rows) == sorted(b.rows)
                    and not re.search(r"order by(?![^(]*\))", a.statement(), re.IGNORECASE)):
                tally["in another order"] += 1
            else:
                found.append((a, b))
    return found


def main() -> int:
    stock, ours = Path(sys.argv[1]), Path(sys.argv[2])
    explained = read_explained()
    tally: Counter[str] = Counter()
    for path in sorted(stock.glob("*.out")):
        unexplained = 0
        for a, b in differences(path, ours / path.name, tally):
            key = f"{path.stem}:{hashlib.md5(a.statement().encode()).hexdigest()[:6]}"
            if key in explained:
                tally["explained"] += 1
                continue
            unexplained += 1
            print(f"# {key} {a.statement()[:400]}")
            for line in list(difflib.unified_diff(a.text + a.rows, b.text + b.rows, n=1))[3:16]:
                print("#   " + line.rstrip()[:200])
        tally["unexplained"] += unexplained
        print(f"{'not ok' if unexplained else 'ok'} {path.stem}")
        tally["tests"] += 1
    print("# " + ", ".join(f"{count} {name}" for name, count in sorted(tally.items())))
    return 1 if tally["unexplained"] or not tally["tests"] else 0


if __name__ == "__main__":
    sys.exit(main())
