"""From measured operations to their space group, which spglib names once for each kind.

Moving the origin by o adds (R − 1) o to each translation. Integer row operations turn the stack of
the generators' R − 1 into independent rows and rows of zeros. The same operations on the
translations give, in the first rows, an origin; in the others, numbers that no origin changes.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import spglib

from jsymm.arrays import IDENTITY, Floats, Ints, nearest_integers
from jsymm.structure.geometry import generic_lattice
from jsymm.structure.spglib_calls import quietly
from jsymm.symmetry.setting import Setting, generators_of, product_table

# Screw and glide parts are multiples of 1/12.
_STEPS = 12


class _PointGroup(NamedTuple):
    """The last three matrices act on the generators' translations, laid end to end."""

    products: Ints
    generators: list[int]
    lattice: Floats
    to_origin: Floats
    to_invariants: Floats
    from_invariants: Floats


def _separated(matrix: Ints) -> tuple[Ints, int]:
    """A unimodular U that leaves non-zero only the first rows of U @ matrix, and their number."""
    rows, done = np.hstack([matrix, np.eye(len(matrix), dtype=np.int64)]).tolist(), []
    for column in range(3):
        while live := [row for row in rows if row[column]]:
            pivot = min(live, key=lambda row: abs(row[column]))
            if len(live) == 1:
                rows.remove(pivot)
                done.append(pivot)
            for row in live:
                if row is not pivot:
                    factor = row[column] // pivot[column]
                    row[:] = [a - factor * b for a, b in zip(row, pivot, strict=True)]
    return np.array(done + rows)[:, 3:], len(done)


@lru_cache(maxsize=1024)
def _point_group(key: bytes) -> _PointGroup | None:
    rotations = np.frombuffer(key, dtype=np.int64).reshape(-1, 3, 3)
    if (products := product_table(rotations)) is None:
        return None
    generators = generators_of(products) or [0]
    stack = nearest_integers(rotations[generators] - IDENTITY).reshape(-1, 3)
    change, rank = _separated(stack)
    rows = (change[:rank] @ stack).astype(float)
    to_origin = -rows.T @ np.linalg.inv(rows @ rows.T) @ change[:rank]
    return _PointGroup(
        products,
        generators,
        generic_lattice(rotations),
        to_origin,
        (_STEPS * change[rank:]).astype(float),
        np.linalg.inv(change)[:, rank:].round() / _STEPS,
    )


@lru_cache(maxsize=2048)
def _space_group(key: bytes, invariants: tuple[int, ...]) -> Setting | None:
    rotations, point = np.frombuffer(key, dtype=np.int64).reshape(-1, 3, 3), _point_group(key)
    assert point is not None
    given = (point.from_invariants @ invariants).reshape(-1, 3)
    translations, reached, table = np.zeros((len(rotations), 3)), [0], point.products.tolist()
    for h in reached:
        for g, shift in zip(point.generators, given, strict=True):
            if table[g][h] not in reached:
                reached.append(table[g][h])
                translations[reached[-1]] = rotations[g] @ translations[h] + shift
    translations = np.rint(translations * _STEPS) % _STEPS / _STEPS
    composed = (translations @ rotations.swapaxes(1, 2) + translations[:, None]) - translations[
        point.products
    ]
    if np.abs(composed - np.rint(composed)).max() > 1e-6:
        return None  # operations that only nearly hold need not form a group
    kind = quietly(
        spglib.get_spacegroup_type_from_symmetry,
        rotations,
        translations,
        point.lattice,
    )
    if kind is None:
        return None
    return Setting(
        kind.number, kind.international_short, None, rotations, translations, point.products
    )


def named_group(rotations: Ints, translations: Floats) -> tuple[Setting, Floats] | None:
    """The group of operations in a primitive basis, identity first, and its fractional origin.

    Only the generators' translations are read, so the caller must check the result.
    """
    key = rotations.tobytes()
    if (point := _point_group(key)) is None:
        return None
    given = translations.take(point.generators, 0).ravel()
    invariants = tuple([round(x) % _STEPS for x in point.to_invariants.dot(given).tolist()])
    group = _space_group(key, invariants)
    return None if group is None else (group, point.to_origin.dot(given))
