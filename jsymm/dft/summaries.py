"""Plans, fits and projections as text."""

from jsymm.dft.fit_result import Fit
from jsymm.dft.planning import Plan
from jsymm.dft.symmetrizing import Symmetrized
from jsymm.errors import printable
from jsymm.model.spin_model import SpinModel
from jsymm.render import content
from jsymm.render.text import table
from jsymm.structure.geometry import cell_parameters

_MOST_RESIDUALS = 60


def _heading(model: SpinModel) -> list[str]:
    analysis = model.analysis
    spins = ", ".join(
        f"{model.spins_on(o.members.rows[0])[0]:.4g} on {o.label}" for o in model.site_orbits
    )
    return [
        printable(content.headline(analysis.structure, analysis.space_group)),
        content.CONVENTION,
        f"{content.frame_line(analysis.frame)} Spin lengths: {spins}.",
        "",
    ]


def plan_text(plan: Plan) -> str:
    cell, count = plan.supercell, len(plan.couplings.names)
    edges = " × ".join(f"{length:.3f}" for length in cell_parameters(cell.cell)[0])
    gains = [[name, f"{gain:.3g}"] for name, gain in plan.noise_gains.items()]
    return "\n".join(
        [
            *_heading(plan.model),
            f"{len(plan.names)} runs for {count} parameters, in a cell of {len(cell.sites)} atoms "
            f"({len(cell.magnetic)} magnetic) and {edges} Å.",
            f"The condition number of the design is {plan.condition_number:.3g}.",
            "",
            *table(
                [
                    (
                        "Parameter",
                        f"Error per unit of {'torque' if plan.method == 'torques' else 'energy'} "
                        f"noise",
                    ),
                    *gains,
                ]
            ),
        ]
    )


def _number(value: float | None, unknown: str) -> str:
    return unknown if value is None else content.decimal(value, 6)


def fit_text(fit: Fit) -> str:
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
    lines = _heading(fit.template)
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


def symmetrized_text(result: Symmetrized) -> str:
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
        for each in result.orbits
    ]
    return "\n".join([*_heading(result.model), *table([header, *rows], left=(0, 6))])
