"""Static charts, drawn by matplotlib without any window."""

from pathlib import Path
from typing import Any

from jsymm.errors import JsymmError, optional_module
from jsymm.files import PathLike, replacing
from jsymm.magnetism.states.bands import Bands
from jsymm.magnetism.states.ground import LowestState
from jsymm.render.state import draw_spins

_KINDS = ("png", "svg", "pdf")


def new_figure(panels: int) -> tuple[Any, list[Any]]:
    drawing = optional_module("matplotlib.figure", "A chart", "plot")
    figure = drawing.Figure(figsize=(max(6.0, 4.0 * panels), 3.8), dpi=110, layout="constrained")
    return figure, list(figure.subplots(1, panels, squeeze=False)[0])


def check_chart_name(path: PathLike | None) -> None:
    if path is not None and Path(path).suffix[1:].lower() not in _KINDS:
        raise JsymmError(f"{path}: a plot's name must end in .{', .'.join(_KINDS)}.")


def save_figure(figure: Any, path: PathLike) -> None:
    with replacing(path) as scratch:
        figure.savefig(scratch, format=Path(path).suffix[1:].lower())


def state_figure(found: LowestState | None, bands: Bands | None = None, lowest: float = 0) -> Any:
    """The spins of a state, the eigenvalues of J(q), or both side by side."""
    figure, panels = new_figure((found is not None) + (bands is not None))
    if bands:
        _draw_bands(panels[0], bands, lowest)
    if found:
        panels[-1].remove()
        draw_spins(figure.add_subplot(1, len(panels), len(panels), projection="3d"), found)
    return figure


def _draw_bands(panel: Any, bands: Bands, lowest: float) -> None:
    """The eigenvalues of J(q) along their path, with the `lowest` of the whole zone."""
    panel.plot(bands.distances, bands.energies, color="C0", linewidth=1.2)
    panel.axhline(lowest, color="C3", linestyle="--", linewidth=1, label="softest mode")
    panel.set_xticks(*zip(*bands.ticks, strict=True))
    panel.set(xlim=(0, bands.distances[-1]), ylabel="eigenvalues of J(q), meV per spin")
    panel.grid(axis="x")
    panel.legend(loc="upper right")
