"""The magnetic orders that one irreducible representation can give a crystal."""

import math
import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import combinations_with_replacement
from pathlib import Path
from typing import Any

import numpy as np

from jsymm.analysis.settings import settings_from
from jsymm.analysis.supercell import filled, periods_of
from jsymm.api.analysis import Analysis, analysis_of, run
from jsymm.api.order import MagneticOrder
from jsymm.arrays import Floats, inverse
from jsymm.checks import optional_number
from jsymm.errors import JsymmError, Note, naming, printable, quoted
from jsymm.files import Json, PathLike, as_json, json_entries, write_text, writing
from jsymm.magnetism.orders.altermagnets import can_be_altermagnet
from jsymm.magnetism.orders.candidates import allowed_orders
from jsymm.magnetism.orders.canting import canting_of
from jsymm.magnetism.orders.description import MOMENT_TOLERANCE, described
from jsymm.magnetism.orders.isotropy import WaveGroup
from jsymm.render.content import headline, vector_text
from jsymm.render.order import CANDIDATE_HEADER, candidate_row
from jsymm.render.text import table
from jsymm.structure.geometry import cell_parameters, reduction
from jsymm.structure.slab import periodic_cell

FORMAT, VERSION = "jsymm-candidates", 1
MOST_CELLS, MOST_SPINS = 24, 1000
_Fractions = tuple[Fraction, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Candidate(MagneticOrder):
    """A magnetic group that the crystal can take, described by a typical order of it."""

    basis: Floats
    """(n, sites, 3): the patterns of moments that the group allows, in the magnetic cell."""
    is_maximal: bool
    """Whether no other candidate's group contains this one."""

    def findings(self) -> Json:
        """The part of the report that a screening record holds."""
        return super().findings() | {"is_maximal": self.is_maximal}


@dataclass(frozen=True, eq=False, repr=False)
class CandidateList:
    """The candidate orders of a crystal at one wavevector. It is a sequence of them."""

    analysis: Analysis
    """That of the input."""
    k: _Fractions
    """The wavevector, in the reciprocal basis of the input's cell."""
    candidates: tuple[Candidate, ...]
    """The most symmetric come first."""
    can_be_altermagnet: bool
    """Whether any collinear order in the crystal's primitive cell is an altermagnet."""
    notes: tuple[Note, ...]
    """What the user should know about this result."""

    def __len__(self) -> int:
        return len(self.candidates)

    def __getitem__(self, place: int) -> Candidate:
        return self.candidates[place]

    def to_dict(self) -> Json:
        """The JSON report."""
        cell = self[0].analysis.structure
        return {
            "format": FORMAT,
            "version": VERSION,
            **json_entries(self.analysis, "source formula space_group frame"),
            "k": list(map(float, self.k)),
            "cell": cell.cell.tolist(),
            "positions": cell.cartesian.tolist(),
            "elements": list(cell.elements),
            "can_be_altermagnet": self.can_be_altermagnet,
            "candidates": [
                each.findings() | json_entries(each, "moments basis") for each in self.candidates
            ],
            "notes": as_json(self.notes),
        }

    def save(self, folder: PathLike) -> list[Path]:
        """Write each typical order as a magCIF, named by its place and group. None is replaced."""
        texts = {
            Path(folder, f"{place:02}_{each.magnetic_group}.mcif"): each.to_magcif()
            for place, each in enumerate(self.candidates, start=1)
        }
        with writing(folder):
            for path, text in texts.items():
                if path.exists() and path.read_bytes() != text.encode():
                    raise JsymmError(
                        f"{path}: it exists, with another content. Give another folder."
                    )
            os.makedirs(folder, exist_ok=True)
        for path, text in texts.items():
            write_text(path, text)
        return list(texts)

    def __str__(self) -> str:
        structure = self.analysis.structure
        lengths, angles = cell_parameters(structure.cell)
        cell = (
            f"{' × '.join(f'{x:.3f}' for x in lengths)} Å, {', '.join(f'{x:.4g}°' for x in angles)}"
        )
        cartesian = 2 * np.pi * inverse(structure.cell) @ np.array(self.k, dtype=float)
        rows = [
            [
                str(place),
                *candidate_row(each, each.main_canting),
                str(len(each.basis)),
                "yes" * each.is_maximal,
            ]
            for place, each in enumerate(self.candidates, start=1)
        ]
        lines = [
            printable(headline(structure, self.analysis.space_group)),
            f"k = ({', '.join(map(str, self.k))}) is read in the input's cell ({cell}).",
            f"That is {vector_text(cartesian)} 1/Å. The magnetic cell has {len(self[0].moments)} "
            "sites.",
            "",
            *map(
                printable,
                table([("", *CANDIDATE_HEADER, "Basis", "Maximal"), *rows], left=range(1, 7)),
            ),
            "",
            f"{'Some' if self.can_be_altermagnet else 'No'} collinear order in the primitive cell "
            "is an altermagnet.",
        ]
        return "\n".join(lines)

    def __repr__(self) -> str:
        return f"<{len(self)} candidate orders of {self.analysis.formula}>"


def candidates(
    source: Any, k: Any = (0, 0, 0), elements: str | Iterable[str] | None = None, **options: Any
) -> CandidateList:
    """List the magnetic orders that a single irreducible representation can give.

    Args:
        source: The crystal, as for `analyze`. Any moments that it has are ignored.
        k: The wavevector in the input's reciprocal cell: three numbers, or text such as "0 0 1/2".
        elements: The elements or labels that carry moments; the magnetic elements by default.
        **options: Those of `analyze`.
    """
    settings, notes = settings_from(options), list[Note]()
    wavevector = _wavevector(k, notes)
    if elements is not None:
        names = elements.replace(",", " ").split() if isinstance(elements, str) else list(elements)
        if settings.pairs is not None or not names:
            raise JsymmError("name the magnetic sites once: with --elements, or with --pair.")
        settings = replace(settings, pairs=list(combinations_with_replacement(names, 2)))
    analysis = run(source, settings)
    with naming(analysis.source):
        found = candidates_of(analysis, wavevector)
    return replace(found, notes=(*found.notes, *notes))


def _wavevector(given: Any, notes: list[Note]) -> _Fractions:
    """Three fractions. A decimal of three or more digits may be off by one in the last."""
    try:
        words = (
            re.findall(r"[^\s,;()\[\]]+", given)
            if isinstance(given, str)
            else list(map(str, given))
        )
    except TypeError:
        words = []
    values = [
        x for word in words if (x := optional_number(word.replace("\u2212", "-"))) is not None
    ]
    if len(words) != 3 or len(values) != 3 or max(map(abs, values)) > 1000:
        raise JsymmError(f"k is three numbers such as '0 0 1/2', not {quoted(given)}.")
    fractions = tuple(Fraction(x).limit_denominator(MOST_CELLS) for x in values)
    for word, value, fraction in zip(words, values, fractions, strict=True):
        digits = len(word.partition(".")[2])
        if (miss := abs(value - fraction)) > max(10.0**-digits * (digits >= 3), 1e-7):
            raise JsymmError(
                f"k has {word}, which is incommensurate or needs more than {MOST_CELLS} cells. "
                f"Give a simple fraction, such as {fraction}.",
                "incommensurate",
            )
        if miss > 1e-7:
            notes.append(Note("k-rounded", f"{word} in k is taken as {fraction}."))
    return fractions


def candidates_of(analysis: Analysis, k: _Fractions = (Fraction(0),) * 3) -> CandidateList:
    """The candidate orders on the sites that the pairs of an analysis name."""
    structure, symmetry = analysis.structure, analysis.axes.symmetry
    if not analysis.chosen.any():
        raise JsymmError("it has no magnetic element. Name some with --elements.", "no-sites")
    if any(x % 1 and not repeats for x, repeats in zip(k, structure.periodic, strict=True)):
        raise JsymmError("k has a part across the layer. Make it 0.")
    own, cells = symmetry.unfolding, math.lcm(*(x.denominator for x in k))
    primitive = own.scaled_inverse.astype(object) @ k / own.index
    period = math.lcm(*(x.denominator for x in primitive))
    spins = cells * own.index * int(analysis.chosen.sum())
    if max(cells, period) > MOST_CELLS or spins > MOST_SPINS:
        raise JsymmError(
            f"the magnetic cell is too large: k repeats after {period} primitive cells, and the "
            f"cell would have {spins} spins. The limits are {MOST_CELLS} and {MOST_SPINS}.",
            "too-large",
        )
    inner = analysis
    if cells > 1:
        matrix = periods_of(np.array([k], dtype=float), cells)
        if np.count_nonzero(matrix) > 3:
            matrix = reduction(matrix @ periodic_cell(structure)) @ matrix
        larger = filled(analysis, matrix @ own.matrix)
        inner = analysis_of(
            larger.structure, larger.symmetry, analysis.settings, [], skip_absent=True
        )
    sites = np.flatnonzero(analysis.chosen[inner.axes.symmetry.unfolding.classes])
    found = []
    for each in allowed_orders(
        WaveGroup(inner.axes.symmetry, sites, primitive.astype(float), period)
    ):
        patterns = np.zeros((1 + len(each.basis), len(inner.structure), 3))
        patterns[:, sites] = [each.typical, *each.basis]
        order = described(inner.axes, inner.structure, patterns[0], MOMENT_TOLERANCE, [])
        found.append(
            Candidate(
                **vars(order),
                analysis=inner,
                canting=canting_of(inner, order.ideal),
                notes=(),
                basis=patterns[1:],
                is_maximal=each.is_maximal,
            )
        )
    can_be = can_be_altermagnet(symmetry, structure, analysis.chosen)
    return CandidateList(analysis, k, tuple(found), can_be, analysis.notes)
