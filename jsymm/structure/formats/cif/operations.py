"""Operations written as x,y,z triplets."""

import re
from functools import lru_cache

import numpy as np

from jsymm.arrays import Floats, nearest_integers, read_only
from jsymm.errors import JsymmError, quoted
from jsymm.structure.geometry import volume

MAX_OPERATIONS = 20_000
_ONE_MATRIX = np.dtype("V128")
_SUMMAND = re.compile(
    r"([+-]?)(?:(\d{1,9}\.?\d*|\.\d+)(?:/([1-9]\d{0,8}))?)?\*?([xyz])?(?:/([1-9]\d{0,8}))?",
    re.ASCII,
)


@lru_cache(maxsize=8192)
def parse_operation(text: str) -> Floats:
    """The 4×4 affine matrix of a triplet. A magCIF's time reversal is dropped."""
    parts = "".join(text.lower().replace("'", "").replace('"', "").split()).split(",")
    if len(parts) == 4 and parts[3] in ("1", "+1", "-1", ""):
        parts.pop()
    rows = [row for row in map(parse_row, parts) if row]
    if len(rows) == len(parts) == 3:
        matrix = np.array((*rows[0], *rows[1], *rows[2], 0.0, 0.0, 0.0, 1.0)).reshape(4, 4)
        if abs(abs(volume(matrix[:3, :3])) - 1) < 1e-6:
            return read_only(matrix)
    raise JsymmError(f"{quoted(text)} is not a symmetry operation. Correct it.", "bad-symmetry")


@lru_cache(maxsize=1024)
def parse_row(text: str) -> tuple[float, ...] | None:
    row = [0.0] * 4
    for summand in re.split(r"(?<=[^+-])(?=[+-])", text.replace("+-", "-")):
        match = _SUMMAND.fullmatch(summand)
        if not match or not (match[2] or match[4]):
            return None
        sign, digits, denominator, axis, divisor = match.groups()
        value = _unrounded(digits or "1") / int(denominator or 1) / int(divisor or 1)
        row["xyz".index(axis) if axis else 3] += -value if sign == "-" else value
    return tuple(row)


def _unrounded(digits: str) -> float:
    """Read 0.333 and 0.6667 as the thirds that they stand for."""
    value = float(digits)
    decimals = len(digits.partition(".")[2])
    if decimals >= 2:
        for denominator in (12, 72) if decimals > 3 else (12,) if decimals > 2 else (6,):
            nearest = round(value * denominator) / denominator
            if abs(nearest - value) < 10.0**-decimals:
                return nearest
    return value


def _keys(matrices: Floats) -> list[bytes]:
    scale = 55440  # a multiple of every denominator up to 12
    integers = nearest_integers(matrices.ravel() * scale)
    integers[3::4] %= scale
    keys: list[bytes] = integers.view(_ONE_MATRIX).tolist()
    return keys


@lru_cache(maxsize=512)
def operation_group(triplets: tuple[str, ...], centrings: tuple[str, ...]) -> tuple[Floats, int]:
    """The group (n, 4, 4) that the triplets generate, and how many of its members were listed.

    The listed members come first, in their order.
    """
    if len(triplets) * max(len(centrings), 1) > MAX_OPERATIONS:
        raise JsymmError(f"more than {MAX_OPERATIONS:,} operations are listed.", "too-large")
    matrices = np.concatenate(list(map(parse_operation, triplets))).reshape(-1, 4, 4)
    if centrings:
        shifts = np.array(list(map(parse_operation, centrings)))
        matrices = (shifts[:, None] @ matrices).reshape(-1, 4, 4)
    keys = _keys(matrices)
    if _is_group(matrices, keys):
        return read_only(matrices), len(keys)
    listed = dict(zip(keys, matrices, strict=True))
    if _UNIT not in listed:
        listed = {_UNIT: np.eye(4), **listed}
    return read_only(np.array(list((listed | _closure(listed)).values()))), len(listed)


_UNIT = _keys(np.eye(4))[0]


def _is_group(matrices: Floats, keys: list[bytes]) -> bool:
    """Whether the list is closed under products, as most are. `_closure` takes thrice as long.

    It is, if a few members each permute the list, and their products reach all of it.
    """
    places = dict(zip(keys, range(len(keys)), strict=True))
    if len(places) < len(keys) or _UNIT not in places:
        return False
    reached, left, rows = [places[_UNIT]], set(places.values()) - {places[_UNIT]}, []
    while left:
        products = _keys(matrices.reshape(-1, 4).dot(matrices[max(left)]))
        try:
            rows.append([places[key] for key in products])
        except KeyError:
            return False
        for place in reached:
            for row in rows:
                if row[place] in left:
                    left.remove(row[place])
                    reached.append(row[place])
    return True


def _closure(listed: dict[bytes, Floats]) -> dict[bytes, Floats]:
    group: dict[bytes, Floats] = {_UNIT: np.eye(4)}
    generators: list[Floats] = []
    for key, matrix in listed.items():
        if key in group:
            continue
        generators.append(matrix)
        fresh = list(group.values())
        while fresh:
            products = (np.array(generators)[:, None] @ np.array(fresh)).reshape(-1, 4, 4)
            if len(group) > max(192, 4 * len(listed)) or np.abs(products[:, :, :3]).max() > 1e3:
                raise JsymmError(
                    "the listed symmetry operations do not form a space group. Look for a "
                    "mistyped one, or delete the list so that the symbol is used.",
                    "bad-symmetry",
                )
            found = dict(zip(_keys(products), products, strict=True))
            fresh = [product for name, product in found.items() if name not in group]
            group = found | group
    return group


def is_part(operations: Floats, group: Floats) -> bool:
    return set(_keys(operations)) <= set(_keys(group))
