"""What one DFT run ended with."""

from dataclasses import dataclass

from jsymm.arrays import Floats
from jsymm.structure.structure import Structure

# The group of runs that are not self-consistent. Those of one state, turned, are found later.
FIXED_DENSITY = "on a fixed density"

Named = tuple[tuple[str, str], ...]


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
    settings: Named = ()
    """Names and values that must agree between the runs of a fit."""
    fault: str = ""
    """Why it cannot be used; empty if it can."""
    group: str | None = None
    """Runs of one group share an unknown offset of the energy."""
    spiral: Floats | None = None
    """q in its reciprocal cell: the moments of cell R are turned by 2π q·R."""
    spiral_axis: Floats | None = None
    """The Cartesian axis of that turn."""
    other_settings: Named = ()  # all else that the output prints, in that output's own words
    cell_settings: Named = ()  # those that must agree between runs in the same cell
    targets: Floats | None = None  # the moments that a constraint pulls towards, if it prints them
    remark: str = ""  # what was assumed in reading it

    @property
    def is_collinear(self) -> bool:
        """Whether each moment is a single number."""
        return self.moments is not None and self.moments.ndim == 1


def cycle_fault(is_stuck: bool, is_whole: bool) -> str:
    """The `fault` of a run whose cycle did not converge, or whose output is cut short."""
    if is_stuck:
        return "its self-consistent cycle is not converged"
    return "" if is_whole else "it is unfinished"
