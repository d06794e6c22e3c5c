"""The magnetic order of a structure with moments, from symmetry alone."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations_with_replacement
from typing import Any

import numpy as np

from jsymm.analysis.settings import settings_from
from jsymm.api.analysis import Analysis, run
from jsymm.arrays import norms
from jsymm.checks import positive_number
from jsymm.errors import Note, naming, printable
from jsymm.files import Json, as_json, json_entries
from jsymm.magnetism.orders.canting import Canting, canting_of
from jsymm.magnetism.orders.description import MOMENT_TOLERANCE, OrderSymmetry, described
from jsymm.magnetism.orders.doubts import tolerance_notes
from jsymm.magnetism.orders.kind import INDUCED, moment_vectors
from jsymm.render.content import frame_line, headline
from jsymm.render.magcif import magcif
from jsymm.render.order import order_lines, order_sentence
from jsymm.structure.elements import MAGNETIC_ELEMENTS
from jsymm.structure.load import load

FORMAT, VERSION = "jsymm-order", 1


@dataclass(frozen=True, eq=False, repr=False)
class MagneticOrder(OrderSymmetry):
    """What symmetry says of a pattern of moments. Directions are in the input's frame."""

    analysis: Analysis
    """The analysis of the atoms, to whose orbits `canting` refers."""
    canting: tuple[Canting, ...]
    """The orbits whose parameters put a torque on the order."""
    notes: tuple[Note, ...]
    """Those of the analysis, and any about the moments."""

    @cached_property
    def main_canting(self) -> tuple[Canting, ...]:
        """`canting` for the order along its main axis, before it has canted."""
        if self.main_axis is None or self.kind == self.main_kind:
            return self.canting
        along = self.ideal @ self.main_axis
        along[np.abs(along) < INDUCED * np.abs(along).max()] = 0.0
        return canting_of(self.analysis, np.outer(along, self.main_axis))

    @property
    def summary(self) -> str:
        """The answer in words."""
        return order_sentence(self.analysis.formula, self, self.main_canting)

    def findings(self) -> Json:
        """The part of the report that a screening record holds."""
        return {
            **json_entries(self, "kind main_kind canting_angle wave magnetic_group point_group"),
            **json_entries(self, "polar magnetoelectric anomalous_hall"),
            "responses": {
                name: np.squeeze(np.reshape(form.expressions, (-1, 3))).tolist()
                for name, form in self.responses.items()
            },
            "net_moment": {
                "dimension": len(self.net_moment),
                "directions": as_json(self.net_moment),
            },
            **json_entries(self, "canting summary"),
        }

    def to_dict(self) -> Json:
        """The JSON report."""
        return {
            "format": FORMAT,
            "version": VERSION,
            **json_entries(self.analysis, "source formula space_group frame"),
            **self.findings(),
            **json_entries(self, "moments notes"),
        }

    def to_magcif(self) -> str:
        """The structure with these moments, as the text of a magCIF."""
        return magcif(self.analysis.structure, self.moments, self.magnetic_group)

    def __str__(self) -> str:
        title = headline(self.analysis.structure, self.analysis.space_group)
        frame = frame_line(self.analysis.frame)
        return "\n".join(
            [printable(title), frame, *order_lines(self.summary, self, self.main_canting)]
        )

    def __repr__(self) -> str:
        return f"<MagneticOrder of {self.analysis.formula}: {self.kind}, {self.magnetic_group}>"


def magnetic_order(
    source: Any, *, axis: Any = None, moment_tolerance: float = MOMENT_TOLERANCE, **options: Any
) -> MagneticOrder:
    """Name the order of a structure's moments, and find what cants it.

    Args:
        source: A magCIF, a DFT output, an `ase.Atoms` or a pymatgen structure, with moments.
        axis: The Cartesian direction of moments that are given as one number; z by default.
        moment_tolerance: How far, in μB, moments may miss a symmetry.
        **options: Those of `analyze`.
    """
    settings = settings_from(options)
    slack = positive_number(moment_tolerance, "the moment tolerance")
    structure = load(source, replace(settings.reading, moments=True, needs_moments=True))
    with naming(structure.source):
        sizes = norms(moment_vectors(structure, axis, slack, []))
        large = {structure.elements[site] for site in np.flatnonzero(sizes > sizes.max() / 4)}
        if settings.pairs is None and not large.issubset(MAGNETIC_ELEMENTS):
            names = [e for e in structure.distinct_elements if e in large or e in MAGNETIC_ELEMENTS]
            settings = replace(settings, pairs=list(combinations_with_replacement(names, 2)))
        return order_of(run(structure, settings), axis, slack)


def order_of(
    analysis: Analysis, axis: Any = None, slack: float = MOMENT_TOLERANCE
) -> MagneticOrder:
    """The order of the moments of an analysed structure."""
    notes = list(analysis.notes)
    moments = moment_vectors(analysis.structure, axis, slack, notes)
    found = described(analysis.axes, analysis.structure, moments, slack, notes)
    notes += tolerance_notes(analysis, found, slack)
    canting = canting_of(analysis, found.ideal)
    return MagneticOrder(**vars(found), analysis=analysis, canting=canting, notes=tuple(notes))
