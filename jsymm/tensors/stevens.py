"""Stevens operators O[k,q] for classical spins: harmonic polynomials with integer coefficients.

O[k,±q] is the real or imaginary part of (x + iy)^q, times the q-th derivative of the Legendre
polynomial P_k in its smallest integers: O[2,0] = 3z² − r², O[2,1] = xz, O[2,-2] = 2xy.
"""

import itertools
import math
from functools import cache

import numpy as np

from jsymm.algebra import matrix as algebra
from jsymm.algebra.field import ONE, ZERO, Scalar, rational
from jsymm.algebra.matrix import Matrix
from jsymm.arrays import Floats, read_only

Powers = tuple[int, int, int]
Polynomial = dict[Powers, Scalar]
_X, _Y, _Z = (1, 0, 0), (0, 1, 0), (0, 0, 1)


def orders(rank: int) -> list[int]:
    """0, 1, −1, 2, −2, ...: parameters are then named after the lowest |q| that they hold."""
    return [0, *(sign * q for q in range(1, rank + 1) for sign in (1, -1))]


def names(rank: int) -> tuple[str, ...]:
    return tuple(f"B{rank}{'m' if q < 0 else ''}{abs(q)}" for q in orders(rank))


def _product(left: Polynomial, right: Polynomial) -> Polynomial:
    result: Polynomial = {}
    for (a, b, c), x in left.items():
        for (d, e, f), y in right.items():
            powers = (a + d, b + e, c + f)
            result[powers] = result.get(powers, ZERO) + x * y
    return {powers: value for powers, value in result.items() if value}


@cache
def polynomial(rank: int, q: int) -> Polynomial:
    m = abs(q)
    planar: Polynomial = {
        (m - n, n, 0): rational(math.comb(m, n) * (-1) ** (n // 2)) for n in range(q < 0, m + 1, 2)
    }
    weights = [
        (-1) ** n
        * math.comb(rank, n)
        * math.comb(2 * rank - 2 * n, rank)
        * math.perm(rank - 2 * n, m)
        for n in range((rank - m) // 2 + 1)
    ]
    axial: Polynomial = {}
    radial: Polynomial = {(0, 0, 0): ONE}
    for n, weight in enumerate(weights):
        z_power: Polynomial = {(0, 0, rank - m - 2 * n): rational(weight // math.gcd(*weights))}
        for powers, value in _product(radial, z_power).items():
            axial[powers] = axial.get(powers, ZERO) + value
        radial = _product(radial, {(2, 0, 0): ONE, (0, 2, 0): ONE, (0, 0, 2): ONE})
    return _product(planar, axial)


def _inner(left: Polynomial, right: Polynomial) -> Scalar:
    """The rotation-invariant product in which different O[k,q] are orthogonal."""
    return algebra.total(
        value * right[powers] * math.prod(map(math.factorial, powers))
        for powers, value in left.items()
        if powers in right
    )


def represent(rank: int, rotation: Matrix) -> Matrix:
    """How the coefficients of p(S) = Σ B_q O[k,q](S) change when p becomes p(RᵀS)."""
    axes = [
        {powers: value for powers, value in zip((_X, _Y, _Z), column, strict=True) if value}
        for column in algebra.transpose(rotation)
    ]

    @cache
    def turned_monomial(powers: Powers) -> Polynomial:
        for axis, (a, b, c) in enumerate((_X, _Y, _Z)):
            if powers[axis]:
                rest = (powers[0] - a, powers[1] - b, powers[2] - c)
                return _product(turned_monomial(rest), axes[axis])
        return {(0, 0, 0): ONE}

    basis = [polynomial(rank, q) for q in orders(rank)]
    columns = []
    for member in basis:
        turned: Polynomial = {}
        for monomial, weight in member.items():
            for powers, value in turned_monomial(monomial).items():
                turned[powers] = turned.get(powers, ZERO) + weight * value
        columns.append(tuple(_inner(other, turned) / _inner(other, other) for other in basis))
    return algebra.transpose(columns)


def evaluate(rank: int, coefficients: Floats, spins: Floats) -> Floats:
    """Σ B_q O[k,q](S) for coefficients (n, 2k + 1) and spins (..., n, 3)."""
    total: Floats = 0.0 * spins[..., 0]
    for column, q in enumerate(orders(rank)):
        for powers, value in polynomial(rank, q).items():
            total = total + coefficients[:, column] * float(value) * (spins**powers).prod(axis=-1)
    return total


@cache
def tensors(rank: int) -> Floats:
    """(2k + 1, 3, ..., 3): for each O[k,q], the symmetric tensor T with O(S) = T · S ⊗ ... ⊗ S."""
    found = np.zeros((2 * rank + 1, *[3] * rank))
    for column, q in enumerate(orders(rank)):
        for axes in itertools.product(range(3), repeat=rank):
            powers = axes.count(0), axes.count(1), axes.count(2)
            share = math.prod(map(math.factorial, powers)) / math.factorial(rank)
            found[(column, *axes)] = share * float(polynomial(rank, q).get(powers, ZERO))
    return read_only(found)


def from_quadratic(matrices: Floats) -> Floats:
    """The coefficients of rank 2 for traceless symmetric matrices (n, 3, 3)."""
    flat = tensors(2).reshape(5, 9)
    coefficients: Floats = matrices.reshape(-1, 9) @ flat.T / (flat**2).sum(axis=1)
    return coefficients
