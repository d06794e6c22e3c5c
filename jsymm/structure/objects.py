"""Structures from Cartesian positions, and from the objects of ASE without importing it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from jsymm.arrays import Floats
from jsymm.errors import JsymmError, Note, quoted, some
from jsymm.structure.elements import Species, element_named, mixture
from jsymm.structure.geometry import check_cell
from jsymm.structure.overlap import with_overlap_note
from jsymm.structure.slab import periodic_cell, plane_normal
from jsymm.structure.structure import Structure, check_site_count

# The names of a calculation's final moments. pymatgen's `magmom` is one only if it stands alone.
FINAL_MOMENTS = (
    "magmoms",
    *(f"{stage}_magmom{end}" for stage in ("final", "dft", "ref") for end in ("s", "")),
    "magnetic_moments",
    "magmom_smoothed",
    "magmom",
)
STARTING_MOMENTS = "initial_magmoms"


def from_atoms(atoms: Any, source: str, max_sites: int, notes: tuple[Note, ...] = ()) -> Structure:
    check_site_count(len(atoms), max_sites)
    # ASE's CIF reader keeps occupancies and labels by the listed site that an atom came from.
    kinds = atoms.arrays.get("spacegroup_kinds", atoms.get_tags()).tolist()
    given = atoms.info.get("occupancy")
    occupancies = {str(kind): x for kind, x in given.items()} if isinstance(given, dict) else {}
    keys = list(zip(kinds, atoms.get_chemical_symbols(), strict=True))
    species = {
        (kind, symbol): species_of(occupancies.get(str(kind), {symbol: 1.0}).items())
        for kind, symbol in set(keys)
    }
    names = atoms.info.get("_atom_site_label")
    has_names = "spacegroup_kinds" in atoms.arrays and isinstance(names, list)
    final, start = final_moments(atoms), _as_moments(atoms.arrays.get(STARTING_MOMENTS), len(atoms))
    return from_cartesian(
        np.array(atoms.cell),
        atoms.positions,
        tuple(species[key] for key in keys),
        tuple(map(bool, atoms.pbc)),
        file_labels=tuple((str(names[kind]),) for kind in kinds) if has_names else (),
        source=source,
        notes=notes,
        moments=start if final is None else final,
        starting_guess=STARTING_MOMENTS * (final is None and start is not None),
    )


def final_moments(atoms: Any) -> Floats | None:
    """The moments that the calculation on an `ase.Atoms` ended with, if it has any."""
    found = (getattr(atoms.calc, "results", None) or {}) | atoms.arrays
    return _as_moments(final_among(found), len(atoms))


def final_among(values: dict[str, Any]) -> Any:
    """The value that has the first name of `FINAL_MOMENTS`, in any case; or None."""
    known = {name.lower(): value for name, value in values.items() if value is not None}
    return next((known[name] for name in FINAL_MOMENTS if name in known), None)


def _as_moments(given: Any, count: int) -> Floats | None:
    """`given` as moments; None if it is faulty, which must not stop the reading of a structure."""
    try:
        moments = np.array(given, dtype=float)
    except (TypeError, ValueError):
        return None
    moments = moments[:, 0] if moments.shape == (count, 1) else moments
    return moments if moments.shape in ((count,), (count, 3)) else None


def listed_moments(given: list[Any]) -> Floats | None:
    """From one entry for each site, in which None stands for no moment."""
    known = [each for each in given if each is not None]
    if not known or np.shape(known[0]) not in ((), (3,)):
        return None
    zero = np.zeros(np.shape(known[0]))
    return _as_moments([zero if each is None else each for each in given], len(given))


def whole_charge(value: Any) -> int | None:
    is_whole = isinstance(value, int | float) and 0 < abs(value) < 10 and value == round(value)
    return round(value) if is_whole else None


def plain_atoms(atoms: Any) -> Any:
    """A copy with only what `from_atoms` reads: the rest may be huge, or impossible to pickle."""
    from ase import Atoms

    plain = Atoms(numbers=atoms.numbers, positions=atoms.positions, cell=atoms.cell, pbc=atoms.pbc)
    kept = ("tags", "spacegroup_kinds", STARTING_MOMENTS)
    plain.arrays |= {k: v.copy() for k, v in atoms.arrays.items() if k in kept}
    if (moments := final_moments(atoms)) is not None:
        plain.arrays["magmoms"] = moments
    plain.info = {k: v for k, v in atoms.info.items() if k in ("occupancy", "_atom_site_label")}
    return plain


def species_of(amounts: Any) -> Species:
    known = []
    for symbol, amount in amounts:
        element = element_named(symbol)
        if element is None:
            raise JsymmError(f"{quoted(symbol)} is not a chemical element.", "unknown-element")
        known.append((element, float(amount)))
    return mixture(known)


def occupied_sites(amounts: Sequence[Sequence[tuple[str, float]]]) -> list[int]:
    """The sites with any occupancy. Some programs write 0 for all, and then all count."""
    found = [k for k, site in enumerate(amounts) if any(share for _, share in site)]
    return found or list(range(len(amounts)))


def empty_sites_note(names: list[str]) -> Note:
    """That the sites of these `names` are left out."""
    return Note("sites-skipped", f"Sites of occupancy 0 are left out: {some(names)}.")


def from_cartesian(
    cell: Floats,
    positions: Floats,
    species: tuple[Species, ...],
    periodic: tuple[bool, ...],
    **known: Any,
) -> Structure:
    """A structure without its empty sites. `known` holds its further fields.

    Positions are not wrapped, so that offsets refer to the atoms where the user put them.
    """
    if not species:
        raise JsymmError("the structure has no atoms.", "no-structure")
    if len(kept := occupied_sites(species)) < len(species):
        empty = [f"site {k + 1}" for k in sorted(set(range(len(species))) - set(kept))]
        known["notes"] = (*known.get("notes", ()), empty_sites_note(empty))
        positions, species = positions[kept], tuple(species[k] for k in kept)
        for name in ("file_labels", "moments", "charges"):
            if known.get(name) is not None and len(known[name]):
                known[name] = tuple(known[name][k] for k in kept)
    if not cell.any():
        raise JsymmError("the structure has no cell. Give it three lattice vectors.", "bad-cell")
    if not (np.abs(positions) < 1e9).all():
        raise JsymmError("a position is NaN, infinite or absurdly large.", "bad-number")
    if sum(periodic) == 2 and not cell[axis := periodic.index(False)].any():
        cell[axis] = plane_normal(cell, axis) * 20.0
    check_cell(cell)
    structure = Structure(
        cell, positions @ np.linalg.inv(cell), species, periodic=periodic, **known
    )
    return with_overlap_note(structure, periodic_cell(structure), np.arange(len(species)))
