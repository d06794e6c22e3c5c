"""Exact symmetry-allowed exchange tensors from a crystal structure."""

from jsymm import render as _render  # noqa: F401  (registers the views of results)
from jsymm.analysis.orbit import Orbit, OrbitBond
from jsymm.analysis.pipeline import analyze
from jsymm.analysis.result import Analysis
from jsymm.analysis.sites import SiteOrbit
from jsymm.classic.bond import Bond
from jsymm.classic.bond_list import BondList
from jsymm.classic.compound import Compound, JsymmWarning
from jsymm.classic.group import SymElement, SymGroup
from jsymm.classic.site import AtomicSite
from jsymm.classic.tensor import ExchangeTensor
from jsymm.dft.fitting import Fit, fit
from jsymm.dft.folder import load_plan, save_plan
from jsymm.dft.planning import Plan, plan
from jsymm.dft.symmetrizing import Symmetrized, symmetrize
from jsymm.errors import JsymmError, Note
from jsymm.model.projection import Projection, project
from jsymm.model.spin_model import SpinModel
from jsymm.screening.run import screen
from jsymm.structure.elements import MAGNETIC_ELEMENTS
from jsymm.structure.load import example, read
from jsymm.structure.structure import Structure

__version__ = "1.0.0"
__all__ = [
    "MAGNETIC_ELEMENTS",
    "Analysis",
    "AtomicSite",
    "Bond",
    "BondList",
    "Compound",
    "ExchangeTensor",
    "Fit",
    "JsymmError",
    "JsymmWarning",
    "Note",
    "Orbit",
    "OrbitBond",
    "Plan",
    "Projection",
    "SiteOrbit",
    "SpinModel",
    "Structure",
    "SymElement",
    "SymGroup",
    "Symmetrized",
    "analyze",
    "example",
    "fit",
    "load_plan",
    "plan",
    "project",
    "read",
    "save_plan",
    "screen",
    "symmetrize",
]
