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
from jsymm.errors import JsymmError, Note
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
    "JsymmError",
    "JsymmWarning",
    "Note",
    "Orbit",
    "OrbitBond",
    "SiteOrbit",
    "Structure",
    "SymElement",
    "SymGroup",
    "analyze",
    "example",
    "read",
    "screen",
]
