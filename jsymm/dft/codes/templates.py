"""What the writers of inputs share: species, k-points, net moments and bands in a supercell."""

import math
from collections.abc import Sequence

import numpy as np

from jsymm.analysis.supercell import Supercell
from jsymm.arrays import Floats, inverse, norms
from jsymm.dft.plan.matching import Matcher
from jsymm.dft.plan.plan import Plan
from jsymm.errors import JsymmError, Note, some
from jsymm.structure.slab import vacuum_axes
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


def scaled_mesh(mesh: Sequence[int], template: Structure, supercell: Supercell) -> list[int]:
    """A mesh for the supercell, with the density of k-points that `mesh` has in the template.

    Where the supercell's vectors are multiples of the template's, each keeps its own density.
    Otherwise the mesh is even, with at least 90% of the points for each atom, and 1 across vacuum.
    """
    cell = supercell.cell
    if np.allclose(cell @ cell.T, template.cell @ template.cell.T, atol=0.01):
        return list(mesh)
    multiples = np.abs(cell @ inverse(template.cell))
    if ((multiples > 0.01).sum(axis=1) == 1).all():
        counts = np.array(mesh)[multiples.argmax(axis=1)] / multiples.max(axis=1)
        return [int(n) for n in np.ceil(counts - 0.02).clip(1)]
    sizes = norms(inverse(cell).T)
    if all(mesh[axis] == 1 for axis in vacuum_axes(template)):
        sizes[vacuum_axes(supercell.structure)[:2]] = 0
    target = np.prod(mesh) * len(template) / len(supercell.sites)
    steps = np.sort(np.concatenate([np.arange(1, 400) / size for size in sizes if size]))
    meshes: Floats = np.maximum(np.rint(steps[:, None] * sizes), 1)
    return [int(n) for n in meshes[np.argmax(meshes.prod(axis=1) >= 0.9 * target)]]


def number_row(values: Floats) -> list[str]:
    return [f"{value + 0.0:.10f}" for value in values.round(10).tolist()]


def replaced_notes(names: list[str]) -> list[Note]:
    """The note that names the template's settings which the plan does not pass on."""
    message = (
        f"The template's {some(names, 30)} belong to its own cell, magnetic state or files. They "
        "are left out, or set anew for each run."
    )
    return [Note("settings-replaced", message)] if names else []


def keeps_third_vector(template: Structure, supercell: Supercell) -> bool:
    """Whether the supercell has the template's third vector, its plane and its atoms' heights."""
    ours, theirs = supercell.structure, template
    if np.abs(ours.cell[2] - theirs.cell[2]).max() > 0.01:
        return False
    steps = ours.positions[:, 2, None] - theirs.positions[:, 2]
    is_level = np.abs(ours.cell[:2] @ inverse(theirs.cell)[:, 2]).max() < 1e-3
    return bool(is_level and np.abs(steps - np.rint(steps)).min(axis=1).max() < 0.01)


def magnetic_signs(plan: Plan, template: Structure, starts: Floats) -> Floats:
    """±1 on the template's magnetic atoms, by their starting moments, and 0 on the others."""
    magnetic = np.array(plan.supercell.elements)[plan.supercell.magnetic]
    return np.asarray(np.isin(template.elements, magnetic) * np.where(starts < 0, -1.0, 1.0))


def net_moments(plan: Plan, signs: Floats, fixed: float | None, tag: str) -> tuple[Floats, Note]:
    """The net moment of each collinear run, and a note that says what each spin adds to it.

    The template's spins have `signs`, and the net moment `fixed`. If that tells the moment of one
    spin, the runs keep it. Otherwise each spin has 2S.
    """
    nets = np.array([plan.moments(run)[:, 2].sum() for run in range(len(plan.names))])
    each = "2S μB for each spin, so check --spin"
    if fixed and signs.sum() and len(plan.model.site_orbits) == 1:
        size = abs(fixed / signs.sum())
        nets, each = size * plan.directions[:, :, 2].sum(axis=1), f"its {size:.4g} μB for each spin"
        if abs(size - 2 * plan.model.spins[0]) > 0.5:
            each += f". That suggests --spin {size / 2:.3g}, which scales the constants"
    elif fixed:
        largest_net = norms(plan.moments(0)).sum() * len(signs) / len(plan.supercell.sites)
        if (signs < 0).any() or abs(largest_net - abs(fixed)) > 1e-3:
            raise JsymmError(
                f"its {tag} of {fixed:g} does not tell the moment of each spin, so another state's "
                "cannot be fixed. Remove it, or give a ferromagnetic template and each --spin."
            )
    return nets, Note("net-moment-fixed", f"The template has {tag}. Each run gets its own: {each}.")


def band_count(plan: Plan, bands: float, signs: Floats, nets: Floats, had_spinors: bool) -> int:
    """The template's number of bands, for the plan's cell and for its most polarised run.

    Each μB of net moment beyond the template's fills half a further band of the majority spin.
    """
    ratio = len(plan.supercell.sites) / len(signs)
    scaled = bands * ratio / (1 + had_spinors)
    if plan.method != "collinear":
        return math.ceil(2 * scaled)
    polarisations = np.abs(plan.directions[:, :, 2].mean(axis=1))
    saturated = (np.abs(nets) / np.maximum(polarisations, 1e-9))[polarisations.argmax()]
    own = saturated * abs(signs.sum()) / max(np.abs(signs).sum(), 1)
    return math.ceil(scaled + max(np.abs(nets).max() - own, 0) / 2 - 1e-9)
