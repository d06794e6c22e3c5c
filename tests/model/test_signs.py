"""The tests of the exports notice a wrong sign in every kind of term."""

from dataclasses import replace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pytest

import jsymm
from jsymm.export import targets
from tests.model import test_exported_states as states
from tests.model import test_exports as exports
from tests.model import test_read_back as read_back


def reversed_part(part):
    return lambda terms: replace(terms, exchange=terms.exchange - 2 * part(terms.exchange))


def isotropic(matrices):
    return np.trace(matrices, axis1=1, axis2=2)[:, None, None] / 3 * np.eye(3)


FAULTS = {
    "J": reversed_part(isotropic),
    "D": reversed_part(lambda m: (m - m.swapaxes(1, 2)) / 2),
    "symmetric": reversed_part(lambda m: (m + m.swapaxes(1, 2)) / 2 - isotropic(m)),
    "anisotropy": lambda terms: replace(terms, anisotropy=-terms.anisotropy),
    "biquadratic": lambda terms: replace(terms, scalar=-terms.scalar),
    "field": lambda terms: replace(terms, field=-terms.field),
}
CHECKS = {
    "magnopy": lambda result, folder: exports.test_magnopy_gives_our_energy(result),
    "spirit": lambda result, folder: exports.test_spirit_gives_our_energy(result, 4, folder),
    "sunny": lambda result, folder: (
        exports.test_the_sunny_script_holds_the_model(result),
        exports.test_sunny_gets_the_field_and_the_biquadratic_term(),
    ),
    "spinw": lambda result, folder: read_back.test_spinw(result),
    "vampire": lambda result, folder: read_back.test_vampire(result, False),
    "pyspinw": lambda result, folder: states.test_pyspinw_gives_our_energy(folder),
}


@cache
def checked(target):
    """The analysis for a target, whose check passes as long as no sign is reversed."""
    result = jsymm.analyze(jsymm.example("MnSi"), cutoff=3, order=4, cluster_sites=2)
    if target in ("sunny", "vampire"):
        result = jsymm.analyze(result.structure, shells=3)
    if target != "pyspinw":  # it starts slowly, and its own test shows that it passes
        with TemporaryDirectory() as folder:
            CHECKS[target](result, Path(folder))
    return result


@pytest.mark.parametrize(
    ("target", "term"),
    [
        pytest.param(name, term, marks=[pytest.mark.programs] * (name == "pyspinw"))
        for name in CHECKS
        for term in FAULTS
        if term not in targets.TARGETS[name].lacks
    ],
)
def test_a_reversed_sign_is_noticed(target, term, monkeypatch, tmp_path):
    result = checked(target)
    right = targets.export
    monkeypatch.setattr(
        "jsymm.api.spin_model.export",
        lambda analysis, terms, *rest: right(analysis, FAULTS[term](terms), *rest),
    )
    with pytest.raises(AssertionError):
        CHECKS[target](result, tmp_path)
