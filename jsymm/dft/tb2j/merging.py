"""Several runs of TB2J as one list of bonds, in the first file's cell and frame."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jsymm.api.analysis import Analysis
from jsymm.arrays import IDENTITY, Floats, Ints
from jsymm.clusters.action import joined, split
from jsymm.dft.plan.matching import Matcher
from jsymm.dft.tb2j.directions import across_projectors, looks_unmerged
from jsymm.dft.tb2j.exchange_out import Tb2jFile
from jsymm.errors import JsymmError, Note

_SAID_MERGED = re.compile(r"(?im)^\s*(Merged from|Symmetrised by jsymm)")


class Listed(NamedTuple):
    """The bonds and sites of one or more files. Only P K Q of a coupling K is valid."""

    bonds: Ints
    couplings: Floats
    valid: Floats  # (bonds, 2, 3, 3): P and Q
    splitting: Floats  # as in `Tb2jFile`; 0 where a file has none
    sites: Ints
    single_ion: Floats  # of `sites`


def is_single_run(file: Tb2jFile, merged: bool | None, notes: list[Note]) -> bool:
    """Whether its tensors hold only across its moments. What is assumed goes into `notes`."""
    has_directions = not file.is_isotropic and file.moments.shape[1] == 3
    if merged is False and not (has_directions or file.is_isotropic):
        raise JsymmError("--unmerged needs the moments as vectors, and the file has only sizes.")
    if merged is not None or not has_directions or _SAID_MERGED.search(file.preamble):
        return has_directions and merged is False
    if not (is_single := looks_unmerged(file)):
        message = (
            f"{file.structure.source} does not say that it is merged, but its tensors look whole, "
            "and are used whole. If it is a single run, give --unmerged."
        )
        notes.append(Note("merge-assumed", message))
    return is_single


def listed(analysis: Analysis, files: Sequence[Tb2jFile], are_single: Sequence[bool]) -> Listed:
    """All that the files list. Their structures may be turned, shifted and in another order."""
    own, matcher, parts = analysis.axes.symmetry.unfolding, Matcher(analysis), []
    for file, is_single in zip(files, are_single, strict=True):
        bonds, sites, turn = file.bonds, np.arange(len(file.structure)), IDENTITY
        if file is not files[0]:
            try:
                match = matcher.match(file.structure)
            except JsymmError as error:
                raise JsymmError(f"{file.structure.source} is another crystal: {error}.") from None
            classes, turn = match.supercell.classes[match.places], match.turn
            ends, steps = split(bonds)
            bonds = joined(*own.to_user(classes[ends], match.cells[ends] + steps @ match.matrix))
            sites = own.to_user(classes, match.cells)[0]
        moments = file.moments @ turn.T if is_single else np.zeros((len(sites), 3))
        has_term = slice(None if file.single_ion.any() else 0)
        parts.append(
            Listed(
                bonds=bonds,
                couplings=turn @ file.couplings @ turn.T,
                valid=across_projectors(moments)[file.bonds[:, :2]],
                splitting=np.zeros((len(bonds), 2)) if file.splitting is None else file.splitting,
                sites=sites[has_term],
                single_ion=turn @ file.single_ion[has_term] @ turn.T,
            )
        )
    return Listed(*map(np.concatenate, zip(*parts, strict=True)))
