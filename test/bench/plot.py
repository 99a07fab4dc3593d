"""Line charts as SVG, two panels to a row, with one legend."""

import math
from dataclasses import dataclass

Points = list[tuple[float, float]]

PANEL_WIDTH, PANEL_HEIGHT = 440, 290
LEFT, RIGHT, TOP, BOTTOM = 55, 20, 30, 50
LEGEND_HEIGHT = 36
COLORS = ["#999999", "#333333", "#0072b2", "#009e73", "#e69f00", "#d5003e"]


@dataclass
class Panel:
    title: str
    logarithmic: bool
    lines: dict[str, Points]


class Axis:
    """Round ticks that enclose the values, spread between two coordinates."""

    def __init__(self, values: list[float], logarithmic: bool, start: float, end: float) -> None:
        self.logarithmic = logarithmic
        self.start, self.end = start, end
        low, high = min(values), max(values)
        rounded = [digit * 10.0 ** power for power in range(-3, 9) for digit in (1, 2, 5)]
        if logarithmic:
            self.ticks = [tick for tick, before, after in zip(rounded[1:], rounded, rounded[2:])
                          if after > low and before <= high]
        else:
            step = next(step for step in rounded if step * 5 >= high)
            self.ticks = [step * n for n in range(max(math.ceil(high / step), 1) + 1)]

    def scale(self, value: float) -> float:
        return math.log10(value) if self.logarithmic else value

    def place(self, value: float) -> float:
        low, high = self.scale(self.ticks[0]), self.scale(self.ticks[-1])
        share = (self.scale(value) - low) / (high - low)
        return round(self.start + share * (self.end - self.start), 1)


def text(x: float, y: float, anchor: str, words: str) -> str:
    return f'<text x="{x}" y="{y}" text-anchor="{anchor}">{words}</text>'


def line(points: Points, color: str, width: int) -> str:
    path = " ".join(f"{x},{y}" for x, y in points)
    return f'<polyline points="{path}" fill="none" stroke="{color}" stroke-width="{width}"/>'


def draw_panel(panel: Panel, x_title: str, colors: dict[str, str]) -> list[str]:
    xs, ys = zip(*(point for points in panel.lines.values() for point in points))
    across = Axis(list(xs), True, LEFT, PANEL_WIDTH - RIGHT)
    up = Axis(list(ys), panel.logarithmic, PANEL_HEIGHT - BOTTOM, TOP)
    parts = [text(LEFT, TOP - 10, "start", f'<tspan font-weight="bold">{panel.title}</tspan>'),
             text((across.start + across.end) / 2, up.start + 34, "middle", x_title)]
    for tick in across.ticks:
        x = across.place(tick)
        parts += [line([(x, up.start), (x, up.end)], "#e4e4e4", 1),
                  text(x, up.start + 16, "middle", f"{tick:g}")]
    for tick in up.ticks:
        y = up.place(tick)
        parts += [line([(across.start, y), (across.end, y)], "#e4e4e4", 1),
                  text(LEFT - 6, y + 4, "end", f"{tick:g}")]
    for name, points in panel.lines.items():
        placed = [(across.place(x), up.place(y)) for x, y in points]
        parts.append(line(placed, colors[name], 2))
        parts += [f'<circle cx="{x}" cy="{y}" r="3" fill="{colors[name]}"/>' for x, y in placed]
    return parts


def chart(panels: list[Panel], x_title: str) -> str:
    """The first panel must have every line.  All horizontal axes are logarithmic."""
    colors = dict(zip(panels[0].lines, COLORS))
    width = 2 * PANEL_WIDTH
    height = LEGEND_HEIGHT + math.ceil(len(panels) / 2) * PANEL_HEIGHT
    parts = [f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
             'font-family="sans-serif" font-size="12">',
             f'<rect width="{width}" height="{height}" fill="white"/>']
    for number, (name, color) in enumerate(colors.items()):
        x = LEFT + number * (width - LEFT) // len(colors)
        parts += [line([(x, 18), (x + 18, 18)], color, 3), text(x + 23, 22, "start", name)]
    for number, panel in enumerate(panels):
        row, column = divmod(number, 2)
        parts += [f'<g transform="translate({column * PANEL_WIDTH},'
                  f'{LEGEND_HEIGHT + row * PANEL_HEIGHT})">',
                  *draw_panel(panel, x_title, colors), "</g>"]
    return "\n".join([*parts, "</svg>\n"])
