"""From a crystal structure to its exact spin Hamiltonian, its constants, and what follows."""

from importlib import import_module
from typing import TYPE_CHECKING

from jsymm.analysis.clusters import Cluster
from jsymm.analysis.continuum import Continuum
from jsymm.analysis.orbit import OrbitBond
from jsymm.analysis.sites import SiteOrbit
from jsymm.api.analysis import Analysis, ClusterOrbit, Orbit, analyze
from jsymm.errors import JsymmError, Note
from jsymm.structure.elements import MAGNETIC_ELEMENTS
from jsymm.structure.load import example, read
from jsymm.structure.structure import Structure

# What `analyze` does not need is loaded on first use, from the first of these modules that has it.
_LATER = (
    "api.order api.spin_model api.prediction api.projection dft.fit.fitting dft.runs.outputs "
    "dft.runs.folder dft.plan.planning dft.tb2j.symmetrizing classic.compound classic.group "
    "classic.bond_list dft.tb2j.directions screening.run api.candidate_orders api.ground_state"
)

if TYPE_CHECKING:
    from jsymm.api.candidate_orders import Candidate, CandidateList, candidates
    from jsymm.api.ground_state import GroundState
    from jsymm.api.order import MagneticOrder, magnetic_order
    from jsymm.api.prediction import Prediction
    from jsymm.api.projection import Projection, project
    from jsymm.api.spin_model import SpinModel
    from jsymm.classic.bond import Bond
    from jsymm.classic.bond_list import BondList
    from jsymm.classic.compound import Compound, JsymmWarning
    from jsymm.classic.group import SymElement, SymGroup
    from jsymm.classic.site import AtomicSite
    from jsymm.classic.tensor import ExchangeTensor
    from jsymm.dft.fit.fitting import fit, fit_runs
    from jsymm.dft.fit.result import Fit
    from jsymm.dft.plan.plan import Plan
    from jsymm.dft.plan.planning import plan
    from jsymm.dft.runs.folder import load_plan, save_plan
    from jsymm.dft.runs.outputs import read_runs
    from jsymm.dft.runs.run import Run
    from jsymm.dft.tb2j.directions import tb2j_directions
    from jsymm.dft.tb2j.symmetrizing import Symmetrized, symmetrize
    from jsymm.magnetism.orders.canting import Canting
    from jsymm.magnetism.states.long_waves import Micromagnetics
    from jsymm.screening.run import screen
else:

    def __getattr__(name):
        for module in _LATER.split() if name in __all__ else ():
            if found := getattr(import_module(f"jsymm.{module}"), name, None):
                return found
        raise AttributeError(f"module 'jsymm' has no attribute {name!r}")

    def __dir__():
        return sorted({*globals(), *__all__})


__version__ = "1.2.0"
__all__ = [
    "MAGNETIC_ELEMENTS",
    "Analysis",
    "AtomicSite",
    "Bond",
    "BondList",
    "Candidate",
    "CandidateList",
    "Canting",
    "Cluster",
    "ClusterOrbit",
    "Compound",
    "Continuum",
    "ExchangeTensor",
    "Fit",
    "GroundState",
    "JsymmError",
    "JsymmWarning",
    "MagneticOrder",
    "Micromagnetics",
    "Note",
    "Orbit",
    "OrbitBond",
    "Plan",
    "Prediction",
    "Projection",
    "Run",
    "SiteOrbit",
    "SpinModel",
    "Structure",
    "SymElement",
    "SymGroup",
    "Symmetrized",
    "analyze",
    "candidates",
    "example",
    "fit",
    "fit_runs",
    "load_plan",
    "magnetic_order",
    "plan",
    "project",
    "read",
    "read_runs",
    "save_plan",
    "screen",
    "symmetrize",
    "tb2j_directions",
]
