"""The symmetry that a CIF declares: listed operations, else Hall symbol, symbol or number."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import gemmi
import numpy as np
import spglib

from jsymm.arrays import Floats, largest, nearest_integers
from jsymm.checks import optional_number
from jsymm.errors import JsymmError, Note, quoted
from jsymm.structure.formats.cif import symbols
from jsymm.structure.formats.cif.operations import is_part, operation_group
from jsymm.structure.formats.cif.syntax import Block, Value
from jsymm.structure.geometry import cartesian_rotations, cell_parameters, strain
from jsymm.structure.spglib_calls import quietly

# About 1% in a length or 1° in an angle. A smaller misfit only lowers the group that is found.
_CONTRADICTION = 0.025

_OPERATIONS = ("_space_group_symop_operation_xyz", "_symmetry_equiv_pos_as_xyz")
TIME_REVERSALS = "_magnetic_space_group_symop_operation_timereversal"
_MAGNETIC_OPERATIONS = (
    "_space_group_symop_magn_operation_xyz",
    "_magnetic_space_group_symop_operation_xyz",
)
MAGNETIC_CENTRINGS = "_space_group_symop_magn_centering_xyz"
_SUPERSPACE_OPERATIONS = (
    "_space_group_symop_magn_ssg_operation_algebraic",
    "_space_group_symop_ssg_operation_algebraic",
)
_SUPERSPACE_CENTRINGS = "_space_group_symop_magn_ssg_centering_algebraic"
_HALL = ("_space_group_name_hall", "_symmetry_space_group_name_hall")
_SYMBOL = (
    "_space_group_name_h-m_alt",
    "_symmetry_space_group_name_h-m",
    "_space_group_name_h-m_full",
    "_space_group_name_h-m",
    "_space_group_name_h-m_ref",
)
_NUMBER = ("_space_group_it_number", "_symmetry_int_tables_number")


@dataclass
class Declaration:
    """`choices` maps an origin choice ("" if there is none to make) to operations (n, 4, 4)."""

    name: str
    choices: dict[str, Floats]
    number: int | None
    listed_count: int | None = None  # set if the file lists only part of a group
    is_parent: bool = False
    is_stated: bool = True
    notes: list[Note] = field(default_factory=list)


def declaration(block: Block, cell: Floats) -> Declaration:
    found = _listed(block) or _named(block, cell)
    if found is None:
        if any(tag.startswith("_space_group_magn") for tag in block.columns):
            raise JsymmError(
                "the file names a magnetic group but lists no operations. Export it with them.",
                "bad-symmetry",
            )
        note = Note(
            "no-declared-symmetry",
            "The file states no symmetry; its sites are taken as the whole cell.",
        )
        found = Declaration("P 1", {"": operation_group(("x,y,z",), ())[0]}, None, is_stated=False)
        found.notes.append(note)
    if block.column(*_SUPERSPACE_OPERATIONS, "_cell_wave_vector_x"):
        message = "The structure is incommensurately modulated; its average structure is analysed."
        found.notes.append(Note("incommensurate", message))
    number = None if found.is_parent else found.number
    check_fit(found.name, number, cell, next(iter(found.choices.values())))
    return found


def check_fit(name: str, number: int | None, cell: Floats, operations: Floats) -> None:
    if _misfit(cell, operations) > _CONTRADICTION:
        raise JsymmError(_contradiction(name, number or 0, cell), "cell-contradicts-group")


def fitted_cell(
    cell: Floats, operations: Floats, uncertainties: Sequence[float], notes: list[Note]
) -> Floats:
    """`cell` with its metric averaged over the operations, if that is within the `uncertainties`.

    Those are of a, b, c in Å, and of the angles in degrees.
    """
    if not any(uncertainties) or not _misfit(cell, operations):
        return cell
    turned = operations[:, :3, :3].transpose(0, 2, 1) @ cell
    mean = np.linalg.cholesky((turned @ turned.transpose(0, 2, 1)).mean(axis=0))
    moves = np.abs(np.subtract(cell_parameters(mean), cell_parameters(cell))).max(axis=1)
    if (
        _keeps_rotations(cell, operations)
        or (moves > np.reshape(uncertainties, (2, 3)).max(axis=1) + 1e-6).any()
    ):
        return cell
    message = (
        f"The cell misses its own operations by {moves[0]:.2g} Å and {round(moves[1], 6):.2g}°, "
        "which is within its stated uncertainty. It is made to fit them."
    )
    notes.append(Note("cell-fitted", message))
    return np.asarray(mean)


def _keeps_rotations(cell: Floats, operations: Floats) -> bool:
    """Whether spglib finds them all in the bare lattice, a little within the default tolerance."""
    rotations = nearest_integers(operations[:, :3, :3])
    points = operations[(rotations == np.eye(3)).all(axis=(1, 2)), :3, 3]
    found = quietly(spglib.get_symmetry, (cell, points, [1] * len(points)), symprec=9.5e-4)
    known = {each.tobytes() for each in nearest_integers(found["rotations"])} if found else set()
    return all(each.tobytes() in known for each in rotations)


def magnetic_operations(block: Block) -> list[Value]:
    """The triplets of a magnetic group. TOPAS lists them as plain ones, beside their signs."""
    return block.column(*_MAGNETIC_OPERATIONS, *_OPERATIONS * (TIME_REVERSALS in block.columns))


def larger_named_group(block: Block, cell: Floats, listed: Declaration) -> Declaration | None:
    """The group that the file names, if its list of operations is only a part of that."""
    if listed.is_parent or not listed.number or not block.column(*_OPERATIONS):
        return None
    operations = listed.choices[""]
    centred = any(name.strip()[:1] not in "Pp" for name in block.texts(*_SYMBOL))
    if not listed.listed_count and len(operations) >= symbols.order_of(listed.number, centred):
        return None
    try:
        named = _named(block, cell)
    except JsymmError:
        return None
    # Names that contradict each other cannot overrule the list.
    if (
        named is None
        or named.number != listed.number
        or _misfit(cell, next(iter(named.choices.values()))) > _CONTRADICTION
    ):
        return None
    named.choices = {
        key: group for key, group in named.choices.items() if is_part(operations, group)
    }
    sizes = set(map(len, named.choices.values()))
    if min(sizes, default=0) < symbols.order_of(listed.number, False):
        return None
    return named if min(sizes) > (listed.listed_count or len(operations)) else None


def matrices_of(operations: gemmi.GroupOps) -> Floats:
    """gemmi's operations as (n, 4, 4)."""
    return operation_group(symbols.triplets(operations), ())[0]


def _misfit(cell: Floats, operations: Floats) -> float:
    # Operations keep the volume, so the turned cells' mean metric is the cell's only if each is.
    turned = operations[:, :3, :3].transpose(2, 0, 1).reshape(-1, 3).dot(cell).reshape(3, -1)
    if largest(np.abs(turned.dot(turned.T) / len(operations) - cell.dot(cell.T))) < 1e-10:
        return 0.0
    return strain(cartesian_rotations(cell, operations[:, :3, :3]))


def _stated_number(block: Block, *tags: str) -> int | None:
    for value in map(optional_number, block.texts(*tags)):
        if value is not None and value.is_integer() and 1 <= value <= 230:
            return int(value)
    return None


def _listed(block: Block) -> Declaration | None:
    triplets = magnetic_operations(block)
    centrings = block.column(MAGNETIC_CENTRINGS) if triplets else []
    is_magnetic = bool(triplets)
    triplets = triplets or block.column(*_OPERATIONS)
    if not triplets:
        triplets = list(map(_external_part, block.column(*_SUPERSPACE_OPERATIONS)))
        centrings = list(map(_external_part, block.column(_SUPERSPACE_CENTRINGS)))
        is_magnetic = _SUPERSPACE_OPERATIONS[0] in block.columns
    if not triplets:
        return None
    key = tuple([text or "?" for text in triplets]), tuple([text or "?" for text in centrings])
    operations, listed_count = operation_group(*key)
    names = [] if is_magnetic else block.texts(*_SYMBOL)
    if is_magnetic:
        number = _stated_number(block, "_parent_space_group_it_number")
    else:
        number = _stated_number(block, *_NUMBER) or _number_of(key[0], tuple(names))
    return Declaration(
        names[0] if names else "of the listed operations",
        {"": operations},
        number,
        listed_count=listed_count if listed_count < len(operations) else None,
        is_parent=is_magnetic,
    )


def _number_of(triplets: tuple[str, ...], names: tuple[str, ...]) -> int | None:
    for name in names:
        if settings := symbols.from_symbol(name):
            return settings[0].number
    try:
        group = gemmi.find_spacegroup_by_ops(gemmi.GroupOps(list(map(gemmi.Op, triplets))))
    except (ValueError, RuntimeError):
        return None
    return group.number if group else None


def _external_part(operation: str | None) -> str | None:
    """x1,x2,x3 of a superspace operation, as x,y,z."""
    external = ",".join((operation or "").lower().split(",")[:3])
    return re.sub(r"x([123])", lambda match: "xyz"[int(match[1]) - 1], external)


def _named(block: Block, cell: Floats) -> Declaration | None:
    names = block.texts(*_SYMBOL)
    number = _stated_number(block, *_NUMBER)
    for hall in block.texts(*_HALL):
        if group_operations := symbols.from_hall(hall):
            number = number or _number_of(symbols.triplets(group_operations), tuple(names))
            return Declaration(
                names[0] if names else hall, {"": matrices_of(group_operations)}, number
            )
    notes = []
    settings = next(filter(None, map(symbols.from_symbol, names)), [])
    if not settings and names:
        raise JsymmError(
            f"the space group symbol {quoted(names[0])} is unknown. Correct it, or list the "
            "operations.",
            "bad-symmetry",
        )
    if not settings and number:
        settings = symbols.from_number(number)
        if 3 <= number <= 74:
            message = (
                f"Only the number {number} of the group is given; a standard setting is assumed."
            )
            notes.append(Note("setting-assumed", message))
    if not settings:
        if unread := block.texts(*_HALL, *_NUMBER):
            raise JsymmError(f"no space group is called {quoted(unread[0])}.", "bad-symmetry")
        return None
    if number and number != settings[0].number:
        message = f"The file gives both {settings[0].hm} and No. {number}; the symbol is used."
        notes.append(Note("symbol-contradicts-number", message))
    choices = _fitting(settings, cell)
    code = block.text("_space_group_it_coordinate_system_code") or ""
    if code[:1] in choices and len(choices) > 1:
        choices = {code[0]: choices[code[0]]}
    return Declaration(settings[0].hm, choices, settings[0].number, notes=notes)


def _fitting(settings: list[gemmi.SpaceGroup], cell: Floats) -> dict[str, Floats]:
    """The first setting whose axes fit the cell best, in each of its origin choices."""
    operations = [matrices_of(group.operations()) for group in settings]
    misfits = [round(_misfit(cell, group), 6) for group in operations]
    best = misfits.index(min(misfits)) if min(misfits) <= _CONTRADICTION else 0
    if settings[best].ext not in ("1", "2"):
        return {"": operations[best]}
    return {
        group.ext: matrices
        for group, matrices in zip(settings, operations, strict=True)
        if group.hm == settings[best].hm
    }


def _contradiction(name: str, number: int, cell: Floats) -> str:
    needs = (
        (195, "a = b = c and right angles"),
        (143, "a = b and gamma = 120° (or rhombohedral axes)"),
        (75, "a = b and right angles"),
        (16, "right angles"),
        (3, "two right angles at its unique axis"),
    )
    need = next((text for lowest, text in needs if number >= lowest), "a more symmetric cell")
    (a, b, c), (alpha, beta, gamma) = cell_parameters(cell)
    return (
        f"space group {name} needs {need}, but the cell has a, b, c = {a:g}, {b:g}, {c:g} Å "
        f"and alpha, beta, gamma = {alpha:g}°, {beta:g}°, {gamma:g}°. Correct the cell or the "
        "symbol."
    )
