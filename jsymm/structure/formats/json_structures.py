"""The dictionaries in which pymatgen, OPTIMADE and ASE save a structure."""

import io
from typing import Any

import numpy as np

from jsymm.arrays import Floats
from jsymm.checks import number_array
from jsymm.errors import JsymmError, quoted
from jsymm.structure.formats.json_stream import streamed_structures
from jsymm.structure.formats.outcar import saxis_axes
from jsymm.structure.formats.parsing import Reading, element_numbered, missing, unread
from jsymm.structure.objects import (
    STARTING_MOMENTS,
    final_among,
    from_cartesian,
    listed_moments,
    species_of,
    whole_charge,
)
from jsymm.structure.structure import Structure, check_site_count

NO_STRUCTURE = "this JSON holds no structure of pymatgen, OPTIMADE or ASE."


def read_json_text(text: str, reading: Reading) -> Structure:
    found = list(streamed_structures(io.StringIO(text).read))
    if not found:
        raise JsymmError(NO_STRUCTURE, "no-structure")
    named = [entry for entry in found if entry[0] == reading.options.block]
    _, stored = named[0] if named else reading.choose(found, -1 if "numbers" in found[0][1] else 0)
    return from_dictionary(stored, reading)


def from_dictionary(stored: dict[str, Any], reading: Reading) -> Structure:
    reader = _pymatgen if "sites" in stored else _ase if "numbers" in stored else _optimade
    try:
        return reader(stored, reading)
    except JsymmError:
        raise
    except KeyError as error:
        raise missing(f"entry {quoted(error.args[0])}") from None
    except (TypeError, ValueError, AttributeError, IndexError, OverflowError):
        raise JsymmError(
            "its list of sites or species has an entry of the wrong kind. Correct it.", "bad-syntax"
        ) from None


def _points(rows: Any, count: int, what: str, reading: Reading) -> Floats:
    check_site_count(count, reading.options.max_sites)
    return number_array(rows, (count, 3), what)


def _flags(given: Any) -> tuple[bool, ...]:
    first, second, third = (True,) * 3 if given is None else map(bool, given)
    return first, second, third


def _pymatgen(stored: dict[str, Any], reading: Reading) -> Structure:
    sites = stored["sites"]
    cell = number_array(stored["lattice"]["matrix"], (3, 3), "the lattice matrix")
    key = "abc" if all("abc" in site for site in sites) else "xyz"
    points = _points([site[key] for site in sites], len(sites), f"the sites' {key}", reading)
    firsts = [site["species"][0] for site in sites]
    # Until 2023, pymatgen kept a species' spin among its properties.
    spins = [first.get("spin", (first.get("properties") or {}).get("spin")) for first in firsts]
    given = [final_among(site.get("properties") or {}) for site in sites]
    moments = [spin if own is None else own for own, spin in zip(given, spins, strict=True)]
    return from_cartesian(
        cell,
        points @ cell if key == "abc" else points,
        tuple(
            species_of((e["element"], e.get("occu", 1)) for e in site["species"]) for site in sites
        ),
        _flags(stored["lattice"].get("pbc")),
        file_labels=tuple((str(site["label"]),) if site.get("label") else () for site in sites),
        moments=listed_moments(list(map(_moment, moments))),
        charges=tuple(whole_charge(first.get("oxidation_state")) for first in firsts),
        **reading.origin,
    )


def _moment(stored: Any) -> Any:
    """A Magmom object has its components in the frame of its `saxis`."""
    if not isinstance(stored, dict):
        return getattr(stored, "global_moment", stored)
    axes = saxis_axes(" ".join(map(str, stored.get("saxis", ()))))
    return axes @ stored["moment"] if "moment" in stored else None


def _optimade(stored: dict[str, Any], reading: Reading) -> Structure:
    given = stored.get("attributes", stored)
    for name in ("lattice_vectors", "cartesian_site_positions", "species_at_sites"):
        if given.get(name) is None:
            raise missing(f"field {name}", "Ask the database for it in response_fields")
    if given.get("assemblies") or "implicit_atoms" in (given.get("structure_features") or ()):
        raise unread("OPTIMADE's assemblies and implicit atoms", "Get the entry as CIF")
    names = given["species_at_sites"]
    kinds = {name: [(name, 1.0)] for name in names} | {
        each["name"]: [
            part
            for part in zip(each["chemical_symbols"], each["concentration"], strict=True)
            if part[0] != "vacancy"
        ]
        for each in given.get("species") or ()
    }
    rows = [[0, 0, 0] if row == [None] * 3 else row for row in given["lattice_vectors"]]
    return from_cartesian(
        number_array(rows, (3, 3), "lattice_vectors"),
        _points(given["cartesian_site_positions"], len(names), "cartesian_site_positions", reading),
        tuple(species_of(kinds[name]) for name in names),
        _flags(given.get("dimension_types")),
        file_labels=tuple((str(name),) for name in names),
        **reading.origin,
    )


def _unwrapped(value: Any) -> Any:
    """ASE wraps its arrays and its cell."""
    if isinstance(value, dict) and "__ndarray__" in value:
        shape, _, flat = value["__ndarray__"]
        return np.reshape(flat, shape)
    return _unwrapped(value["array"]) if isinstance(value, dict) else value


def _ase(stored: dict[str, Any], reading: Reading) -> Structure:
    numbers, final = _unwrapped(stored["numbers"]), stored.get("magmoms")
    moments = stored.get(STARTING_MOMENTS) if final is None else final
    return from_cartesian(
        number_array(_unwrapped(stored["cell"]), (3, 3), "the cell"),
        _points(_unwrapped(stored["positions"]), len(numbers), "the positions", reading),
        tuple(((element_numbered(z, "an atomic number"), 1.0),) for z in numbers),
        _flags(_unwrapped(stored.get("pbc"))),
        moments=None if moments is None else listed_moments(list(_unwrapped(moments))),
        starting_guess=STARTING_MOMENTS * (moments is not final),
        **reading.origin,
    )
