import random
from fractions import Fraction

import numpy as np
import pytest

from jsymm.algebra.field import ONE, ZERO, surd
from jsymm.algebra.rotation import exact_or_numeric
from jsymm.algebra.sparse import rank
from jsymm.algebra.sums import linear, python_syntax


def random_number(rng):
    return surd(*(Fraction(rng.randint(-6, 6), rng.randint(1, 4)) for _ in range(2)))


def test_the_field_agrees_with_floats():
    rng = random.Random(0)
    for _ in range(200):
        x, y = random_number(rng), random_number(rng) or ONE
        assert float(x * y - x / y + x) == pytest.approx(
            float(x) * float(y) - float(x) / float(y) + float(x)
        )
        assert x / y * y - x == ZERO


def test_rank_agrees_with_numpy():
    rng = random.Random(1)
    for inner in (1, 2, 3, 4):
        left, right = (
            tuple(tuple(random_number(rng) for _ in range(columns)) for _ in range(rows))
            for rows, columns in ((4, inner), (inner, 5))
        )
        product = [
            tuple(
                sum(x * y for x, y in zip(row, column, strict=True))
                for column in zip(*right, strict=True)
            )
            for row in left
        ]
        assert rank(product) == np.linalg.matrix_rank(np.array(product, dtype=float)) == inner


@pytest.mark.parametrize(
    ("degrees", "is_exact"), [(30, True), (90, True), (45, False), (30.001, False)]
)
def test_only_rotations_in_the_field_become_exact(degrees, is_exact):
    c, s = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    assert exact_or_numeric(np.array([[c, -s, 0], [s, c, 0], [0, 0, 1]])).is_exact == is_exact


def test_spelling():
    half = Fraction(1, 2)
    assert (
        python_syntax(linear([surd(-half, 0), surd(0, half), ZERO], ["Dx", "Dy", "Dz"]))
        == "-Dx/2 + sqrt(3)*Dy/2"
    )
