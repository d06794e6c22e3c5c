"""A spin model: numbers on the parameters of an analysis.

H = Σ_bonds S_iᵀ J S_j + Σ_sites (Sᵀ A S + Σ B_kq O[k,q](S)), for classical spins of length S.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from jsymm.analysis.result import Analysis
from jsymm.analysis.sites import site_orbits
from jsymm.arrays import Floats, Ints
from jsymm.checks import one_of, positive_number
from jsymm.clusters.pairs import named_sites, unknown_name
from jsymm.errors import JsymmError, naming, quoted, some
from jsymm.files import PathLike, read_json, write_json
from jsymm.model import document
from jsymm.model.export import export
from jsymm.model.projection import bond_row, locate
from jsymm.model.terms import Terms
from jsymm.model.values import exchange_weights, site_weights
from jsymm.render.report import Json
from jsymm.structure.text import read_text
from jsymm.tensors import stevens
from jsymm.tensors.exchange import SYMMETRIC_UNITS, as_matrices
from jsymm.tensors.terms import term_named

MEV_PER_UNIT = {"meV": 1.0, "eV": 1e3, "K": 0.08617333262, "THz": 4.135667697, "cm-1": 0.1239841984}
Spins = float | Mapping[str, float] | None


class SpinModel:
    """`spin` is one length for all sites, or lengths by element or label. Values start at 0.

    g is 2 until it is set.
    """

    def __init__(self, analysis: Analysis, spin: Spins = None, unit: str = "meV") -> None:
        one_of(unit, MEV_PER_UNIT, "the unit")
        self.analysis, self.unit = analysis, unit
        self.site_orbits = site_orbits(analysis.structure, analysis.axes, analysis.chosen)
        if not self.site_orbits:
            raise JsymmError(
                f"{analysis.source}: it has no magnetic site. Choose sites with --pair."
            )
        self.sites = tuple(sorted(site for orbit in self.site_orbits for site in orbit.sites))
        self._exchange: dict[int, Floats] = {}
        self._single_ion: list[dict[str, Floats]] = [{} for _ in self.site_orbits]
        self._spins: list[float | None] = [None] * len(self.site_orbits)
        self.set_spins(spin)

    def _site_places(self, site: int | str) -> dict[int, int]:
        """For each orbit that has such a site, the place of the first one."""
        wanted = named_sites(self.analysis.structure, site) if isinstance(site, str) else [site]
        if not wanted:
            raise unknown_name(self.analysis.structure, str(site))
        places = {
            number: min(found)
            for number, orbit in enumerate(self.site_orbits)
            if (found := [k for k, member in enumerate(orbit.sites) if member in wanted])
        }
        if not places:
            raise JsymmError(f"{quoted(site)} is not a magnetic site of this model.")
        return places

    def set_spin(self, site: int | str, length: float) -> None:
        for number in self._site_places(site):
            self._spins[number] = positive_number(length, "the spin")

    def set_spins(self, spin: Spins) -> None:
        """Sites that `spin` does not name keep their length."""
        if isinstance(spin, Mapping):
            for name, length in spin.items():
                self.set_spin(name, length)
        elif spin is not None:
            self._spins = [positive_number(spin, "the spin")] * len(self.site_orbits)

    def set_exchange(
        self, bond: Any, *, input_frame: bool = False, nearest: bool = False, **values: Any
    ) -> None:
        """Replace the exchange of a whole orbit.

        bond: an orbit's index for its starting bond, or any bond as (i, j, offset).
        values: that bond's parameters by name, `J` (isotropic), `D` and `matrix`; they add up.
        input_frame: `D` and `matrix` are in the input's frame and not in the orbit's.
        nearest: take the nearest allowed value where this one is forbidden.
        """
        number, place, backward = self._bond_place(bond)
        orbit = self.analysis.orbits[number]
        self._exchange[number] = exchange_weights(
            orbit, place, backward, values, input_frame, nearest
        )

    def _bond_place(self, bond: Any) -> tuple[int, int, bool]:
        if isinstance(bond, int | np.integer):
            if not 0 <= bond < len(self.analysis.orbits):
                raise JsymmError(f"there is no orbit {bond} among {len(self.analysis.orbits)}.")
            return int(bond), 0, False
        numbers, places, backward = locate(self.analysis, np.array([bond_row(self.analysis, bond)]))
        return int(numbers[0]), int(places[0]), bool(backward[0])

    def set_site(
        self, site: int | str, *, input_frame: bool = False, nearest: bool = False, **values: Any
    ) -> None:
        """Replace the terms that `values` names, on a site and on all that are equivalent to it.

        values: `g` (a number or a matrix), `anisotropy` (a matrix, whose trace is dropped), and
        that site's parameters by name.
        """
        found = {
            number: site_weights(self.site_orbits[number], place, values, input_frame, nearest)
            for number, place in self._site_places(site).items()
        }
        for number, weights in found.items():
            self._single_ion[number] |= weights

    def values(self, orbit: int) -> dict[str, float]:
        """The parameters of an orbit's starting bond."""
        names = self.analysis.orbits[self._bond_place(orbit)[0]].parameters
        return dict(
            zip(names, self._exchange.get(orbit, np.zeros(len(names))).tolist(), strict=True)
        )

    def site_values(self, site_orbit: int) -> dict[str, float]:
        """The parameters that were set, on the first site of a site orbit."""
        return {
            name: value
            for term, weights in self._single_ion[site_orbit].items()
            for name, value in zip(
                self.site_orbits[site_orbit].parameters(term), weights.tolist(), strict=True
            )
        }

    @property
    def spins(self) -> Floats:
        """The length of the spin on each of `sites`."""
        pairs = list(zip(self.site_orbits, self._spins, strict=True))
        if missing := [orbit.label for orbit, length in pairs if length is None]:
            raise JsymmError(f"no spin length is given for {some(missing)}.", "no-spin")
        lengths = {site: length for orbit, length in pairs for site in orbit.sites}
        return np.array([lengths[site] for site in self.sites])

    def spins_on(self, sites: Ints) -> Floats:
        """The lengths on these magnetic sites of the structure, in the same shape."""
        return self.spins[np.searchsorted(self.sites, sites)]

    def _site_components(self, term: str, default: Any = 0.0) -> Floats:
        rows: Floats = np.zeros((len(self.sites), len(term_named(term).components))) + default
        for orbit, weights in zip(self.site_orbits, self._single_ion, strict=True):
            if term in weights:
                rows[np.searchsorted(self.sites, orbit.sites)] = weights[term] @ orbit.basis(term)
        return rows

    def terms(self) -> Terms:
        """Every bond and site with its numbers, in the input's frame and in meV."""
        structure, turn = self.analysis.structure, self.analysis.frame.rotation
        scale, sites = MEV_PER_UNIT[self.unit], list(self.sites)
        used = [(self.analysis.orbits[k], w) for k, w in sorted(self._exchange.items()) if w.any()]
        bonds = np.vstack([np.empty((0, 5), np.int64), *(o.members.rows for o, _ in used)])
        bonds[:, :2] = np.searchsorted(sites, bonds[:, :2])
        exchange = [np.tensordot(o.input_basis, w, (1, 0)) for o, w in used]
        quadratic = as_matrices(self._site_components("anisotropy"), SYMMETRIC_UNITS)
        quadratic = quadratic + np.tensordot(
            self._site_components("stevens2"), stevens.tensors(2), 1
        )
        in_own_frame = Terms(
            structure.cell,
            structure.periodic,
            structure.positions[sites],
            tuple(structure.labels[site] for site in sites),
            self.spins,
            bonds,
            np.empty((0, 3, 3)),
            self._site_components("g", 2 * np.eye(3).ravel()).reshape(-1, 3, 3),
            quadratic * scale,
            {rank: self._site_components(f"stevens{rank}") * scale for rank in (4, 6)},
        )
        matrices = np.concatenate([np.empty((0, 3, 3)), *exchange]) * scale
        return replace(in_own_frame.turned(turn.T), cell=structure.cell, exchange=matrices)

    def energy(self, directions: Any) -> float:
        """The classical energy in the model's unit, for directions in the input's frame.

        `directions` is (sites, 3) for one cell, or (n1, n2, n3, sites, 3) for a periodic block of
        cells. It has a row for each of `sites`, and only the direction of a row counts.
        """
        return self.terms().energy(directions) / MEV_PER_UNIT[self.unit]

    def export(self, target: str, drop: Iterable[str] = ()) -> str:
        """Input for magnopy, spirit, sunny or spinw. `drop` names terms that may be left out."""
        return export(self.terms(), self.analysis.source, target, drop)

    def to_dict(self, template: bool = False) -> Json:
        """A template also lists what is unset."""
        numbers = range(len(self.analysis.orbits)) if template else sorted(self._exchange)
        sites = [
            document.site_entry(
                orbit,
                self._spins[k],
                self.site_values(k),
                template and bool(self.analysis.site_orbits),
            )
            for k, orbit in enumerate(self.site_orbits)
        ]
        orbits = [document.orbit_entry(self.analysis.orbits[k], self.values(k)) for k in numbers]
        return document.model_document(self.analysis, self.unit, sites, orbits)

    @classmethod
    def from_dict(cls, stored: Any) -> SpinModel:
        with document.reading():
            model = cls(document.analysis_from(stored), unit=stored["unit"])
            seen: set[object] = set()
            for entry in stored["sites"]:
                with naming(f"site {entry['site']}"):
                    document.check_entry(
                        entry, "site", set(model._site_places(entry["site"])), seen
                    )
                    if entry["spin"] is not None:
                        model.set_spin(entry["site"], entry["spin"])
                    model.set_site(entry["site"], **entry["values"])
            for entry in stored["orbits"]:
                with naming(f"bond {entry['bond']}"):
                    document.check_entry(entry, "bond", {model._bond_place(entry["bond"])[0]}, seen)
                    model.set_exchange(entry["bond"], **entry["values"])
        return model

    def save(self, path: PathLike) -> None:
        write_json(path, self.to_dict())

    @classmethod
    def load(cls, path: PathLike) -> SpinModel:
        with naming(str(path)):
            return cls.from_dict(read_json(read_text(path)))

    def __repr__(self) -> str:
        counts = f"{len(self._exchange)} of {len(self.analysis.orbits)} orbits set"
        return f"<SpinModel of {self.analysis.formula}, {counts}, in {self.unit}>"
