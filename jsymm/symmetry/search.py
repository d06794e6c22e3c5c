"""Find the symmetry of a structure, and say where it is not what the file leads one to expect."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from jsymm.arrays import IDENTITY, inverse
from jsymm.errors import JsymmError, Note
from jsymm.structure.geometry import primitive_basis, symmetrised
from jsymm.structure.slab import as_layer, periodic_cell, plane_normal, vacuum_axis
from jsymm.structure.structure import DeclaredSymmetry, Structure
from jsymm.symmetry.finders import Crystal, find_placement
from jsymm.symmetry.symmetry import Symmetry, build_symmetry

DEFAULT_TOLERANCE = 1e-3
# Databases assign their groups at the last of these.
LOOSE_TOLERANCES = (0.01, 0.02, 0.03, 0.05, 0.1)
GENERAL_POSITIONS = np.array([[0.13731, 0.29173, 0.41927], [0.34519, 0.07193, 0.18371]])


@dataclass(frozen=True)
class SearchOptions:
    tolerance: float = DEFAULT_TOLERANCE
    finder: str = "spglib"
    keep_declared: bool = False
    distinct_labels: bool = False


def crystal_of(structure: Structure, distinct_labels: bool = False) -> Crystal:
    keys = zip(structure.species, structure.file_labels, strict=True)
    numbers: dict[object, int] = {}
    kinds = [
        numbers.setdefault(key, len(numbers))
        for key in (keys if distinct_labels else structure.species)
    ]
    return Crystal(periodic_cell(structure), structure.cartesian, np.array(kinds))


def find_symmetry(structure: Structure, options: SearchOptions) -> tuple[Symmetry, list[Note]]:
    symmetry, notes = _symmetry_of_cell(structure, options)
    if all(structure.periodic) and not options.keep_declared:
        notes += _layer_notes(structure, symmetry, options)
    return symmetry, notes


def _layer_notes(structure: Structure, symmetry: Symmetry, options: SearchOptions) -> list[Note]:
    """A slanted vector across the vacuum takes symmetry from a layer."""
    if (axis := vacuum_axis(structure)) is None:
        return []
    across = np.cross(structure.cell[axis], plane_normal(structure.cell, axis))
    if np.linalg.norm(across) < options.tolerance / 20:
        return []
    try:
        layer, notes = _symmetry_of_cell(as_layer(structure), options)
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


def _symmetry_of_cell(structure: Structure, options: SearchOptions) -> tuple[Symmetry, list[Note]]:
    crystal = crystal_of(structure, options.distinct_labels)
    declared = structure.declared
    if options.keep_declared:
        if declared is None:
            raise JsymmError("it declares no symmetry, so --symmetry declared has none to keep.")
        return _declared_symmetry(crystal, declared, options), []
    if declared is not None and len(declared.rotations) > 1:
        symmetry = symmetry_at(crystal, options.tolerance, options.finder, declared)
        return symmetry, _compare_with_declared(symmetry, declared, options.tolerance)
    symmetry, notes = _search_with_second_look(crystal, options)
    if declared is not None:
        notes += _compare_with_declared(symmetry, declared, options.tolerance)
    return symmetry, notes


def symmetry_at(
    crystal: Crystal, tolerance: float, finder: str, declared: DeclaredSymmetry | None = None
) -> Symmetry:
    searched = _without_centring(crystal, declared) if declared else crystal
    placement = find_placement(searched, tolerance, finder)
    return build_symmetry(crystal, placement, searched.points[placement.primitive_sites], tolerance)


def _without_centring(crystal: Crystal, declared: DeclaredSymmetry) -> Crystal:
    """The same crystal in a smaller cell: spglib is several times faster without the centring."""
    centring = declared.translations[(declared.rotations == IDENTITY).all(axis=(1, 2))]
    if len(centring) == 1:
        return crystal
    basis = primitive_basis(centring)
    # A triangular basis tiles space with the box of its diagonal. The odd shift keeps special
    # positions off the faces of that box.
    positions = (crystal.points @ inverse(crystal.cell) + 0.000_371_9) % 1.0
    inside = (positions < basis.diagonal()).all(axis=1)
    if inside.sum() * len(centring) != len(positions):
        return crystal
    return Crystal(basis @ crystal.cell, crystal.points[inside], crystal.kinds[inside])


def _search_with_second_look(
    crystal: Crystal, options: SearchOptions
) -> tuple[Symmetry, list[Note]]:
    """Rounded or relaxed coordinates can hide symmetry, so look at a looser tolerance too."""
    tolerance = options.tolerance
    ladder = [each for each in LOOSE_TOLERANCES if each > tolerance]

    @cache
    def looser(step: float) -> Symmetry | None:
        try:
            return symmetry_at(crystal, step, options.finder)
        except JsymmError:
            return None

    loosest = next(filter(None, map(looser, ladder[::-1])), None)
    if loosest and loosest.deviation(crystal.points) < tolerance / 20:
        return loosest, []  # the tight search could only find the same
    symmetry = symmetry_at(crystal, tolerance, options.finder)
    higher, order = [], symmetry.order
    for step in ladder if loosest else ():
        if loosest and order < loosest.order and (found := looser(step)) and found.order > order:
            higher.append((step, f"{describe(found)} at {step:g} Å"))
            order = found.order
    if not higher:
        return symmetry, []
    message = (
        f"The group is {describe(symmetry)} at {tolerance:g} Å, but "
        f"{' and '.join(text for _, text in higher)}. If the difference is noise, use --tolerance "
        f"{higher[-1][0]:g}."
    )
    return symmetry, [Note("higher-symmetry-nearby", message)]


def describe(symmetry: Symmetry) -> str:
    return f"{symmetry.group.symbol} (No. {symmetry.group.number}, order {symmetry.order})"


def _compare_with_declared(
    symmetry: Symmetry, declared: DeclaredSymmetry, tolerance: float
) -> list[Note]:
    found = f"its sites have {describe(symmetry)} at {tolerance:g} Å"
    if declared.is_parent:
        if declared.number in (None, symmetry.group.number):
            return []
        return [
            Note(
                "group-differs", f"The file names parent group No. {declared.number}, but {found}."
            )
        ]
    order = len(declared.rotations)
    if declared.number in (None, symmetry.group.number) and order == symmetry.order:
        return []
    name = f"No. {declared.number} with " if declared.number else ""
    message = (
        f"The file declares {name}{order} operation{'s' if order > 1 else ''}, but {found}. That "
        "group is used; --symmetry declared keeps the file's."
    )
    return [Note("group-differs", message)]


def _declared_symmetry(
    crystal: Crystal, declared: DeclaredSymmetry, options: SearchOptions
) -> Symmetry:
    """Marker atoms on general positions leave the finder the declared operations and no others."""
    cell = symmetrised(crystal.cell, declared.rotations)
    atoms = crystal.points @ inverse(crystal.cell)
    markers = GENERAL_POSITIONS @ declared.rotations.transpose(0, 2, 1)
    markers = (markers + declared.translations[:, None]).reshape(-1, 3)
    kinds = np.concatenate([crystal.kinds, crystal.kinds.max() + 1 + np.arange(len(markers)) % 2])
    marked = _without_centring(Crystal(cell, np.vstack([atoms, markers]) @ cell, kinds), declared)
    placement = find_placement(marked, 1e-5, options.finder)
    real = placement.primitive_sites[marked.kinds[placement.primitive_sites] <= crystal.kinds.max()]
    back = np.linalg.solve(cell, crystal.cell)
    placement = placement._replace(
        conventional=placement.conventional @ back, origin=placement.origin @ back
    )
    return build_symmetry(crystal, placement, marked.points[real] @ back, options.tolerance)
