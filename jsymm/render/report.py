"""The JSON report."""

from collections.abc import Iterable
from typing import Any

from jsymm.algebra.sums import python_syntax
from jsymm.analysis.clusters import QuarticOrbit
from jsymm.analysis.continuum import Continuum
from jsymm.analysis.orbit import BondOrbit
from jsymm.analysis.reasons import Reason, StabilizerElement
from jsymm.analysis.result import AllowedTerms
from jsymm.analysis.sites import SiteOrbit
from jsymm.errors import Note
from jsymm.render.content import continuum_matrices
from jsymm.structure.structure import Structure
from jsymm.symmetry.frame import Frame
from jsymm.tensors.terms import ANISOTROPY, G_TENSOR, STEVENS

FORMAT, VERSION = "jsymm-analysis", 1
Json = dict[str, Any]


def analysis_report(result: AllowedTerms) -> Json:
    return {
        "format": FORMAT,
        "version": VERSION,
        "source": result.source,
        **structure_entries(result),
        **findings(result, all_bonds=True),
    }


def structure_entries(result: AllowedTerms) -> Json:
    return {
        "cell": (result.structure.cell @ result.frame.rotation.T + 0.0).tolist(),
        "sites": site_entries(result.structure),
    }


def findings(result: AllowedTerms, all_bonds: bool) -> Json:
    explain = result.settings.explain
    entries = {
        "formula": result.formula,
        "frame": frame_entry(result.frame),
        "space_group": dict(vars(result.space_group)),
        "orbits": [orbit_entry(orbit, all_bonds, explain) for orbit in result.orbits],
        "notes": note_entries(result.notes),
    }
    if result.settings.site_terms:
        entries["site_orbits"] = [_site_orbit_entry(sites, explain) for sites in result.site_orbits]
    if result.settings.order == 4:
        entries["cluster_orbits"] = [_cluster_entry(o, all_bonds) for o in result.cluster_orbits]
    if result.settings.continuum:
        entries["continuum"] = _continuum_entry(result.continuum)
    return entries


def _continuum_entry(allowed: Continuum) -> Json:
    stiffness, spiralization = (
        [list(map(python_syntax, row)) for row in grid]
        for grid in continuum_matrices(allowed).values()
    )
    return {
        "dim_stiffness": len(allowed.stiffness.parameters),
        "dim_lifshitz": allowed.dim_lifshitz,
        "stiffness": stiffness,
        "spiralization": spiralization,
        "texture": allowed.texture,
        "dm_cancels": allowed.dm_cancels,
    }


def _cluster_entry(orbit: QuarticOrbit, every: bool) -> Json:
    return {
        "body": orbit.body,
        "size": orbit.size,
        "length": orbit.length,
        "stabilizer_order": orbit.stabilizer_order,
        "parameters": list(orbit.parameters),
        "exact": orbit.is_exact,
        "clusters": [
            {"sites": list(c.sites), "offsets": list(map(list, c.offsets)), "energy": c.energy}
            for c in (orbit.clusters if every else [orbit.cluster(0)])
        ],
    }


def frame_entry(frame: Frame) -> Json:
    return {"name": frame.name, "rotation": frame.rotation.tolist()}


def note_entries(notes: Iterable[Note]) -> list[Json]:
    return [{"code": note.code, "message": note.message} for note in notes]


def site_entries(structure: Structure) -> list[Json]:
    columns = (
        structure.labels,
        structure.species,
        structure.positions.tolist(),
        structure.file_labels,
    )
    return [
        {"label": label, "species": dict(species), "position": position, "file_labels": [*names]}
        for label, species, position, names in zip(*columns, strict=True)
    ]


def orbit_entry(orbit: BondOrbit, all_bonds: bool, explain: bool) -> Json:
    shown = slice(None if all_bonds else 1)
    exchanges = orbit.exchanges if all_bonds else (orbit.exchange,)
    rows = zip(
        orbit.members.rows[shown].tolist(), orbit.vectors[shown].tolist(), exchanges, strict=True
    )
    entry = {
        "pair": list(orbit.pair),
        "length": orbit.length,
        "size": orbit.size,
        "stabilizer_order": orbit.stabilizer_order,
        "dim_dm": orbit.dim_dm,
        "dim_symmetric": orbit.dim_symmetric,
        "parameters": list(orbit.parameters),
        "exact": orbit.is_exact,
        "bonds": [
            {
                "i": bond[0],
                "j": bond[1],
                "offset": bond[2:],
                "vector": vector,
                "dm": list(exchange.dm.expressions),
                "symmetric": list(exchange.symmetric.expressions),
            }
            for bond, vector, exchange in rows
        ],
    }
    if all_bonds:
        entry["stabilizer"] = _stabilizer_entries(orbit.stabilizer)
    if orbit.frame.name == "bond":
        entry["frame"] = frame_entry(orbit.frame)
    if explain:
        entry["reasons"] = _reason_entries(orbit.reasons)
    return entry


def _stabilizer_entries(elements: Iterable[StabilizerElement]) -> list[Json]:
    return [
        {"name": each.name, "flips": each.flips, "rotation": list(map(list, each.rotation))}
        for each in elements
    ]


def _reason_entries(reasons: Iterable[Reason]) -> list[Json]:
    return [
        {
            "component": reason.component,
            "value": reason.value,
            "operations": list(reason.operations),
            "moriya_rules": list(reason.moriya_rules),
            "frame": reason.frame,
        }
        for reason in reasons
    ]


def _site_orbit_entry(orbit: SiteOrbit, explain: bool) -> Json:
    entry = {
        "sites": list(orbit.sites),
        "wyckoff": orbit.wyckoff,
        "site_symmetry": orbit.site_symmetry,
        "stabilizer": _stabilizer_entries(orbit.stabilizer),
        "dim_g": orbit.dim_g,
        "dim_anisotropy": orbit.dim_anisotropy,
        "dim_stevens": {str(rank): dim for rank, dim in orbit.dim_stevens.items()},
        "exact": orbit.is_exact,
        "parameters": {
            "g": list(orbit.parameters(G_TENSOR.name)),
            "anisotropy": list(orbit.parameters(ANISOTROPY.name)),
            "stevens": {str(k): list(orbit.parameters(term.name)) for k, term in STEVENS.items()},
        },
        "forms": [_site_forms(orbit, place) for place in range(len(orbit.sites))],
    }
    if explain:
        entry["reasons"] = _reason_entries(orbit.reasons)
    return entry


def _site_forms(orbit: SiteOrbit, place: int) -> Json:
    g = orbit.form(G_TENSOR.name, place).expressions
    return {
        "site": orbit.sites[place],
        "g": [list(g[row : row + 3]) for row in (0, 3, 6)],
        "anisotropy": list(orbit.form(ANISOTROPY.name, place).expressions),
        "stevens": {
            str(rank): orbit.components(term.name, place) for rank, term in STEVENS.items()
        },
    }


def crystal_entries(result: AllowedTerms) -> Json:
    """The source, formula, group and frame, with which a report on a crystal's orders opens."""
    return {
        "source": result.source,
        "formula": result.formula,
        "space_group": dict(vars(result.space_group)),
        "frame": frame_entry(result.frame),
    }
