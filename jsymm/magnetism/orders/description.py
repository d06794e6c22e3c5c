"""All that the symmetry of the atoms says of a pattern of moments, apart from its canting."""

from dataclasses import dataclass, replace

import numpy as np

from jsymm.analysis.axes import Axes
from jsymm.arrays import Floats, FrozenArrays, Ints, norms
from jsymm.clusters.action import permutations
from jsymm.errors import Note
from jsymm.magnetism.orders.canting import Direction, spanning_directions
from jsymm.magnetism.orders.kind import collinear_kind, main_axis, without_induced
from jsymm.magnetism.orders.operations import Pattern, spin_rotations
from jsymm.magnetism.orders.point_groups import point_group_symbol
from jsymm.structure.structure import Structure
from jsymm.tensors.forms import Form
from jsymm.tensors.terms import RESPONSES

MOMENT_TOLERANCE = 0.01  # μB
_MOST_CANTING = 15  # degrees


@dataclass(frozen=True, eq=False, repr=False)
class OrderSymmetry(FrozenArrays):
    """The kind and the group of an order, and what they allow."""

    moments: Floats
    """(sites, 3), in μB."""
    kind: str
    """noncollinear, ferromagnet, ferrimagnet, antiferromagnet or altermagnet."""
    main_kind: str
    """If all moments are within 15° of one axis, the kind along it; else noncollinear."""
    canting_angle: float | None
    """The largest angle of a moment from that axis, in degrees; None without such an axis."""
    wave: str | None
    """d, g or i, if `main_kind` is altermagnet."""
    magnetic_group: str
    """The BNS number, such as "15.89"."""
    point_group: str
    """The symbol of the magnetic point group, such as "2'/m'"."""
    net_moment: tuple[Direction, ...]
    """Orthonormal directions that span the uniform magnetisation which the group allows."""
    responses: dict[str, Form]
    """The allowed `polarization`, `magnetoelectric` tensor and `hall` vector. Each has its
    components as `expressions`, in the frame of the analysis.
    """
    ideal: Floats  # the moments without noise
    main_axis: Floats | None

    @property
    def polar(self) -> bool:
        """Whether the magnetic group allows an electric polarisation."""
        return bool(self.responses["polarization"].parameters)

    @property
    def magnetoelectric(self) -> bool:
        """Whether it allows a linear magnetoelectric effect."""
        return bool(self.responses["magnetoelectric"].parameters)

    @property
    def anomalous_hall(self) -> bool:
        """Whether it allows a Hall vector, which transforms as a net moment does."""
        return bool(self.responses["hall"].parameters)


def allowed_responses(axes: Axes, numbers: Ints, signs: Ints) -> dict[str, Form]:
    """The responses that the operations `numbers` allow, with time reversal where `signs` < 0."""
    pairs = set(zip(numbers.tolist(), signs.tolist(), strict=True))
    coupled = replace(axes, spin_orbit=True)
    parities = [(g, not axes.rotations[g].is_proper, sign < 0) for g, sign in pairs]
    rows = [(g, (inverts, inverts != reverses, reverses)) for g, inverts, reverses in parities]
    return {
        term.name: coupled.forms([term], [(g, permutations(2)[odd[k]]) for g, odd in rows])[0]
        for k, term in enumerate(RESPONSES)
    }


def described(
    axes: Axes, structure: Structure, moments: Floats, slack: float, notes: list[Note]
) -> OrderSymmetry:
    """The symmetry of `moments` (sites, 3), which may miss it by `slack` μB."""
    symmetry = axes.symmetry
    pattern = Pattern(symmetry, moments, spin_rotations(symmetry), slack)
    group, (numbers, _, signs) = pattern.bns_number(), pattern.operations
    responses = allowed_responses(axes, numbers, signs)
    allowed = responses["hall"].array @ axes.frame.rotation
    ideal = pattern.averaged()
    ideal[norms(ideal) <= slack] = 0.0

    counted = without_induced(structure, moments, slack, notes)
    axis = main_axis(counted)
    is_collinear = norms(np.cross(counted, axis)).max() <= slack
    clean = ideal[counted.any(axis=1) & ideal.any(axis=1)]
    axis = main_axis(clean) if len(clean) else axis
    angles = np.arctan2(norms(np.cross(clean, axis)), np.abs(clean @ axis))
    angle = round(float(np.degrees(angles.max(initial=0.0))), 6)
    has_axis = is_collinear or angle <= _MOST_CANTING
    main_kind, wave = "noncollinear", None
    if has_axis:
        main_kind, wave = collinear_kind(symmetry, structure, counted @ axis, slack, notes)
    return OrderSymmetry(
        moments=moments,
        kind=main_kind if is_collinear else "noncollinear",
        main_kind=main_kind,
        canting_angle=(angle if angle <= _MOST_CANTING else 0.0) if has_axis else None,
        wave=wave,
        magnetic_group=group,
        point_group=point_group_symbol(symmetry.group.rotations[numbers], signs),
        net_moment=spanning_directions(np.linalg.pinv(allowed) @ allowed) if len(allowed) else (),
        responses=responses,
        ideal=ideal,
        main_axis=axis if has_axis else None,
    )
