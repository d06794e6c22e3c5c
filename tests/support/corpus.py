"""The corpus of real files, and other things that a machine may lack."""

import json
import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
CORPUS = Path(os.environ.get("JSYMM_CORPUS", ROOT.parent / "shared" / "corpus"))


def require(present, reason):
    """Skip for want of something, except in CI, which must have everything."""
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    return present


def corpus_folder():
    require(CORPUS.is_dir(), "the corpus is missing; set JSYMM_CORPUS to its folder")
    return CORPUS


def expected_entries():
    return json.loads((corpus_folder() / "expected.json").read_text("utf-8"))


def same_orbits(found, expected):
    """Rows of length, bonds and dimensions. Orbits of one length are in no fixed order."""
    ours, theirs = (sorted((*row[1:], row[0]) for row in rows) for rows in (found, expected))
    return len(ours) == len(theirs) and all(
        a[:-1] == b[:-1] and abs(a[-1] - b[-1]) <= 0.003 for a, b in zip(ours, theirs, strict=True)
    )


def orbit_rows(result):
    return [(o.length, o.size, o.dim_dm, o.dim_symmetric) for o in result.orbits]
