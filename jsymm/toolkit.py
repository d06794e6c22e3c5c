"""The public names that `analyze` does not need. `jsymm` loads them on first use."""

from jsymm.classic.bond import Bond
from jsymm.classic.bond_list import BondList
from jsymm.classic.compound import Compound, JsymmWarning
from jsymm.classic.group import SymElement, SymGroup
from jsymm.classic.site import AtomicSite
from jsymm.classic.tensor import ExchangeTensor
from jsymm.dft.fit_result import Fit
from jsymm.dft.fitting import fit, fit_runs
from jsymm.dft.folder import load_plan, save_plan
from jsymm.dft.outputs import read_runs
from jsymm.dft.planning import Plan, plan
from jsymm.dft.run import Run
from jsymm.dft.symmetrizing import Symmetrized, symmetrize
from jsymm.magnetism.canting import Canting
from jsymm.magnetism.long_waves import Micromagnetics
from jsymm.magnetism.order import MagneticOrder, magnetic_order
from jsymm.magnetism.prediction import Prediction
from jsymm.model.projection import Projection, project
from jsymm.model.spin_model import SpinModel
from jsymm.screening.run import screen

__all__ = [
    "AtomicSite",
    "Bond",
    "BondList",
    "Canting",
    "Compound",
    "ExchangeTensor",
    "Fit",
    "JsymmWarning",
    "MagneticOrder",
    "Micromagnetics",
    "Plan",
    "Prediction",
    "Projection",
    "Run",
    "SpinModel",
    "SymElement",
    "SymGroup",
    "Symmetrized",
    "fit",
    "fit_runs",
    "load_plan",
    "magnetic_order",
    "plan",
    "project",
    "read_runs",
    "save_plan",
    "screen",
    "symmetrize",
]
