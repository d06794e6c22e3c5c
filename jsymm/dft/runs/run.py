"""What one DFT run ended with."""

from dataclasses import dataclass

from jsymm.arrays import Floats
from jsymm.structure.structure import Structure

UNFINISHED = "it is unfinished"
NOT_CONVERGED = "its self-consistent cycle is not converged"


@dataclass(frozen=True, eq=False)
class Run:
    """What one DFT run ended with."""

    name: str
    """Its file, folder or frame."""
    structure: Structure | None = None
    """Its last structure, if the output has one."""
    energy: float | None = None
    """In eV."""
    moments: Floats | None = None
    """In μB: Cartesian (atoms, 3), or (atoms,) for a collinear run."""
    field: Floats | None = None
    """The constraining field (atoms, 3), in eV/μB."""
    energy_kind: str = ""
    """Which of the output's energies was taken."""
    penalty: float = 0.0
    """The energy of the constraint, in eV."""
    spin_orbit: bool | None = None
    """Whether it had spin-orbit coupling, if the output tells."""
    settings: tuple[tuple[str, str], ...] = ()
    """Names and values that must agree between the runs of a fit."""
    fault: str = ""
    """Why it cannot be used; empty if it can."""

    @property
    def is_collinear(self) -> bool:
        """Whether each moment is a single number."""
        return self.moments is not None and self.moments.ndim == 1
