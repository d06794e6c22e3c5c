"""How the user's cell is built from primitive cells, in integers."""

from dataclasses import dataclass
from functools import cached_property

from jsymm.arrays import FrozenArrays, Ints, adjugate
from jsymm.structure.geometry import cell_count, volume


@dataclass(frozen=True, eq=False)
class Unfolding(FrozenArrays):
    """The user's cell is `matrix` @ the primitive cell.

    Its site u is primitive site `classes[u]` in the primitive cell `cells[u]`.
    """

    matrix: Ints
    classes: Ints
    cells: Ints

    @cached_property
    def copies(self) -> Ints:
        """(primitive sites, cells per user's cell): the user's sites of each class, ascending."""
        return self.classes.argsort(kind="stable").reshape(-1, self.index)

    @cached_property
    def index(self) -> int:
        return cell_count(self.matrix)

    @cached_property
    def scaled_inverse(self) -> Ints:
        """Takes primitive cells to the user's fractional coordinates, times the index."""
        return adjugate(self.matrix) if volume(self.matrix) > 0 else -adjugate(self.matrix)

    def _keys(self, classes: Ints, cells: Ints) -> Ints:
        n = self.index
        keys: Ints = (cells.dot(self.scaled_inverse) % n).dot((1, n, n * n)) + classes * n**3
        return keys

    @cached_property
    def _table(self) -> tuple[Ints, Ints]:
        keys = self._keys(self.classes, self.cells)
        order = keys.argsort()
        return keys.take(order), order

    @property
    def is_one_to_one(self) -> bool:
        return self.index == 1 or len(set(self._table[0].tolist())) == len(self.classes)

    def to_user(self, classes: Ints, cells: Ints) -> tuple[Ints, Ints]:
        """The user's site and cell of primitive sites in given primitive cells."""
        if self.index == 1 and classes.shape == cells.shape[:-1]:
            sites = self.copies.take(classes)
        else:
            keys, order = self._table
            sites = order.take(keys.searchsorted(self._keys(classes, cells)))
        return sites, (cells - self.cells.take(sites, 0)).dot(self.scaled_inverse) // self.index

    def to_primitive(self, sites: Ints, cells: Ints) -> tuple[Ints, Ints]:
        return self.classes[sites], self.cells[sites] + cells @ self.matrix
