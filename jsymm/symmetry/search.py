"""Find the symmetry of a structure, and say where it is not what the file leads one to expect."""

from dataclasses import dataclass

import numpy as np

from jsymm.arrays import inverse, norms
from jsymm.errors import JsymmError, Note
from jsymm.structure.geometry import symmetrised
from jsymm.structure.slab import as_layer, periodic_cell, plane_normal, vacuum_axis
from jsymm.structure.structure import DeclaredSymmetry, Structure
from jsymm.symmetry.finders import Crystal, find_placement, markers
from jsymm.symmetry.large_cells import Deadline, placement_in_time
from jsymm.symmetry.symmetry import Symmetry, build_symmetry

DEFAULT_TOLERANCE = 1e-3
# Databases assign their groups at the last of these.
LOOSE_TOLERANCES = (0.01, 0.02, 0.03, 0.05, 0.1)
# A crystal that misses a symmetry by this share of the tolerance has it for any finder.
_EXACT = 1 / 20
# An operation that fails at this multiple of the tolerance fails for any finder. One may start
# from another atom than the other, which can halve the miss.
_MARGIN = 2.5


@dataclass(frozen=True)
class SearchOptions:
    tolerance: float = DEFAULT_TOLERANCE
    finder: str = "auto"
    keep_declared: bool = False
    distinct_labels: bool = False
    max_seconds: float | None = None


def crystal_of(structure: Structure, distinct_labels: bool = False) -> Crystal:
    if distinct_labels:
        keys = zip(structure.species, structure.file_labels, strict=True)
        numbers: dict[object, int] = {}
        kinds = np.array([numbers.setdefault(key, len(numbers)) for key in keys])
    else:
        kinds = np.empty(len(structure), dtype=np.int64)
        for kind, (_, sites) in enumerate(structure.sites_by_species):
            kinds.put(sites, kind)
    return Crystal(periodic_cell(structure), structure.cartesian, kinds)


def find_symmetry(structure: Structure, options: SearchOptions) -> tuple[Symmetry, list[Note]]:
    deadline = Deadline(options.max_seconds, len(structure))
    symmetry, notes = _symmetry_of_cell(structure, options, deadline)
    if all(structure.periodic) and not options.keep_declared:
        notes += _layer_notes(structure, symmetry, options, deadline)
    return symmetry, notes


def _layer_notes(
    structure: Structure, symmetry: Symmetry, options: SearchOptions, deadline: Deadline
) -> list[Note]:
    """A note if the layer has more symmetry than its cell, whose third vector is slanted."""
    (_, ab, ac), (_, _, bc), _ = structure.cell.dot(structure.cell.T).tolist()
    if abs(ab) + abs(ac) + abs(bc) < 1e-9 or (axis := vacuum_axis(structure)) is None:
        return []
    across = np.cross(structure.cell[axis], plane_normal(structure.cell, axis))
    if np.linalg.norm(across) < _EXACT * options.tolerance:
        return []
    try:
        layer, notes = _symmetry_of_cell(as_layer(structure), options, deadline)
    except JsymmError:
        return []
    if layer.order <= symmetry.order and not notes:
        return []
    found = f"has the operations of {describe(layer)}" if not notes else "may have more symmetry"
    message = (
        f"The cell has a gap of vacuum. It has {describe(symmetry)}, but the layer alone {found}. "
        "--layer analyses the layer."
    )
    return [Note("layer-symmetry", message)]


def _symmetry_of_cell(
    structure: Structure, options: SearchOptions, deadline: Deadline
) -> tuple[Symmetry, list[Note]]:
    crystal = crystal_of(structure, options.distinct_labels)
    declared, tolerance = structure.declared, options.tolerance
    if options.keep_declared:
        if declared is None:
            raise JsymmError("it declares no symmetry, so --symmetry declared has none to keep.")
        return _declared_symmetry(crystal, declared, options), []
    loose = 0.0 if declared and len(declared.rotations) > 1 else LOOSE_TOLERANCES[-1]
    symmetry = None
    if options.finder == "auto" and loose > tolerance:
        # What is evident even at the loosest tolerance leaves nothing for a second look.
        symmetry = evident_symmetry(crystal, tolerance, loose, deadline)
        loose = loose if symmetry is None else 0.0
    if options.finder == "auto" and symmetry is None:
        symmetry = evident_symmetry(crystal, tolerance, tolerance, deadline)
    symmetry = symmetry or symmetry_at(crystal, tolerance, options.finder, deadline)
    notes = _second_look(crystal, symmetry, options, deadline) if loose else []
    return symmetry, notes + (
        _compare_with_declared(symmetry, declared, tolerance) if declared else []
    )


def evident_symmetry(
    crystal: Crystal, tolerance: float, loosest: float, deadline: Deadline
) -> Symmetry | None:
    """moyo's symmetry, if any finder must find the same from `tolerance` up to `loosest`.

    moyo searches well beyond `loosest`. If all that it finds there holds almost exactly, then no
    operation lies near the edge of any of these tolerances. Otherwise the answer is None.
    """
    reach = _MARGIN * loosest
    try:
        placement = placement_in_time(crystal, reach, "moyo", deadline)
        symmetry = build_symmetry(crystal, placement, tolerance)
    except JsymmError:
        return None
    lattice, unfolding = symmetry.lattice, symmetry.unfolding
    ideal = (symmetry.positions.take(unfolding.classes, 0) + unfolding.cells).dot(lattice)
    strain = symmetry.ideal_lattice - lattice.dot(symmetry.frame.rotation.T)
    misses = norms(np.concatenate([crystal.points - symmetry.origin - ideal, strain]))
    return symmetry if placement.tolerance >= reach and misses.max() < _EXACT * tolerance else None


def symmetry_at(crystal: Crystal, tolerance: float, finder: str, deadline: Deadline) -> Symmetry:
    """The symmetry that one search finds at this tolerance."""
    return build_symmetry(
        crystal, placement_in_time(crystal, tolerance, finder, deadline), tolerance
    )


def _second_look(
    crystal: Crystal, symmetry: Symmetry, options: SearchOptions, deadline: Deadline
) -> list[Note]:
    """A note if looser tolerances give a higher group, as rounded coordinates can hide it."""
    found: dict[float, Symmetry] = {}
    notes = []
    for step in [each for each in LOOSE_TOLERANCES if each > options.tolerance][::-1]:
        try:
            found[step] = symmetry_at(crystal, step, options.finder, deadline)
        except JsymmError as error:
            if error.code != "timeout":
                continue
            message = (
                f"There was no time to look for a higher group at {step:g} Å and below. "
                "--max-seconds allows more."
            )
            notes.append(Note("second-look-stopped", message))
            break
        if found[step].order <= symmetry.order:
            break
    higher, order = {}, symmetry.order
    for step, looser in reversed(found.items()):
        if looser.order > order:
            higher[step], order = f"{describe(looser)} at {step:g} Å", looser.order
    if higher:
        message = (
            f"The group is {describe(symmetry)} at {options.tolerance:g} Å, but "
            f"{' and '.join(higher.values())}. If the difference is noise, use --tolerance "
            f"{max(higher):g}."
        )
        notes.insert(0, Note("higher-symmetry-nearby", message))
    return notes


def describe(symmetry: Symmetry) -> str:
    return f"{symmetry.group.symbol} (No. {symmetry.group.number}, order {symmetry.order})"


def _compare_with_declared(
    symmetry: Symmetry, declared: DeclaredSymmetry, tolerance: float
) -> list[Note]:
    found = f"its sites have {describe(symmetry)} at {tolerance:g} Å"
    order, is_alike = len(declared.rotations), declared.number in (None, symmetry.group.number)
    if is_alike and (declared.is_parent or order == symmetry.order):
        return []
    if declared.is_parent:
        return [
            Note(
                "group-differs", f"The file names parent group No. {declared.number}, but {found}."
            )
        ]
    name = f"No. {declared.number} with " if declared.number else ""
    message = (
        f"The file declares {name}{order} operation{'s' if order > 1 else ''}, but {found}. That "
        "group is used; --symmetry declared keeps the file's."
    )
    return [Note("group-differs", message)]


def _declared_symmetry(
    crystal: Crystal, declared: DeclaredSymmetry, options: SearchOptions
) -> Symmetry:
    """The file's own group. Marker atoms on general positions leave the finder no other."""
    cell = symmetrised(crystal.cell, declared.rotations)
    atoms = crystal.points @ inverse(crystal.cell)
    points, marks = markers(declared.rotations, declared.translations)
    kinds = np.concatenate([crystal.kinds, crystal.kinds.max() + 1 + marks])
    marked = Crystal(cell, np.vstack([atoms, points]) @ cell, kinds)
    placement = find_placement(marked, 1e-5, options.finder)
    back = np.linalg.solve(cell, crystal.cell)
    placement = placement._replace(
        conventional=placement.conventional @ back,
        origin=placement.origin @ back,
        classes=placement.classes[: len(atoms)],
    )
    return build_symmetry(crystal, placement, options.tolerance)
