"""Input files for spin codes. Each writer gets terms that its code can hold."""

import re
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from jsymm.arrays import Floats
from jsymm.checks import one_of
from jsymm.errors import JsymmError
from jsymm.model.export import magnopy, spinw, spirit, sunny
from jsymm.model.terms import NO_QUARTIC, Terms

DROPPABLE = {
    "symmetric": "anisotropic symmetric exchange",
    "g": "an anisotropic g-tensor",
    "stevens4": "Stevens terms of rank 4",
    "stevens6": "Stevens terms of rank 6",
    "biquadratic": "biquadratic exchange",
    "multispin": "three-spin and four-spin exchange",
    "quartic": "anisotropic terms of degree four on clusters",
    "field": "a magnetic field",
}
# Target: writer, comment sign, and what it cannot hold.
TARGETS: dict[str, tuple[Callable[[Terms], str], str, tuple[str, ...]]] = {
    "magnopy": (magnopy.script, "#", ("g", "stevens6")),
    "spirit": (spirit.configuration, "#", ("symmetric", "g", "stevens4", "stevens6", "quartic")),
    "sunny": (sunny.script, "#", ("multispin", "quartic")),
    "spinw": (spinw.script, "%", ("stevens4", "stevens6", "multispin", "quartic")),
}


def _isotropic(matrices: Floats) -> Floats:
    parts: Floats = np.trace(matrices, axis1=1, axis2=2)[:, None, None] / 3 * np.eye(3)
    return parts


def _without(terms: Terms, name: str) -> tuple[Terms, bool]:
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
    else:
        before = terms.stevens[int(name[-1])]
        after = np.zeros_like(before)
        rest = replace(terms, stevens=terms.stevens | {int(name[-1]): after})
    return rest, bool(np.abs(after - before).max(initial=0) > 1e-11 * np.abs(before).max(initial=0))


def export(terms: Terms, source: str, target: str, drop: Iterable[str]) -> str:
    one_of(target, TARGETS, "the target")
    allowed = [drop] if isinstance(drop, str) else list(drop)
    for name in allowed:
        one_of(name, DROPPABLE, "a term to drop")
    writer, sign, impossible = TARGETS[target]
    lost = []
    for name in dict.fromkeys([*impossible, *allowed]):
        terms, loses = _without(terms, name)
        lost += [name] if loses else []
    if refused := [name for name in lost if name not in allowed]:
        raise JsymmError(
            f"{target} cannot hold {' or '.join(DROPPABLE[name] for name in refused)}. To leave "
            f"that out, give {' '.join(f'--drop {name}' for name in refused)}.",
            "cannot-export",
        )
    # The file's name is the only text of the user's that is written: labels are our own.
    harmless = re.sub(r"[^A-Za-z0-9._/+ -]", "_", source)
    header = [f"jsymm-export 1: a spin model for {target}.", f"Structure: {harmless}"]
    header += [f"Left out on request: {DROPPABLE[name]}." for name in lost]
    return "".join(f"{sign} {line}\n" for line in header) + writer(terms)
