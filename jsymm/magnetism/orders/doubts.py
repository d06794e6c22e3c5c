"""Whether slightly larger tolerances would give an order another kind or group."""

from collections.abc import Iterator
from contextlib import suppress

from jsymm.analysis.axes import exact_axes
from jsymm.analysis.pipeline import symmetry_within
from jsymm.analysis.result import AllowedTerms
from jsymm.arrays import norms
from jsymm.errors import JsymmError, Note
from jsymm.magnetism.orders.description import OrderSymmetry, described
from jsymm.symmetry.search import LOOSE_TOLERANCES

_WIDER_MOMENTS, _WIDER_POSITIONS = 5, 10


def tolerance_notes(analysis: AllowedTerms, order: OrderSymmetry, slack: float) -> Iterator[Note]:
    """A note for each of the two tolerances that matters. `slack` is that of the moments."""
    structure, settings = analysis.structure, analysis.settings
    trials = []
    # Beyond a fifth of the moments themselves, a tolerance no longer stands for noise.
    if (wider := min(_WIDER_MOMENTS * slack, norms(order.moments).max() / 5)) > slack:
        trials.append((f"--moment-tolerance {wider:.2g}", analysis.axes, wider))
    looser = min(_WIDER_POSITIONS * settings.tolerance, LOOSE_TOLERANCES[-1])
    if settings.symmetry == "found" and looser > settings.tolerance:
        symmetry = symmetry_within(structure, settings, looser, "moyo")
        if symmetry and symmetry.order > analysis.axes.symmetry.order:
            trials.append((f"--tolerance {looser:g}", exact_axes(symmetry), slack))
    for option, axes, allowed in trials:
        with suppress(JsymmError):
            other = described(axes, structure, order.moments, allowed, [])
            if (other.kind, other.magnetic_group) != (order.kind, order.magnetic_group):
                message = (
                    f"With {option} the order is of kind {other.kind} and group "
                    f"{other.magnetic_group}. If the difference is noise, use that."
                )
                yield Note("order-nearby", message)
