"""The sites that a CIF lists, before symmetry is applied."""

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from jsymm.arrays import Floats, inverse
from jsymm.checks import optional_number
from jsymm.errors import JsymmError, Note, quoted, some
from jsymm.structure.formats.cif.species import charge_of, element_of, shares
from jsymm.structure.formats.cif.syntax import Block, Value
from jsymm.structure.geometry import volume
from jsymm.structure.objects import empty_sites_note, occupied_sites, whole_charge
from jsymm.structure.structure import check_site_count

# Refinements give occupancies such as 1.0016. Above this, the number means something else.
OCCUPANCY_NOISE = 1.1
_CARTESIAN_AXES = ("_atom_site_cartn_x", "_atom_site_cartn_y", "_atom_site_cartn_z")
_AXES = ("_atom_site_fract_x", "_atom_site_fract_y", "_atom_site_fract_z")
_MULTIPLICITY = ("_atom_site_symmetry_multiplicity", "_atom_site_site_symmetry_multiplicity")


class ListedSites(NamedTuple):
    labels: list[str]
    amounts: list[list[tuple[str, float]]]
    positions: Floats
    multiplicities: list[float | None]
    notes: list[Note]
    charges: Sequence[int | None] = ()
    rows: Sequence[int] = ()  # the place of each in the file's loop

    def occupied(self) -> "ListedSites":
        """These sites without those of occupancy 0."""
        kept = occupied_sites(self.amounts)
        if len(kept) == len(self.labels):
            return self
        empty = [self.labels[k] for k in sorted(set(range(len(self.labels))) - set(kept))]
        columns = {name: x for name, x in self._asdict().items() if len(x) and name != "notes"}
        rest: Any = {name: [column[k] for k in kept] for name, column in columns.items()}
        rest |= {"positions": self.positions[kept], "notes": [*self.notes, empty_sites_note(empty)]}
        return self._replace(**rest)


def listed_sites(
    block: Block, cell: Floats, formula: dict[str, float], max_sites: int
) -> ListedSites:
    axes = _AXES if block.column(_AXES[0]) else _CARTESIAN_AXES
    count = len(block.column(axes[0]))
    # Mixed sites take a row for each element.
    check_site_count(count // 4, max_sites)
    tags = ("_atom_site_" + name for name in ("label", "type_symbol", "occupancy", "calc_flag"))
    columns = [_column(block, count, tag) for tag in (*tags, *axes)]
    rows = zip(_column(block, count, *_MULTIPLICITY), *columns, strict=True)
    labels, amounts, positions, multiplicities = [], [], [], []
    types, states = block.texts("_atom_type_symbol"), block.texts("_atom_type_oxidation_number")
    stated = dict(zip(types, map(whole_charge, map(optional_number, states)), strict=False))
    charges, places = [], []
    skipped, guessed, overfull = [], [], []
    for place, row in enumerate(rows):
        multiplicity, given_label, symbol, occupancy_text, flag, *coordinates = row
        label = given_label or symbol or ""
        if (flag or "").lower() == "dum":
            skipped.append(label)
            continue
        occupancy = _occupancy(block, occupancy_text, label)
        site = []
        for name, share in shares(symbol) if symbol else [(label, 1.0)]:
            element, in_doubt = element_of(name, symbol is None, formula)
            site.append((element, share * occupancy))
            if in_doubt:
                guessed.append(f"{name} as {element}")
        if not any(coordinates) and site[0][0] == "H":
            skipped.append(label)
            continue
        if occupancy > OCCUPANCY_NOISE:
            overfull.append(f"{label} ({occupancy:g})")
        labels.append(label)
        places.append(place)
        charges.append(charge_of(symbol or "") or stated.get(symbol or ""))
        amounts.append(site)
        multiplicities.append(optional_number(multiplicity))
        for value, tag in zip(coordinates, axes, strict=True):
            positions.append(block.number(value, tag, label))
    if not labels:
        raise JsymmError("the loop of atoms has no rows. Add them.", "no-structure")
    findings = (
        ("sites-skipped", "Dummy sites and hydrogen without coordinates are left out", skipped),
        ("element-guessed", "The file does not settle every element. Read", guessed),
        ("occupancy-above-one", "Occupancies far above 1 are taken as 1", overfull),
    )
    notes = [Note(code, f"{text}: {some(found)}.") for code, text, found in findings if found]
    points = np.array(positions).reshape(-1, 3)
    if axes is _CARTESIAN_AXES:
        points = _fractional(block, cell, points, notes)
    return ListedSites(labels, amounts, points, multiplicities, notes, charges, places).occupied()


def _fractional(block: Block, cell: Floats, points: Floats, notes: list[Note]) -> Floats:
    """By the file's own matrix, in the tags of CIF or of mmCIF."""
    for kind, style in itertools.product(("fract", "cartn"), ("tran_{}_{}", "transf_{}[{}]")):
        tags = [f"{row}{'][' * ('[' in style)}{column}" for row in "123" for column in "123"]
        entries = [f"_atom_sites_{kind}_{style.format('matrix', tag)}" for tag in tags]
        if block.text(entries[0]):
            matrix = np.reshape([block.number(block.text(tag), tag) for tag in entries], (3, 3))
            shifts = [f"_atom_sites_{kind}_{style.format('vector', row)}" for row in "123"]
            shift = np.array([block.number(block.text(tag) or "0", tag) for tag in shifts])
            if not volume(matrix):
                raise JsymmError(
                    f"the matrix of {entries[0]} is singular. Correct it.", "bad-number"
                )
            if kind == "cartn":
                return np.asarray((points - shift) @ inverse(matrix).T)
            return np.asarray(points @ matrix.T + shift)
    if stated := block.text("_atom_sites_cartn_transform_axes"):
        raise JsymmError(
            f"its Cartesian axes are given only in words, as {quoted(stated)}. Add "
            "_atom_sites_fract_tran_matrix, or save fractional coordinates.",
            "not-read",
        )
    if np.count_nonzero(cell) > 3:
        message = "The Cartesian axes are not stated; a is taken along x, and b in the xy plane."
        notes.append(Note("setting-assumed", message))
    return points @ inverse(cell)


def _column(block: Block, count: int, *tags: str) -> list[Value]:
    values = block.column(*tags)
    if values and len(values) != count:
        raise JsymmError(f"{tags[0]} has {len(values)} values for {count} atoms.", "bad-syntax")
    return values or [None] * count


def _occupancy(block: Block, text: Value, label: str) -> float:
    occupancy = 1.0 if text is None else block.number(text, "_atom_site_occupancy", label)
    if occupancy < -(OCCUPANCY_NOISE - 1):
        raise JsymmError(f"the occupancy of {quoted(label)} is negative. Correct it.", "bad-number")
    return max(occupancy, 0.0)
