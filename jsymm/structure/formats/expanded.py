"""A structure from one atom of each orbit and the operations, filled in as for a CIF."""

from collections.abc import Sequence

from jsymm.arrays import Floats
from jsymm.errors import JsymmError
from jsymm.structure.formats.cif.declared import check_fit, fitted_cell
from jsymm.structure.formats.cif.expansion import expand, filled_structure
from jsymm.structure.formats.cif.sites import ListedSites
from jsymm.structure.formats.parsing import Reading
from jsymm.structure.geometry import check_cell
from jsymm.structure.structure import DeclaredSymmetry, Structure


def expanded(
    reading: Reading,
    cell: Floats,
    sites: Sequence[tuple[str, list[tuple[str, float]]]],
    positions: Floats,
    operations: Floats,
    number: int | None = None,
    uncertainties: Sequence[float] = (0.0,) * 6,
) -> Structure:
    """`sites` has each atom's label, and its elements with their occupancies."""
    if not sites:
        raise JsymmError("the file lists no atoms.", "no-structure")
    check_cell(cell)
    check_fit(f"No. {number}" if number else "of the listed operations", number, cell, operations)
    cell = fitted_cell(cell, operations, uncertainties, reading.notes)
    labels, amounts = [label for label, _ in sites], [amount for _, amount in sites]
    listed = ListedSites(labels, amounts, positions, [None] * len(sites), []).occupied()
    expansion = expand(cell, listed, operations, reading.options.max_sites)
    declared = DeclaredSymmetry(operations[:, :3, :3], operations[:, :3, 3], number)
    reading.notes.extend([*listed.notes, *expansion.notes])
    return filled_structure(
        cell, expansion, declared=declared if len(operations) > 1 else None, **reading.origin
    )
