"""A bond, with its stabilizer, its orbit and its exchange."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from jsymm.arrays import Floats, Ints
from jsymm.classic import tables
from jsymm.classic.matrix import Matrix
from jsymm.classic.site import AtomicSite, Host, site_at
from jsymm.classic.tensor import TERMS, ExchangeTensor, exchange_types, tensor_of
from jsymm.clusters.action import permutations
from jsymm.errors import JsymmError, quoted
from jsymm.tensors.forms import Form, carried
from jsymm.tensors.terms import dense_representation

Ends = tuple[tuple[int, ...], ...]  # two of (site, n1, n2, n3)


def standard(ends: Ints) -> Ints:
    """Translate ends (..., 2, 4) so that the lower cell coordinate along each axis is 0."""
    moved: Ints = ends - ends.min(axis=-2, keepdims=True) * np.array([0, 1, 1, 1])
    return moved


def _as_ends(rows: list[list[int]]) -> Ends:
    return tuple(rows[0]), tuple(rows[1])


class Bond:
    """A bond between two atoms. It is empty until one of its `from_` methods is called."""

    def __init__(self, compound: Host) -> None:
        self.compound = compound
        """The crystal that it belongs to."""
        self._reset(())

    def _reset(self, ends: Ends, start: Bond | None = None, i_g: int = -1) -> Bond:
        self._ends, self.starting_bond, self.i_g = ends, start, i_g
        self._images: list[Ends] = []
        self._orbit: list[Bond] = []
        self._full_orbit: defaultdict[tuple[Any, ...], list[Bond]] = defaultdict(list)
        self._forms: dict[str, Form] = {}
        self._tensors: dict[str, ExchangeTensor] = {}
        return self

    def from_atoms(self, a0: AtomicSite, a1: AtomicSite, move_to_std: bool = True) -> Bond:
        """Become the bond from `a0` to `a1`; with `move_to_std`, next to the home cell."""
        if a0.compound is not self.compound or a1.compound is not self.compound:
            raise JsymmError("both atoms must belong to the bond's compound.")
        if a0 == a1:
            raise JsymmError(f"a bond needs two different atoms, not {a0} twice.")
        self._reset((a0.place, a1.place))
        if move_to_std:
            self.move_to_standard_set()
        return self

    def from_labels(
        self, L0: str, cell_coord_0: Any, L1: str, cell_coord_1: Any, move_to_std: bool = True
    ) -> Bond:
        """Become the bond between two atoms, each given by its label and cell."""
        first = AtomicSite(self.compound).from_label(L0, cell_coord_0)
        second = AtomicSite(self.compound).from_label(L1, cell_coord_1)
        return self.from_atoms(first, second, move_to_std)

    def from_bond(self, bond: Bond, flip: bool = False) -> Bond:
        """Become a copy of `bond`, or its reverse."""
        return self.from_atoms(bond[int(flip)], bond[1 - flip], move_to_std=False)

    def flip(self) -> Bond:
        """A new bond, in the other direction."""
        return Bond(self.compound).from_bond(self, flip=True)

    def move_to_standard_set(self) -> bool:
        """Translate the bond next to the home cell, and say whether it moved."""
        before, self._ends = self._ends, self._standard_ends
        return before != self._ends

    @property
    def ends(self) -> Ends:
        """For each atom, its index and cell."""
        if not self._ends:
            raise JsymmError("this bond is empty. Call from_labels or from_atoms first.")
        return self._ends

    @property
    def _standard_ends(self) -> Ends:
        return _as_ends(standard(np.array(self.ends)).tolist())

    @property
    def atoms(self) -> tuple[AtomicSite, ...]:
        """Its two atoms."""
        return tuple(site_at(self.compound, end) for end in self.ends)

    @property
    def vec(self) -> Floats:
        """From the first atom to the second, in Å."""
        return self[1].Cart_position - self[0].Cart_position

    @property
    def length(self) -> float:
        """In Å."""
        return float(np.linalg.norm(self.vec))

    @property
    def key(self) -> tuple[Any, ...]:
        """The labels and cells of its atoms, as the keys of `full_orbit` are."""
        labels = self.compound.structure.labels
        return tuple(part for site, *cell in self.ends for part in (labels[site], *cell))

    def __getitem__(self, i: int) -> AtomicSite:
        return self.atoms[i]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Bond) and (self.compound, self._ends) == (
            other.compound,
            other._ends,
        )

    def __hash__(self) -> int:
        return hash(self._ends)

    def __repr__(self) -> str:
        return f"{self[0]}--{self[1]}" if self._ends else "(empty bond)"

    def compute_group_action(self) -> None:
        """Find its image under each element of the group."""
        if not self._images:
            ends = np.array(self.ends)
            sites, cells = self.compound.listing.act(ends[:, 0], ends[:, 1:])
            moved = np.concatenate([sites[..., None], cells], axis=2).transpose(1, 0, 2)
            self._images = list(map(_as_ends, standard(moved).tolist()))

    def find_stabilizer(self) -> None:
        """Compute `stabilizer` now, and not on first use."""
        self.compute_group_action()

    @property
    def stabilizer(self) -> dict[int, bool]:
        """The index of each element that keeps the bond, and whether it flips it."""
        self.compute_group_action()
        own = self._images[0]
        flips = {own: False, own[::-1]: True}
        return {k: flips[image] for k, image in enumerate(self._images) if image in flips}

    def find_orbit(self, orbit_type: str = "normal") -> None:
        """Compute `orbit`, or with "full" `full_orbit`, now."""
        if orbit_type not in ("normal", "full"):
            raise JsymmError(
                f"the orbit type must be 'normal' or 'full', not {quoted(orbit_type)}."
            )
        self.compute_group_action()
        if orbit_type == "normal" and not self._orbit:
            firsts: dict[Ends, int] = {}
            for k, image in enumerate(self._images):
                firsts.setdefault(min(image, image[::-1]), k)
            self._orbit = list(map(self._image, firsts.values()))
        if orbit_type == "full" and not self._full_orbit:
            for bond in map(self._image, range(len(self._images))):
                self._full_orbit[bond.key].append(bond)

    def _image(self, i_g: int) -> Bond:
        return Bond(self.compound)._reset(self._images[i_g], self, i_g)

    @property
    def orbit(self) -> list[Bond]:
        """Each equivalent bond once, in one direction."""
        self.find_orbit()
        return self._orbit

    @property
    def full_orbit(self) -> dict[tuple[Any, ...], list[Bond]]:
        """Its images under all elements, grouped by their `key`."""
        self.find_orbit("full")
        return self._full_orbit

    def _member(self, i_g: int) -> int:
        return int(self.compound.listing.members[i_g])

    def compute_exchange(self) -> None:
        """The most general tensors on this bond, in parameters of its own."""
        stabilizer = [
            (self._member(k), permutations(2)[flips]) for k, flips in self.stabilizer.items()
        ]
        forms = dict(zip(TERMS, self.compound.axes.forms(TERMS.values(), stabilizer), strict=True))
        if forms != self._forms:
            self._forms, self._tensors = forms, {}

    def pull_exchange(self) -> None:
        """The tensors in the parameters of the starting bond."""
        start = self.starting_bond
        if start is None:
            raise JsymmError(f"{self} is not from an orbit. Call compute_exchange() instead.")
        if not start._forms:
            start.compute_exchange()
        proper = self.compound.axes.proper[self._member(self.i_g)]
        self._forms = {name: carried(form, proper) for name, form in start._forms.items()}
        self._tensors = {}

    @property
    def exchange(self) -> dict[str, ExchangeTensor]:
        """Its tensors "DMI" and "Symm", after `compute_exchange` or `pull_exchange`."""
        if not self._forms:
            raise JsymmError(
                f"Exchange for the bond {self} is not computed yet. Call compute_exchange() or "
                "pull_exchange()."
            )
        if not self._tensors:
            self._tensors = {name: tensor_of(name, form) for name, form in self._forms.items()}
        return self._tensors

    @property
    def dimV(self) -> dict[str, int]:
        """The number of free parameters of each tensor; -1 until they are computed."""
        return {name: len(self._forms[name].parameters) if self._forms else -1 for name in TERMS}

    @property
    def basis(self) -> dict[str, dict[int, Matrix]]:
        """For each tensor, the allowed vectors, by the index of their parameter."""
        found: dict[str, dict[int, Matrix]] = {name: {} for name in TERMS}
        for name, form in self._forms.items():
            for parameter, vector in zip(form.parameters, form.vectors, strict=True):
                found[name][form.term.components.index(parameter)] = Matrix(vector)
        return found

    @property
    def rho(self) -> dict[str, dict[int, Matrix]]:
        """For each tensor, the matrix of each element of the stabilizer."""
        proper = self.compound.axes.proper
        elements = self.stabilizer.items() if self._forms else ()
        return {
            name: {
                k: Matrix(dense_representation(term, proper[self._member(k)], permutations(2)[f]))
                for k, f in elements
            }
            for name, term in TERMS.items()
        }

    def _title(self, ind: int | None) -> str:
        return f"the bond {'' if ind is None else f'{ind}. '}{self}"

    def _numbered_orbit(self, inds: Sequence[int] | None) -> list[tuple[int, Bond]]:
        return list(zip(range(len(self.orbit)) if inds is None else inds, self.orbit, strict=False))

    def _ensure_exchange(self) -> None:
        if not self._forms:
            (self.compute_exchange if self.starting_bond is None else self.pull_exchange)()

    def show_stab(self, ind: int | None = None) -> None:
        """Print its stabilizer. `ind` is a number for the title."""
        print(tables.stabilizer(self._title(ind), self.stabilizer))

    def show_geom(self, ind: int | None = None) -> None:
        """Print its atoms, vector and length."""
        print(tables.geometry(self._title(ind), self.atoms, self.vec, self.length))

    def show_orbit(self, inds: Sequence[int] | None = None) -> None:
        """Print the bonds of its orbit, numbered by `inds`."""
        rows = [(k, bond.i_g, str(bond), bond.vec) for k, bond in self._numbered_orbit(inds)]
        sizes = len(self.stabilizer), len(self.orbit)
        print(tables.orbit(str(self), sizes, self.length, self.dimV, rows))

    def show_ex(self, ex_type: str = "", style: str = "vector", ind: int | None = None) -> None:
        """Print "DMI", "Symm" or both, in the style "vector" or "matrix"."""
        if style not in ("vector", "matrix"):
            raise JsymmError(f"the style must be 'vector' or 'matrix', not {quoted(style)}.")
        self._ensure_exchange()
        tensors = [(self.exchange[name], self.dimV[name]) for name in exchange_types(ex_type)]
        print(tables.exchange(self._title(ind), tensors, style))

    def show_ex_orbit(
        self, ex_type: str = "", inds: Sequence[int] | None = None, ind: int | None = None
    ) -> None:
        """Print "DMI", "Symm" or both on every bond of its orbit."""
        self._ensure_exchange()
        for bond in self.orbit:
            bond.pull_exchange()
        for name in exchange_types(ex_type):
            rows = [(k, str(bond), bond.exchange[name]) for k, bond in self._numbered_orbit(inds)]
            print(tables.exchange_on_orbit(self._title(ind), self.exchange[name], rows))
