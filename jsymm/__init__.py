"""From a crystal structure to its exact spin Hamiltonian, its constants, and what follows."""

from typing import TYPE_CHECKING

from jsymm.analysis.clusters import Cluster, ClusterOrbit
from jsymm.analysis.continuum import Continuum
from jsymm.analysis.orbit import Orbit, OrbitBond
from jsymm.analysis.pipeline import analyze
from jsymm.analysis.result import Analysis
from jsymm.analysis.sites import SiteOrbit
from jsymm.errors import JsymmError, Note
from jsymm.structure.elements import MAGNETIC_ELEMENTS
from jsymm.structure.load import example, read
from jsymm.structure.structure import Structure

if TYPE_CHECKING:
    from jsymm.toolkit import (
        AtomicSite,
        Bond,
        BondList,
        Canting,
        Compound,
        ExchangeTensor,
        Fit,
        JsymmWarning,
        MagneticOrder,
        Micromagnetics,
        Plan,
        Prediction,
        Projection,
        Run,
        SpinModel,
        SymElement,
        SymGroup,
        Symmetrized,
        fit,
        fit_runs,
        load_plan,
        magnetic_order,
        plan,
        project,
        read_runs,
        save_plan,
        screen,
        symmetrize,
    )
else:

    def __getattr__(name):
        if name not in __all__:
            raise AttributeError(f"module 'jsymm' has no attribute {name!r}")
        from jsymm import toolkit

        return getattr(toolkit, name)

    def __dir__():
        return sorted({*globals(), *__all__})


__version__ = "1.1.0"
__all__ = [
    "MAGNETIC_ELEMENTS",
    "Analysis",
    "AtomicSite",
    "Bond",
    "BondList",
    "Canting",
    "Cluster",
    "ClusterOrbit",
    "Compound",
    "Continuum",
    "ExchangeTensor",
    "Fit",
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
]
