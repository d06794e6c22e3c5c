"""A crystal and its group."""

import itertools
import warnings
from collections import Counter
from collections.abc import Iterable
from functools import cached_property
from typing import IO, Any

import numpy as np

from jsymm.analysis.axes import exact_axes
from jsymm.analysis.pipeline import fixed_axes
from jsymm.analysis.settings import settings_from
from jsymm.analysis.survey import survey
from jsymm.arrays import Floats
from jsymm.classic.group import SymGroup
from jsymm.classic.listing import Listing, listing
from jsymm.classic.site import AtomicSite, site_at, vector_text
from jsymm.errors import JsymmError, Note
from jsymm.structure.load import from_bytes
from jsymm.symmetry.search import DEFAULT_TOLERANCE, crystal_of


class JsymmWarning(UserWarning):
    """A note on a result of the paper's classes."""


def warn_of(notes: Iterable[Note]) -> None:
    for note in notes:
        warnings.warn(f"[{note.code}] {note.message}", JsymmWarning, stacklevel=3)


class Compound:
    """A crystal and its group. `file_path` and `options` are as for `analyze`."""

    def __init__(
        self,
        file_path: Any = None,
        file_obj: IO[Any] | None = None,
        sym_tolerance: float = DEFAULT_TOLERANCE,
        **options: Any,
    ) -> None:
        if (file_path is None) == (file_obj is None):
            raise JsymmError("give either file_path or file_obj.")
        per_bond = options.keys() & {
            "pairs",
            "cutoff",
            "shells",
            "site_terms",
            "explain",
            "order",
            "spin_orbit",
        }
        self.settings = settings_from({"tolerance": sym_tolerance, **options})
        if per_bond or self.settings.frame in ("bond", "kitaev"):
            raise JsymmError(
                f"{min(per_bond, default='this frame')} depends on a choice of bonds. Use BondList "
                "or jsymm.analyze."
            )
        if file_obj is not None:
            data, name = file_obj.read(), str(getattr(file_obj, "name", "file_obj"))
            data = data.encode(errors="replace") if isinstance(data, str) else data
            file_path = from_bytes(data, name, self.settings.reading)
        found = survey(file_path, self.settings)
        notes = list(found.notes)
        self.structure = found.structure
        """The crystal as it was read."""
        self.axes = fixed_axes(exact_axes(found.symmetry), self.settings, notes)
        if not all(rotation.is_exact for rotation in self.axes.rotations):
            notes.append(Note("numeric-frame", "Some rotations are not exact in this frame."))
        self.sym_tolerance = self.settings.tolerance
        """How far atoms may miss a symmetry, in Å."""
        self.N_atoms = len(self.structure)
        """The number of atoms in the cell."""
        self.cell_vecs: Floats = self.structure.cell @ self.axes.frame.rotation.T
        """The cell's vectors as rows, in Å."""
        warn_of(notes)

    @cached_property
    def listing(self) -> Listing:
        """The operations in the order of the paper's package."""
        crystal = crystal_of(self.structure, self.settings.distinct_labels)
        return listing(self.axes.symmetry, crystal, self.sym_tolerance)

    @cached_property
    def group(self) -> SymGroup:
        """Its space group."""
        return SymGroup(self)

    @cached_property
    def home_cell_index(self) -> list[AtomicSite]:
        """The atoms of the home cell."""
        return [site_at(self, (site, 0, 0, 0)) for site in range(self.N_atoms)]

    @cached_property
    def cluster_index(self) -> list[AtomicSite]:
        """The atoms of the home cell and of the 26 cells around it."""
        cells = itertools.product((0, -1, 1), repeat=3)
        return [site_at(self, (site, *cell)) for cell in cells for site in range(self.N_atoms)]

    def scaled_to_Cart(self, scaled_pos: Any) -> Floats:
        """Fractional coordinates to Cartesian ones, in Å."""
        scaled = np.array(scaled_pos, dtype=float)
        return np.asarray((scaled.ravel() if scaled.size == 3 else scaled) @ self.cell_vecs)

    def show(self) -> None:
        """Print its group and its composition."""
        counts = ",  ".join(f"{name}: {n}" for name, n in Counter(self.structure.elements).items())
        print(f"Symmetry group: {self.group}\nNumber of atoms: {self.N_atoms}\n[{counts}]")

    def show_atoms(self) -> None:
        """Print the labels and positions of the atoms."""
        print("List of the scaled atomic positions in the unit cell:\n\nind\tlabel\tposition\n")
        for site in self.home_cell_index:
            print(f"{site.hc_ind}\t{site.label}\t{vector_text(site.scaled_position)}")

    def show_cell_vectors(self) -> None:
        """Print the cell."""
        print("Cell vectors, A:\n")
        for name, vector in zip("abc", self.cell_vecs, strict=True):
            print(f"{name}\t{vector_text(vector)}")

    def __repr__(self) -> str:
        return f"<Compound {self.structure.formula}, {self.group.name}>"
