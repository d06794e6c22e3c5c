"""Kinds of terms. A term is a representation of rotations, plus names for its components.

Spins are axial vectors, so R and −R act alike and only proper rotations are represented.
"""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache, partial

from jsymm.algebra import matrix as algebra
from jsymm.algebra.matrix import Matrix
from jsymm.algebra.rotation import Rotation
from jsymm.errors import JsymmError, quoted
from jsymm.tensors import stevens

SYMMETRIC_PLACES = ((0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2))
SYMMETRIC_COMPONENTS = ("xx", "yy", "zz", "xy", "xz", "yz")
_ALL_PLACES = tuple((row, column) for row in range(3) for column in range(3))


@dataclass(frozen=True, eq=False)
class Term:
    name: str
    components: tuple[str, ...]
    represent: Callable[[Matrix], Matrix]
    is_odd: bool = False  # changes sign when the bond is reversed

    def __reduce__(self) -> tuple[object, ...]:
        return term_named, (self.name,)


def _vector(r: Matrix) -> Matrix:
    return r


def _general(r: Matrix) -> Matrix:
    """M → R M Rᵀ on all nine components."""
    return tuple(tuple(r[a][c] * r[b][d] for c, d in _ALL_PLACES) for a, b in _ALL_PLACES)


def _symmetric(r: Matrix) -> Matrix:
    """The same for a symmetric M, whose off-diagonal components each stand in two places."""
    return tuple(
        tuple(
            r[a][c] * r[b][d] if c == d else r[a][c] * r[b][d] + r[a][d] * r[b][c]
            for c, d in SYMMETRIC_PLACES
        )
        for a, b in SYMMETRIC_PLACES
    )


def _traceless(r: Matrix) -> Matrix:
    """The symmetric representation without its trace, which only shifts the energy."""
    trace = algebra.from_integers([[int(a < 3 and b < 3) for b in range(6)] for a in range(6)])
    return algebra.add([_symmetric(r), algebra.scale(trace, Fraction(-1, 3))])


DM = Term("dm", ("Dx", "Dy", "Dz"), _vector, is_odd=True)
SYMMETRIC = Term("symmetric", tuple("G" + name for name in SYMMETRIC_COMPONENTS), _symmetric)
G_TENSOR = Term("g", tuple("g" + "xyz"[a] + "xyz"[b] for a, b in _ALL_PLACES), _general)
ANISOTROPY = Term("anisotropy", tuple("A" + name for name in SYMMETRIC_COMPONENTS), _traceless)
STEVENS = {
    rank: Term(f"stevens{rank}", stevens.names(rank), partial(stevens.represent, rank))
    for rank in (2, 4, 6)
}
SITE_TERMS = (G_TENSOR, ANISOTROPY, *STEVENS.values())


def term_named(name: str) -> Term:
    terms = {term.name: term for term in (DM, SYMMETRIC, *SITE_TERMS)}
    if name not in terms:
        raise JsymmError(f"there is no term {quoted(name)}. Choose from: {', '.join(terms)}.")
    return terms[name]


@lru_cache(maxsize=8192)
def representation(term: Term, proper: Rotation, flips: bool) -> Matrix:
    """ρ(g) for an operation whose proper part is given, and which may reverse the bond."""
    if flips:
        unflipped = representation(term, proper, False)
        return algebra.scale(unflipped, -1) if term.is_odd else unflipped
    return term.represent(proper.matrix)
