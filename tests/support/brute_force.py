"""A floating-point check that shares no code with jsymm.

Crystals are built from tabulated operations, so their group is known without any search. All
operations are Cartesian, x → R x + t, and all bonds are compared by where their ends lie.
"""

import itertools
import math
import warnings
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import spglib
from ase import Atoms
from ase.build import make_supercell
from scipy.spatial import KDTree


@dataclass
class Crystal:
    atoms: Atoms
    lattice: np.ndarray  # the cell modulo which the operations are listed
    rotations: np.ndarray
    translations: np.ndarray
    number: int


def tabulated(hall_number):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        listed = spglib.get_symmetry_from_database(hall_number)
        return listed["rotations"], listed["translations"], spglib.get_spacegroup_type(hall_number)


def _distinct(points):
    steps = points[:, None] - points
    same = np.abs(steps - np.rint(steps)).max(axis=2) < 1e-7
    return points[same.argmax(axis=1) == np.arange(len(points))] % 1


def _special_point(rotations, translations, rng):
    """A random point that up to two random operations keep."""
    point = rng.random(3)
    chosen = rng.integers(len(rotations), size=rng.integers(3))
    if len(chosen):
        system = np.vstack(rotations[chosen] - np.eye(3))
        point = point - np.linalg.pinv(system) @ (system @ point + translations[chosen].ravel())
    return point


def random_crystal(hall_number, rng, iron=None):
    """Fe on a site of random symmetry, with O and S on general ones to fix the group."""
    rotations, translations, kind = tabulated(hall_number)
    seed = np.eye(3) + 0.25 * rng.uniform(-1, 1, (3, 3))
    cell = np.linalg.cholesky((rotations.transpose(0, 2, 1) @ seed @ seed.T @ rotations).mean(0))
    cell *= (40 * len(rotations) / np.linalg.det(cell)) ** (1 / 3)
    iron = _special_point(rotations, translations, rng) if iron is None else np.array(iron)
    orbits = [_distinct(rotations @ x + translations) for x in (iron, *rng.random((2, 3)))]
    symbols = [name for name, orbit in zip(("Fe", "O", "S"), orbits, strict=True) for _ in orbit]
    atoms = Atoms(symbols, scaled_positions=np.vstack(orbits), cell=cell, pbc=True)
    cartesian = cell.T @ rotations @ np.linalg.inv(cell.T)
    return Crystal(atoms, cell, cartesian, translations @ cell, kind.number)


def random_rotation(rng):
    matrix = np.linalg.qr(rng.normal(size=(3, 3)))[0]
    return matrix * np.linalg.det(matrix)


def moved(crystal, turn, shift):
    atoms = crystal.atoms.copy()
    atoms.cell, atoms.positions = atoms.cell[:] @ turn.T, atoms.positions @ turn.T + shift
    rotations = turn @ crystal.rotations @ turn.T
    translations = crystal.translations @ turn.T + shift - rotations @ shift
    return Crystal(atoms, crystal.lattice @ turn.T, rotations, translations, crystal.number)


def recelled(crystal, matrix, rng):
    """The same crystal in the cell `matrix` @ cell, with its atoms shuffled."""
    matrix = np.array(matrix)
    handedness = round(np.sign(np.linalg.det(matrix)))
    atoms = make_supercell(crystal.atoms, matrix * handedness)
    atoms.set_cell(atoms.cell[:] * handedness)
    return replace(crystal, atoms=atoms[rng.permutation(len(atoms))])


def bonds_within(atoms, first, second, cutoff):
    """Every bond in both directions, as a set of (i, j, n1, n2, n3)."""
    cell, scaled = atoms.cell[:], atoms.get_scaled_positions(wrap=False)
    reach = np.ceil(cutoff * np.linalg.norm(np.linalg.inv(cell), axis=0) + 0.5).astype(int)
    cells = np.array(list(itertools.product(*(range(-n, n + 1) for n in reach))))
    others = np.flatnonzero(atoms.symbols == second)
    found = set()
    for i in np.flatnonzero(atoms.symbols == first).tolist():
        offsets = cells - np.rint(scaled[others] - scaled[i]).astype(int)[:, None]
        lengths = np.linalg.norm(((scaled[others] - scaled[i])[:, None] + offsets) @ cell, axis=2)
        for a, b in zip(*np.nonzero((lengths > 1e-6) & (lengths <= cutoff)), strict=True):
            j, offset = int(others[a]), offsets[a, b]
            found |= {(i, j, *offset.tolist()), (j, i, *(-offset).tolist())}
    return found


def cutoff_for(atoms, first, second, neighbours):
    density = max((atoms.symbols == name).sum() for name in (first, second)) / atoms.get_volume()
    return (3 * neighbours / (4 * np.pi * density)) ** (1 / 3)


def site_finder(atoms, sites):
    """A function from Cartesian points to the one of `sites` on each, and its cell."""
    inverse = np.linalg.inv(atoms.cell[:])
    scaled = atoms.positions[sites] @ inverse
    tree = KDTree(scaled % 1 % 1, boxsize=1)

    def find(points):
        misses, places = tree.query(points @ inverse % 1 % 1)
        assert misses.max() < 1e-6
        return sites[places], np.rint(points @ inverse - scaled[places]).astype(int)

    return find


def site_images(atoms, rotation, translation, sites):
    """Where an operation takes `sites`: arrays of site and of cell."""
    return site_finder(atoms, sites)(atoms.positions[sites] @ rotation.T + translation)


def _is_lattice_vector(crystal, vectors):
    steps = vectors @ np.linalg.inv(crystal.lattice)
    return np.abs(steps - np.rint(steps)).max(axis=-1) < 1e-6


def keepers(crystal, start, end):
    """The rotations that keep the bond between two points, and whether each reverses it."""
    vector = end - start
    found = []
    for flips, target, sign in ((False, start, 1), (True, end, -1)):
        keeps = _is_lattice_vector(
            crystal, crystal.rotations @ start + crystal.translations - target
        )
        keeps &= np.abs(crystal.rotations @ vector - sign * vector).max(axis=1) < 1e-6
        found += [(rotation, flips) for rotation in crystal.rotations[keeps]]
    return found


def nullity(rows):
    return rows.shape[1] - np.linalg.matrix_rank(rows, tol=1e-6)


def allowed_dimensions(stabilizer):
    swap = np.eye(9).reshape(3, 3, 9).transpose(1, 0, 2).reshape(9, 9)
    rows = np.vstack(
        [(swap if f else np.eye(9)) @ np.kron(r, r) - np.eye(9) for r, f in stabilizer]
    )
    return tuple(nullity(np.vstack([rows, swap + sign * np.eye(9)])) for sign in (1, -1))


@cache
def _compiled(expression):
    return compile(expression, "<report>", "eval")


def value_of(expression, values):
    return eval(_compiled(expression), {"__builtins__": {}, "sqrt": math.sqrt}, values)


def matrix_of(bond, values):
    dx, dy, dz = (value_of(text, values) for text in bond["dm"])
    xx, yy, zz, xy, xz, yz = (value_of(text, values) for text in bond["symmetric"])
    return np.array([[xx, xy + dz, xz - dy], [xy - dz, yy, yz + dx], [xz + dy, yz - dx, zz]])


def check_report(crystal, report, pair, cutoff, rng):
    """Assert that a JSON report is complete, invariant, and as general as it can be."""
    atoms = crystal.atoms
    assert report["space_group"]["number"] == crystal.number
    tensors, owners, symbols = {}, {}, atoms.get_chemical_symbols()
    for number, orbit in enumerate(report["orbits"]):
        turn = np.array(orbit.get("frame", report["frame"])["rotation"])
        assert np.allclose(turn @ turn.T, np.eye(3))
        assert np.linalg.det(turn) > 0
        values = {name: rng.normal() for name in orbit["parameters"]}
        for bond in orbit["bonds"]:
            i, j, offset = bond["i"], bond["j"], np.array(bond["offset"])
            vector = atoms.positions[j] + offset @ atoms.cell[:] - atoms.positions[i]
            assert np.abs(turn @ vector - bond["vector"]).max() < 1e-8
            assert abs(np.linalg.norm(vector) - orbit["length"]) < 1e-8
            assert (symbols[i], symbols[j]) == pair
            matrix = turn.T @ matrix_of(bond, values) @ turn
            for key, value in (
                ((i, j, *bond["offset"]), matrix),
                ((j, i, *(-offset).tolist()), matrix.T),
            ):
                assert key not in tensors, "a bond is listed twice"
                tensors[key], owners[key] = value, number
        _check_start(crystal, report, orbit)
    assert set(tensors) == bonds_within(atoms, *pair, cutoff), "the bond set is not complete"
    _check_invariance(crystal, tensors, owners)


def _check_start(crystal, report, orbit):
    atoms, start = crystal.atoms, orbit["bonds"][0]
    end = atoms.positions[start["j"]] + start["offset"] @ atoms.cell[:]
    stabilizer = keepers(crystal, atoms.positions[start["i"]], end)
    assert len(stabilizer) == orbit["stabilizer_order"]
    assert sum(f for _, f in stabilizer) == sum(each["flips"] for each in orbit["stabilizer"])
    order = round(len(crystal.rotations) * atoms.get_volume() / abs(np.linalg.det(crystal.lattice)))
    assert len(orbit["bonds"]) * len(stabilizer) == order == report["space_group"]["order"]
    assert allowed_dimensions(stabilizer) == (orbit["dim_dm"], orbit["dim_symmetric"])
    names = orbit["parameters"]
    units = [matrix_of(start, {n: float(n == name) for n in names}).ravel() for name in names]
    assert np.linalg.matrix_rank(units) == orbit["dim_dm"] + orbit["dim_symmetric"] == len(names)


def _check_invariance(crystal, tensors, owners):
    if not tensors:
        return
    bonds, matrices = np.array(list(tensors)), np.array(list(tensors.values()))
    find, positions = site_finder(crystal.atoms, np.unique(bonds[:, :2])), crystal.atoms.positions
    # The second end goes through its Cartesian position: a supercell may lack a rotation.
    far = positions[bonds[:, 1]] + bonds[:, 2:] @ crystal.atoms.cell[:]
    starts, which = np.unique(bonds[:, 0], return_inverse=True)
    places, orbits = {bond: k for k, bond in enumerate(tensors)}, np.array(list(owners.values()))
    shifts = [(np.eye(3), vector) for vector in crystal.lattice]
    for rotation, translation in [
        *zip(crystal.rotations, crystal.translations, strict=True),
        *shifts,
    ]:
        i, home = (each[which] for each in find(positions[starts] @ rotation.T + translation))
        j, cells = find(far @ rotation.T + translation)
        images = [
            places[bond]
            for bond in zip(*np.column_stack([i, j, cells - home]).T.tolist(), strict=True)
        ]
        assert (orbits[images] == orbits).all()
        expected = rotation @ matrices @ rotation.T
        assert np.abs(matrices[images] - expected).max() < 1e-8, (
            "an operation does not map a tensor onto its image's"
        )
