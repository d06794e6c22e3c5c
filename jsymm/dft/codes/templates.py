"""What the writers of inputs share: the species of each atom, and the k-points of a supercell."""

from collections.abc import Sequence

import numpy as np

from jsymm.arrays import Floats, inverse, norms
from jsymm.dft.plan.matching import Matcher
from jsymm.dft.plan.planning import Plan
from jsymm.errors import JsymmError, some
from jsymm.structure.geometry import volume
from jsymm.structure.slab import vacuum_axis
from jsymm.structure.structure import Structure


def species_of_atoms(
    plan: Plan, template: Structure, kinds: Sequence[int], traits: Sequence[object]
) -> list[int]:
    """For each atom of the supercell, a species of the template.

    `kinds` has the species of the template's atoms. Species with equal `traits` are treated alike.
    """
    wanted, analysis = plan.supercell.elements, plan.model.analysis
    if absent := [element for element in wanted if element not in template.elements]:
        raise JsymmError(f"it has no species for {some(absent)}. Give an input for this crystal.")
    kinds = [traits.index(traits[kind]) for kind in kinds]
    own = list(zip(template.elements, kinds, strict=True))
    if len(set(own)) == len(dict(own)):
        return [dict(own)[element] for element in wanted]
    # An element has species with different settings, so each must be found on its sites.
    try:
        match = Matcher(analysis).match(template)
    except JsymmError as error:
        raise JsymmError(f"it treats atoms of one element differently, but {error}.") from None
    orbits = analysis.axes.symmetry.site_orbits
    by_orbit = list(zip(orbits[match.supercell.classes[match.places]].tolist(), kinds, strict=True))
    if len(set(by_orbit)) > len(dict(by_orbit)):
        raise JsymmError(
            "it gives different settings to atoms that symmetry makes equivalent. Make them equal."
        )
    return [dict(by_orbit)[orbit] for orbit in orbits[plan.supercell.unfolding.classes].tolist()]


def scaled_mesh(mesh: Sequence[int], template: Structure, plan: Plan) -> list[int]:
    """An even mesh for the supercell with about as many k-points for each volume, and no fewer
    than 90%.
    """
    cell = plan.supercell.cell
    if np.allclose(cell @ cell.T, template.cell @ template.cell.T, atol=0.01):
        return list(mesh)
    sizes, target = (
        norms(inverse(cell).T),
        np.prod(mesh) * abs(volume(template.cell) / volume(cell)),
    )
    if (axis := vacuum_axis(template)) is not None and mesh[axis] == 1:
        sizes[sizes.argmin()] = 0
        target = np.prod(mesh) * len(template) / len(plan.supercell.sites)
    steps = np.sort(np.concatenate([np.arange(1, 400) / size for size in sizes if size]))
    meshes: Floats = np.maximum(np.rint(steps[:, None] * sizes), 1)
    return [int(n) for n in meshes[np.argmax(meshes.prod(axis=1) >= 0.9 * target)]]


def number_row(values: Floats) -> list[str]:
    return [f"{value + 0.0:.10f}" for value in values.round(10).tolist()]
