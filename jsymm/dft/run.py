"""What one DFT run ended with."""

from dataclasses import dataclass

from jsymm.arrays import Floats
from jsymm.structure.structure import Structure

UNFINISHED = "it is unfinished"
NOT_CONVERGED = "its self-consistent cycle is not converged"


@dataclass(frozen=True, eq=False)
class Run:
    """One DFT run: `energy` and `penalty` in eV, `moments` in μB, `field` in eV/μB.

    `moments` are Cartesian (atoms, 3), or (atoms,) for a collinear run. `field` is the constraining
    one. `energy_kind` says which energy was taken, and `fault` why the run cannot be used.
    `settings` must agree between the runs of a fit.
    """

    name: str
    structure: Structure | None = None
    energy: float | None = None
    moments: Floats | None = None
    field: Floats | None = None
    energy_kind: str = ""
    penalty: float = 0.0
    spin_orbit: bool | None = None
    settings: tuple[tuple[str, str], ...] = ()
    fault: str = ""

    @property
    def is_collinear(self) -> bool:
        """Whether each moment is a single number."""
        return self.moments is not None and self.moments.ndim == 1
