"""The space group modulo the translations of the cell, and its elements."""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from jsymm.checks import one_of
from jsymm.classic.bond import Bond
from jsymm.classic.matrix import Matrix
from jsymm.classic.site import AtomicSite, Host, site_at, vector_text
from jsymm.classic.tensor import TERMS, ExchangeTensor
from jsymm.clusters.action import permutations
from jsymm.tensors.terms import dense_representation


class SymElement:
    """x → R x + t in scaled coordinates, and x → R_Cart x + t_Cart in Cartesian ones."""

    def __init__(self, compound: Host, i_g: int) -> None:
        self._compound, self._index = compound, i_g
        self._rotation = compound.axes.rotations[compound.listing.members[i_g]]

    @property
    def R(self) -> Matrix:
        """The rotation, on scaled coordinates."""
        scale = self._compound.axes.symmetry.unfolding.index
        rows = self._compound.listing.rotations[self._index].tolist()
        return Matrix([[Fraction(round(x * scale), scale) for x in row] for row in rows])

    @property
    def t(self) -> Matrix:
        """The translation, in scaled coordinates."""
        return Matrix(self._compound.listing.translations[self._index])

    @property
    def R_Cart(self) -> Matrix:
        """The exact Cartesian rotation."""
        return Matrix(self._rotation.matrix)

    @property
    def t_Cart(self) -> Matrix:
        """The translation, in Å."""
        return Matrix(self._compound.listing.translations[self._index] @ self._compound.cell_vecs)

    def act_on_atom(self, atomic_site: AtomicSite) -> AtomicSite:
        """The image of an atom."""
        place, entry = np.array([atomic_site.place]), slice(self._index, self._index + 1)
        sites, cells = self._compound.listing.act(place[:, 0], place[:, 1:], entry)
        return site_at(self._compound, [sites.item(), *cells.ravel().tolist()])

    def act_on_bond(self, bond: Bond, move_to_std: bool = True) -> Bond:
        """The image of a bond; with `move_to_std`, next to the home cell."""
        first, second = map(self.act_on_atom, bond.atoms)
        return Bond(self._compound).from_atoms(first, second, move_to_std)

    def act_on_exchange_tensor(self, J: ExchangeTensor, flip: bool) -> ExchangeTensor:
        """The image of a tensor; with `flip`, on the reversed bond."""
        rho = dense_representation(
            TERMS[J.ex_type], self._rotation.proper, permutations(2)[bool(flip)]
        )
        return ExchangeTensor(J.ex_type).from_vector(Matrix(rho) * J.vector)

    def _text(self, coordinates: str) -> str:
        is_scaled = one_of(coordinates, ("scaled", "Cart"), "coordinates") == "scaled"
        rotation, shift = (self.R, self.t) if is_scaled else (self.R_Cart, self.t_Cart)
        first, *rest = map(str, rotation.tolist())
        return "\n".join([f"{first}     {vector_text(shift)}", *rest])

    def show(self, coordinates: str = "scaled") -> None:
        """Print it, in "scaled" or "Cart" coordinates."""
        print(self._text(coordinates))

    def __repr__(self) -> str:
        return self._text("scaled")


class SymGroup:
    """The space group modulo the translations of the cell."""

    def __init__(self, compound: Host) -> None:
        symmetry = compound.axes.symmetry
        self.name = f"{symmetry.group.symbol} ({symmetry.group.number})"
        """Its symbol and number."""
        self.order = symmetry.order
        """The number of its elements."""
        self.elements = {i_g: SymElement(compound, i_g) for i_g in range(self.order)}
        """By their index."""

    def __getitem__(self, i_g: int) -> SymElement:
        return self.elements[i_g]

    def __iter__(self) -> Iterator[SymElement]:
        return iter(self.elements.values())

    def __len__(self) -> int:
        return self.order

    def show_elements(self) -> None:
        """Print every element."""
        print("Elements of the symmetry group expressed in scaled coordinates:")
        for i_g, element in self.elements.items():
            print(f"\ng_{i_g}\n{element}")

    def __repr__(self) -> str:
        return f"{self.name},  |G| = {self.order}"
