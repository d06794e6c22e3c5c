"""A fit as a chart."""

from typing import Any

import numpy as np

from jsymm.dft.fit.constants import Constants
from jsymm.dft.fit.tables import scan_columns
from jsymm.render.charts import new_figure


def fit_figure(fit: Constants) -> Any:
    """Fitted against computed values, J against distance, and the scan if there is one."""
    figure, panels = new_figure(len(fit.points) + 1 + 2 * bool(fit.scan))
    for panel, (kind, points) in zip(panels, fit.points.items(), strict=False):
        shifted = points - (points[:, 0].min() if "energy" in kind else 0)
        panel.axline(shifted[0, [0, 0]], slope=1, color="0.7", linewidth=1)
        panel.plot(*shifted.T, "o", markersize=5 if len(points) < 200 else 2)
        panel.set(xlabel=f"Computed {kind}/meV", ylabel=f"Fitted {kind}/meV")
    by_distance, *others = panels[len(fit.points) :]
    rows = [
        (orbit.length, value, error or 0.0)
        for orbit, (value, error) in zip(fit.template.analysis.orbits, fit.isotropic, strict=True)
        if value is not None
    ]
    by_distance.axhline(0, color="0.7", linewidth=1)
    by_distance.errorbar(*np.reshape(rows, (-1, 3)).T, fmt="o", capsize=3)
    by_distance.set(xlabel="Distance/Å", ylabel="Isotropic J/meV")
    cutoffs = [entry["cutoff"] for entry in fit.scan]
    for panel, key, label in zip(
        others, ("left_out_error", "values"), ("Left-out error/meV", "Constant/meV"), strict=False
    ):
        for name, values in scan_columns(fit, key).items():
            panel.plot(cutoffs, np.array(values, dtype=float), "o-", markersize=4, label=name)
        for best in (entry["cutoff"] for entry in fit.scan if entry["is_best"]):
            panel.axvline(best, color="0.7", linewidth=1, label="best cutoff")
        panel.set(xlabel="Cutoff/Å", ylabel=label)
        panel.legend(fontsize="small")
    return figure
