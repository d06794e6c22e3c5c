"""The cubic axes of a ligand octahedron, and the names J, K, Γ and Γ′.

On a z bond the symmetric exchange is [[J, Γ, Γ′], [Γ, J, Γ′], [Γ′, Γ′, J + K]]. The signs of Γ and
Γ′ depend on the senses of the axes, so [111] is put normal to the plane of the nearest bonds.
"""

from typing import Any

import numpy as np

from jsymm.algebra import matrix as algebra
from jsymm.algebra.rotation import stacked
from jsymm.algebra.sparse import from_dense, rank
from jsymm.analysis.axes import Axes, turned_axes
from jsymm.arrays import Floats, Mask, least, nearest_rotation, norms
from jsymm.checks import finite_number
from jsymm.clusters.action import ideal_vectors, reverse
from jsymm.clusters.neighbours import Neighbours
from jsymm.clusters.pairs import Pair
from jsymm.errors import JsymmError, Note
from jsymm.structure.structure import Structure
from jsymm.symmetry.symmetry import Symmetry
from jsymm.tensors.forms import Form

_NAMES = ("J", "K", "Gamma", "Gamma_prime")
_LIGAND_REACH = 4.0
_NEIGHBOUR_REACH = 8.0


def kitaev_axes(
    structure: Structure,
    symmetry: Symmetry,
    neighbours: Neighbours,
    magnetic: Mask,
    start: Floats | None,
    notes: list[Note],
) -> Axes:
    """The axes of the octahedron at the first `magnetic` site, in which `start` is a z bond."""
    from scipy.spatial.transform import Rotation

    if not magnetic.any():
        raise JsymmError("the Kitaev frame needs magnetic sites. Choose them with --pair.")
    site = int(np.argmax(magnetic))
    label = structure.labels[symmetry.unfolding.copies[site, 0]]
    ligands = _around(symmetry, neighbours, site, ~magnetic, _LIGAND_REACH)
    turn = _octahedron_axes(ligands, label)
    rotations = stacked(symmetry.rotations)
    turned = turn @ rotations @ turn.T
    if np.abs(turned - np.rint(turned)).max() < 0.2:
        # The octahedra are parallel but for a small tilt, so take their mean.
        turn = nearest_rotation(
            (np.rint(turned).transpose(0, 2, 1) @ turn @ rotations).mean(axis=0)
        )
    else:
        message = f"The octahedra are not all parallel; the axes are those of the one at {label}."
        notes.append(Note("kitaev-axes", message))
    if len(set(symmetry.site_orbits[magnetic].tolist())) > 1:
        message = f"The magnetic sites are not all equivalent; the axes are those at {label}."
        notes.append(Note("kitaev-axes", message))
    nearest = _around(symmetry, neighbours, site, magnetic, _NEIGHBOUR_REACH)
    nearest = nearest[norms(nearest) < 1.15 * norms(nearest).min(initial=_NEIGHBOUR_REACH)]

    def wishes(option: Floats) -> list[float]:
        out_of_plane = np.abs(nearest @ option.sum(axis=0)).sum()
        keeps_z = (np.abs(option[2] @ rotations @ option[2]) > 0.9).sum()
        off_z_bond = 0.0 if start is None else abs(start @ option[2])
        return [out_of_plane, -keeps_z, off_z_bond, -option[:, 2].sum(), *-option.ravel()]

    options = np.rint(Rotation.create_group("O").as_matrix()) @ turn  # the 24 turns of a cube
    best = least(np.array(list(map(wishes, options))), 1e-3)[0]
    return turned_axes(symmetry, "kitaev", options[best])


def _around(
    symmetry: Symmetry, neighbours: Neighbours, site: int, others: Mask, reach: float
) -> Floats:
    """Vectors from a primitive site to `others`, the shortest first."""
    centre = np.arange(len(others)) == site
    bonds, _ = neighbours.within(Pair(("", ""), centre, others), reach)
    bonds = np.vstack([bonds, reverse(bonds[bonds[:, 1] == site])])
    vectors = ideal_vectors(symmetry, bonds)
    return vectors[np.argsort(norms(vectors))]


def _octahedron_axes(ligands: Floats, label: str) -> Floats:
    lengths = norms(ligands)
    if len(ligands) >= 6 and (lengths[6:] > 1.05 * lengths[5]).all():
        units = ligands[:6] / lengths[:6, None]
        cosines = units @ units.T
        opposite = np.triu(cosines < -0.85)
        if opposite.sum() == 3 and (np.abs(cosines) < 0.45).sum() == 24:
            first, second = np.nonzero(opposite)
            turn = nearest_rotation(units[first] - units[second])
            return turn if np.linalg.det(turn) > 0 else -turn
    raise JsymmError(
        f"the ligands of {label} do not form an octahedron, so it has no Kitaev axes. Give three "
        "axes with --frame.",
        "no-octahedron",
    )


def _kitaev_rows(axis: int) -> list[list[int]]:
    """The components xx, yy, zz, xy, xz, yz of J, K, Γ and Γ′ on the bond of this cubic axis."""
    along = [int(k == axis) for k in range(3)]
    across = along[::-1]  # xy, xz, yz belong to the axes z, y, x
    rest = [1 - k for k in across]
    return [[1, 1, 1, 0, 0, 0], [*along, 0, 0, 0], [0, 0, 0, *across], [0, 0, 0, *rest]]


def kitaev_components(vector: Floats, given: dict[str, Any]) -> Floats:
    """The symmetric exchange of K, Γ and Γ′, whose names are taken out of `given`.

    A bond belongs to the cubic axis that is normal to its `vector`.
    """
    if not given.keys() & set(_NAMES[1:]):
        return np.zeros(6)
    cosines = np.abs(vector) / norms(vector)
    if np.count_nonzero(cosines < 0.25) != 1:
        raise JsymmError(
            "this bond is not normal to just one cubic axis, so it has no K, Gamma and "
            "Gamma_prime. Give its components, such as Gzz and Gxy."
        )
    values = [finite_number(given.pop(name, 0.0), name) for name in _NAMES[1:]]
    return np.asarray(np.dot(values, _kitaev_rows(int(cosines.argmin()))[1:]))


def with_kitaev_names(form: Form) -> Form:
    """The same symmetric form in J, K, Γ and Γ′, if these (or the first three) span it."""
    count = len(form.vectors)
    for axis in range(3) if form.is_exact and count in (3, 4) else ():
        named = algebra.from_integers(_kitaev_rows(axis))[:count]
        if rank([*form.vectors, *named]) == count:
            return Form(form.term, _NAMES[:count], tuple(map(from_dense, named)))
    return form
