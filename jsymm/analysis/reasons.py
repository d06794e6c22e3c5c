"""Stabilizers as the user sees them, and the reason for each constraint."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from jsymm.analysis.axes import Axes, exact_axes
from jsymm.clusters.action import REVERSAL, Permutation
from jsymm.symmetry.operations import point_operations
from jsymm.tensors.reasons import constraints, moriya_rule
from jsymm.tensors.terms import DM, Term


@dataclass(frozen=True)
class StabilizerElement:
    """An operation that keeps a bond or site. `rotation` is Cartesian, in Python syntax."""

    name: str
    flips: bool
    rotation: tuple[tuple[str, ...], ...]

    def __str__(self) -> str:
        return self.name + (", reverses the bond" if self.flips else "")


@dataclass(frozen=True)
class Reason:
    """`component` = `value`, because of `operations`. Components are those of `frame`."""

    component: str
    value: str
    operations: tuple[str, ...]
    frame: str
    moriya_rules: tuple[int, ...] = ()
    comment: str = ""

    def __str__(self) -> str:
        comment = f" ({self.comment})" if self.comment else ""
        causes = " with ".join(self.operations) or "the trace only shifts the energy"
        return f"{self.component} = {self.value}: {causes}{comment}"


def _simplest_first(
    axes: Axes, stabilizer: Iterable[tuple[int, Permutation]]
) -> list[tuple[int, Permutation]]:
    points = point_operations(axes.symmetry)
    return sorted(stabilizer, key=lambda element: points[element[0]].sort_key)


def described(
    axes: Axes, stabilizer: Iterable[tuple[int, Permutation]]
) -> tuple[StabilizerElement, ...]:
    points = point_operations(axes.symmetry)
    return tuple(
        StabilizerElement(points[g].name, order == REVERSAL, axes.rotations[g].text)
        for g, order in _simplest_first(axes, stabilizer)
    )


def reasons_for(
    axes: Axes, stabilizer: Sequence[tuple[int, Permutation]], terms: Iterable[Term]
) -> tuple[Reason, ...]:
    if not axes.spin_orbit:
        return tuple(
            Reason(component, value, ("any common rotation of the spins",), axes.frame.name)
            for form in axes.forms(terms, stabilizer)
            for component, value in zip(form.term.components, form.expressions, strict=True)
            if component != value
        )
    if not axes.is_exact_for(stabilizer):
        axes = exact_axes(axes.symmetry)
    ordered = _simplest_first(axes, stabilizer)
    points = point_operations(axes.symmetry)
    names = list(map(str, described(axes, stabilizer)))
    reasons = []
    for term in terms:
        for found in constraints(term, tuple((axes.proper[g], order) for g, order in ordered)):
            causes = [ordered[k] for k in found.causes] if term is DM else []
            cited = (
                moriya_rule(points[g].fold, points[g].is_proper, order == REVERSAL)
                for g, order in causes
            )
            rules = dict(filter(None, cited))
            operations = tuple(names[k] for k in found.causes if names[k] != "identity")
            comment = "; ".join(f"Moriya's rule {n}: {text}" for n, text in rules.items())
            reasons.append(
                Reason(
                    found.component, found.value, operations, axes.frame.name, (*rules,), comment
                )
            )
    return tuple(reasons)
