"""From what the user says of one bond, site or cluster to the parameters of its orbit."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from jsymm.analysis.clusters import QuarticOrbit
from jsymm.analysis.kitaev import kitaev_components
from jsymm.analysis.orbit import BondOrbit, parameter_values
from jsymm.analysis.sites import SiteOrbit
from jsymm.arrays import IDENTITY, Floats
from jsymm.checks import finite_number, number_array
from jsymm.clusters.action import permutations
from jsymm.errors import JsymmError, quoted
from jsymm.tensors.exchange import DM_UNITS, SYMMETRIC_UNITS, as_matrices, dm_vectors
from jsymm.tensors.forms import Form, carried
from jsymm.tensors.terms import ANISOTROPY, G_TENSOR, SITE_TERMS, Term

# Relative to the largest entry: six good digits pass, a wrong relation does not.
_ROUNDING = 2e-6


def nearest_combination(basis: Floats, target: Floats) -> tuple[Floats, Floats]:
    """Weights for `basis` (parameters, ...) that come nearest to `target` (...), and their sum."""
    columns = basis.reshape(len(basis), target.size).T
    weights = np.linalg.lstsq(columns, target.ravel())[0].astype(float)
    return weights, (columns @ weights).reshape(target.shape)


def _shown(values: Floats) -> str:
    rounded = np.where(np.abs(values) < 1e-12 * np.abs(values).max(), 0.0, values)
    return str(np.vectorize(lambda x: float(f"{x:.7g}"))(rounded).tolist())


def _allowed_weights(basis: Floats, target: Floats, nearest: bool, what: str) -> Floats:
    """The weights with which `basis` gives `target`. What symmetry forbids is refused."""
    weights, allowed = nearest_combination(basis, target)
    if not nearest and np.abs(allowed - target).max() > _ROUNDING * np.abs(target).max():
        shown = _shown(allowed)
        if what.startswith("exchange"):
            scale = np.abs(target).max()
            shown += (
                f", whose D is {_shown(np.round(dm_vectors(allowed) / scale, 12) * scale + 0.0)}"
            )
        raise JsymmError(
            f"symmetry forbids this {what}. The nearest allowed one is {shown}.", "forbidden"
        )
    return weights


def _components(form: Form, given: dict[str, Any]) -> Floats:
    """The tensor that the names in `given` describe. Those names are taken out of `given`.

    A component that is no parameter is set as it is named, so that a wrong one can be refused.
    """
    weights = [finite_number(given.pop(name, 0.0), name) for name in form.parameters]
    components: Floats = np.array(weights) @ form.array
    for k, name in enumerate(form.term.components):
        if name in given:
            components[k] = finite_number(given.pop(name), name)
    return components


def _refuse_rest(given: Mapping[str, Any], choices: list[str]) -> None:
    if given:
        listing = ", ".join(dict.fromkeys(choices))
        raise JsymmError(f"there is no parameter {quoted(min(given))}. Choose from: {listing}.")


def exchange_weights(
    orbit: BondOrbit,
    place: int,
    backward: bool,
    values: Mapping[str, Any],
    input_frame: bool,
    nearest: bool,
) -> Floats:
    """The orbit's parameters, from `values` on its bond at `place`.

    Named parameters are those of that bond itself. J, D and a matrix add to them.
    """
    given = dict(values)
    own = orbit.seen_from(place, permutations(2)[backward])
    target = as_matrices(_components(own.exchange.dm, given), DM_UNITS)
    symmetric = _components(own.exchange.symmetric, given)
    if orbit.frame.name == "kitaev":
        symmetric += kitaev_components(orbit.vectors[place], given)
    target = target + as_matrices(symmetric, SYMMETRIC_UNITS)
    basis = orbit.basis[place]
    if input_frame:
        basis = orbit.input_basis[place]
        target = orbit.frame.rotation.T @ target @ orbit.frame.rotation
    target += finite_number(given.pop("J", 0.0), "J") * np.eye(3)
    target += as_matrices(number_array(given.pop("D", np.zeros(3)), (3,), "D"), DM_UNITS)
    target += number_array(given.pop("matrix", np.zeros((3, 3))), (3, 3), "the matrix")
    _refuse_rest(given, [*own.parameters, "J", "D", "matrix"])
    if not place and not backward and values.keys() <= set(orbit.parameters):
        # Kept to the last digit, so that a saved model opens as it was.
        return np.array([float(values.get(name, 0.0)) for name in orbit.parameters])
    return _allowed_weights(
        basis.swapaxes(1, 2) if backward else basis, target, nearest, "exchange matrix"
    )


def unset_values(orbit: SiteOrbit, terms: Iterable[Term] = SITE_TERMS) -> dict[str, float]:
    """What each parameter of a site is until it is set: those of g give g = 2, and others are 0."""
    values: dict[str, float] = {}
    for form in (orbit.form(term.name) for term in terms):
        unset = 2 * IDENTITY.ravel() if form.term is G_TENSOR else np.zeros(form.array.shape[1])
        weights = nearest_combination(form.array, unset)[0].round(12) + 0.0
        values |= zip(form.parameters, weights.tolist(), strict=True)
    return values


def site_weights(
    orbit: SiteOrbit, place: int, values: Mapping[str, Any], input_frame: bool, nearest: bool
) -> dict[str, float]:
    """The orbit's parameters for each term that `values` names on its site at `place`."""
    given = dict(values)
    turn = orbit.axes.frame.rotation if input_frame else np.eye(3)
    own = orbit.seen_from(place, (0,))
    if given.keys() & set(G_TENSOR.components) and "g" not in given:
        values = unset_values(own, [G_TENSOR]) | given
        given = dict(values)
    weights: dict[str, float] = {}
    for term in SITE_TERMS:
        named = given.keys() & {*term.components, term.name}
        if not named:
            continue
        target, basis = _components(own.form(term.name), given), orbit.form(term.name, place).array
        if not place and named <= set(names := orbit.parameters(term.name)):
            weights |= {name: float(values.get(name, 0)) for name in names}
            continue
        if term is G_TENSOR:
            g = given.pop("g", 0.0)
            g = (
                finite_number(g, "g") * np.eye(3)
                if np.isscalar(g)
                else number_array(g, (3, 3), "g")
            )
            target, basis = target.reshape(3, 3) + turn @ g @ turn.T, basis.reshape(-1, 3, 3)
        elif term is ANISOTROPY:
            matrix = number_array(
                given.pop("anisotropy", np.zeros((3, 3))), (3, 3), "the anisotropy"
            )
            target = as_matrices(target, SYMMETRIC_UNITS) + turn @ matrix @ turn.T
            target = target - np.trace(target) / 3 * np.eye(3)
            basis = as_matrices(basis, SYMMETRIC_UNITS)
        what = "g-tensor" if term is G_TENSOR else f"{term.name} term"
        found = _allowed_weights(basis, target, nearest, what).tolist()
        weights |= zip(orbit.parameters(term.name), found, strict=True)
    choices = [name for term in SITE_TERMS for name in own.parameters(term.name)] if given else []
    _refuse_rest(given, ["g", "anisotropy", *choices])
    return weights


def cluster_weights(
    orbit: QuarticOrbit, place: int, order: int, values: Mapping[str, Any]
) -> dict[str, float]:
    """The orbit's parameters, from `values` on its cluster at `place`, in that member `order`."""
    members = permutations(orbit.body)[order]
    own = orbit.seen_from(place, members) if place or order else orbit
    names = tuple(dict.fromkeys((*own.isotropic.parameters, *own.parameters)))
    numbers = dict(zip(names, parameter_values(names, values).tolist(), strict=True))
    if own is orbit:
        return {name: numbers[name] for name in names if name in values}
    weights: dict[str, float] = {}
    identity = orbit.axes.symmetry.rotations[0]
    for given, form in {own.isotropic: orbit.isotropic, own.form: orbit.form_of(place)}.items():
        if values.keys() & set(given.parameters):
            reordered = carried(given, identity, members)
            target = [numbers[name] for name in given.parameters] @ reordered.array
            # Twelve digits give back a value that the change of names leaves as it is.
            found = nearest_combination(form.array, target)[0]
            found[np.abs(found) < 1e-12 * np.abs(found).max()] = 0.0
            weights |= zip(form.parameters, (float(f"{x:.12g}") for x in found), strict=True)
    return weights
