"""A fit as text."""

from jsymm.dft.fit.constants import Constants
from jsymm.dft.heading import model_heading
from jsymm.errors import printable
from jsymm.render import content
from jsymm.render.text import table

_MOST_RESIDUALS = 60


def _number(value: float | None, unknown: str) -> str:
    return unknown if value is None else content.decimal(value, 6)


def fit_text(fit: Constants) -> str:
    orbits = fit.template.analysis.orbits
    titles = [
        f"{k}: {content.bond_name(o)}, {o.length:.4f} Å" for k, o in enumerate(orbits, start=1)
    ]
    titles += [f"Site {sites.label}" for sites in fit.template.site_orbits]
    titles += [
        f"Cluster orbit {k}: {o.body} sites, {o.length:.4f} Å"
        for k, o in enumerate(fit.template.analysis.cluster_orbits, start=1)
    ]
    rows = [
        ["" if k else title, name, _number(value, "undetermined"), _number(errors[name], "")]
        for title, values, errors in zip(titles, fit.values, fit.errors, strict=True)
        for k, (name, value) in enumerate(values.items())
    ]
    lines = model_heading(fit.template)
    lines += table([("Orbit", "Parameter", "Value/meV", "Error/meV"), *rows], left=(0, 1))
    if 0 < len(fit.residuals) <= _MOST_RESIDUALS:
        rows = [
            [printable(name), content.decimal(value, 6), "does not fit" * (name in fit.outliers)]
            for name, value in fit.residuals.items()
        ]
        lines += ["", *table([("Run", "Residual/meV", ""), *rows], left=(0, 2))]
    taken = f" The energies are {fit.energy_kind}." if fit.energy_kind else ""
    lines += ["", f"Fitted to {fit.used.replace('both', 'energies and torques')}.{taken}"]
    for kind, noise in (("energy", fit.noise), ("torque", fit.torque_noise)):
        if noise is not None:
            missed = fit.left_out_error[kind]
            tail = "" if missed is None else f", and {missed:.3g} meV for a run that is left out"
            lines.append(f"The standard error of one {kind} is {noise:.3g} meV{tail}.")
    return "\n".join(lines)
