"""The parameters that DFT runs are to fix, as blocks of the linear map in the primitive cell."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from jsymm.api.spin_model import SpinModel
from jsymm.arrays import Floats, Ints, adjugate
from jsymm.checks import whole_number
from jsymm.clusters.action import body_of, reverse, to_primitive
from jsymm.clusters.orbits import Members
from jsymm.errors import JsymmError
from jsymm.model.blocks import cluster_products, site_products
from jsymm.model.linear import LinearMap, Products, Spirals, across, turned
from jsymm.model.values import nearest_combination
from jsymm.structure.geometry import cell_count
from jsymm.symmetry.unfolding import Unfolding


class Block(NamedTuple):
    """Parameters of one orbit, for unit spins. `place` counts bond, site and cluster orbits.

    A bond that is fitted without its traceless Γ has an `expansion`: for each parameter of the
    orbit itself, its weights on `names`.
    """

    title: str
    place: int
    names: tuple[str, ...]
    products: list[Products]
    expansion: dict[str, Floats] | None = None


@dataclass(frozen=True)
class Couplings:
    """`unseen` names the parameters that were left out because collinear runs cannot see them."""

    blocks: tuple[Block, ...]
    unseen: tuple[str, ...] = ()

    @cached_property
    def names(self) -> list[str]:
        return [f"{name} of {block.title}" for block in self.blocks for name in block.names]

    @cached_property
    def both_ways(self) -> Ints:
        """All bonds, and then their reverses. A site's anisotropy is a bond to itself."""
        rows = [each.rows for block in self.blocks for each in block.products]
        bonds = np.vstack([np.empty((0, 5), np.int64), *(r for r in rows if body_of(r) == 2)])
        return np.vstack([bonds, reverse(bonds)])

    @cached_property
    def isotropic(self) -> Floats:
        """The matrix that takes parameters to those of their mean over all turns of the spins.

        A run without spin-orbit coupling sees only that mean. The 60 turns of an icosahedron give
        it exactly for terms of up to degree five.
        """
        from scipy.linalg import block_diag
        from scipy.spatial.transform import Rotation

        turns, parts = Rotation.create_group("I").as_matrix(), []
        for block in self.blocks:
            first = [each.tensors[0] for each in block.products]
            means = [np.mean([turned(each, turn) for turn in turns], axis=0) for each in first]
            own, mean = (np.hstack([t.reshape(len(t), -1) for t in x]).T for x in (first, means))
            parts.append(np.linalg.lstsq(own, mean)[0])
        return np.asarray(block_diag(*parts).round(12))

    def on(self, supercell: Unfolding, magnetic: Ints) -> "Design":
        return Design(
            LinearMap([b.products for b in self.blocks], supercell),
            len(supercell.classes),
            magnetic,
        )

    def isolates_pairs(self, matrix: Ints) -> bool:
        """Whether no two spins are joined twice, and none to itself, as four states need."""
        both, index = self.both_ways, cell_count(matrix)
        residues = both[:, 2:] @ adjugate(matrix) % index
        keys = (both[:, 0] * (both[:, :2].max() + 1) + both[:, 1]) * index**3
        keys += residues @ index ** np.arange(3)
        _, classes, counts = np.unique(keys, return_inverse=True, return_counts=True)
        to_itself = (both[:, 0] == both[:, 1]) & ~residues.any(axis=1)
        is_site = to_itself & ~both[:, 2:].any(axis=1)
        return bool((is_site | ((counts[classes] == 1) & ~to_itself)).all())


class Design(NamedTuple):
    """The rows of one supercell, for directions (runs, magnetic atoms, 3)."""

    linear: LinearMap
    atoms: int
    magnetic: Ints

    def _on_all_atoms(self, directions: Floats) -> Floats:
        spins = np.zeros((len(directions), self.atoms, 3))
        spins[:, self.magnetic] = directions
        return spins

    def energies(self, directions: Floats, spirals: Spirals | None = None) -> Floats:
        """(runs, parameters): the energy of each run for each parameter at 1."""
        return self.linear.energies(self._on_all_atoms(directions), spirals)

    def torques(self, directions: Floats, spirals: Spirals | None = None) -> Floats:
        """(runs, magnetic atoms, 2, parameters): dE/dn along the two `tangents` of each spin."""
        gradients = self.linear.gradients(self._on_all_atoms(directions), spirals)[:, self.magnetic]
        return np.asarray(tangents(directions) @ gradients)


def tangents(directions: Floats) -> Floats:
    """(..., 2, 3): two unit vectors across each direction, and across each other."""
    first = across(np.eye(3)[np.abs(directions).argmin(axis=-1)], directions)
    first /= np.linalg.norm(first, axis=-1, keepdims=True)
    return np.stack([first, np.cross(directions, first)], axis=-2)


def couplings_of(
    model: SpinModel, most: int, collinear: bool = False, symmetric_shells: int | None = None
) -> Couplings:
    """The model's parameters, of which there may be `most`.

    Only the `symmetric_shells` shortest orbits of each pair keep their traceless Γ.
    """
    if symmetric_shells is not None:
        whole_number(symmetric_shells, "symmetric_shells", least=0)
    analysis = model.analysis
    lengths: dict[tuple[str, str], list[float]] = {}
    with_symmetric = []
    for orbit in analysis.orbits:
        shorter = sum(x < orbit.length - 1e-6 for x in lengths.setdefault(orbit.pair, []))
        lengths[orbit.pair].append(orbit.length)
        is_near = symmetric_shells is None or shorter < symmetric_shells
        with_symmetric.append(is_near or not analysis.settings.spin_orbit)
    count = sum(
        len(orbit.parameters) if whole else orbit.dim_dm + 1
        for orbit, whole in zip(analysis.orbits, with_symmetric, strict=True)
    )
    if not count:
        raise JsymmError(
            next(n.message for n in analysis.notes if n.code == "no-bonds"), "no-bonds"
        )
    count += sum(len(o.parameters) for o in analysis.cluster_orbits if not collinear or o.body == 4)
    if count > most:
        raise JsymmError(
            f"it has {count} parameters, above the limit of {most}. Lower the cutoff.", "too-large"
        )

    def primitive(members: Members) -> list[int]:
        rows = to_primitive(analysis.axes.symmetry, members.rows)
        return sorted(np.unique(rows, axis=0, return_index=True)[1].tolist())

    def for_unit_spins(
        listed: Iterable[Products], kept: list[int] | slice = slice(None)
    ) -> list[Products]:
        return [
            Products(
                to_primitive(analysis.axes.symmetry, rows[kept]),
                tensors[kept] * model.spins_on(rows[0, : body_of(rows)]).prod(),
            )
            for rows, tensors in listed
        ]

    blocks, unseen = [], list[str]()
    for k, orbit in enumerate(analysis.orbits):
        names, basis, expansion = orbit.parameters, orbit.input_basis, None
        if not with_symmetric[k]:
            isotropic = nearest_combination(basis[0], np.eye(3))[0].round(12)
            weights = np.vstack([np.eye(len(names))[: orbit.dim_dm], isotropic])
            basis = np.einsum("np,bpij->bnij", weights, basis)
            expansion = dict(zip(names, weights.T, strict=True))
            names = (*names[: orbit.dim_dm], "J")
        products = for_unit_spins([Products(orbit.members.rows, basis)], primitive(orbit.members))
        blocks.append(Block(f"orbit {k + 1}", k, names, products, expansion))
    for k, sites in enumerate(model.site_orbits, start=len(analysis.orbits)):
        for term in filter(
            sites.parameters, ("anisotropy", "stevens4")[: analysis.settings.order // 2]
        ):
            products = for_unit_spins([site_products(sites, term)], primitive(sites.members))
            blocks.append(Block(sites.label, k, sites.parameters(term), products))
    for k, clusters in enumerate(analysis.cluster_orbits):
        title, names = f"cluster orbit {k + 1}", clusters.parameters
        # With spins up and down, B is a constant, Y is a J, and the three kinds of K are alike.
        seen = int(clusters.body == 4) if collinear else len(names)
        unseen += [f"{name} of {title}" for name in names[seen:]]
        if seen:
            found = cluster_products(
                clusters, clusters.form, np.eye(len(names))[:seen], primitive(clusters.members)
            )
            place = len(analysis.orbits) + len(model.site_orbits) + k
            blocks.append(Block(title, place, names[:seen], for_unit_spins(found)))
    return Couplings(tuple(blocks), tuple(unseen))


def involved(names: list[str], null_space: Floats) -> list[str]:
    """The parameters that some direction of `null_space` changes."""
    weights = np.linalg.norm(null_space, axis=0)
    return [name for name, weight in zip(names, weights, strict=False) if weight > 1e-5]
