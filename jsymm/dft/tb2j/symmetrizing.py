"""Give TB2J's tensors the symmetry of their crystal."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from jsymm.analysis.pipeline import symmetry_of
from jsymm.analysis.settings import settings_from
from jsymm.api.analysis import analysis_of
from jsymm.api.model_file import orbit_entry
from jsymm.api.projection import OrbitProjection, locate, project
from jsymm.api.spin_model import SpinModel, Spins
from jsymm.arrays import Floats, norms
from jsymm.clusters.action import ideal_vectors, reverse, to_primitive
from jsymm.dft.heading import model_heading
from jsymm.dft.tb2j.exchange_out import Tb2jFile, read_tb2j, tb2j_text
from jsymm.errors import JsymmError, Note, naming, some
from jsymm.files import PathLike
from jsymm.model.blocks import site_products
from jsymm.model.values import nearest_combination
from jsymm.render import content
from jsymm.render.report import Json, frame_entry, note_entries
from jsymm.render.text import table

# TB2J can print the cell with three decimals, which alone breaks a tolerance of 0.001 Å.
TOLERANCE = 0.01


@dataclass(frozen=True, eq=False)
class Symmetrized:
    """TB2J's tensors, projected onto those that symmetry allows."""

    original: Tb2jFile
    model: SpinModel
    """A model with the projected values."""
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
            matrices = each.orbit.evaluate_in_input_frame(**each.values) * scale
            bonds += [rows, reverse(rows)]
            couplings += [matrices, matrices.swapaxes(1, 2)]
            splitting += [self.splitting.get(each.index, np.zeros(2))] * 2 * len(rows)
        return tb2j_text(
            self.original, np.vstack(bonds), np.concatenate(couplings), np.array(splitting)
        )

    def __str__(self) -> str:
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
                content.decimal(each.norm),
                content.decimal(each.forbidden),
                f"{each.forbidden / (each.norm or 1):.1%}",
                " ".join(f"{name}={content.decimal(value)}" for name, value in each.values.items()),
            ]
            for each in self.orbits
        ]
        return "\n".join([*model_heading(self.model), *table([header, *rows], left=(0, 6))])

    def to_dict(self) -> Json:
        """The report of format `jsymm-symmetrized`."""
        analysis = self.model.analysis
        return {
            "format": "jsymm-symmetrized",
            "version": 1,
            "source": analysis.source,
            "formula": analysis.formula,
            "unit": "meV",
            "space_group": dict(vars(analysis.space_group)),
            "frame": frame_entry(analysis.frame),
            "sites": self.model.to_dict()["sites"],
            "orbits": [
                orbit_entry(each.orbit, each.values)
                | {"size": each.orbit.size, "dim_dm": each.orbit.dim_dm}
                | {name: getattr(each, name) for name in ("bonds_given", "norm", "forbidden")}
                for each in self.orbits
            ],
            "cluster_orbits": self.model.to_dict().get("cluster_orbits", []),
            "notes": note_entries(self.notes),
        }


def symmetrize(
    path: PathLike,
    *,
    spin: Spins = None,
    tolerance: float = TOLERANCE,
    biquadratic: bool = True,
    **options: Any,
) -> Symmetrized:
    """Project the tensors of a TB2J exchange.out onto those that symmetry allows.

    Args:
        spin: The length of the spins; half the file's moments by default.
        biquadratic: Put the file's Jprime and B into the model, where it has them, in place of
            J_iso.
        **options: Those of `analyze`, except that the file decides the pairs and the cutoff.
    """
    if fixed := options.keys() & {"pairs", "cutoff", "shells", "order", "cluster_cutoff"}:
        raise JsymmError(f"the file decides which bonds there are, so {min(fixed)} is no option.")
    settings = settings_from({"tolerance": tolerance, **options})
    original = read_tb2j(path, settings.max_sites)
    structure, bonds = original.structure, original.bonds
    with naming(structure.source):
        symmetry, notes = symmetry_of(structure, settings)
        elements = structure.elements
        ends = np.unique(np.sort(bonds[:, :2]), axis=0).tolist()
        pairs = tuple((elements[i], elements[j]) for i, j in ends)
        longest = float(norms(ideal_vectors(symmetry, to_primitive(symmetry, bonds))).max())
        settings = replace(settings, pairs=pairs, cutoff=longest + 1e-3)
        if biquadratic and original.splitting is not None:
            settings = replace(settings, order=4, cluster_sites=2, max_clusters=settings.max_bonds)
        analysis = analysis_of(structure, symmetry, settings, notes)

        model = SpinModel(analysis)
        for sites in model.site_orbits:
            moments = original.moments[list(sites.sites)]
            # The energy does not depend on the length, so a vanishing moment may take any.
            model.set_spin(sites.sites[0], float(moments.mean()) / 2 or 1.0)
            if np.ptp(moments) > 0.05 * moments.max() + 0.01:
                message = (
                    f"The moments of the sites equivalent to {sites.label} differ by "
                    f"{np.ptp(moments):.3g} μB, so the DFT run had less symmetry than the atoms."
                )
                notes.append(Note("moments-differ", message))
        model.set_spins(spin)
        lengths = model.spins_on(bonds[:, :2]).prod(axis=1)
        rows = [(i, j, offset) for i, j, *offset in bonds.tolist()]
        orbits = project(analysis, rows, original.couplings / lengths[:, None, None]).orbits
    for each in orbits:
        model.set_exchange(each.index, **each.values)  # type: ignore[arg-type]
    if partial := [f"{e.orbit.length:.3f} Å" for e in orbits if e.bonds_given < e.orbit.size]:
        message = (
            f"The file lists only part of {len(partial)} orbits ({some(partial)}); symmetry "
            "supplies their other bonds."
        )
        notes.append(Note("orbit-completed", message))
    _set_single_ion(model, original)
    splitting = _set_biquadratic(model, original) if analysis.cluster_orbits else {}
    if splitting:
        message = (
            "The model has the file's biquadratic B, and so Jprime in place of the J_iso that the "
            "table shows. --no-biquadratic keeps J_iso."
        )
        notes.append(Note("biquadratic", message))
    return Symmetrized(original, model, orbits, tuple(notes), splitting)


def _set_single_ion(model: SpinModel, original: Tb2jFile) -> None:
    for sites in model.site_orbits:
        given = original.single_ion[list(sites.sites)] / model.spins_on(sites.members.rows[0]) ** 2
        if given.any() and sites.dim_anisotropy:
            basis = site_products(sites, "anisotropy").tensors.swapaxes(0, 1)
            values = zip(
                sites.parameters("anisotropy"), nearest_combination(basis, given)[0], strict=True
            )
            model.set_site(sites.sites[0], **dict(values))


def _set_biquadratic(model: SpinModel, original: Tb2jFile) -> dict[int, Floats]:
    assert original.splitting is not None
    analysis, numbers = model.analysis, locate(model.analysis, original.bonds)[0]
    splitting = {k: original.splitting[numbers == k].mean(axis=0) for k in set(numbers.tolist())}
    starts = np.array([orbit.members.rows[0] for orbit in analysis.cluster_orbits])
    for index, k in enumerate(locate(analysis, starts)[0].tolist()):
        if k in splitting:
            scale, values = model.spins_on(starts[index, :2]).prod(), model.values(k)
            values["J"] = values.get("J", 0.0) + splitting[k][0] / scale
            model.set_exchange(k, **values)  # type: ignore[arg-type]
            model.set_cluster(index, B=splitting[k][1] / scale**2)
    return splitting
