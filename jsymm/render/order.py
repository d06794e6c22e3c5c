"""A magnetic order in words."""

import textwrap
from collections.abc import Iterable, Sequence

import numpy as np

from jsymm.arrays import Floats, norms
from jsymm.errors import printable, some
from jsymm.magnetism.orders.canting import Canting, Direction
from jsymm.magnetism.orders.description import OrderSymmetry
from jsymm.magnetism.orders.kind import main_axis
from jsymm.render.content import decimal
from jsymm.render.text import table
from jsymm.tensors.forms import Form

CANTING_HEADER = ("Orbit", "Parameter", "Tilts the spins", "Net moment, if it is positive")
CANDIDATE_HEADER = ("Group", "Point group", "Typical order", "Net moment", "Allows", "Canted by")
_KINDS = {
    "noncollinear": "a noncollinear magnet",
    "ferromagnet": "a ferromagnet",
    "ferrimagnet": "a ferrimagnet",
    "antiferromagnet": "an antiferromagnet",
    "altermagnet": "an altermagnet",
}


def direction_text(direction: Iterable[float], cell: Floats | None = None) -> str:
    """a or -b for a vector of the `cell`, if one is given; else x, -z, or three numbers."""
    values = list(map(float, direction))
    named = (
        [] if cell is None else [*zip("abc", (cell @ values / norms(cell)).tolist(), strict=True)]
    )
    for name, value in [*named, *zip("xyz", values, strict=True)]:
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


def kind_text(order: OrderSymmetry) -> str:
    """Such as "an antiferromagnet", or "a canted altermagnet"."""
    is_canted = order.kind != order.main_kind
    return f"a canted {order.main_kind}" if is_canted else _KINDS[order.kind]


def spins_text(order: OrderSymmetry, cell: Floats | None = None) -> str:
    """Where the spins of a nearly collinear order point, and how they cant; else their plane."""
    if order.main_axis is None:
        sizes, axes = np.linalg.eigh(order.ideal.T @ order.ideal)
        is_flat = sizes[0] < 1e-6 * sizes[2]
        return (
            f"coplanar, {_span_text(list(map(tuple, axes.T[1:])))}" if is_flat else "not coplanar"
        )
    text = f"along {direction_text(order.main_axis, cell)}"
    if (order.canting_angle or 0) < 5e-4:
        return text
    tilts = order.ideal - np.outer(order.ideal @ order.main_axis, order.main_axis)
    side = direction_text(main_axis(tilts), cell)
    return f"{text}, canted by {order.canting_angle:.3g}° towards {side}"


def order_sentence(formula: str, order: OrderSymmetry, canting: Sequence[Canting]) -> str:
    """The answer in two sentences. `canting` is that of the order along its main axis."""
    allowed = (
        f"a net moment {_span_text(order.net_moment)}" if order.net_moment else "no net moment"
    )
    text = (
        f"{formula} is {kind_text(order)} of magnetic group {order.magnetic_group} (BNS), which "
        f"allows {allowed}."
    )
    if order.main_axis is None:
        effects = [name for name, cell in _effects(order).items() if cell.parameters]
        rest = ", and ".join(effects) or "no polarisation, magnetoelectric effect or Hall effect"
        return f"{text} Its spins are {spins_text(order)}, and it allows {rest}."
    if causes := _causes(canting, [each.net_moment for each in canting]):
        is_weak = order.main_kind == "altermagnet"
        effect = "gives it a weak ferromagnetic" if is_weak else "adds to the net"
        return f"{text} Canting {effect} moment, through {causes}."
    if causes := _causes(canting, [each.directions for each in canting]):
        return f"{text} The spins cant, without adding a net moment, through {causes}."
    return f"{text} No exchange within the cutoff, and no anisotropy of rank 2, cants the spins."


def _effects(order: OrderSymmetry) -> dict[str, Form]:
    names = "a polarisation", "a magnetoelectric effect", "a Hall effect"
    return dict(zip(names, order.responses.values(), strict=True))


def property_rows(order: OrderSymmetry) -> list[list[str]]:
    """The spins, the wave, the point group and the allowed responses."""
    rows = [["Spins", spins_text(order)], *([["Wave", order.wave]] if order.wave else [])]
    rows.append(["Point group", order.point_group])
    for name, form in zip(
        ("Polarisation", "Magnetoelectric", "Hall vector"), order.responses.values(), strict=True
    ):
        triples = [
            ", ".join(form.expressions[k : k + 3]) for k in range(0, len(form.expressions), 3)
        ]
        rows.append([name, f"({'; '.join(triples)})" if form.parameters else "forbidden"])
    return rows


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


def torque_table(order: OrderSymmetry, canting: Sequence[Canting]) -> list[Sequence[str]]:
    """With its header. Most parameters pull on a noncollinear order, so an orbit has one row."""
    if order.main_axis is not None:
        return [CANTING_HEADER, *canting_rows(canting)]
    rows = [
        [canting_rows([each])[0][0], " ".join(each.parameters), " ".join(each.net_moment) or "none"]
        for each in canting
    ]
    return [("Orbit", "Parameters with a torque", "With a net moment"), *rows]


def order_lines(summary: str, order: OrderSymmetry, canting: Sequence[Canting]) -> list[str]:
    lines = [
        "",
        *textwrap.wrap(printable(summary), 96),
        "",
        *table(property_rows(order), left=(0, 1)),
    ]
    if canting:
        lines += ["", *map(printable, table(torque_table(order, canting), left=range(4)))]
    return [*lines, "", "Directions are Cartesian, in the input's frame."]


def candidate_row(order: OrderSymmetry, canting: Sequence[Canting]) -> list[str]:
    """The cells under `CANDIDATE_HEADER`."""
    effects = zip(("polar", "magnetoelectric", "Hall"), order.responses.values(), strict=True)
    dm = [f"{x} of {each.label}" for each in canting for x in each.directions if x[0] == "D"]
    return [
        order.magnetic_group,
        order.point_group,
        f"{order.wave}-wave {order.main_kind}" if order.wave else order.main_kind,
        _span_text(order.net_moment) if order.net_moment else "",
        ", ".join(name for name, form in effects if form.parameters),
        some(dm, 1) if dm and order.main_axis is not None else "",
    ]
