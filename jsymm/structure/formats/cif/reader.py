"""From CIF text to a structure, checked against what the file says of itself."""

import re
from collections.abc import Callable
from dataclasses import replace

import gemmi
import numpy as np

from jsymm.arrays import Floats
from jsymm.checks import optional_number
from jsymm.errors import JsymmError, Note, quoted, some
from jsymm.structure.elements import composition, formula_text, reduced_formula
from jsymm.structure.formats.cif.declared import (
    Declaration,
    declaration,
    fitted_cell,
    larger_named_group,
)
from jsymm.structure.formats.cif.expansion import SNAP_DISTANCE, Expansion, expand, filled_structure
from jsymm.structure.formats.cif.moments import moments_of
from jsymm.structure.formats.cif.sites import OCCUPANCY_NOISE, ListedSites, listed_sites
from jsymm.structure.formats.cif.species import parse_formula
from jsymm.structure.formats.cif.syntax import (
    Block,
    parse_block,
    structure_blocks,
)
from jsymm.structure.formats.parsing import Reading
from jsymm.structure.geometry import cell_from_parameters, check_cell, close_pairs, volume
from jsymm.structure.options import ReadOptions
from jsymm.structure.structure import DeclaredSymmetry, Structure

# In Å³ for each atom: diamond has 5.7.
_LEAST_VOLUME = 4.0
_MOMENT = re.compile(r"_atom_site_moment[._]", re.I)
_LENGTHS = ("_cell_length_a", "_cell_length_b", "_cell_length_c")
_ANGLES = ("_cell_angle_alpha", "_cell_angle_beta", "_cell_angle_gamma")
# Whether a way to fill the cell agrees with each thing that the file states.
_Tests = dict[str, Callable[[Expansion], bool]]


def read_cif(text: str, reading: Reading) -> Structure:
    notes, options = reading.notes, reading.options
    block = parse_block(*_choose_block(text, options, notes))
    cell = _cell(block, notes)
    formula = parse_formula(next(iter(block.texts("_chemical_formula_sum")), None))
    units = optional_number(next(iter(block.texts("_cell_formula_units_z")), None))
    listed = listed_sites(block, cell, formula, options.max_sites)
    declared = declaration(block, cell)
    uncertainties = [_uncertainty(block.text(tag)) for tag in _LENGTHS + _ANGLES]
    cell = fitted_cell(cell, next(iter(declared.choices.values())), uncertainties, notes)
    tests: _Tests = {
        "multiplicities": lambda sites: not _wrong_multiplicities(sites, listed),
        "formula": lambda sites: _fits_formula(sites, formula, None),
        "formula and Z": lambda sites: _fits_formula(sites, formula, units),
    }

    def filled(group: Declaration) -> tuple[Expansion, Floats]:
        expansions = {
            choice: expand(cell, listed, operations, options.max_sites)
            for choice, operations in group.choices.items()
        }
        choice = next(iter(expansions))
        if len(expansions) > 1 and options.origin_choice:
            choice = str(options.origin_choice)
        elif len(expansions) > 1 and not _same_sites(cell, *expansions.values()):
            choice = _settle_origin(group.name, expansions, tests, group.notes)
        return expansions[choice], group.choices[choice]

    sites, operations = filled(declared)
    named = larger_named_group(block, cell, declared)
    if named is None:
        _check_completeness(cell, listed, declared, sites, options.max_sites)
    elif _means_named_group(cell, listed, named, sites, tests, options.max_sites):
        count = declared.listed_count or len(operations)
        message = (
            f"The file lists only {count} of the operations of {named.name}; all of them are used."
        )
        named.notes.append(Note("operations-completed", message))
        declared, (sites, operations) = named, filled(named)
    origin = [note for note in declared.notes if note.code == "origin-choice"]
    notes += origin + listed.notes + [note for note in declared.notes if note not in origin]
    notes += sites.notes + _contradictions(sites, listed, formula)
    symmetry = DeclaredSymmetry(
        operations[:, :3, :3], operations[:, :3, 3], declared.number, declared.is_parent
    )
    structure = filled_structure(
        cell, sites, declared=symmetry if declared.is_stated else None, **reading.origin
    )
    structure = reading.with_moments(structure, lambda: moments_of(structure, block, listed))
    if block.repairs:
        read = some([f"{quoted(text)} as {number}" for text, number in block.repairs.items()])
        note = Note("number-repaired", f"Numbers with stray marks are read: {read}.")
        return replace(structure, notes=(*structure.notes, note))
    return structure


def _uncertainty(text: str | None) -> float:
    """0.003 for 4.101(3); 0 if none is stated."""
    match = re.match(r"\d*\.?(\d*)\(+(\d{1,9})(?![.\d])", text or "")
    return int(match[2]) * 0.1 ** len(match[1]) if match else 0.0


def _means_named_group(
    cell: Floats,
    listed: ListedSites,
    named: Declaration,
    as_listed: Expansion,
    tests: _Tests,
    max_sites: int,
) -> bool:
    """Whether the atoms are one of each orbit, and not a whole cell under its parent's symbol."""
    options = [expand(cell, listed, each, 200 * max_sites) for each in named.choices.values()]
    if any(len(each.species) <= len(as_listed.species) for each in options):
        return False
    possible = [each for each in options if _is_possible(cell, each)]
    for passes in (tests["formula and Z"], tests["multiplicities"]) if possible else ():
        if passes(as_listed) != any(map(passes, possible)):
            return not passes(as_listed)
    if possible and all(len(each.leaders) < len(as_listed.leaders) for each in possible):
        raise JsymmError(
            f"it is ambiguous: it names {named.name} but lists only some of its operations. Its "
            f"{len(as_listed.species)} sites may be the whole cell, or the group may add more. "
            "Delete the list of operations to use the group, or the group's name and number to "
            "use the list.",
            "bad-symmetry",
        )
    return bool(possible)


def _is_possible(cell: Floats, sites: Expansion) -> bool:
    """No denser than a real crystal, and with no two atoms much closer than their radii allow."""
    amounts = np.array([sum(share for _, share in species) for species in sites.species])
    if amounts.sum() * _LEAST_VOLUME > abs(volume(cell)):
        return False
    radii = np.array([gemmi.Element(species[0][0]).covalent_r for species in sites.species])
    first, second, distances = close_pairs(
        cell, sites.positions[sites.leaders], sites.positions, 2.0
    )
    first = sites.leaders[first]
    clash = (distances < 0.6 * (radii[first] + radii[second])) & (
        amounts[first] + amounts[second] > OCCUPANCY_NOISE
    )
    return not (clash & (first != second)).any()


def _choose_block(text: str, options: ReadOptions, notes: list[Note]) -> tuple[str, str]:
    blocks, wanted = structure_blocks(text), options.block
    if not blocks:
        raise JsymmError(
            "no block lists atoms under _atom_site_fract_x or _atom_site_Cartn_x. Give a CIF that "
            "holds a crystal structure.",
            "no-structure",
        )
    names = [name for name, _ in blocks]
    if wanted is None:
        magnetic = [each for each in blocks if options.needs_moments and _MOMENT.search(each[1])]
        chosen = (magnetic or blocks)[0]
        if len(blocks) > 1:
            which = "the first" if chosen is blocks[0] else f"{chosen[0]}, the first with moments,"
            message = (
                f"The file holds {len(blocks)} structures ({some(names)}); {which} is used. "
                "Choose another with --block."
            )
            notes.append(Note("several-structures", message))
        return chosen
    for block in blocks if isinstance(wanted, str) else ():
        if str(wanted).lower() in (block[0].lower(), "data_" + block[0].lower()):
            return block
    if str(wanted).isdecimal() and 1 <= int(wanted) <= len(blocks):
        return blocks[int(wanted) - 1]
    raise JsymmError(f"no block {quoted(wanted)} holds a structure. Choose from: {some(names)}.")


def _cell(block: Block, notes: list[Note]) -> Floats:
    lengths = [block.number(block.text(tag), tag) for tag in _LENGTHS]
    stated = {tag: block.text(tag) for tag in _ANGLES}
    angles = [block.number(text or "90", tag) for tag, text in stated.items()]
    if unstated := [tag for tag, text in stated.items() if text is None]:
        message = f"No value is given for {some(unstated)}; the CIF default of 90° is used."
        notes.append(Note("angle-assumed", message))
    cell = cell_from_parameters(lengths, angles)
    check_cell(cell)
    return cell


def _same_sites(cell: Floats, first: Expansion, second: Expansion) -> bool:
    i, j, _ = close_pairs(cell, first.positions, second.positions, SNAP_DISTANCE / 10)
    matches = sum(first.species[a] == second.species[b] for a, b in zip(i, j, strict=True))
    return matches == len(first.species) == len(second.species)


def _settle_origin(
    name: str, expansions: dict[str, Expansion], tests: _Tests, notes: list[Note]
) -> str:
    for evidence, passes in tests.items():
        fitting = [choice for choice, sites in expansions.items() if passes(sites)]
        if len(fitting) == 1:
            message = f"Origin choice {fitting[0]} of {name} is used, as it fits the {evidence}."
            notes.append(Note("origin-choice", message))
            return fitting[0]
    outcomes = " or ".join(
        f"--origin-choice {choice} ({formula_text(composition(sites.species))} per cell)"
        for choice, sites in expansions.items()
    )
    raise JsymmError(
        f"space group {name} has two origin choices, and the file does not settle which it uses. "
        f"Give {outcomes}.",
        "origin-choice",
    )


def _check_completeness(
    cell: Floats, listed: ListedSites, declared: Declaration, sites: Expansion, max_sites: int
) -> None:
    """A list that is not closed under products is harmless only if the rest adds no site."""
    if declared.listed_count is not None:
        group = declared.choices[""]
        partial = expand(cell, listed, group[: declared.listed_count], max_sites)
        if len(partial.species) != len(sites.species):
            raise JsymmError(
                f"the {declared.listed_count} listed symmetry operations do not form a group: "
                f"their products number {len(group)}. Complete the list, or name the group.",
                "bad-symmetry",
            )


def _wrong_multiplicities(sites: Expansion, listed: ListedSites) -> list[str]:
    return [
        f"{label} has {found}, not {stated:g}"
        for label, found, stated in zip(
            listed.labels, sites.multiplicities, listed.multiplicities, strict=True
        )
        if stated and stated != found
    ]


def _fits_formula(sites: Expansion, formula: dict[str, float], units: float | None) -> bool:
    if not formula:
        return True
    found = composition(sites.species)
    # X-ray work often leaves hydrogen out.
    elements = sorted((found.keys() | formula.keys()) - {"H"})
    have, stated = ([side.get(e, 0.0) for e in elements] for side in (found, formula))
    if not any(stated) or not any(have):
        return not any(stated)
    units = units or sum(have) / sum(stated)
    return all(abs(x / units - y) <= 0.05 * y + 0.03 for x, y in zip(have, stated, strict=True))


def _contradictions(sites: Expansion, listed: ListedSites, formula: dict[str, float]) -> list[Note]:
    advice = "Check the coordinates against the setting and origin of the group."
    notes = []
    if not _fits_formula(sites, formula, None):
        message = (
            f"The sites give {reduced_formula(sites.species)}, but the file states the formula "
            f"{formula_text(formula)}. {advice}"
        )
        notes.append(Note("formula-mismatch", message))
    # SHELXL-97 writes the order of the site symmetry under the multiplicity's tag.
    pairs = zip(sites.multiplicities, listed.multiplicities, strict=True)
    products = {found * stated for found, stated in pairs if stated}
    if (wrong := _wrong_multiplicities(sites, listed)) and products != {sites.operation_count}:
        message = f"Multiplicities differ from the stated ones: {some(wrong)}. {advice}"
        notes.append(Note("multiplicity-mismatch", message))
    return notes
