"""Kinds of terms. A term is a representation of a stabilizer, plus names for its components.

An operation turns the spins and permutes the members of a cluster. Spins are axial vectors, so R
and −R act alike and only proper rotations are represented.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache, partial

from jsymm.algebra import matrix as algebra
from jsymm.algebra.matrix import Matrix
from jsymm.algebra.rotation import Rotation
from jsymm.algebra.sparse import Columns, columns_of, to_dense
from jsymm.clusters.action import REVERSAL, Permutation
from jsymm.errors import JsymmError, quoted
from jsymm.tensors import stevens

SYMMETRIC_PLACES = ((0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2))
SYMMETRIC_COMPONENTS = ("xx", "yy", "zz", "xy", "xz", "yz")
_ALL_PLACES = tuple((row, column) for row in range(3) for column in range(3))


@dataclass(frozen=True)
class Term:
    """A kind of term. `represent(R, order)` gives ρ(g) on its `components`.

    `isotropic` names each combination of components that no rotation changes.
    """

    name: str
    components: tuple[str, ...] = field(compare=False)
    represent: Callable[[Matrix, Permutation], Columns] = field(compare=False)
    isotropic: tuple[tuple[str, tuple[int, ...]], ...] = field(default=(), compare=False)

    def __reduce__(self) -> tuple[object, ...]:
        return term_named, (self.name,)


def _dm(r: Matrix, order: Permutation) -> Columns:
    """D → R D, and −R D if the bond is reversed, since Sᵢ × Sⱼ then changes sign."""
    return columns_of(algebra.scale(r, -1) if order == REVERSAL else r)


def _in_any_order(
    represent: Callable[[Matrix], Matrix],
) -> Callable[[Matrix, Permutation], Columns]:
    """ρ(g) of a term that does not change when its members are exchanged."""
    return lambda r, order: columns_of(represent(r))


def _general(r: Matrix) -> Matrix:
    """M → R M Rᵀ, as a matrix on the nine components of M."""
    return tuple(tuple(r[a][c] * r[b][d] for c, d in _ALL_PLACES) for a, b in _ALL_PLACES)


def _lifshitz(r: Matrix, order: Permutation) -> Columns:
    """D_μa → ± R D Rᵀ. The direction μ is polar, so an inversion, given as a reversal, adds −1."""
    return columns_of(algebra.scale(_general(r), -1 if order == REVERSAL else 1))


def _symmetric(r: Matrix) -> Matrix:
    """M → R M Rᵀ on the six components of a symmetric M. Each of xy, xz and yz stands twice."""
    return tuple(
        tuple(
            r[a][c] * r[b][d] if c == d else r[a][c] * r[b][d] + r[a][d] * r[b][c]
            for c, d in SYMMETRIC_PLACES
        )
        for a, b in SYMMETRIC_PLACES
    )


def _traceless(r: Matrix) -> Matrix:
    """The symmetric representation without its trace, which only shifts the energy."""
    return tuple(
        tuple(entry - Fraction(a < 3 and b < 3, 3) for b, entry in enumerate(row))
        for a, row in enumerate(_symmetric(r))
    )


DM = Term("dm", ("Dx", "Dy", "Dz"), _dm)
SYMMETRIC = Term(
    "symmetric",
    tuple("G" + name for name in SYMMETRIC_COMPONENTS),
    _in_any_order(_symmetric),
    (("J", (0, 1, 2)),),
)
G_TENSOR = Term(
    "g",
    tuple("g" + "xyz"[a] + "xyz"[b] for a, b in _ALL_PLACES),
    _in_any_order(_general),
    (("gxx", (0, 4, 8)),),
)
ANISOTROPY = Term(
    "anisotropy", tuple("A" + name for name in SYMMETRIC_COMPONENTS), _in_any_order(_traceless)
)
STEVENS = {
    k: Term(f"stevens{k}", stevens.names(k), _in_any_order(partial(stevens.represent, k)))
    for k in (2, 4, 6)
}
STIFFNESS = Term("stiffness", ANISOTROPY.components, SYMMETRIC.represent)
LIFSHITZ = Term("lifshitz", tuple("D" + name[1:] for name in G_TENSOR.components), _lifshitz)
# An operation that changes the sign of a response, beyond its proper rotation, is given as a
# reversal: inversion for the polarisation, time reversal for the Hall vector, and either one alone
# for the magnetoelectric tensor P_i = alpha_ij H_j.
RESPONSES = (
    Term("polarization", ("Px", "Py", "Pz"), _dm),
    Term("magnetoelectric", tuple("alpha" + name[1:] for name in G_TENSOR.components), _lifshitz),
    Term("hall", ("hx", "hy", "hz"), _dm),
)
SITE_TERMS = (G_TENSOR, ANISOTROPY, *STEVENS.values())


def term_named(name: str) -> Term:
    """The term of this name, such as "dm" or "stevens4"."""
    terms = {
        term.name: term for term in (DM, SYMMETRIC, *SITE_TERMS, STIFFNESS, LIFSHITZ, *RESPONSES)
    }
    if name not in terms:
        raise JsymmError(f"there is no term {quoted(name)}. Choose from: {', '.join(terms)}.")
    return terms[name]


@lru_cache(maxsize=8192)
def representation(term: Term, proper: Rotation, order: Permutation) -> Columns:
    """ρ(g) for an operation whose proper part is given, and which takes member m to `order[m]`."""
    return term.represent(proper.matrix, order)


def dense_representation(term: Term, proper: Rotation, order: Permutation) -> Matrix:
    """`representation` as a matrix of rows."""
    return algebra.transpose(to_dense(representation(term, proper, order), len(term.components)))
