"""SIESTA's input, .fdf. Files that it includes are never opened."""

import numpy as np

from jsymm.arrays import Floats, Ints
from jsymm.errors import JsymmError, quoted
from jsymm.structure.formats.blocks import keywords_and_blocks, plain
from jsymm.structure.formats.parsing import (
    BOHR,
    Reading,
    element_numbered,
    guessed_moments,
    length_unit,
    missing,
    numbers,
    unread,
    vectors,
    whole,
)
from jsymm.structure.geometry import cell_from_parameters, from_spherical
from jsymm.structure.structure import Structure

_ELSEWHERE = "If it is in an included file, paste it in, or give that file"


def read_fdf(text: str, reading: Reading) -> Structure:
    reading.choose([text], 0)
    keywords, blocks = keywords_and_blocks(text)
    for name in ("Zmatrix", "SuperCell"):
        if plain(name) in blocks:
            raise unread(f"SIESTA's block {name}", "Give the run's .XV or .STRUCT_OUT file")

    def block(name: str) -> list[list[str]]:
        if not blocks.get(plain(name)):
            raise missing(f"block {name}", _ELSEWHERE)
        return blocks[plain(name)]

    for name in ("LatticeConstant", "AtomicCoordinatesFormat") if "%include" in keywords else ():
        if plain(name) not in keywords:
            raise missing(name, _ELSEWHERE)
    constant = keywords.get("latticeconstant", ["1", "Ang"])
    length = numbers(constant, 1, "LatticeConstant")[0] * length_unit("".join(constant[1:2]))
    if "latticeparameters" in blocks:
        values = numbers(
            [w for row in block("LatticeParameters") for w in row], 6, "LatticeParameters"
        )
        cell = cell_from_parameters(values[:3], values[3:]) * length
    elif (
        "latticeconstant" in keywords
        and "latticevectors" not in blocks
        and "%include" not in keywords
    ):
        cell = np.eye(3) * length
    else:
        cell = vectors(block("LatticeVectors"), "LatticeVectors", 3) * length

    style = plain("".join(keywords.get("atomiccoordinatesformat", ["Bohr"])[:1]))
    species = {whole(row[0], "a species"): row[1:] for row in block("ChemicalSpeciesLabel")}
    rows = block("AtomicCoordinatesAndAtomicSpecies")
    count = whole("".join(keywords.get("numberofatoms", [str(len(rows))])[:1]), "NumberOfAtoms")
    points = vectors(rows[:count], "AtomicCoordinatesAndAtomicSpecies", count)
    kinds = [species.get(whole("".join(row[3:4]), "an atom's species"), []) for row in rows[:count]]
    charges = np.array(
        [numbers(kind, 1, "an atom's line in ChemicalSpeciesLabel")[0] for kind in kinds]
    )
    real = np.flatnonzero(charges > 0)  # the others are ghosts, which only carry orbitals
    elements = [element_numbered(charges[k], "an atomic number") for k in real]
    names = [(kinds[k][1:] or [element])[0] for k, element in zip(real, elements, strict=True)]
    points = np.dot(points[real], _unit(style, cell, length))
    structure = reading.structure(cell, points, names, elements)
    spins = blocks.get("dminitspin", [])
    return reading.with_moments(structure, lambda: _spins(spins, real + 1), "DM.InitSpin")


def _spins(rows: list[list[str]], atoms: Ints) -> Floats:
    """Each row has an atom's number, its moment and maybe two angles. A bare sign counts as 1."""
    given = {}
    for atom, *words in rows:
        words[:1] = [word + "1" * (word in "+-") for word in words[:1]]
        values = numbers(words, 3 if len(words) > 2 else 1, "DM.InitSpin")
        given[whole(atom, "an atom in DM.InitSpin")] = (
            from_spherical(*values) if values[1:] else values
        )
    return guessed_moments([given.get(atom, [0.0]) for atom in atoms.tolist()])


def _unit(style: str, cell: Floats, length: float) -> Floats | float:
    units: dict[str, Floats | float] = {
        **dict.fromkeys(("bohr", "notscaledcartesianbohr"), BOHR),
        **dict.fromkeys(("ang", "notscaledcartesianang"), 1.0),
        **dict.fromkeys(("scaledcartesian", "latticeconstant"), length),
        **dict.fromkeys(("fractional", "scaledbylatticevectors"), cell),
    }
    if style not in units:
        raise JsymmError(
            f"SIESTA has no AtomicCoordinatesFormat {quoted(style)}. Correct it.", "bad-syntax"
        )
    return units[style]
