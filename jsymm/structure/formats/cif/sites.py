"""The sites that a CIF lists, before symmetry is applied."""

from dataclasses import dataclass

import numpy as np

from jsymm.arrays import Floats
from jsymm.errors import JsymmError, Note, quoted, some
from jsymm.structure.formats.cif.species import element_of, shares
from jsymm.structure.formats.cif.syntax import Block, Value, number, optional_number
from jsymm.structure.structure import check_site_count

# Refinements give occupancies such as 1.0016. Above this, the number means something else.
OCCUPANCY_NOISE = 1.1
_AXES = ("_atom_site_fract_x", "_atom_site_fract_y", "_atom_site_fract_z")


@dataclass(frozen=True)
class ListedSites:
    labels: list[str]
    amounts: list[list[tuple[str, float]]]
    positions: Floats
    multiplicities: list[float | None]
    notes: list[Note]


def listed_sites(block: Block, formula: dict[str, float], max_sites: int) -> ListedSites:
    count = len(block.column(_AXES[0]))
    # Mixed sites take a row for each element.
    check_site_count(count // 4, max_sites)
    rows = zip(
        _column(block, count, "_atom_site_label"),
        _column(block, count, "_atom_site_type_symbol"),
        _column(block, count, "_atom_site_occupancy"),
        _column(block, count, "_atom_site_calc_flag"),
        _column(
            block,
            count,
            "_atom_site_symmetry_multiplicity",
            "_atom_site_site_symmetry_multiplicity",
        ),
        zip(*(_column(block, count, tag) for tag in _AXES), strict=True),
        strict=True,
    )
    labels, amounts, positions, multiplicities = [], [], [], []
    skipped, guessed, overfull = [], [], []
    for given_label, symbol, occupancy_text, flag, multiplicity, coordinates in rows:
        label = given_label or symbol or ""
        if (flag or "").lower() == "dum":
            skipped.append(label)
            continue
        occupancy = _occupancy(occupancy_text, label)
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
        amounts.append(site)
        multiplicities.append(optional_number(multiplicity))
        positions.append(
            [
                number(value, f"{tag} of {quoted(label)}")
                for value, tag in zip(coordinates, _AXES, strict=True)
            ]
        )
    if not labels:
        raise JsymmError("the list of atoms is empty. The file may be truncated.", "no-structure")
    if np.abs(positions).max() > 1e6:
        raise JsymmError("a fractional coordinate is above a million. Correct it.", "bad-number")
    findings = (
        ("sites-skipped", "Dummy sites and hydrogen without coordinates are left out", skipped),
        ("element-guessed", "The file does not settle every element. Read", guessed),
        ("occupancy-above-one", "Occupancies far above 1 are taken as 1", overfull),
    )
    notes = [Note(code, f"{text}: {some(found)}.") for code, text, found in findings if found]
    return ListedSites(labels, amounts, np.array(positions), multiplicities, notes)


def _column(block: Block, count: int, *tags: str) -> list[Value]:
    values = block.column(*tags)
    if values and len(values) != count:
        raise JsymmError(f"{tags[0]} has {len(values)} values for {count} atoms.", "bad-syntax")
    return values or [None] * count


def _occupancy(text: Value, label: str) -> float:
    occupancy = 1.0 if text is None else number(text, f"_atom_site_occupancy of {quoted(label)}")
    if occupancy < -(OCCUPANCY_NOISE - 1):
        raise JsymmError(f"the occupancy of {quoted(label)} is negative. Correct it.", "bad-number")
    return max(occupancy, 0.0)
