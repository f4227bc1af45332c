"""Draw step charts as inline SVG, which needs no optional package."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from octagon_cli.report.html import text
from octagon_cli.report.tables import number

WIDTH, HEIGHT = 760, 300
LEFT, RIGHT, TOP, BOTTOM = 110, 630, 15, 250
PENS = ('stroke="#1f6fb2"', 'stroke="#d9730d" stroke-dasharray="6 4"')


@dataclass(frozen=True)
class Axis:
    """An axis has a label and a range, on a linear or a logarithmic scale."""

    label: str
    low: float
    high: float
    logarithmic: bool = False

    def place(self, value: float, start: float, end: float) -> float:
        """Return the pixel coordinate of a value, on an axis that is drawn from `start` to `end`."""
        low, high, at = (math.log(v) if self.logarithmic else v for v in (self.low, self.high, value))
        return round(start + (end - start) * (at - low) / (high - low), 1)

    def ticks(self) -> list[float]:
        """Return round numbers in the range: 1, 2 or 5 times a power of ten, or multiples of one such number."""
        if self.logarithmic:
            decades = range(math.floor(math.log10(self.low)), math.ceil(math.log10(self.high)) + 1)
            marks = [m * 10.0**k for k in decades for m in ((1, 2, 5) if len(decades) < 6 else (1,))]
            return [mark for mark in marks if self.low <= mark <= self.high]
        rough = (self.high - self.low) / 6
        step = next(s for m in (1, 2, 5, 10) if (s := m * 10.0 ** math.floor(math.log10(rough))) >= rough)
        return [k * step for k in range(math.ceil(self.low / step), math.floor(self.high / step) + 1)]


def _frame(x: Axis, y: Axis) -> list[str]:
    """Return the SVG elements of the grid, the axes and their labels."""
    parts = []
    for tick in x.ticks():
        at = x.place(tick, LEFT, RIGHT)
        parts.append(f'<path d="M{at} {TOP}V{BOTTOM}" stroke="#e6eaee"/>')
        parts.append(f'<text x="{at}" y="{BOTTOM + 18}" text-anchor="middle">{number(tick, 6)}</text>')
    for tick in y.ticks():
        at = y.place(tick, BOTTOM, TOP)
        parts.append(f'<path d="M{LEFT} {at}H{RIGHT}" stroke="#e6eaee"/>')
        parts.append(f'<text x="{LEFT - 8}" y="{at + 4}" text-anchor="end">{number(tick, 8)}</text>')
    return [
        *parts,
        f'<path d="M{LEFT} {TOP}V{BOTTOM}H{RIGHT}" fill="none" stroke="#9aa5b1"/>',
        f'<text x="{(LEFT + RIGHT) / 2}" y="{HEIGHT - 8}" text-anchor="middle">{text(x.label)}</text>',
        f'<text transform="translate(14 {(TOP + BOTTOM) / 2}) rotate(-90)" text-anchor="middle">{text(y.label)}</text>',
    ]


def step_chart(
    curves: Mapping[str, Sequence[tuple[float, float]]], x: Axis, y: Axis, mark: tuple[float, float] | None = None
) -> str:
    """Draw one or two curves as SVG. Each holds its value until its next point, and its last to the right edge."""
    parts = _frame(x, y)
    if mark:
        parts.append(
            f'<circle cx="{x.place(mark[0], LEFT, RIGHT)}" cy="{y.place(mark[1], BOTTOM, TOP)}" r="5" fill="#d9730d"/>'
        )
    for k, ((name, points), pen) in enumerate(zip(curves.items(), PENS)):
        first, *rest = [(x.place(a, LEFT, RIGHT), y.place(b, BOTTOM, TOP)) for a, b in points]
        path = f"M{first[0]} {first[1]}" + "".join(f"H{a}V{b}" for a, b in rest) + f"H{RIGHT}"
        level = TOP + 10 + 20 * k
        parts.append(f'<path d="{path}M{RIGHT + 12} {level}h20" fill="none" stroke-width="2" {pen}/>')
        parts.append(f'<text x="{RIGHT + 38}" y="{level + 4}">{text(name)}</text>')
    size = f'viewBox="0 0 {WIDTH} {HEIGHT}" width="{WIDTH}" height="{HEIGHT}"'
    return f'<svg {size} role="img" aria-label="{text(y.label)} against {text(x.label)}">{"".join(parts)}</svg>'
