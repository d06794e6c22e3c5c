"""Input files for spin codes. Each writer gets terms that its code can hold."""

import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jsymm.analysis.result import AllowedTerms
from jsymm.arrays import Floats
from jsymm.checks import one_of
from jsymm.errors import JsymmError
from jsymm.export import magnopy, pyspinw, spinw, spirit, sunny, vampire
from jsymm.magnetism.states.ground import LowestState, lowest_state
from jsymm.model.hamiltonian import NO_QUARTIC, Hamiltonian

DROPPABLE = {
    "symmetric": "anisotropic symmetric exchange",
    "g": "an anisotropic g-tensor",
    "g-antisymmetric": "the antisymmetric part of a g-tensor",
    "g-singular": "a g-tensor that is not positive definite",
    "biaxial": "single-ion anisotropy that is not uniaxial",
    "stevens4": "Stevens terms of rank 4",
    "stevens6": "Stevens terms of rank 6",
    "biquadratic": "biquadratic exchange",
    "multispin": "three-spin and four-spin exchange",
    "quartic": "anisotropic terms of degree four on clusters",
    "field": "a magnetic field",
}


class Target(NamedTuple):
    """`script` writes its one file, called `name`. VAMPIRE has several, and no such writer."""

    name: str
    script: Callable[[Hamiltonian, LowestState | None], str] | None
    comment: str
    lacks: tuple[str, ...]


_STEVENS, _CLUSTERS = ("stevens4", "stevens6"), ("multispin", "quartic")
TARGETS = {
    "magnopy": Target("model.py", magnopy.script, "#", ("g", "stevens6")),
    "spirit": Target(
        "input.cfg", spirit.configuration, "#", ("symmetric", "g", *_STEVENS, "quartic")
    ),
    "sunny": Target("model.jl", sunny.script, "#", _CLUSTERS),
    "spinw": Target(
        "model.m", spinw.script, "%", ("g-antisymmetric", "g-singular", *_STEVENS, *_CLUSTERS)
    ),
    "pyspinw": Target(
        "model.py", pyspinw.script, "#", ("g-antisymmetric", *_STEVENS, "biquadratic", *_CLUSTERS)
    ),
    "vampire": Target("input", None, "#", ("g", "biaxial", *_STEVENS, *_CLUSTERS)),
}
MARK = "jsymm-export 1"


def _isotropic(matrices: Floats) -> Floats:
    parts: Floats = np.trace(matrices, axis1=1, axis2=2)[:, None, None] / 3 * np.eye(3)
    return parts


def _without(terms: Hamiltonian, name: str) -> tuple[Hamiltonian, bool]:
    """The terms without `name`, and whether that loses more than rounding error."""
    if name in ("biquadratic", "multispin"):
        kept = terms.is_biquadratic != (name == "biquadratic")
        return replace(
            terms, fourfold=terms.fourfold[kept], scalar=terms.scalar[kept]
        ), not kept.all()
    if name == "quartic":
        return replace(terms, quartic=NO_QUARTIC), bool(len(terms.quartic.rows))
    if name == "field":
        return replace(terms, field=np.zeros(3)), bool(terms.field.any())
    if name == "symmetric":
        before = terms.exchange
        after = _isotropic(before) + (before - before.swapaxes(1, 2)) / 2
        rest = replace(terms, exchange=after)
    elif name == "g":
        before, after = terms.g, _isotropic(terms.g)
        rest = replace(terms, g=after)
    elif name == "g-antisymmetric":
        before, after = terms.g, (terms.g + terms.g.swapaxes(1, 2)) / 2
        rest = replace(terms, g=after)
    elif name == "g-singular":
        is_usable = np.linalg.eigvalsh(terms.g + terms.g.swapaxes(1, 2))[:, :1, None] > 1e-9
        return replace(terms, g=np.where(is_usable, terms.g, 2 * np.eye(3))), not is_usable.all()
    elif name == "biaxial":
        strengths, axes = vampire.uniaxial_parts(before := terms.anisotropy)
        after = strengths[:, None, None] * (3 * axes[:, None] * axes[..., None] - np.eye(3)) / 2
        rest = replace(terms, anisotropy=after)
    else:
        before = terms.stevens[int(name[-1])]
        after = np.zeros_like(before)
        rest = replace(terms, stevens=terms.stevens | {int(name[-1]): after})
    return rest, bool(np.abs(after - before).max(initial=0) > 1e-11 * np.abs(before).max(initial=0))


def export(
    analysis: AllowedTerms, terms: Hamiltonian, target: str, drop: Iterable[str], seeks_state: bool
) -> dict[str, str]:
    """The text of each file, by its name."""
    one_of(target, TARGETS, "the target")
    allowed = [drop] if isinstance(drop, str) else list(drop)
    for name in allowed:
        one_of(name, DROPPABLE, "a term to drop")
    file_name, script, sign, impossible = TARGETS[target]
    lost = []
    # Without its anisotropy, g has no antisymmetric part that would need a word of its own.
    for name in dict.fromkeys([*(["g"] if "g" in allowed else []), *impossible, *allowed]):
        terms, loses = _without(terms, name)
        lost += [name] if loses else []
    if refused := [name for name in lost if name not in allowed]:
        raise JsymmError(
            f"{target} cannot hold {' or '.join(DROPPABLE[name] for name in refused)}. To leave "
            f"that out, give {' '.join(f'--drop {name}' for name in refused)}.",
            "cannot-export",
        )
    # The file's name is the only text of the user's that is written: labels are our own.
    harmless = re.sub(r"[^A-Za-z0-9._/+ -]", "_", analysis.source)
    header = [f"{MARK}: a spin model for {target}.", f"Structure: {harmless}"]
    header += [f"Left out on request: {DROPPABLE[name]}." for name in lost]
    try:
        state = lowest_state(analysis, terms) if seeks_state else None
    except JsymmError as cause:
        header.append(f"There is no ground state to start from: {cause}")
        state = None
    if state:
        which = "ground state" if state.is_proven else "lowest state that was found"
        header.append(f"The spins start in the {which}, with {state.energy:.7g} meV per spin.")
        header += [note.message for note in state.degeneracies]
    files = {file_name: script(terms, state)} if script else vampire.files(terms, state)
    opening = "".join(f"{sign} {line}\n" for line in header)
    return {name: opening + text for name, text in files.items()}
