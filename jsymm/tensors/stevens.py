"""Stevens operators O[k,q] for classical spins: harmonic polynomials with integer coefficients.

O[k,±q] is the real or imaginary part of (x + iy)^q, times the q-th derivative of the Legendre
polynomial P_k in its smallest integers: O[2,0] = 3z² − r², O[2,1] = xz, O[2,-2] = 2xy.
"""

import itertools
import math
from functools import cache, lru_cache

import numpy as np

from jsymm.algebra import matrix as algebra
from jsymm.algebra.field import ONE, ZERO, Scalar, rational
from jsymm.algebra.matrix import Matrix
from jsymm.algebra.polynomial import Monomial, Polynomial
from jsymm.arrays import Floats, read_only

_AXES = "xyz"


def orders(rank: int) -> list[int]:
    """The q of a rank, as 0, 1, −1, 2, −2, ..., so that parameters take the lowest |q|."""
    return [0, *(sign * q for q in range(1, rank + 1) for sign in (1, -1))]


def names(rank: int) -> tuple[str, ...]:
    """The names of the coefficients of a rank: B40, B41, B4m1, ..."""
    return tuple("B" + label(rank, q) for q in orders(rank))


def label(rank: int, q: int) -> str:
    """How O[rank,q] is called in the name of a parameter: 40, 41, 4m1; or z, x, y for rank 1."""
    return "zxy"[q] if rank == 1 else f"{rank}{'m' * (q < 0)}{abs(q)}"


@cache
def polynomial(rank: int, q: int) -> Polynomial:
    """O[rank,q] as a polynomial in the symbols x, y and z."""
    m = abs(q)
    planar = Polynomial(
        (("x",) * (m - n) + ("y",) * n, rational(math.comb(m, n) * (-1) ** (n // 2)))
        for n in range(q < 0, m + 1, 2)
    )
    weights = [
        (-1) ** n
        * math.comb(rank, n)
        * math.comb(2 * rank - 2 * n, rank)
        * math.perm(rank - 2 * n, m)
        for n in range((rank - m) // 2 + 1)
    ]
    axial = Polynomial(
        (("r²",) * n + ("z",) * (rank - m - 2 * n), rational(weight // math.gcd(*weights)))
        for n, weight in enumerate(weights)
    )
    return planar.times(axial.substituted({"r²": Polynomial(((a, a), ONE) for a in _AXES)}))


@cache
def _repeats(monomial: Monomial) -> int:
    """a! b! c! for the monomial xᵃ yᵇ zᶜ."""
    return math.prod(math.factorial(monomial.count(axis)) for axis in _AXES)


def _inner(left: Polynomial, right: Polynomial) -> Scalar:
    """Σ a! b! c! p_abc q_abc: a product that rotations keep, with orthogonal O[k,q]."""
    shared = (monomial for monomial in left.terms if monomial in right.terms)
    return sum((left.terms[x] * right.terms[x] * _repeats(x) for x in shared), ZERO)


@lru_cache(maxsize=1024)
def represent(rank: int, rotation: Matrix) -> Matrix:
    """The matrix that takes the coefficients of p(S) = Σ B_q O[k,q](S) to those of p(RᵀS)."""
    axes = {
        name: Polynomial(((axis,), value) for axis, value in zip(_AXES, column, strict=True))
        for name, column in zip(_AXES, algebra.transpose(rotation), strict=True)
    }
    basis = [polynomial(rank, q) for q in orders(rank)]
    turned = [member.substituted(axes) for member in basis]
    return tuple(
        tuple(_inner(member, image) / norm for image in turned)
        for member in basis
        for norm in [_inner(member, member)]
    )


@cache
def tensors(rank: int) -> Floats:
    """(2k + 1, 3, ..., 3): for each O[k,q], the symmetric tensor T with O(S) = T · S ⊗ ... ⊗ S."""
    found = np.zeros((2 * rank + 1, *[3] * rank))
    for column, q in enumerate(orders(rank)):
        for axes in itertools.product(range(3), repeat=rank):
            monomial = tuple(sorted(_AXES[axis] for axis in axes))
            share = _repeats(monomial) / math.factorial(rank)
            found[(column, *axes)] = share * float(polynomial(rank, q).coefficient(monomial))
    return read_only(found)


def from_quadratic(matrices: Floats) -> Floats:
    """The coefficients of rank 2 for traceless symmetric matrices (n, 3, 3)."""
    flat = tensors(2).reshape(5, 9)
    coefficients: Floats = matrices.reshape(-1, 9) @ flat.T / (flat**2).sum(axis=1)
    return coefficients
