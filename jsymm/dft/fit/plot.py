"""A fit as a chart."""

from typing import Any

import numpy as np

from jsymm.dft.fit.constants import Constants
from jsymm.render.charts import new_figure


def fit_figure(fit: Constants) -> Any:
    figure, (*panels, last) = new_figure(len(fit.points) + 1)
    for panel, (kind, points) in zip(panels, fit.points.items(), strict=True):
        shifted = points - (points[:, 0].min() if kind == "energy" else 0)
        panel.axline(shifted[0, [0, 0]], slope=1, color="0.7", linewidth=1)
        panel.plot(*shifted.T, "o", markersize=5 if len(points) < 200 else 2)
        panel.set(xlabel=f"Computed {kind}/meV", ylabel=f"Fitted {kind}/meV")
    rows = []
    for orbit, values, errors in zip(
        fit.template.analysis.orbits, fit.values, fit.errors, strict=False
    ):
        shares = dict(
            zip(orbit.parameters, np.trace(orbit.basis[0], axis1=1, axis2=2) / 3, strict=True)
        )
        known = [
            (values[name], errors[name], share)
            for name, share in shares.items()
            if abs(share) > 1e-9
        ]
        if all(value is not None for value, _, _ in known):
            spread = np.linalg.norm([(error or 0) * share for _, error, share in known])
            rows.append(
                [orbit.length, sum((value or 0) * share for value, _, share in known), spread]
            )
    last.axhline(0, color="0.7", linewidth=1)
    last.errorbar(*np.array(rows, dtype=float).reshape(-1, 3).T, fmt="o", capsize=3)
    last.set(xlabel="Distance/Å", ylabel="Isotropic J/meV")
    return figure
