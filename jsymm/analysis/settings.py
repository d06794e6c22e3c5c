"""The options of an analysis. Each is declared here once, with its default, check and help.

The library, the command line, screening and the page all take them from this class.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Annotated, Any

from jsymm.analysis.option import (
    Option,
    checked_block,
    checked_frame,
    checked_pairs,
    checked_tolerance,
    choice,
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

    pairs: Annotated[
        Iterable[Sequence[str]] | None,
        Option(
            "--pair",
            "A B",
            "Pairs of elements or site labels; all magnetic elements by default.",
            "pairs",
            checked_pairs,
        ),
    ] = None
    cutoff: Annotated[
        float | None,
        Option("--cutoff", "Å", "The longest bond; 5 Å by default.", "the cutoff", positive_number),
    ] = None
    _: KW_ONLY
    shells: Annotated[
        int | None,
        Option(
            "--shells",
            "N",
            "In place of a cutoff: the N shortest orbits of each pair.",
            "the number of shells",
            whole_number,
        ),
    ] = None
    tolerance: Annotated[
        float,
        Option(
            "--tolerance",
            "Å",
            "How far atoms may miss a symmetry, in Å.",
            "the tolerance",
            checked_tolerance,
        ),
    ] = DEFAULT_TOLERANCE
    block: Annotated[
        str | int | None,
        Option(
            "--block",
            "NAME|N",
            "Which of a file's structures: a name, or a number from 1.",
            "block",
            checked_block,
        ),
    ] = None
    origin_choice: Annotated[
        int | None,
        choice("--origin-choice", (1, 2), "For a file that leaves it unsaid.", "the origin choice"),
    ] = None
    symmetry: Annotated[
        str,
        choice(
            "--symmetry", ("found", "declared"), "Find the group, or keep the file's.", "symmetry"
        ),
    ] = "found"
    disorder: Annotated[
        str,
        choice(
            "--disorder",
            ("average", "refuse"),
            "What to do with partly occupied sites.",
            "disorder",
        ),
    ] = "average"
    distinct_labels: Annotated[
        bool, switch("--distinct-labels", "Keep apart the sites that the file labels differently.")
    ] = False
    finder: Annotated[
        str,
        choice("--finder", FINDERS, "auto takes moyo, and spglib where in doubt.", "the finder"),
    ] = "auto"
    max_sites: Annotated[
        int, Option("--max-sites", "N", "Refuse larger cells.", "max_sites", whole_number)
    ] = MAX_SITES
    max_bonds: Annotated[
        int, Option("--max-bonds", "N", "Refuse larger searches.", "max_bonds", whole_number)
    ] = MAX_BONDS
    site_terms: Annotated[
        bool, switch("--site-terms", "Add g-tensors and single-ion anisotropy.")
    ] = False
    frame: Annotated[
        Any,
        Option(
            "--frame",
            "FRAME",
            "input, standard, bond, kitaev, or axes such as '1 1 0; -1 1 0; 0 0 1'.",
            "the frame",
            checked_frame,
        ),
    ] = None
    explain: Annotated[bool, switch("--explain", "Give the reason for each constraint.")] = False
    layer: Annotated[
        bool,
        switch("--layer", "Analyse the layer between the gaps of vacuum, not the cell.", late=True),
    ] = False
    spin_orbit: Annotated[
        bool,
        switch(
            "--no-spin-orbit",
            "Without spin-orbit coupling, terms are isotropic: a bond has only J.",
            late=True,
        ),
    ] = True
    order: Annotated[
        int,
        choice(
            "--order",
            (2, 4),
            "4 adds the terms of degree four on 2, 3 and 4 sites.",
            "the order",
            late=True,
        ),
    ] = 2
    cluster_cutoff: Annotated[
        float | None,
        Option(
            "--cluster-cutoff",
            "Å",
            "The longest edge of a cluster; the reach of the bonds by default.",
            "the cluster cutoff",
            positive_number,
            late=True,
        ),
    ] = None
    cluster_sites: Annotated[
        int,
        choice(
            "--cluster-sites",
            (2, 3, 4),
            "The most sites in a cluster; 2 keeps only the pairs.",
            "cluster_sites",
            late=True,
        ),
    ] = 4
    max_clusters: Annotated[
        int | None,
        Option(
            "--max-clusters",
            "N",
            "Refuse more clusters; 10,000, or 100,000 without spin-orbit coupling.",
            "max_clusters",
            whole_number,
            late=True,
        ),
    ] = None
    continuum: Annotated[
        bool, switch("--continuum", "Add the allowed stiffness and Lifshitz invariants.", late=True)
    ] = False
    max_seconds: Annotated[
        float | None,
        Option(
            "--max-seconds",
            "SECONDS",
            "For finding the group of a large cell; 7, or more above 2,500 atoms.",
            "max_seconds",
            positive_number,
            late=True,
        ),
    ] = None

    def __post_init__(self) -> None:
        values = self.__dict__
        values["origin_choice"] = self.origin_choice or None
        for name, default in DEFAULTS.items():
            if values[name] is not default:
                values[name] = OPTIONS[name].check(values[name], OPTIONS[name].what)
        if self.cutoff is not None and self.shells is not None:
            raise JsymmError("give a cutoff or a number of shells, not both.")
        if self.cluster_cutoff is not None and self.order != 4:
            raise JsymmError("a cluster cutoff needs --order 4.")
        if self.cutoff is None and self.shells is None:
            values["cutoff"] = DEFAULT_CUTOFF

    @property
    def reading(self) -> ReadOptions:
        return ReadOptions(self.block, self.origin_choice, self.max_sites, self.layer)

    def searching(self, shows_cell: bool) -> SearchOptions:
        """With `shows_cell`, spglib decides: Wyckoff letters follow its choice of a cell."""
        finder = "spglib" if shows_cell and self.finder == "auto" else self.finder
        declared = self.symmetry == "declared"
        return SearchOptions(
            self.tolerance, finder, declared, self.distinct_labels, self.max_seconds
        )

    def to_dict(self) -> dict[str, Any]:
        """The options as files store them. "auto" gives spglib's answers, and is stored as that."""
        return {
            name: [list(row) for row in value] if isinstance(value, tuple) else value
            for name, value in vars(self).items()
            if not (OPTIONS[name].late and value == DEFAULTS[name])
        } | {"finder": self.finder.replace("auto", "spglib")}


DEFAULTS = {name: field.default for name, field in Settings.__dataclass_fields__.items()}
OPTIONS: dict[str, Option] = {
    name: Settings.__annotations__[name].__metadata__[0] for name in DEFAULTS
}


def settings_from(options: Mapping[str, Any]) -> Settings:
    if unknown := options.keys() - OPTIONS.keys():
        raise JsymmError(f"there is no option {quoted(min(unknown))}.")
    return Settings(**options)
