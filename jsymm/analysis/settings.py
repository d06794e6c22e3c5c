"""The options of an analysis. Each is declared here once, with its default, check and help.

The library, the command line, screening and the page all take them from this class.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any

from jsymm.analysis.option import (
    checked_block,
    checked_frame,
    checked_pairs,
    checked_tolerance,
    choice,
    option,
    switch,
)
from jsymm.checks import positive_number, whole_number
from jsymm.clusters.neighbours import MAX_BONDS
from jsymm.errors import JsymmError, quoted
from jsymm.structure.options import ReadOptions
from jsymm.structure.structure import MAX_SITES
from jsymm.symmetry.finders import FINDERS
from jsymm.symmetry.search import DEFAULT_TOLERANCE, SearchOptions

DEFAULT_CUTOFF = 5.0


@dataclass(frozen=True)
class Settings:
    """Once it is built, exactly one of `cutoff` and `shells` is set."""

    pairs: Iterable[Sequence[str]] | None = option(
        None, "A B", "Pairs of elements or labels; all magnetic elements by default.", checked_pairs
    )
    cutoff: float | None = option(None, "Å", "The longest bond; 5 Å by default.", positive_number)
    _: KW_ONLY
    shells: int | None = option(
        None, "N", "In place of a cutoff: the N shortest orbits of each pair.", whole_number
    )
    tolerance: float = option(
        DEFAULT_TOLERANCE, "Å", "How far atoms may miss a symmetry, in Å.", checked_tolerance
    )
    block: str | int | None = option(
        None, "NAME|N", "Which of a file's structures: a name, or a number from 1.", checked_block
    )
    origin_choice: int | None = choice(None, (1, 2), "For a file that leaves it unsaid.")
    symmetry: str = choice("found", ("found", "declared"), "Find the group, or keep the file's.")
    disorder: str = choice("average", ("average", "refuse"), "For partly occupied sites.")
    distinct_labels: bool = switch(False, "Keep apart the sites that the file labels differently.")
    finder: str = choice("auto", FINDERS, "auto takes moyo, and spglib where there is doubt.")
    max_sites: int = option(MAX_SITES, "N", "Refuse larger cells.", whole_number)
    max_bonds: int = option(MAX_BONDS, "N", "Refuse larger searches.", whole_number)
    site_terms: bool = switch(False, "Add g-tensors and single-ion anisotropy.")
    frame: Any = option(
        None,
        "FRAME",
        "input, standard, bond, kitaev, or axes such as '1 1 0; -1 1 0; 0 0 1'.",
        checked_frame,
    )
    explain: bool = switch(False, "Give the reason for each constraint.")
    # Release 1.0 knows none of the options from here on, so files store them only if they are set.
    layer: bool = switch(False, "Analyse the layer between the gaps of vacuum, not the cell.")
    spin_orbit: bool = switch(True, "Without spin-orbit coupling, a bond has only an isotropic J.")
    order: int = choice(2, (2, 4), "4 adds the terms of degree four on 2, 3 and 4 sites.")
    cluster_cutoff: float | None = option(
        None, "Å", "The longest edge of a cluster; the bonds' reach by default.", positive_number
    )
    cluster_sites: int = choice(4, (2, 3, 4), "The most sites in a cluster; 2 keeps only pairs.")
    max_clusters: int | None = option(
        None, "N", "Refuse more: 10,000, or 100,000 without spin-orbit coupling.", whole_number
    )
    continuum: bool = switch(False, "Add the allowed stiffness and Lifshitz invariants.")
    max_seconds: float | None = option(
        None,
        "SECONDS",
        "To find a large cell's group: 7, or more above 2,500 atoms.",
        positive_number,
    )

    def __post_init__(self) -> None:
        values = self.__dict__
        values["origin_choice"] = self.origin_choice or None
        for name, default in DEFAULTS.items():
            if values[name] is not default:
                values[name] = OPTIONS[name]["check"](values[name], name)
        if self.cutoff is not None and self.shells is not None:
            raise JsymmError("give a cutoff or a number of shells, not both.")
        if self.cluster_cutoff is not None and self.order != 4:
            raise JsymmError("a cluster cutoff needs --order 4.")
        if self.cutoff is None and self.shells is None:
            values["cutoff"] = DEFAULT_CUTOFF

    @property
    def reading(self) -> ReadOptions:
        """The options that a reader of files needs."""
        return ReadOptions(self.block, self.origin_choice, self.max_sites, self.layer)

    def searching(self, shows_cell: bool) -> SearchOptions:
        """With `shows_cell`, spglib decides: Wyckoff letters follow its choice of a cell."""
        finder = "spglib" if shows_cell and self.finder == "auto" else self.finder
        declared, distinct = self.symmetry == "declared", self.distinct_labels
        return SearchOptions(self.tolerance, finder, declared, distinct, self.max_seconds)

    def to_dict(self) -> dict[str, Any]:
        """The options as files store them. "auto" gives spglib's answers, and is stored as that."""
        return {
            name: [list(row) for row in value] if isinstance(value, tuple) else value
            for name, value in vars(self).items()
            if name in _ALWAYS_STORED or value != DEFAULTS[name]
        } | {"finder": self.finder.replace("auto", "spglib")}


DEFAULTS = {each.name: each.default for each in fields(Settings)}
OPTIONS = {each.name: each.metadata for each in fields(Settings)}
_ALWAYS_STORED = list(OPTIONS)[: list(OPTIONS).index("layer")]


def settings_from(options: Mapping[str, Any]) -> Settings:
    """The settings with these options, or a refusal that names an unknown one."""
    if unknown := options.keys() - OPTIONS.keys():
        raise JsymmError(f"there is no option {quoted(min(unknown))}.")
    return Settings(**options)
