"""A spin model: numbers on the parameters of an analysis.

H = Σ_bonds S_iᵀ J S_j + Σ_sites (Sᵀ A S + Σ B_kq O[k,q](S)), for classical spins of length S,
plus the terms of degree four on clusters, plus Σ_sites μ_B Bᵀ g S in a field B.
"""

from __future__ import annotations

import copy
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np

from jsymm.analysis.orbit import parameter_values
from jsymm.analysis.sites import site_orbits
from jsymm.api import model_file
from jsymm.api.analysis import Analysis, ClusterOrbit
from jsymm.api.ground_state import GroundState
from jsymm.api.prediction import Prediction
from jsymm.api.projection import bond_row, locate
from jsymm.arrays import Floats, Ints
from jsymm.checks import number_array, one_of, place_among, positive_number
from jsymm.clusters.action import joined, split
from jsymm.clusters.pairs import named_sites, unknown_name
from jsymm.errors import JsymmError, naming, quoted, some
from jsymm.export.targets import export
from jsymm.files import Json, PathLike, as_json, read_json, write_json
from jsymm.magnetism.states.ground import lowest_state
from jsymm.magnetism.states.prediction import implications
from jsymm.magnetism.states.uncertainty import FittedValues
from jsymm.model.blocks import quartic_terms
from jsymm.model.conventions import Convention, convention_of
from jsymm.model.covariance import Covariance, stored_covariance
from jsymm.model.hamiltonian import MEV_PER_UNIT, Hamiltonian, turned_stevens
from jsymm.model.linear import Products
from jsymm.model.values import cluster_weights, exchange_weights, site_weights, unset_values
from jsymm.progress import Progress, silently
from jsymm.structure.text import read_text
from jsymm.tensors import stevens
from jsymm.tensors.exchange import SYMMETRIC_UNITS, as_matrices
from jsymm.tensors.terms import G_TENSOR, SITE_TERMS, term_named

Spins = float | Mapping[Any, float] | None


class SpinModel:
    """Numbers on the parameters of an analysis. They start at 0, and g at 2.

    `spin` is one length for all sites, or lengths by element or label. `unit` is meV, eV, K, THz or
    cm-1.
    """

    def __init__(self, analysis: Analysis, spin: Spins = None, unit: str = "meV") -> None:
        one_of(unit, MEV_PER_UNIT, "the unit")
        self.analysis, self.unit = analysis, unit
        self.site_orbits = site_orbits(analysis.structure, analysis.axes, analysis.chosen)
        """The orbits of the magnetic sites."""
        if not self.site_orbits:
            raise JsymmError(
                f"{analysis.source}: it has no magnetic site. Choose sites with --pair."
            )
        self.sites = tuple(sorted(site for orbit in self.site_orbits for site in orbit.sites))
        """The numbers of the magnetic sites in the structure, in ascending order."""
        # What was set, by the orbit's place: those of bonds, then of sites, then of clusters.
        self._values: dict[int, dict[str, float]] = {}
        self._first_site = len(analysis.orbits)
        self._first_cluster = self._first_site + len(self.site_orbits)
        self._field: Floats = np.zeros(3)
        self._spins: list[float | None] = [None] * len(self.site_orbits)
        self.covariance: Covariance | None = None
        """That of the values, if they come from a fit. Setting an orbit takes it out of it."""
        self.set_spins(spin)

    def _set(self, place: int, values: dict[str, float], outdates_fit: bool = True) -> None:
        self._values[place] = values
        if self.covariance and outdates_fit:
            self.covariance = self.covariance.without(place)

    def with_values(self, values: Mapping[tuple[int, str], float]) -> SpinModel:
        """A copy in which these parameters, named as in a `Covariance`, have other values."""
        other = copy.copy(self)
        other._spins, other._values = list(self._spins), copy.deepcopy(self._values)
        for (place, name), value in values.items():
            other._values.setdefault(place, {})[name] = value
        return other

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
        """Set the length on a site, element or label, and on all equivalent sites."""
        for number in self._site_places(site):
            self._spins[number] = positive_number(length, "the spin")

    def set_spins(self, spin: Spins) -> None:
        """Set one length, or lengths by element or label. Other sites keep theirs."""
        if isinstance(spin, Mapping):
            for name, length in spin.items():
                self.set_spin(name, length)
        elif spin is not None:
            self._spins = [positive_number(spin, "the spin")] * len(self.site_orbits)

    def set_exchange(
        self,
        bond: Any,
        *,
        input_frame: bool = False,
        nearest: bool = False,
        convention: str | None = None,
        **values: Any,
    ) -> None:
        """Replace the exchange of a whole orbit.

        Args:
            bond: An orbit's index for its starting bond, or any bond as (i, j, offset).
            **values: That bond's parameters by name, `J` (isotropic), `D` and `matrix`; they add
                up.
            input_frame: `D` and `matrix` are in the input's frame and not in the orbit's.
            nearest: Take the nearest allowed value where this one is forbidden.
            convention: That of the values: a program such as "tb2j", or words such as
                "minus,twice,unit". They are kept in ours.
        """
        number, place, backward = self._bond_place(bond)
        orbit = self.analysis.orbits[number]
        weights = exchange_weights(orbit, place, backward, values, input_frame, nearest)
        chosen = convention_of(convention)
        weights = weights / (self.factor_to(chosen, number) if weights.any() else 1)
        self._set(number, dict(zip(orbit.parameters, weights.tolist(), strict=True)))

    def factor_to(self, convention: Convention, orbit: int) -> float:
        """The values of an orbit of bonds in that convention, over ours."""
        ends = self.analysis.orbits[orbit].members.rows[0, :2]
        return convention.factor(float(self.spins_on(ends).prod()) if convention.is_unit else 1.0)

    def _bond_place(self, bond: Any) -> tuple[int, int, bool]:
        if isinstance(bond, int | np.integer):
            return place_among(bond, len(self.analysis.orbits), "orbit"), 0, False
        numbers, places, backward = locate(self.analysis, np.array([bond_row(self.analysis, bond)]))
        return int(numbers[0]), int(places[0]), bool(backward[0])

    def set_site(
        self, site: int | str, *, input_frame: bool = False, nearest: bool = False, **values: Any
    ) -> None:
        """Replace the terms that `values` names, on a site and on all that are equivalent to it.

        Args:
            **values: `g` (a number or a matrix), `anisotropy` (a matrix, whose trace is dropped),
                and that site's parameters by name.
        """
        found = {
            number: site_weights(self.site_orbits[number], place, values, input_frame, nearest)
            for number, place in self._site_places(site).items()
        }
        for number, weights in found.items():
            is_fitted = not weights.keys() <= set(G_TENSOR.components)
            self._set(self._first_site + number, self.site_values(number) | weights, is_fitted)

    def set_cluster(self, index: int, **values: float) -> None:
        """Replace the values of `cluster_orbits[index]`, by the names of its parameters.

        With spin-orbit coupling, the isotropic B, Y or K may be given too; they add to the rest.
        """
        weights = cluster_weights(self._cluster_orbit(index), 0, 0, values)
        self._set(self._first_cluster + int(index), weights)

    def _cluster_orbit(self, index: int) -> ClusterOrbit:
        orbits = self.analysis.cluster_orbits
        advice = "" if self.analysis.settings.order == 4 else " Analyse with order=4."
        return orbits[place_among(index, len(orbits), "cluster orbit", advice)]

    def cluster_values(self, index: int) -> dict[str, float]:
        """The parameters of a cluster orbit, with the isotropic ones that were set."""
        unset = dict.fromkeys(self._cluster_orbit(index).parameters, 0.0)
        return unset | self._values.get(self._first_cluster + index, {})

    def set_field(self, field: Any) -> None:
        """The magnetic field that is saved and exported, in tesla and in the input's frame."""
        self._field = number_array(field, (3,), "the field")

    @property
    def field(self) -> Floats:
        """The model's own magnetic field in tesla; 0 until it is set."""
        return self._field.copy()

    def values(self, orbit: int, convention: str | None = None) -> dict[str, float]:
        """The parameters of an orbit's starting bond. See `set_exchange` for the `convention`."""
        names = self.analysis.orbits[self._bond_place(orbit)[0]].parameters
        values = dict.fromkeys(names, 0.0) | self._values.get(orbit, {})
        chosen = convention_of(convention)
        factor = self.factor_to(chosen, orbit) if any(values.values()) else 1
        return {name: value * factor + 0.0 for name, value in values.items()}

    def site_values(self, site_orbit: int) -> dict[str, float]:
        """The parameters that were set, on the first site of a site orbit."""
        return dict(self._values.get(range(self._first_site, self._first_cluster)[site_orbit], {}))

    def spin_of(self, site_orbit: int) -> float | None:
        """The length of the spins of a site orbit; None until it is set."""
        return self._spins[site_orbit]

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
        names = term_named(term).components
        rows: Floats = np.zeros((len(self.sites), len(names))) + default
        for number, orbit in enumerate(self.site_orbits):
            if (values := self.site_values(number)).keys() & names:
                weights = [values.get(name, 0.0) for name in orbit.parameters(term)]
                rows[np.searchsorted(self.sites, orbit.sites)] = weights @ orbit.basis(term)
        return rows

    def _set_orbits(self, orbits: Iterable[Any], first: int) -> list[tuple[Any, dict[str, float]]]:
        """The `orbits` that were set, with their values. Their places start at `first`."""
        return [(o, self._values[k]) for k, o in enumerate(orbits, first) if k in self._values]

    def _in_magnetic_sites(self, rows: Ints) -> Ints:
        sites, cells = split(rows)
        return joined(np.searchsorted(self.sites, sites), cells)

    def terms(self, field: Any = None) -> Hamiltonian:
        """Every site, bond and cluster with its numbers, in the input's frame and in meV."""
        structure, turn = self.analysis.structure, self.analysis.frame.rotation
        scale, sites = MEV_PER_UNIT[self.unit], list(self.sites)
        used = [(o, x) for o, x in self._set_orbits(self.analysis.orbits, 0) if any(x.values())]
        bonds = np.vstack([np.empty((0, 5), np.int64), *(o.members.rows for o, _ in used)])
        exchange = [
            np.tensordot(o.input_basis, parameter_values(o.parameters, x), (1, 0)) for o, x in used
        ]
        quadratic = as_matrices(self._site_components("anisotropy"), SYMMETRIC_UNITS)
        quadratic = quadratic + np.tensordot(
            self._site_components("stevens2"), stevens.tensors(2), 1
        )
        g = self._site_components("g", 2 * np.eye(3).ravel()).reshape(-1, 3, 3)
        fourfold, scalar, quartic = quartic_terms(
            self._set_orbits(self.analysis.cluster_orbits, self._first_cluster)
        )
        charges = structure.charges or (None,) * len(structure)
        return Hamiltonian(
            sites=np.array(sites),
            cell=structure.cell,
            periodic=structure.periodic,
            positions=structure.positions[sites],
            labels=tuple(structure.labels[site] for site in sites),
            spins=self.spins,
            bonds=self._in_magnetic_sites(bonds),
            exchange=np.concatenate([np.empty((0, 3, 3)), *exchange]) * scale,
            g=turn.T @ g @ turn,
            anisotropy=turn.T @ quadratic @ turn * scale,
            stevens={
                k: turned_stevens(k, self._site_components(f"stevens{k}") * scale, turn.T)
                for k in (4, 6)
            },
            fourfold=self._in_magnetic_sites(fourfold),
            scalar=scalar * scale,
            quartic=Products(self._in_magnetic_sites(quartic.rows), quartic.tensors * scale),
            field=self.field if field is None else number_array(field, (3,), "the field"),
            ions=tuple((structure.elements[site], charges[site]) for site in sites),
        )

    def energy(
        self,
        directions: Any,
        field: Any = None,
        *,
        spiral: Any = None,
        spiral_axis: Any = (0, 0, 1),
    ) -> float:
        """The classical energy in the model's unit, for directions in the input's frame.

        `directions` is (sites, 3) for one cell, or (n1, n2, n3, sites, 3) for a periodic block of
        cells. It has a row for each of `sites`, and only the direction of a row counts. `field`, in
        tesla, takes the place of the model's own, and adds μ_B Bᵀ g S on each site.

        With `spiral`, a wavevector q in the input's reciprocal cell, the spins of cell R are turned
        about the Cartesian `spiral_axis` by 2π q·R. The energy is then averaged over the phase.
        """
        return self.terms(field).energy(directions, spiral, spiral_axis) / MEV_PER_UNIT[self.unit]

    def gradient(self, directions: Any, field: Any = None) -> Floats:
        """dE/dn for the unit vectors n, across n, in the shape of `directions`. See `energy`."""
        return self.terms(field).gradient(directions) / MEV_PER_UNIT[self.unit]

    def predict(self, *, progress: Progress = silently) -> Prediction:
        """The ground state, the softest mode, temperatures and the continuum, with any errors."""
        terms, fitted = self.terms(), None
        if self.covariance and self.covariance.parameters:
            names = self.covariance.parameters
            values = np.array([self._values.get(place, {}).get(name, 0.0) for place, name in names])
            fitted = FittedValues(
                self.covariance, values, partial(self.with_values({})._terms_at, names)
            )
        return Prediction(
            **vars(implications(self.analysis, terms)),
            analysis=self.analysis,
            _terms=terms,
            _fitted=fitted,
            _progress=progress,
        )

    def _terms_at(self, names: Iterable[tuple[int, str]], values: Floats) -> Hamiltonian:
        return self.with_values(dict(zip(names, values.tolist(), strict=True))).terms()

    def ground_state(self, field: Any = None, *, progress: Progress = silently) -> GroundState:
        """The lowest classical state that is found, with every term. `field` is as for `energy`."""
        return GroundState(**vars(lowest_state(self.analysis, self.terms(field), progress)))

    def export(self, target: str, drop: Iterable[str] = (), *, state: bool = True) -> str:
        """The one input file for any target but vampire. See `export_files`."""
        if target == "vampire":
            raise JsymmError("VAMPIRE needs three files. Use export_files.")
        (text,) = self.export_files(target, drop, state=state).values()
        return text

    def export_files(
        self, target: str, drop: Iterable[str] = (), *, state: bool = True
    ) -> dict[str, str]:
        """The text of each file for magnopy, pyspinw, spinw, spirit, sunny or vampire, by name.

        A term that the target cannot hold is refused, unless `drop` names it. The spins start in
        the ground state of the remaining terms, unless `state` is False.
        """
        return export(self.analysis, self.terms(), target, drop, state)

    def to_dict(self, template: bool = False, convention: str | None = None) -> Json:
        """The content of a model file. A template also lists what is unset."""
        blanks = SITE_TERMS if template and self.analysis.site_orbits else ()
        sites = [
            {"site": o.label, "spin": spin, "values": unset_values(o, blanks) | self.site_values(k)}
            for k, (o, spin) in enumerate(zip(self.site_orbits, self._spins, strict=True))
        ]
        orbits = [
            model_file.orbit_entry(orbit, self.values(k, convention))
            for k, orbit in enumerate(self.analysis.orbits)
            if template or k in self._values
        ]
        clusters = [
            model_file.cluster_entry(
                orbit, self.cluster_values(k) if template else self._values[place]
            )
            for k, orbit in enumerate(self.analysis.cluster_orbits)
            if (place := self._first_cluster + k) in self._values or template
        ]
        stored = model_file.model_document(
            self.analysis, self.unit, sites, orbits, clusters, self.field
        )
        if self.covariance and self.covariance.parameters:
            stored["covariance"] = as_json(self.covariance._asdict())
        return model_file.in_convention(stored, convention_of(convention))

    @classmethod
    def from_dict(cls, stored: Any) -> SpinModel:
        """The model whose `to_dict()` this is."""
        with model_file.reading():
            model = cls(model_file.analysis_from(stored), unit=stored["unit"])
            seen: set[object] = set()
            convention = model_file.stated_convention(stored)
            # The file has our labels, which the input's own may equal on other sites.
            numbers = {label: k for k, label in enumerate(model.analysis.structure.labels)}
            for entry in stored["sites"]:
                with naming(f"site {entry['site']}"):
                    site = numbers.get(entry["site"], entry["site"])
                    model_file.check_entry(entry, "site", set(model._site_places(site)), seen)
                    if entry["spin"] is not None:
                        model.set_spin(site, model_file.spin_from(entry["spin"]))
                    model.set_site(site, **entry["values"])
            for entry in stored["orbits"]:
                with naming(f"bond {entry['bond']}"):
                    model_file.check_entry(
                        entry, "bond", {model._bond_place(entry["bond"])[0]}, seen
                    )
                    model.set_exchange(entry["bond"], convention=convention, **entry["values"])
            clusters = stored.get("cluster_orbits", [])
            for index, values in model_file.cluster_values(model.analysis, clusters):
                model.set_cluster(index, **values)
            model.set_field(stored.get("field", [0, 0, 0]))
            if "covariance" in stored:
                names = [set(orbit.parameters) for orbit in model.analysis.orbits]
                names += [set(unset_values(orbit)) for orbit in model.site_orbits]
                names += [set(orbit.parameters) for orbit in model.analysis.cluster_orbits]
                model.covariance = stored_covariance(stored["covariance"], names)
        return model

    def save(self, path: PathLike, convention: str | None = None) -> None:
        """Write the model file, whole or not at all."""
        write_json(path, self.to_dict(convention=convention))

    @classmethod
    def load(cls, path: PathLike) -> SpinModel:
        """Read a model file."""
        with naming(str(path)):
            return cls.from_dict(read_json(read_text(path)))

    def __repr__(self) -> str:
        counts = (
            f"{sum(k < self._first_site for k in self._values)} of {self._first_site} orbits set"
        )
        return f"<SpinModel of {self.analysis.formula}, {counts}, in {self.unit}>"
