"""The JSON report."""

from jsymm.algebra.sums import python_syntax
from jsymm.analysis.clusters import QuarticOrbit
from jsymm.analysis.continuum import Continuum
from jsymm.analysis.orbit import BondOrbit
from jsymm.analysis.result import AllowedTerms
from jsymm.analysis.sites import SiteOrbit
from jsymm.files import Json, as_json, json_entries
from jsymm.render.content import continuum_matrices
from jsymm.structure.structure import Structure
from jsymm.tensors.terms import ANISOTROPY, G_TENSOR, STEVENS

FORMAT, VERSION = "jsymm-analysis", 1
_OF_A_REASON = "component value operations moriya_rules frame"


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
        **json_entries(result, "formula frame space_group"),
        "orbits": [orbit_entry(orbit, all_bonds, explain) for orbit in result.orbits],
        "notes": as_json(result.notes),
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
        **json_entries(allowed, "texture dm_cancels"),
    }


def _cluster_entry(orbit: QuarticOrbit, every: bool) -> Json:
    return {
        **json_entries(orbit, "body size length stabilizer_order parameters"),
        "exact": orbit.is_exact,
        "clusters": as_json(orbit.clusters if every else [orbit.cluster(0)]),
    }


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
        **json_entries(orbit, "pair length size stabilizer_order dim_dm dim_symmetric parameters"),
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
        entry["stabilizer"] = as_json(orbit.stabilizer)
    if orbit.frame.name == "bond":
        entry["frame"] = as_json(orbit.frame)
    if explain:
        entry["reasons"] = [json_entries(each, _OF_A_REASON) for each in orbit.reasons]
    return entry


def _site_orbit_entry(orbit: SiteOrbit, explain: bool) -> Json:
    entry = {
        **json_entries(orbit, "sites wyckoff site_symmetry stabilizer dim_g dim_anisotropy"),
        "dim_stevens": as_json(orbit.dim_stevens),
        "exact": orbit.is_exact,
        "parameters": {
            "g": list(orbit.parameters(G_TENSOR.name)),
            "anisotropy": list(orbit.parameters(ANISOTROPY.name)),
            "stevens": {str(k): list(orbit.parameters(term.name)) for k, term in STEVENS.items()},
        },
        "forms": [_site_forms(orbit, place) for place in range(len(orbit.sites))],
    }
    if explain:
        entry["reasons"] = [json_entries(each, _OF_A_REASON) for each in orbit.reasons]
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
