"""The magnetic order of a structure with moments, from symmetry alone."""

from dataclasses import dataclass, replace
from itertools import combinations_with_replacement
from typing import Any

import numpy as np

from jsymm.algebra.rotation import proper_parts, stacked
from jsymm.analysis.settings import settings_from
from jsymm.api.analysis import Analysis, run
from jsymm.arrays import Floats, FrozenArrays, norms
from jsymm.checks import positive_number
from jsymm.clusters.action import permutations
from jsymm.errors import Note, naming
from jsymm.magnetism.orders.canting import Canting, Direction, canting_of, spanning_directions
from jsymm.magnetism.orders.kind import kind_of, moment_vectors
from jsymm.magnetism.orders.operations import Pattern
from jsymm.render.content import frame_line, headline
from jsymm.render.order import canting_lines, order_sentence
from jsymm.render.report import Json, frame_entry, note_entries
from jsymm.structure.elements import MAGNETIC_ELEMENTS
from jsymm.structure.load import load
from jsymm.tensors.forms import allowed_form
from jsymm.tensors.terms import DM

FORMAT, VERSION = "jsymm-order", 1
MOMENT_TOLERANCE = 0.01  # μB


@dataclass(frozen=True, eq=False, repr=False)
class MagneticOrder(FrozenArrays):
    """What symmetry says of a pattern of moments. Directions are in the input's frame."""

    analysis: Analysis
    """The analysis of the atoms, to whose orbits `canting` refers."""
    moments: Floats
    """(sites, 3), in μB."""
    kind: str
    """noncollinear, ferromagnet, ferrimagnet, antiferromagnet or altermagnet."""
    magnetic_group: str
    """The BNS number, such as "15.89"."""
    net_moment: tuple[Direction, ...]
    """Orthonormal directions that span the uniform magnetisation which the group allows."""
    canting: tuple[Canting, ...]
    """The orbits whose parameters put a torque on the order."""
    notes: tuple[Note, ...]
    """Those of the analysis, and any about the moments."""

    @property
    def summary(self) -> str:
        """The answer in words."""
        return order_sentence(
            self.analysis.formula, self.kind, self.magnetic_group, self.net_moment, self.canting
        )

    def findings(self) -> Json:
        """The part of the report that a screening record holds."""
        return {
            "kind": self.kind,
            "magnetic_group": self.magnetic_group,
            "net_moment": {
                "dimension": len(self.net_moment),
                "directions": list(map(list, self.net_moment)),
            },
            "canting": [
                {
                    **vars(each),
                    "parameters": list(each.parameters),
                    "directions": {k: list(map(list, v)) for k, v in each.directions.items()},
                    "net_moment": {name: list(v) for name, v in each.net_moment.items()},
                }
                for each in self.canting
            ],
            "summary": self.summary,
        }

    def to_dict(self) -> Json:
        """The JSON report."""
        return {
            "format": FORMAT,
            "version": VERSION,
            "source": self.analysis.source,
            "formula": self.analysis.formula,
            "space_group": dict(vars(self.analysis.space_group)),
            "frame": frame_entry(self.analysis.frame),
            **self.findings(),
            "moments": self.moments.tolist(),
            "notes": note_entries(self.notes),
        }

    def __str__(self) -> str:
        title = headline(self.analysis.structure, self.analysis.space_group)
        frame = frame_line(self.analysis.frame)
        return "\n".join(canting_lines(title, frame, self.summary, self.canting))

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
    settings, slack = (
        settings_from(options),
        positive_number(moment_tolerance, "the moment tolerance"),
    )
    structure = load(source, replace(settings.reading, moments=True))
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
    notes, symmetry = list(analysis.notes), analysis.axes.symmetry
    moments = moment_vectors(analysis.structure, axis, slack, notes)
    frame, proper = symmetry.frame.rotation, proper_parts(symmetry.rotations)
    pattern = Pattern(symmetry, moments, frame.T @ stacked(proper) @ frame, slack)
    group = pattern.bns_number()
    # Time reversal does to a moment what turning a bond round does to its DM vector.
    numbers, _, signs = (part.tolist() for part in pattern.operations)
    elements = {
        (proper[g], permutations(2)[sign < 0]) for g, sign in zip(numbers, signs, strict=True)
    }
    allowed = allowed_form(DM, frozenset(elements)).array @ frame
    net = spanning_directions(np.linalg.pinv(allowed) @ allowed) if len(allowed) else ()
    ideal = pattern.averaged()
    ideal[norms(ideal) <= slack] = 0.0
    kind = kind_of(symmetry, moments, slack)
    return MagneticOrder(
        analysis, moments, kind, group, net, canting_of(analysis, ideal), tuple(notes)
    )
