"""The layout of a model file. It holds the structure, so it opens without any other file."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from jsymm.analysis.clusters import energy_terms, times
from jsymm.analysis.settings import settings_from
from jsymm.api.analysis import Analysis, ClusterOrbit, Orbit, run
from jsymm.arrays import Floats, Ints
from jsymm.checks import optional_number
from jsymm.clusters.action import joined, split
from jsymm.clusters.orbits import places_in
from jsymm.errors import JsymmError, as_refusal, naming, quoted
from jsymm.files import Json, check_format, json_entries
from jsymm.model.conventions import Convention, convention_of
from jsymm.model.values import cluster_weights
from jsymm.render.report import site_entries
from jsymm.structure.elements import mixture
from jsymm.structure.objects import whole_charge
from jsymm.structure.structure import DeclaredSymmetry, Structure

FORMAT, VERSION = "jsymm-model", 3
CONVENTION = (
    "H = sum over bonds, each once, of Si.J.Sj, with J = G + A(D) and A_xy = Dz, plus the sum over "
    "sites of S.A.S and Bkq O[k,q](S). Spins have length S."
)
_KEYS = {
    "site": {"site", "spin", "values"},
    "bond": {"bond", "length", "allowed", "values"},
    "cluster": {"cluster", "length", "isotropic", "values"},
}


def orbit_entry(orbit: Orbit, values: dict[str, float]) -> Json:
    i, j, *offset = orbit.members.rows[0].tolist()
    forms = {"dm": orbit.exchange.dm, "symmetric": orbit.exchange.symmetric}
    return {
        "bond": [orbit.structure.labels[i], orbit.structure.labels[j], offset],
        "length": orbit.length,
        "allowed": {name: list(form.expressions) for name, form in forms.items()},
        "values": values,
    }


def cluster_entry(orbit: ClusterOrbit, values: Mapping[str, float | None]) -> Json:
    labels, (sites, cells) = orbit.structure.labels, split(orbit.members.rows[0])
    return {
        "cluster": [[labels[site], cell] for site, cell in zip(sites, cells.tolist(), strict=True)],
        "length": orbit.length,
        "isotropic": " + ".join(times(*term) for term in energy_terms(orbit.isotropic)),
        "values": values,
    }


def cluster_values(analysis: Analysis, entries: list[Json]) -> list[tuple[int, Json]]:
    """The number of each entry's orbit, and its values in the parameters of that one's start."""
    orbits = analysis.cluster_orbits
    found: dict[int, list[int]] = {}
    rows = [_cluster_row(analysis.structure, entry["cluster"]) for entry in entries]
    for width in set(map(len, rows)):
        own = [k for k, row in enumerate(rows) if len(row) == width]
        places = places_in([orbit.members for orbit in orbits], np.array([rows[k] for k in own]))
        found.update(zip(own, np.column_stack(places).tolist(), strict=True))
    result: list[tuple[int, Json]] = []
    seen: set[object] = set()
    for k, entry in enumerate(entries):
        number, place, order = found[k]
        with naming(f"cluster {entry['cluster']}"):
            if number < 0:
                raise JsymmError("no orbit holds it. Check it against the pairs and the cutoff.")
            check_entry(entry, "cluster", {number}, seen)
            result.append((number, cluster_weights(orbits[number], place, order, entry["values"])))
    return result


def _cluster_row(structure: Structure, members: Any) -> Ints:
    sites, cells = [label for label, _ in members], [cell for _, cell in members]
    if not (
        2 <= len(sites) <= 4
        and all(label in structure.labels for label in sites)
        and all(len(cell) == 3 for cell in cells)
        and all(isinstance(n, int) and abs(n) < 1e9 for cell in cells for n in cell)
    ):
        raise JsymmError(
            f"a cluster is 2 to 4 of [site, [n1, n2, n3]] with known sites, not {quoted(members)}."
        )
    return joined(np.array(list(map(structure.labels.index, sites))), np.array(cells))


def model_document(
    analysis: Analysis,
    unit: str,
    sites: list[Json],
    orbits: list[Json],
    clusters: list[Json],
    field: Floats,
) -> Json:
    structure, declared = analysis.structure, analysis.structure.declared
    stored = {
        **json_entries(structure, "source cell periodic"),
        "sites": site_entries(structure),
    }
    if any(structure.charges):
        stored["charges"] = list(structure.charges)
    if declared and analysis.settings.symmetry == "declared":
        stored["operations"] = np.dstack([declared.rotations, declared.translations]).tolist()
    later: Json = {"cluster_orbits": clusters} if clusters else {}
    later |= {"field": field.tolist()} if field.any() else {}
    return {
        "format": FORMAT,
        # A reader of version 1 would pass over the later keys.
        "version": 2 if later else 1,
        "convention": CONVENTION,
        "unit": unit,
        "sites": sites,
        "orbits": orbits,
        **later,
        **json_entries(analysis, "space_group frame"),
        "settings": analysis.settings.to_dict(),
        "structure": stored,
    }


def in_convention(stored: Json, convention: Convention) -> Json:
    """A model file that states the convention of its bonds' values. Older readers assume ours."""
    if not any(convention):
        return stored
    return stored | {"version": 3, "convention": str(convention), "meaning": convention.sentence}


def stated_convention(stored: Json) -> str:
    """The convention of a file's values. Ours is stated as a sentence, or not at all."""
    stated = stored.get("convention")
    return str(convention_of(None if stated == CONVENTION else stated))


def spin_from(stored: Any) -> Any:
    """The length of a spin, which may be a text such as "5/2"."""
    number = optional_number(stored.strip()) if isinstance(stored, str) else None
    return stored if number is None else number


def analysis_from(stored: Any) -> Analysis:
    check_format(stored, FORMAT, VERSION)
    crystal, declared = stored["structure"], None
    if "operations" in crystal:
        operations = np.array(crystal["operations"], dtype=float)
        declared = DeclaredSymmetry(operations[:, :, :3], operations[:, :, 3])
    structure = Structure(
        crystal["cell"],
        np.array([site["position"] for site in crystal["sites"]]),
        tuple(mixture(site["species"].items()) for site in crystal["sites"]),
        tuple(tuple(map(str, site["file_labels"])) for site in crystal["sites"]),
        tuple(crystal["periodic"]),
        str(crystal["source"]),
        declared,
        charges=tuple(map(whole_charge, crystal.get("charges", ()))),
    )
    if len(structure.charges) not in (0, len(structure)):
        raise JsymmError("it needs a charge, or null, for each site.", "foreign-file")
    # The default finder gives spglib's answers, and is stored under that name.
    options = {k: x for k, x in stored["settings"].items() if (k, x) != ("finder", "spglib")}
    analysis = run(structure, settings_from(options))
    group = analysis.space_group
    if (group.number, group.order) != (
        stored["space_group"]["number"],
        stored["space_group"]["order"],
    ) or not np.allclose(analysis.frame.rotation, stored["frame"]["rotation"], atol=1e-4):
        raise JsymmError(
            "its structure and settings do not give the group and frame that it states, so its "
            "values would be misread. Undo the edit, or make a new template.",
            "foreign-file",
        )
    return analysis


def check_entry(entry: Json, kind: str, orbits: set[int], seen: set[object]) -> None:
    """Nothing that the user typed may be passed over or overwritten."""
    if unknown := entry.keys() - _KEYS[kind]:
        raise JsymmError(f"{quoted(min(unknown))} is not read here. Put numbers under 'values'.")
    keys = {(kind, number) for number in orbits}
    if keys & seen:
        raise JsymmError(f"an equivalent {kind} is listed before it. Keep one of them.")
    seen |= keys


@contextmanager
def reading() -> Iterator[None]:
    """A file that was edited by hand can lack anything, or hold anything in its place."""
    try:
        yield
    except (KeyError, TypeError, IndexError, AttributeError, ValueError) as error:
        raise as_refusal(error, "an entry is missing or malformed", "foreign-file") from None
