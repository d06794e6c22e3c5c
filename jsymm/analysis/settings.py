"""The options of an analysis, checked once."""

import math
import numbers
from collections.abc import Collection, Iterable
from dataclasses import asdict, dataclass
from typing import Any, TypeAlias

import numpy as np

from jsymm.arrays import norms
from jsymm.clusters.neighbours import MAX_BONDS
from jsymm.errors import JsymmError, quoted
from jsymm.structure.options import ReadOptions
from jsymm.structure.structure import MAX_SITES
from jsymm.symmetry.finders import FINDERS
from jsymm.symmetry.search import DEFAULT_TOLERANCE, SearchOptions

DEFAULT_CUTOFF = 5.0
FRAMES = ("input", "standard", "bond", "kitaev")
FrameChoice: TypeAlias = str | tuple[tuple[float, ...], ...] | None


@dataclass(frozen=True)
class Settings:
    """Exactly one of `cutoff` and `shells` is set. `analyze` describes the fields."""

    pairs: tuple[tuple[str, str], ...] | None = None
    cutoff: float | None = None
    shells: int | None = None
    tolerance: float = DEFAULT_TOLERANCE
    block: str | int | None = None
    origin_choice: int | None = None
    symmetry: str = "found"
    disorder: str = "average"
    distinct_labels: bool = False
    finder: str = "spglib"
    max_sites: int = MAX_SITES
    max_bonds: int = MAX_BONDS
    site_terms: bool = False
    frame: FrameChoice = None
    explain: bool = False

    def __post_init__(self) -> None:
        checked: dict[str, Any] = {
            "pairs": _pairs(self.pairs),
            "tolerance": positive_number(self.tolerance, "the tolerance"),
            "max_sites": whole_number(self.max_sites, "max_sites"),
            "max_bonds": whole_number(self.max_bonds, "max_bonds"),
            "frame": _frame(self.frame),
        }
        if self.shells is None:
            cutoff = DEFAULT_CUTOFF if self.cutoff is None else self.cutoff
            checked["cutoff"] = positive_number(cutoff, "the cutoff")
        elif self.cutoff is None:
            checked["shells"] = whole_number(self.shells, "the number of shells")
        else:
            raise JsymmError("give a cutoff or a number of shells, not both.")
        if not 1e-9 <= checked["tolerance"] <= 1:
            raise JsymmError(f"the tolerance must be from 1e-9 to 1 Å, not {self.tolerance:g}.")
        if not isinstance(self.block, str | int | None):
            raise JsymmError(f"block must be a name or a number, not {quoted(self.block)}.")
        one_of(self.origin_choice or 1, (1, 2), "the origin choice")
        one_of(self.symmetry, ("found", "declared"), "symmetry")
        one_of(self.disorder, ("average", "refuse"), "disorder")
        one_of(self.finder, FINDERS, "the finder")
        self.__dict__.update(checked)

    @property
    def reading(self) -> ReadOptions:
        return ReadOptions(self.block, self.origin_choice, self.max_sites)

    @property
    def searching(self) -> SearchOptions:
        keep_declared = self.symmetry == "declared"
        return SearchOptions(self.tolerance, self.finder, keep_declared, self.distinct_labels)

    def to_dict(self) -> dict[str, Any]:
        """In JSON's own types, so that it equals what a file gives back."""
        return {
            name: [list(row) for row in value] if isinstance(value, tuple) else value
            for name, value in asdict(self).items()
        }


def settings_from(options: dict[str, Any]) -> Settings:
    if unknown := options.keys() - Settings.__dataclass_fields__.keys():
        raise JsymmError(f"there is no option {quoted(min(unknown))}.")
    return Settings(**options)


def _is_finite(value: Any) -> bool:
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    return is_number and bool(abs(value) < 1e300)


def finite_number(value: Any, what: str) -> float:
    if not _is_finite(value):
        raise JsymmError(f"{what} must be a number, not {quoted(value)}.")
    return float(value)


def positive_number(value: Any, what: str) -> float:
    if not _is_finite(value) or value <= 0:
        raise JsymmError(f"{what} must be a positive number, not {quoted(value)}.")
    return float(value)


def whole_number(value: object, what: str, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise JsymmError(f"{what} must be a whole number from {least} up, not {quoted(value)}.")
    return int(value)


def one_of(value: object, choices: Collection[object], what: str) -> None:
    if not isinstance(value, str | int) or value not in choices:
        listing = ", ".join(map(str, choices))
        raise JsymmError(f"{what} must be one of {listing}, not {quoted(value)}.")


def _pairs(given: Any) -> tuple[tuple[str, str], ...] | None:
    if given is None:
        return None
    listed = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else []
    if len(listed) == 2 and all(isinstance(name, str) for name in listed):
        listed = [listed]
    if not listed or not all(map(_is_pair, listed)):
        raise JsymmError(f'pairs must be a list such as [("Fe", "Fe")], not {quoted(given)}.')
    return tuple(dict.fromkeys((str(first), str(second)) for first, second in listed))


def _is_pair(pair: Any) -> bool:
    return (
        isinstance(pair, list | tuple)
        and len(pair) == 2
        and all(isinstance(name, str) for name in pair)
    )


def _frame(given: Any) -> FrameChoice:
    if given is None or (isinstance(given, str) and given in FRAMES):
        return given
    try:
        words = (
            given.replace(",", " ").replace(";", " ").split() if isinstance(given, str) else given
        )
        axes = np.array(words, dtype=float).reshape(3, 3)
    except (TypeError, ValueError):
        raise JsymmError(
            f"the frame must be one of {', '.join(FRAMES)}, or three axes such as "
            f"'1 1 0; -1 1 0; 0 0 1', not {quoted(given)}."
        ) from None
    lengths = norms(axes)
    if not all(0 < length < math.inf for length in lengths):
        raise JsymmError("an axis of the frame is zero or not a number.")
    units = axes / lengths[:, None]
    if np.abs(units @ units.T - np.eye(3)).max() > 1e-3:
        raise JsymmError("the axes of the frame must be perpendicular Cartesian vectors.")
    if np.linalg.det(units) < 0:
        raise JsymmError("the axes of the frame are left-handed. Reverse one of them.")
    return tuple(map(tuple, axes.tolist()))
