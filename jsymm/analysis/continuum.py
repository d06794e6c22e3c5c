"""What the point group allows in E/V = Σ A_μν ∂_μ m·∂_ν m + Σ D_μa (m × ∂_μ m)_a."""

from dataclasses import dataclass, replace

import numpy as np

from jsymm.analysis.axes import Axes
from jsymm.clusters.action import permutations
from jsymm.tensors.forms import Form
from jsymm.tensors.terms import LIFSHITZ, STIFFNESS


@dataclass(frozen=True, eq=False)
class Continuum:
    """The allowed forms of the stiffness A and of the Lifshitz invariants D."""

    stiffness: Form
    """A, as xx, yy, zz, xy, xz, yz in its `expressions`."""
    spiralization: Form
    """D, row by row. The row is the direction of the derivative."""
    dm_cancels: bool
    """Whether bonds have DM vectors, and yet no Lifshitz invariant is allowed."""

    @property
    def dim_lifshitz(self) -> int:
        """The number of independent Lifshitz invariants."""
        return len(self.spiralization.parameters)

    @property
    def texture(self) -> str:
        """Bloch, Néel, antiskyrmion, mixed or none."""
        if not self.dim_lifshitz:
            return "none"
        basis = self.spiralization.array.reshape(-1, 3, 3)
        is_chiral = np.abs(np.trace(basis, axis1=1, axis2=2)).max() > 1e-9
        if np.abs(basis - basis.swapaxes(1, 2)).max() < 1e-9:
            return "Bloch" if is_chiral else "antiskyrmion"
        return "mixed" if is_chiral or self.dim_lifshitz > 2 else "Néel"


def allowed_continuum(axes: Axes, has_dm: bool) -> Continuum:
    elements = [(g, permutations(2)[not r.is_proper]) for g, r in enumerate(axes.rotations)]
    # A has only indices of space, so it needs no spin-orbit coupling to be anisotropic.
    (stiffness,) = replace(axes, spin_orbit=True).forms([STIFFNESS], elements)
    (spiralization,) = axes.forms([LIFSHITZ], elements)
    return Continuum(stiffness, spiralization, has_dm and not spiralization.parameters)
