"""From the text in the page's fields to a model, its prediction and its exports.

A group of fields is named for its site, bond or cluster, so typed text outlives the options.
"""

import base64
import io
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from jsymm.api.analysis import Orbit
from jsymm.api.spin_model import SpinModel
from jsymm.checks import optional_number
from jsymm.errors import quoted, some
from jsymm.files import Json, json_text
from jsymm.magnetism.states.bands import Bands
from jsymm.model.values import unset_values
from jsymm.render import content
from jsymm.render.figure import spin_figure
from jsymm.render.state import pictured_spins
from jsymm.tensors.terms import DM
from jsymm.web.upload import Upload

Values = dict[str, Any]
_NO_SPIN = {"S": "Give the length of the spin, such as 5/2."}
Faults = dict[str, str]


@dataclass
class _Group:
    """`shown` and `more` give each field's hint. `store` sets values, and returns the faults."""

    key: str
    title: str
    shown: dict[str, str]
    more: dict[str, str]
    store: Callable[[Values], Faults]
    saved: Values


def _store_site(model: SpinModel, number: int, values: Values) -> Faults:
    orbit, spin = model.site_orbits[number], values.pop("S", None)
    model.set_site(orbit.sites[0], **values)
    if spin is None or spin <= 0:
        return _NO_SPIN if spin is None else {"S": "The length of a spin is above 0."}
    model.set_spin(orbit.sites[0], spin)
    return {}


def _fixed(orbit: Orbit) -> dict[str, tuple[str, dict[str, float]]]:
    """For each component that is no parameter, its expression, and its weights on the others."""
    return {
        name: (form.expressions[k], dict(zip(form.parameters, form.array[:, k], strict=True)))
        for form in (orbit.exchange.dm, orbit.exchange.symmetric)
        for k, name in enumerate(form.term.components)
        if name not in form.parameters
    }


def _store_bond(model: SpinModel, number: int, values: Values) -> Faults:
    orbit, faults = model.analysis.orbits[number], {}
    for name, (expression, weights) in _fixed(orbit).items():
        implied = sum(values.get(other, 0.0) * weight for other, weight in weights.items())
        if name in values and not np.isclose(values.pop(name), implied, 2e-6, 1e-12):
            causes = [op for r in orbit.reasons if r.component == name for op in r.operations]
            because = f" ({'; '.join(causes)})" if causes else ""
            faults[name] = f"Symmetry fixes {name} = {expression}{because}. Leave it empty."
    model.set_exchange(number, **values)
    return faults


def _store_cluster(model: SpinModel, number: int, values: Values) -> Faults:
    if values:
        model.set_cluster(number, **values)
    return {}


def _groups(model: SpinModel, saved: SpinModel | None) -> Iterator[_Group]:
    result, is_isotropic = model.analysis, not model.analysis.settings.spin_orbit
    for k, sites in enumerate(model.site_orbits):
        hints = {name: f"{value:g}" for name, value in unset_values(sites).items()}
        values: Values = saved.site_values(k) if saved else {}
        values |= {"S": spin} if saved and (spin := saved.spin_of(k)) else {}
        title, store = f"Sites like {sites.label}", partial(_store_site, model, k)
        yield _Group(sites.label, title, {"S": ""}, hints, store, values)
    for k, orbit in enumerate(result.orbits):
        hints = (
            {} if is_isotropic else {name: f"= {text}" for name, (text, _) in _fixed(orbit).items()}
        )
        hints = dict.fromkeys(("J", *orbit.parameters), "0") | hints
        shown = {name: hints.pop(name) for name in ("J", *DM.components) if name in hints}
        title = f"Orbit {k + 1}: {content.bond_name(orbit)}, {orbit.length:.4f} Å"
        values = {name: value for name, value in saved.values(k).items() if value} if saved else {}
        yield _Group(
            content.bond_name(orbit), title, shown, hints, partial(_store_bond, model, k), values
        )
    for k, cluster in enumerate(result.cluster_orbits):
        key, shown = content.cluster_name(cluster), dict.fromkeys(cluster.isotropic.parameters, "0")
        more = {} if is_isotropic else dict.fromkeys(cluster.parameters, "0")
        values = {name: x for name, x in saved.cluster_values(k).items() if x} if saved else {}
        title, store = f"Cluster orbit {k + 1}: {key}", partial(_store_cluster, model, k)
        yield _Group(key, title, shown, more, store, values)


def _blank(upload: Upload) -> SpinModel:
    model = SpinModel(upload.result, unit=upload.model.unit if upload.model else "meV")
    if upload.model:
        model.set_field(upload.model.field)
    return model


def form(upload: Upload) -> Json:
    model = _blank(upload)
    groups = [
        {name: value for name, value in vars(group).items() if name != "store"}
        for group in _groups(model, upload.model)
    ]
    return {"unit": model.unit, "groups": groups}


def _typed_model(upload: Upload, query: Json) -> tuple[SpinModel, Json]:
    """The model, and a reply with the `faults` of each group and `notes`."""
    model, faults = _blank(upload), {}
    typed = {key: dict(texts) for key, texts in query.get("values", {}).items()}
    for group in _groups(model, upload.model):
        values, mistyped, texts = dict(group.saved), {}, typed.get(group.key, {})
        for name in texts.keys() & (group.shown | group.more):
            values.pop(name, None)
            text = str(texts.pop(name)).strip().replace("\u2212", "-")
            if (number := optional_number(text)) is not None and abs(number) < 1e12:
                values[name] = number
            elif text:
                mistyped[name] = f"{quoted(text)} is not a number. Write it as 1.5, -2e-3 or 5/2."
        own = group.store(values) | mistyped
        # A model can be saved before its spins are known.
        if own and not (own == _NO_SPIN and query.get("target") == "model"):
            faults[group.key] = own
    aside = [f"{name} of {key}" for key, texts in typed.items() for name in texts if texts[name]]
    notes = [f"Kept, but not part of the model with these options: {some(aside)}."] if aside else []
    return model, {"faults": faults, "notes": notes}


def _band_chart(bands: Bands) -> Json:
    count = bands.energies.shape[1]
    heights = np.vstack([bands.energies, np.full(count, np.nan)]).T.ravel().tolist()
    line = {
        "mode": "lines",
        "x": [*bands.distances.round(5).tolist(), None] * count,
        "y": [None if np.isnan(y) else float(f"{y:.6g}") for y in heights],
        "line": {"color": "#1d4ed8", "width": 1.5},
        "hoverinfo": "y",
    }
    places, names = zip(*bands.ticks, strict=True)
    layout = {
        "xaxis": {"tickvals": places, "ticktext": names, "zeroline": False},
        "yaxis": {"title": {"text": "J(q), meV per spin"}},
        "margin": {"l": 55, "r": 10, "t": 10, "b": 40},
    }
    return {"data": [line], "layout": layout}


def prediction(upload: Upload, query: Json) -> Json:
    model, reply = _typed_model(upload, query)
    if reply["faults"]:
        return reply
    found = model.predict()
    reply["notes"] += [note.message for note in found.all_notes]
    return reply | {
        "text": found.text.partition("\n")[2],
        "chart": _band_chart(found.bands()),
        "state": spin_figure(found.ground_state.cell, *pictured_spins(found.ground_state)),
    }


def exported(upload: Upload, query: Json) -> Json:
    """One file, in base64. The `target` "model" is the model's own file."""
    model, reply = _typed_model(upload, query)
    if reply["faults"]:
        return reply
    if (target := query.get("target")) == "model":
        files = {"model.json": json_text(model.to_dict()) + "\n"}
    else:
        files = model.export_files(str(target), query.get("drop", ()))
    if len(files) == 1:
        ((name, text),) = files.items()
        data = text.encode()
    else:
        with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
            for name, text in files.items():
                archive.writestr(name, text)
        name, data = f"{target}.zip", packed.getvalue()
    return reply | {"name": name, "data": base64.b64encode(data).decode()}
