"""Find a run's cell and atoms in the crystal, whatever its supercell, origin and orientation.

Three lattice vectors of the crystal must have the lengths and angles of the run's cell. Each such
choice, with each origin, puts the run's atoms somewhere; the one that fits best wins, so that a
slight distortion is not matched the wrong way round.
"""

from typing import NamedTuple

import numpy as np

from jsymm.analysis.result import AllowedTerms
from jsymm.analysis.supercell import bare_supercell, hermite
from jsymm.arrays import (
    Floats,
    Ints,
    cells_around,
    inverse,
    nearest_integers,
    nearest_rotation,
    norms,
)
from jsymm.errors import JsymmError
from jsymm.structure.geometry import heights, reduction, volume
from jsymm.structure.structure import Structure
from jsymm.symmetry.unfolding import Unfolding

MOST_STRAIN, MOST_SHIFT = 0.05, 0.35  # relative, and in Å


class Match(NamedTuple):
    """Atom k of the run is atom `places[k]` of `supercell`, which runs of one lattice share.

    It lies in the primitive cell `cells[k]`, and the run's cell is `matrix` @ the primitive one. A
    moment m of the run is `turn` @ m in the crystal's frame.
    """

    supercell: Unfolding
    places: Ints
    cells: Ints
    matrix: Ints
    turn: Floats
    strain: float = 0.0
    shift: float = 0.0


class Matcher:
    def __init__(self, analysis: AllowedTerms) -> None:
        symmetry, structure = analysis.axes.symmetry, analysis.structure
        self._symmetry, self._formula = symmetry, structure.formula
        own = symmetry.unfolding
        # A slab's symmetry is found in a cell with a vacuum of its own.
        self._lattice = inverse(own.matrix) @ structure.cell
        firsts = own.copies[:, 0]
        self._sites = structure.positions[firsts] @ own.matrix - own.cells[firsts]
        self._elements = np.array(structure.elements)[firsts]
        self._basis = reduction(self._lattice)
        self._lattices: dict[bytes, list[tuple[float, Ints]]] = {}
        self._supercells: dict[bytes, Unfolding] = {}
        self._recent: dict[object, Match] = {}

    def supercell(self, matrix: Ints) -> Unfolding:
        form = hermite(matrix)
        if form.tobytes() not in self._supercells:
            self._supercells[form.tobytes()] = bare_supercell(form, len(self._sites))
        return self._supercells[form.tobytes()]

    def match(self, run: Structure) -> Match:
        atoms = run.species, run.cell.tobytes(), run.positions.tobytes()
        if atoms in self._recent:
            return self._recent[atoms]
        index, elements = len(run) // len(self._sites), np.array(run.elements)
        if sorted(run.elements) != sorted(self._elements.tolist() * index):
            raise JsymmError(
                f"its {len(run)} atoms, {run.formula}, do not fill whole cells of {self._formula}"
            )
        key = np.round(run.cell @ run.cell.T, 3).tobytes() + bytes(str(index), "ascii")
        if key not in self._lattices:
            self._lattices[key] = self._matrices(run.cell, index)
        if not self._lattices[key]:
            raise JsymmError(
                f"its cell is not within {MOST_STRAIN:.0%} of any supercell of the crystal"
            )
        fits = [
            (rms + 3 * strain, shift, strain, matrix, classes, cells)
            for strain, matrix in self._lattices[key]
            for rms, shift, classes, cells in self._placements(run.positions @ matrix, elements)
        ]
        for _, shift, strain, matrix, classes, cells in sorted(
            fits, key=lambda fit: round(fit[0], 4)
        ):
            supercell = self.supercell(matrix)
            places = supercell.to_user(classes, cells)[0]
            if shift <= MOST_SHIFT and len(set(places.tolist())) == len(places):
                turn = nearest_rotation((inverse(run.cell) @ matrix @ self._lattice).T)
                proper = turn * np.sign(volume(turn))
                found = Match(supercell, places, cells, matrix, proper, strain, shift)
                self._recent = {atoms: found}
                return found
        raise JsymmError(f"its atoms are not within {MOST_SHIFT} Å of those of the crystal")

    def _matrices(self, cell: Floats, index: int) -> list[tuple[float, Ints]]:
        """The supercell matrices that give this cell, each with its strain.

        Of those that the crystal's rotations relate, only the least turned is kept.
        """
        change = reduction(cell)
        wanted, short = change @ cell, self._basis @ self._lattice
        sizes = norms(wanted)
        if not 0.8 < abs(volume(cell) / volume(short)) / index < 1.25:
            return []
        spans = np.ceil(sizes.max() * (1 + MOST_STRAIN) / np.array(heights(short))).astype(int)
        steps = cells_around(spans) @ self._basis
        vectors = steps @ self._lattice
        a, b, c = (
            np.flatnonzero(np.abs(norms(vectors) / size - 1) <= MOST_STRAIN) for size in sizes
        )

        def fits(first: Ints, second: Ints, i: int, j: int) -> Floats:
            misses = vectors[first] @ vectors[second].T - wanted[i] @ wanted[j]
            return np.asarray(np.abs(misses) <= 2.2 * MOST_STRAIN * sizes[i] * sizes[j])

        i, j = fits(a, b, 0, 1).nonzero()
        pair, k = np.logical_and(fits(a, c, 0, 2)[i], fits(b, c, 1, 2)[j]).nonzero()
        matrices = (
            nearest_integers(inverse(change))
            @ steps[np.column_stack([a[i[pair]], b[j[pair]], c[k]])]
        )
        matrices = matrices[np.abs(np.rint(np.linalg.det(matrices))) == index]
        maps = inverse(cell) @ matrices @ self._lattice
        strains = np.abs(np.linalg.svd(maps, compute_uv=False) - 1).max(axis=1, initial=0)
        found, seen = [], set()
        for k in np.argsort(-np.trace(maps, axis1=1, axis2=2)).tolist():
            if (
                strains[k] <= min(MOST_STRAIN, strains.min() + 0.02)
                and matrices[k].tobytes() not in seen
            ):
                found.append((float(strains[k]), matrices[k]))
                images = matrices[k] @ self._symmetry.group.rotations.swapaxes(1, 2)
                seen |= {image.tobytes() for image in images}
        return found

    def _placements(self, atoms: Floats, elements: Floats) -> list[tuple[float, float, Ints, Ints]]:
        """For each origin: the root-mean-square and largest shift, and each atom's site
        and cell.
        """
        names, counts = np.unique(self._elements, return_counts=True)
        rarest = names[counts.argmin()]
        back, short = inverse(self._basis), self._basis @ self._lattice
        foreign = np.where(elements[:, None] == self._elements, 0.0, 1e9)
        every, found = np.arange(len(atoms)), []
        origins = self._sites[self._elements == rarest] - atoms[np.argmax(elements == rarest)]
        # The nearest origin comes first, so that a tie leaves the atoms where they are.
        for origin in origins[norms((origins - np.rint(origins)) @ self._lattice).argsort()]:
            sample = ((atoms[:8] + origin)[:, None] - self._sites) @ back
            if (norms((sample - np.rint(sample)) @ short) + foreign[:8]).min(
                axis=1
            ).max() > 2 * MOST_SHIFT:
                continue
            steps = ((atoms + origin)[:, None] - self._sites) @ back
            cells = np.rint(steps)
            misses = (steps - cells) @ short
            classes = (norms(misses) + foreign).argmin(axis=1)
            shifts = norms(misses[every, classes] - misses[every, classes].mean(axis=0))
            own = nearest_integers(cells[every, classes]) @ self._basis
            found.append((float(np.sqrt((shifts**2).mean())), float(shifts.max()), classes, own))
        return found
