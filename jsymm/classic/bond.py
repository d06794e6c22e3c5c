"""A bond, with its stabilizer, its orbit and its exchange."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from jsymm.arrays import Floats, Ints
from jsymm.checks import one_of
from jsymm.classic.matrix import Matrix
from jsymm.classic.site import AtomicSite, Host, site_at, vector_text
from jsymm.classic.tensor import TERMS, ExchangeTensor, exchange_types, tensor_of
from jsymm.clusters.action import permutations
from jsymm.errors import JsymmError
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
        for computed in ("_images", "orbit", "full_orbit"):
            vars(self).pop(computed, None)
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
        before, self._ends = self._ends, _as_ends(standard(np.array(self.ends)).tolist())
        return before != self._ends

    @property
    def ends(self) -> Ends:
        """For each atom, its index and cell."""
        if not self._ends:
            raise JsymmError("this bond is empty. Call from_labels or from_atoms first.")
        return self._ends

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
        if not isinstance(other, Bond):
            return False
        return (self.compound, self._ends) == (other.compound, other._ends)

    def __hash__(self) -> int:
        return hash(self._ends)

    def __repr__(self) -> str:
        return f"{self[0]}--{self[1]}" if self._ends else "(empty bond)"

    @cached_property
    def _images(self) -> list[Ends]:
        ends = np.array(self.ends)
        sites, cells = self.compound.listing.act(ends[:, 0], ends[:, 1:])
        moved = np.concatenate([sites[..., None], cells], axis=2).transpose(1, 0, 2)
        return list(map(_as_ends, standard(moved).tolist()))

    def compute_group_action(self) -> None:
        """Find its images, and with them its `stabilizer`, now and not on first use."""
        _ = self._images

    find_stabilizer = compute_group_action
    """The same as `compute_group_action`."""

    @property
    def stabilizer(self) -> dict[int, bool]:
        """The index of each element that keeps the bond, and whether it flips it."""
        flips = {self._images[0]: False, self._images[0][::-1]: True}
        return {k: flips[image] for k, image in enumerate(self._images) if image in flips}

    def find_orbit(self, orbit_type: str = "normal") -> None:
        """Compute `orbit`, or with "full" `full_orbit`, now."""
        is_full = one_of(orbit_type, ("normal", "full"), "the orbit type") == "full"
        _ = self.full_orbit if is_full else self.orbit

    def _image(self, i_g: int) -> Bond:
        return Bond(self.compound)._reset(self._images[i_g], self, i_g)

    @cached_property
    def orbit(self) -> list[Bond]:
        """Each equivalent bond once, in one direction."""
        firsts: dict[Ends, int] = {}
        for k, image in enumerate(self._images):
            firsts.setdefault(min(image, image[::-1]), k)
        return list(map(self._image, firsts.values()))

    @cached_property
    def full_orbit(self) -> dict[tuple[Any, ...], list[Bond]]:
        """Its images under all elements, grouped by their `key`."""
        grouped = defaultdict(list)
        for bond in map(self._image, range(len(self._images))):
            grouped[bond.key].append(bond)
        return grouped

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
        print(f"Stabilizer subgroup of {self._title(ind)}:\nelements marked with * flip the bond\n")
        print("  ".join(f"g_{k}{'*' * flips}" for k, flips in self.stabilizer.items()))

    def show_geom(self, ind: int | None = None) -> None:
        """Print its atoms, vector and length."""
        print(f"Geometry of {self._title(ind)}:\n")
        print("Atom   Cell coord \t Cartesian position, A \t\t Scaled position")
        for atom in self.atoms:
            print(atom, *map(vector_text, (atom.Cart_position, atom.scaled_position)), sep=" \t ")
        print(f"\nCartesian bond vector, A: {vector_text(self.vec)}")
        print(f"Bond length, A:  {self.length:.4f}\n")

    def show_orbit(self, inds: Sequence[int] | None = None) -> None:
        """Print the bonds of its orbit, numbered by `inds`."""
        print(f"Orbit of the bond b = {self}:")
        print(
            f"|St| = {len(self.stabilizer)},\t|Orb| = {len(self.orbit)},\tL = {self.length:.4f} A"
        )
        print("\t".join(f"dim {kind} = {dim}" for kind, dim in self.dimV.items()))
        print("\nind\tg\t\t\tg * b\t\t\tBond vector, A")
        for k, bond in self._numbered_orbit(inds):
            print(f"{k}. \tg_{bond.i_g}\t{bond}\t{vector_text(bond.vec)}")

    def show_ex(self, ex_type: str = "", style: str = "vector", ind: int | None = None) -> None:
        """Print "DMI", "Symm" or both, in the style "vector" or "matrix"."""
        one_of(style, ("vector", "matrix"), "the style")
        self._ensure_exchange()
        names = exchange_types(ex_type)
        print(f"Symmetry constraints on exchange tensors\nfor {self._title(ind)}:\n")
        for name in names:
            tensor, dim = self.exchange[name], self.dimV[name]
            print(f"{name} exchange tensor: \t{dim} independent component{'s' * (dim != 1)}")
            if not dim:
                print(f"The {name} tensor is identically zero.")
            elif style == "matrix":
                print(tensor.matrix_to_str())
            else:
                print(f"Components: \t [{', '.join(tensor.components)}]\n\t\t {tensor}")
        print()

    def show_ex_orbit(
        self, ex_type: str = "", inds: Sequence[int] | None = None, ind: int | None = None
    ) -> None:
        """Print "DMI", "Symm" or both on every bond of its orbit."""
        self._ensure_exchange()
        for bond in self.orbit:
            bond.pull_exchange()
        for name in exchange_types(ex_type):
            print(f"\nOrbit of {self._title(ind)} and {name} exchange tensor components:\n")
            print(f"ind\t\tg * b\t\t\t\t [{', '.join(self.exchange[name].components)}]")
            for k, bond in self._numbered_orbit(inds):
                print(f"{k}. \t{bond} \t {bond.exchange[name]}")
