"""A magnetic order in words."""

import textwrap
from collections.abc import Iterable, Sequence

import numpy as np

from jsymm.errors import printable, some
from jsymm.magnetism.orders.canting import Canting, Direction
from jsymm.render.content import decimal
from jsymm.render.text import table

CANTING_HEADER = ("Orbit", "Parameter", "Tilts the spins", "Net moment, if it is positive")
_KINDS = {
    "noncollinear": "a noncollinear magnet",
    "ferromagnet": "a ferromagnet",
    "ferrimagnet": "a ferrimagnet",
    "antiferromagnet": "an antiferromagnet",
    "altermagnet": "an altermagnet",
}


def direction_text(direction: Iterable[float]) -> str:
    """x, -z, or three numbers."""
    values = list(map(float, direction))
    for name, value in zip("xyz", values, strict=True):
        if abs(value) > 1 - 1e-7:
            return "-" * (value < 0) + name
    return "(" + ", ".join(decimal(value, 3) for value in values) + ")"


def _span_text(directions: Sequence[Direction]) -> str:
    if len(directions) == 2:
        normal = np.cross(directions[0], directions[1])
        return f"normal to {direction_text(normal * np.sign(normal[np.abs(normal).argmax()]))}"
    return f"along {direction_text(directions[0])}" if len(directions) == 1 else "in any direction"


def _causes(canting: Sequence[Canting], names: Sequence[Iterable[str]]) -> str:
    """DM terms first, since they are usually the largest."""
    named = [(name, each.label) for each, own in zip(canting, names, strict=True) for name in own]
    named.sort(key=lambda pair: pair[0][0] != "D")
    return some([f"{name} of {label}" for name, label in named], 3)


def order_sentence(
    formula: str, kind: str, group: str, net: Sequence[Direction], canting: Sequence[Canting]
) -> str:
    allowed = f"a net moment {_span_text(net)}" if net else "no net moment"
    text = f"{formula} is {_KINDS[kind]} of magnetic group {group} (BNS), which allows {allowed}."
    if causes := _causes(canting, [each.net_moment for each in canting]):
        effect = "gives it a weak ferromagnetic" if kind == "altermagnet" else "adds to the net"
        return f"{text} Canting {effect} moment, through {causes}."
    if causes := _causes(canting, [each.directions for each in canting]):
        return f"{text} The spins cant, without adding a net moment, through {causes}."
    return f"{text} No exchange within the cutoff, and no anisotropy of rank 2, cants the spins."


def canting_rows(canting: Sequence[Canting]) -> list[list[str]]:
    return [
        [
            f"{each.index + 1}: {each.label}" if each.term == "exchange" else f"site {each.label}",
            name,
            _span_text(each.directions[name]) if name in each.directions else "only all together",
            direction_text(each.net_moment[name]) if name in each.net_moment else "none",
        ]
        for each in canting
        for name in each.parameters
    ]


def canting_lines(title: str, frame: str, summary: str, canting: Sequence[Canting]) -> list[str]:
    lines = [printable(title), frame, "", *textwrap.wrap(printable(summary), 96)]
    if rows := canting_rows(canting):
        lines += ["", *map(printable, table([CANTING_HEADER, *rows], left=range(4))), ""]
        lines.append("Directions are Cartesian, in the input's frame.")
    return lines
