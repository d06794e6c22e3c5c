"""Give TB2J's tensors the symmetry of their crystal."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from jsymm.analysis.pipeline import symmetry_of
from jsymm.analysis.settings import settings_from
from jsymm.api.analysis import analysis_of
from jsymm.api.model_file import orbit_entry
from jsymm.api.projection import OrbitProjection, locate, projected
from jsymm.api.spin_model import SpinModel, Spins
from jsymm.arrays import Floats, norms
from jsymm.clusters.action import bond_vectors, ideal_vectors, reverse, to_primitive
from jsymm.dft.heading import model_heading
from jsymm.dft.tb2j.directions import UNSEEN, directions_text, fewest_directions
from jsymm.dft.tb2j.exchange_out import Tb2jFile, read_tb2j, tb2j_text
from jsymm.dft.tb2j.merging import Listed, is_single_run, listed
from jsymm.errors import JsymmError, Note, naming, some
from jsymm.files import Json, PathLike, as_json, json_entries
from jsymm.model.blocks import site_products
from jsymm.model.conventions import convention_of
from jsymm.model.values import nearest_combination
from jsymm.render import content
from jsymm.render.text import table

# TB2J can print the cell with three decimals, which alone breaks a tolerance of 0.001 Å.
TOLERANCE = 0.01


@dataclass(frozen=True, eq=False)
class Symmetrized:
    """TB2J's tensors, projected onto those that symmetry allows."""

    original: Tb2jFile
    model: SpinModel
    """A model with the projected values. What the runs leave open has the least anisotropy."""
    orbits: tuple[OrbitProjection, ...]
    """Those with a listed bond, in meV, as in a `Projection`."""
    notes: tuple[Note, ...]
    """What the user should know about this result."""
    splitting: dict[int, Floats]  # by orbit, as in the original

    def to_tb2j(self) -> str:
        """In TB2J's layout and convention, with every orbit complete."""
        bonds, couplings, splitting = [], [], []
        for each in self.orbits:
            rows = each.orbit.members.rows
            scale = self.model.spins_on(rows[0, :2]).prod()
            matrices = each.orbit.evaluate_in_input_frame(**each.completed) * scale
            bonds += [rows, reverse(rows)]
            couplings += [matrices, matrices.swapaxes(1, 2)]
            splitting += [self.splitting.get(each.index, np.zeros(2))] * 2 * len(rows)
        return tb2j_text(
            self.original, np.vstack(bonds), np.concatenate(couplings), np.array(splitting)
        )

    def __str__(self) -> str:
        return self.to_text()

    def to_text(self, convention: str | None = None) -> str:
        """The table, with the values in a `convention` such as "tb2j"; ours by default."""
        chosen = convention_of(convention)
        header = (
            "Starting bond",
            "Length/Å",
            "Listed",
            "|J|/meV",
            "Forbidden/meV",
            "Share",
            "Values/meV",
        )
        rows = [
            [
                content.bond_name(each.orbit),
                content.decimal(each.orbit.length),
                f"{each.bonds_given}/{each.orbit.size}",
                content.decimal(each.norm * abs(factor)),
                content.decimal(each.forbidden * abs(factor)),
                f"{each.forbidden / (each.norm or 1):.1%}",
                " ".join(
                    f"{name}={'unknown' if value is None else content.decimal(value * factor)}"
                    for name, value in each.values.items()
                ),
            ]
            for each in self.orbits
            for factor in [self.model.factor_to(chosen, each.index)]
        ]
        return "\n".join([*model_heading(self.model, chosen), *table([header, *rows], left=(0, 6))])

    def to_dict(self) -> Json:
        """The report of format `jsymm-symmetrized`."""
        model = self.model.to_dict()
        return {
            "format": "jsymm-symmetrized",
            "version": 1,
            **json_entries(self.model.analysis, "source formula"),
            **{key: model[key] for key in ("unit", "convention", "space_group", "frame", "sites")},
            "orbits": [
                orbit_entry(each.orbit, each.values)
                | json_entries(each.orbit, "size dim_dm")
                | json_entries(each, "bonds_given norm forbidden")
                for each in self.orbits
            ],
            "cluster_orbits": model.get("cluster_orbits", []),
            "notes": as_json(self.notes),
        }


def symmetrize(
    path: PathLike | Sequence[PathLike],
    *more: PathLike,
    spin: Spins = None,
    tolerance: float = TOLERANCE,
    biquadratic: bool = True,
    merged: bool | None = None,
    **options: Any,
) -> Symmetrized:
    """Project the tensors of a TB2J exchange.out onto those that symmetry allows.

    Several files, with the spins or the structure turned, are merged in the first one's frame.

    Args:
        spin: The length of the spins; half the file's moments by default.
        biquadratic: Put the file's Jprime and B into the model, where it has them, in place of
            J_iso.
        merged: Whether the tensors are whole, or hold only across the moments as in a single run
            with spin-orbit coupling. By default each file's header and numbers tell.
        **options: Those of `analyze`, except that the file decides the pairs and the cutoff.
    """
    if fixed := options.keys() & {"pairs", "cutoff", "shells", "order", "cluster_cutoff"}:
        raise JsymmError(f"the file decides which bonds there are, so {min(fixed)} is no option.")
    settings = settings_from({"tolerance": tolerance, **options})
    paths = [*([path] if isinstance(path, str | os.PathLike) else path), *more]
    if not paths:
        raise JsymmError("give at least one file.")
    files = [read_tb2j(each, settings.max_sites) for each in paths]
    original, structure = files[0], files[0].structure
    with naming(structure.source):
        symmetry, notes = symmetry_of(structure, settings)
        pairs, longest = list[tuple[str, ...]](), 0.0
        for file in files:
            ends = np.unique(np.sort(file.bonds[:, :2]), axis=0)
            pairs += map(tuple, np.array(file.structure.elements)[ends].tolist())
            vectors = bond_vectors(file.structure.cell, file.structure.positions, file.bonds)
            if file is original:
                vectors = ideal_vectors(symmetry, to_primitive(symmetry, file.bonds))
            longest = max(longest, float(norms(vectors).max()) + tolerance * (file is not original))
        settings = replace(settings, pairs=pairs, cutoff=longest + 1e-3)
        if biquadratic and all(file.splitting is not None for file in files):
            settings = replace(settings, order=4, cluster_sites=2, max_clusters=settings.max_bonds)
        analysis = analysis_of(structure, symmetry, settings, notes)

        model = SpinModel(analysis)
        for sites in model.site_orbits:
            moments = norms(original.moments)[list(sites.sites)]
            # The energy does not depend on the length, so a vanishing moment may take any.
            model.set_spin(sites.sites[0], float(moments.mean()) / 2 or 1.0)
            if np.ptp(moments) > 0.05 * moments.max() + 0.01:
                message = (
                    f"The moments of the sites equivalent to {sites.label} differ by "
                    f"{np.ptp(moments):.3g} μB, so the DFT run had less symmetry than the atoms."
                )
                notes.append(Note("moments-differ", message))
        model.set_spins(spin)
        are_single = [is_single_run(file, merged, notes) for file in files]
        given = listed(analysis, files, are_single)
        lengths = model.spins_on(given.bonds[:, :2]).prod(axis=1)[:, None, None]
        floor = UNSEEN if any(are_single) else 1e-6
        orbits = projected(
            analysis, given.bonds, given.couplings / lengths, given.valid, floor
        ).orbits
    for each in orbits:
        model.set_exchange(each.index, **each.completed)  # type: ignore[arg-type]
    if singles := [
        f.structure.source for f, single in zip(files, are_single, strict=True) if single
    ]:
        notes.append(_unmerged_note(singles, orbits, merged is None))
    if partial := [f"{e.orbit.length:.3f} Å" for e in orbits if e.bonds_given < e.orbit.size]:
        message = (
            f"The file lists only part of {len(partial)} orbits ({some(partial)}); symmetry "
            "supplies their other bonds."
        )
        notes.append(Note("orbit-completed", message))
    _set_single_ion(model, given)
    splitting = _set_biquadratic(model, given) if analysis.cluster_orbits else {}
    if splitting:
        message = (
            "The model has the file's biquadratic B, and so Jprime in place of the J_iso that the "
            "table shows. --no-biquadratic keeps J_iso."
        )
        notes.append(Note("biquadratic", message))
    return Symmetrized(original, model, orbits, tuple(notes), splitting)


def _unmerged_note(names: list[str], orbits: Sequence[OrbitProjection], is_judged: bool) -> Note:
    message = f"{some(names)}: taken as a single run with spin-orbit coupling"
    if is_judged:
        message += ", as the numbers suggest (--merged says otherwise)"
    message += ". Only the block of each tensor across the moments is valid, and is used. "
    missing = [
        f"{name} of orbit {each.index + 1}"
        for each in orbits
        for name, value in each.values.items()
        if value is None
    ]
    if not missing:
        return Note("unmerged", message + "With symmetry, that fixes every parameter.")
    further = directions_text(fewest_directions((each.orbit, each.null) for each in orbits))
    return Note(
        "unmerged",
        f"{message}That leaves open {some(missing)}. To fix them, merge in {further}. Until then a "
        "saved model or file has the least anisotropy that fits, which is no result.",
    )


def _set_single_ion(model: SpinModel, given: Listed) -> None:
    for sites in model.site_orbits:
        own = np.isin(given.sites, sites.sites)
        tensors = given.single_ion[own] / model.spins_on(sites.members.rows[0]) ** 2
        if tensors.any() and sites.dim_anisotropy:
            places = list(map(sites.sites.index, given.sites[own].tolist()))
            basis = site_products(sites, "anisotropy").tensors[places].swapaxes(0, 1)
            values = nearest_combination(basis, tensors)[0]
            model.set_site(
                sites.sites[0], **dict(zip(sites.parameters("anisotropy"), values, strict=True))
            )


def _set_biquadratic(model: SpinModel, given: Listed) -> dict[int, Floats]:
    analysis, numbers = model.analysis, locate(model.analysis, given.bonds)[0]
    splitting = {k: given.splitting[numbers == k].mean(axis=0) for k in set(numbers.tolist())}
    starts = np.array([orbit.members.rows[0] for orbit in analysis.cluster_orbits])
    for index, k in enumerate(locate(analysis, starts)[0].tolist()):
        if k in splitting:
            scale, values = model.spins_on(starts[index, :2]).prod(), model.values(k)
            values["J"] = values.get("J", 0.0) + splitting[k][0] / scale
            model.set_exchange(k, **values)  # type: ignore[arg-type]
            model.set_cluster(index, B=splitting[k][1] / scale**2)
    return splitting
