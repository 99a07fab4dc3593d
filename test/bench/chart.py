"""Draws the class means of a benchmark's JSON file as an SVG bar chart, on standard output."""

import json
import math
import sys
from pathlib import Path

from plot import text

COLORS = {"uncached": "#56b4e9", "warm": "#0072b2", "DuckDB": "#e69f00"}
LABELS = {"uncached": "rdbe, uncached", "warm": "rdbe, warm"}
LEFT, PER_DECADE, BAR, GAP, TOP = 90, 200, 14, 10, 50


def chart(means: dict[str, dict[str, float]]) -> str:
    parts = [text(LEFT, 18, "start", "Times as fast as stock PostgreSQL at its best (log scale)")]
    for number, (name, color) in enumerate(COLORS.items()):
        parts.append(f'<rect x="{LEFT + 120 * number}" y="27" width="10" height="10" '
                     f'fill="{color}"/>'
                     + text(LEFT + 120 * number + 15, 36, "start", LABELS.get(name, name)))
    y = TOP
    for kind, ratios in means.items():
        parts.append(text(LEFT - 8, y + BAR * len(ratios) / 2 + 4, "end", kind))
        for name, ratio in ratios.items():
            width = round(max(PER_DECADE * math.log10(ratio), 1))
            parts.append(f'<rect x="{LEFT}" y="{y}" width="{width}" height="{BAR - 1}" '
                         f'fill="{COLORS[name]}"/>'
                         + text(LEFT + width + 5, y + BAR - 3, "start", f"{ratio:.1f}"))
            y += BAR
        y += GAP
    return (f'<svg xmlns="http://www.w3.org/2000/svg" width="660" height="{y}" font-size="12" '
            'font-family="sans-serif">\n<rect width="100%" height="100%" fill="white"/>\n'
            + "\n".join(parts) + "\n</svg>")


if __name__ == "__main__":
    print(chart(json.loads(Path(sys.argv[1]).read_text())["geometric_means"]["stock"]))
