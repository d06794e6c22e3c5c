"""All bonds between two elements up to a length, by orbit."""

import bisect
import itertools
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from jsymm.api.analysis import analysis_of
from jsymm.classic.bond import Bond
from jsymm.classic.compound import Compound, warn_of
from jsymm.classic.site import site_at
from jsymm.errors import JsymmError, quoted


class BondList:
    """All bonds between two elements up to a length, numbered through their orbits from 0.

    Starting bonds are always the best aligned ones, so `prefer_aligned` changes nothing.
    """

    def __init__(
        self,
        compound: Compound,
        init_elem: str,
        targ_elem: str,
        dist: float,
        prefer_aligned: bool = False,
        compute_exchange: bool = True,
    ) -> None:
        self.compound = compound
        """The crystal that it belongs to."""
        self._with_exchange = compute_exchange
        settings = replace(
            compound.settings, pairs=((init_elem, targ_elem),), cutoff=dist, frame=None
        )
        result = analysis_of(compound.structure, compound.axes.symmetry, settings, [])
        warn_of(note for note in result.notes if note.code != "standard-frame")
        self.start_bonds: list[Bond] = []
        """The starting bond of each orbit."""
        for orbit in result.orbits:
            i, *far_end = orbit.members.rows[0].tolist()
            ends = site_at(compound, (i, 0, 0, 0)), site_at(compound, far_end)
            self.start_bonds.append(self._prepared(Bond(compound).from_atoms(*ends)))
        self._firsts = list(itertools.accumulate((o.size for o in result.orbits), initial=0))
        self.N_bonds_orb = self._firsts[-1]
        """The number of bonds in all orbits."""

    def _prepared(self, start: Bond) -> Bond:
        if self._with_exchange:
            for bond in start.orbit:
                bond.pull_exchange()
        return start

    def convert_ind(self, arg: Any) -> Any:
        """A bond's number to (orbit, place in it), or back."""
        if isinstance(arg, tuple | list) and len(arg) == 2:
            orbit, place = arg
            if 0 <= orbit < len(self.start_bonds) and 0 <= place < len(self._numbers(orbit)):
                return self._firsts[orbit] + place
        elif isinstance(arg, int | np.integer) and 0 <= arg < self.N_bonds_orb:
            orbit = bisect.bisect_right(self._firsts, arg) - 1
            return orbit, int(arg) - self._firsts[orbit]
        raise JsymmError(f"there is no bond {quoted(arg)} among these {self.N_bonds_orb}.")

    def _numbers(self, orbit: int) -> range:
        return range(*self._firsts[orbit : orbit + 2])

    def _locate(self, ind: Any) -> tuple[int, int]:
        converted = self.convert_ind(ind)
        orbit, place = converted if isinstance(converted, tuple) else ind
        return orbit, place

    def __getitem__(self, ind: Any) -> Bond:
        orbit, place = self._locate(ind)
        return self.start_bonds[orbit].orbit[place]

    def __iter__(self) -> Iterator[Bond]:
        return (bond for start in self.start_bonds for bond in start.orbit)

    def __len__(self) -> int:
        return self.N_bonds_orb

    def change_start_bond(self, ind: int, flip: bool = False, show_result: bool = True) -> None:
        """Write an orbit in the parameters of its bond `ind`, or of that bond's reverse."""
        start = Bond(self.compound).from_bond(self[ind], flip)
        self.start_bonds[self._locate(ind)[0]] = self._prepared(start)
        if show_result:
            self.show_orbit(ind)

    def __repr__(self) -> str:
        lines = ["List of starting bonds:", "ind\t\tBond\t\t\tL, A\t|Orb|\tDMI\tSymm"]
        for first, bond in zip(self._firsts, self.start_bonds, strict=False):
            counts = map(str, (len(bond.orbit), *bond.dimV.values()))
            lines.append("\t".join([f"{first}. {bond}", f"{bond.length:.4f}", *counts]))
        return "\n".join(lines)

    def show(self) -> None:
        """Print the starting bonds."""
        print(self)

    def show_all(self) -> None:
        """Print every orbit."""
        for first in self._firsts[:-1]:
            self.show_orbit(first)
            print()

    def show_orbit(self, ind: int) -> None:
        """Print the orbit that holds bond `ind`."""
        orbit, _ = self._locate(ind)
        self.start_bonds[orbit].show_orbit(self._numbers(orbit))

    def show_ex_orbit(self, ind: int, ex_type: str = "") -> None:
        """Print the tensors on the orbit that holds bond `ind`."""
        orbit, _ = self._locate(ind)
        self.start_bonds[orbit].show_ex_orbit(ex_type, self._numbers(orbit), self._firsts[orbit])

    def show_data(self, ind: int) -> None:
        """Print the geometry, tensors and stabilizer of bond `ind`."""
        bond = self[ind]
        print(f"Symmetry data for the bond {ind}. {bond}\n")
        bond.show_geom(ind)
        bond.show_ex(ind=ind)
        bond.show_stab(ind)
