"""A fit as text."""

from jsymm.dft.fit.constants import Constants
from jsymm.dft.heading import model_heading
from jsymm.errors import printable
from jsymm.model.conventions import OURS, Convention
from jsymm.render import content
from jsymm.render.text import table

_MOST_RESIDUALS, _SCANNED_CONSTANTS = 60, 5


def _number(value: float | None, unknown: str) -> str:
    return unknown if value is None else content.decimal(value, 6)


def fit_text(fit: Constants, convention: Convention) -> str:
    orbits = fit.template.analysis.orbits
    titles = [
        f"{k}: {content.bond_name(o)}, {o.length:.4f} Å" for k, o in enumerate(orbits, start=1)
    ]
    titles += [f"Site {sites.label}" for sites in fit.template.site_orbits]
    titles += [
        f"Cluster orbit {k}: {o.body} sites, {o.length:.4f} Å"
        for k, o in enumerate(fit.template.analysis.cluster_orbits, start=1)
    ]
    rows = []
    for place, (title, values, errors) in enumerate(
        zip(titles, fit.values, fit.errors, strict=True)
    ):
        shown = {name: (value, errors[name]) for name, value in values.items()}
        if place in fit.without_symmetric:
            shown = {name: pair for name, pair in shown.items() if name[0] == "D"}
        if place in fit.without_symmetric or (place < len(orbits) and "J" not in shown):
            shown = {"J" if place in fit.without_symmetric else "(J)": fit.isotropic[place]} | shown
        if place < len(orbits):
            factor = fit.template.factor_to(convention, place)
            shown = {n: (x and x * factor, e and e * abs(factor)) for n, (x, e) in shown.items()}
        rows += [
            ["" if k else title, name, _number(value, "undetermined"), _number(error, "")]
            for k, (name, (value, error)) in enumerate(shown.items())
        ]
    lines = model_heading(fit.template, convention)
    lines += table([("Orbit", "Parameter", "Value/meV", "Error/meV"), *rows], left=(0, 1))
    if any(row[1] == "(J)" for row in rows):
        lines.append(
            "(J) is a third of the trace. It is part of Gxx, Gyy and Gzz, and does not add to them."
        )
    if 0 < len(fit.residuals) <= _MOST_RESIDUALS:
        rows = [
            [printable(name), content.decimal(value, 6), "does not fit" * (name in fit.outliers)]
            for name, value in fit.residuals.items()
        ]
        lines += ["", *table([("Run", "Residual/meV", ""), *rows], left=(0, 2))]
    taken = f" The energies are {fit.energy_kind}." if fit.energy_kind else ""
    lines += ["", f"Fitted to {fit.used.replace('both', 'energies and torques')}.{taken}"]
    noises = {
        "energy": fit.noise,
        "torque": fit.torque_noise,
        "isotropic energy": fit.isotropic_noise,
    }
    for kind, noise in noises.items():
        if noise is not None:
            missed = fit.left_out_error.get(kind)
            tail = "" if missed is None else f", and {missed:.3g} meV for a run that is left out"
            lines.append(f"The standard error of one {kind} is {noise:.3g} meV{tail}.")
    lines += _scan_lines(fit) if fit.scan else []
    if any(convention):
        lines.append(f"Only the first table has that convention. Scans and notes have {OURS}.")
    return "\n".join(lines)


def scan_columns(fit: Constants, key: str) -> dict[str, list[float | None]]:
    """Each left-out error along the scan, or each of its few largest constants."""
    sizes = {name: abs(x) for entry in fit.scan for name, x in entry[key].items() if x is not None}
    kept = sorted(sizes, key=lambda name: -sizes[name])[:_SCANNED_CONSTANTS]
    return {name: [entry[key].get(name) for entry in fit.scan] for name in sizes if name in kept}


def _scan_lines(fit: Constants) -> list[str]:
    columns = {f"Left-out {name}": x for name, x in scan_columns(fit, "left_out_error").items()}
    columns |= scan_columns(fit, "values")
    rows = [
        [
            f"{entry['cutoff']:.3f}",
            *("" if x[k] is None else f"{x[k]:.4g}" for x in columns.values()),
        ]
        for k, entry in enumerate(fit.scan)
    ]
    best = [f"The best is --cutoff {e['cutoff']:.3f}." for e in fit.scan if e["is_best"]]
    verdict = best or ["Too few runs are spare to name the best cutoff."]
    return ["", *table([["Cutoff/Å", *columns], *rows], left=()), f"All are in meV. {verdict[0]}"]
