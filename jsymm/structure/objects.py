"""Structures from the objects of ASE and pymatgen. Reading them imports neither."""

from dataclasses import replace
from typing import Any

import numpy as np

from jsymm.arrays import Floats
from jsymm.errors import JsymmError, Note, quoted
from jsymm.structure.elements import Species, element_named, mixture
from jsymm.structure.geometry import check_cell
from jsymm.structure.overlap import overlap_notes
from jsymm.structure.slab import periodic_cell, plane_normal
from jsymm.structure.structure import Structure, check_site_count

Labels = tuple[tuple[str, ...], ...]


def from_atoms(
    atoms: Any, source: str, max_sites: int, labels: Labels = (), notes: tuple[Note, ...] = ()
) -> Structure:
    check_site_count(len(atoms), max_sites)
    # ASE's CIF reader keeps occupancies and labels by the listed site that an atom came from.
    kinds = atoms.arrays.get("spacegroup_kinds", atoms.get_tags()).tolist()
    occupancies = atoms.info.get("occupancy")
    if not isinstance(occupancies, dict):
        occupancies = {}
    occupancies = {str(kind): amounts for kind, amounts in occupancies.items()}
    keys = list(zip(kinds, atoms.get_chemical_symbols(), strict=True))
    species = {
        (kind, symbol): _species(occupancies.get(str(kind), {symbol: 1.0}).items())
        for kind, symbol in set(keys)
    }
    names = atoms.info.get("_atom_site_label")
    if not labels and "spacegroup_kinds" in atoms.arrays and isinstance(names, list):
        labels = tuple((str(names[kind]),) for kind in kinds)
    return from_cartesian(
        np.array(atoms.cell),
        atoms.positions,
        tuple(species[key] for key in keys),
        labels,
        tuple(map(bool, atoms.pbc)),
        source,
        notes,
    )


def plain_atoms(atoms: Any) -> Any:
    """A copy with only what `from_atoms` reads: the rest may be huge, or impossible to pickle."""
    from ase import Atoms

    plain = Atoms(numbers=atoms.numbers, positions=atoms.positions, cell=atoms.cell, pbc=atoms.pbc)
    plain.arrays |= {
        k: v.copy() for k, v in atoms.arrays.items() if k in ("tags", "spacegroup_kinds")
    }
    plain.info = {k: v for k, v in atoms.info.items() if k in ("occupancy", "_atom_site_label")}
    return plain


def from_pymatgen(structure: Any, source: str, max_sites: int) -> Structure:
    check_site_count(len(structure), max_sites)
    species = tuple(
        _species((kind.symbol, amount) for kind, amount in site.species.items())
        for site in structure
    )
    return from_cartesian(
        np.array(structure.lattice.matrix),
        np.array(structure.cart_coords),
        species,
        tuple((str(getattr(site, "label", "")),) for site in structure),
        tuple(map(bool, getattr(structure.lattice, "pbc", (True, True, True)))),
        source,
    )


def _species(amounts: Any) -> Species:
    known = []
    for symbol, amount in amounts:
        element = element_named(symbol)
        if element is None:
            raise JsymmError(f"{quoted(symbol)} is not a chemical element.", "unknown-element")
        known.append((element, float(amount)))
    return mixture(known)


def from_cartesian(
    cell: Floats,
    positions: Floats,
    species: tuple[Species, ...],
    labels: Labels,
    periodic: tuple[bool, ...],
    source: str,
    notes: tuple[Note, ...] = (),
) -> Structure:
    """Positions are not wrapped, so that offsets refer to the atoms where the user put them."""
    if not species:
        raise JsymmError("the structure has no atoms.", "no-structure")
    if not cell.any():
        raise JsymmError("the structure has no cell. Give it three lattice vectors.", "bad-cell")
    if not (np.abs(positions) < 1e9).all():
        raise JsymmError("a position is NaN, infinite or absurdly large.", "bad-number")
    if sum(periodic) == 2 and not cell[axis := periodic.index(False)].any():
        cell[axis] = plane_normal(cell, axis) * 20.0
    check_cell(cell)
    fractional = positions @ np.linalg.inv(cell)
    structure = Structure(cell, fractional, species, labels, periodic, source, notes=notes)
    if found := overlap_notes(structure, periodic_cell(structure), np.arange(len(species))):
        return replace(structure, notes=(*notes, *found))
    return structure
