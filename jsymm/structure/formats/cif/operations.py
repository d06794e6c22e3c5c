"""Operations written as x,y,z triplets."""

import re
from functools import lru_cache

import numpy as np

from jsymm.arrays import Floats, nearest_integers, read_only
from jsymm.errors import JsymmError, quoted

MAX_OPERATIONS = 20_000
_SUMMAND = re.compile(
    r"([+-]?)(?:(\d{1,9}\.?\d*|\.\d+)(?:/([1-9]\d{0,8}))?)?\*?([xyz])?(?:/([1-9]\d{0,8}))?",
    re.ASCII,
)


@lru_cache(maxsize=8192)
def parse_operation(text: str) -> Floats:
    """The 4×4 affine matrix of a triplet. A magCIF's time reversal is dropped."""
    parts = re.sub(r"[\s'\"]", "", text.lower()).split(",")
    if len(parts) == 4 and parts[3] in ("1", "+1", "-1", ""):
        parts.pop()
    rows = [parse_row(part) for part in parts]
    if len(rows) == 3 and all(rows):
        matrix = np.array([*rows, [0, 0, 0, 1]], dtype=float)
        if abs(abs(np.linalg.det(matrix)) - 1) < 1e-6:
            return read_only(matrix)
    raise JsymmError(f"{quoted(text)} is not a symmetry operation. Correct it.", "bad-symmetry")


def parse_row(text: str) -> list[float] | None:
    row = [0.0] * 4
    for summand in re.split(r"(?<=[^+-])(?=[+-])", text.replace("+-", "-")):
        match = _SUMMAND.fullmatch(summand)
        if not match or not (match[2] or match[4]):
            return None
        sign, digits, denominator, axis, divisor = match.groups()
        value = _unrounded(digits or "1") / int(denominator or 1) / int(divisor or 1)
        row["xyz".index(axis) if axis else 3] += -value if sign == "-" else value
    return row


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
    integers = nearest_integers(matrices[:, :3] * scale)
    integers[:, :, 3] %= scale
    return [matrix.tobytes() for matrix in integers]


@lru_cache(maxsize=512)
def operation_group(triplets: tuple[str, ...], centrings: tuple[str, ...]) -> tuple[Floats, int]:
    """The group (n, 4, 4) that the triplets generate, and how many of its members were listed.

    The listed members come first, in their order.
    """
    if len(triplets) * max(len(centrings), 1) > MAX_OPERATIONS:
        raise JsymmError(f"more than {MAX_OPERATIONS:,} operations are listed.", "too-large")
    matrices = np.array([parse_operation(triplet) for triplet in triplets])
    if centrings:
        shifts = np.array([parse_operation(triplet) for triplet in centrings])
        matrices = (shifts[:, None] @ matrices).reshape(-1, 4, 4)
    listed = dict(zip(_keys(matrices), matrices, strict=True))
    (unit,) = _keys(np.eye(4)[None])
    if unit not in listed:
        listed = {unit: np.eye(4), **listed}
    return read_only(np.array(list((listed | _closure(listed, unit)).values()))), len(listed)


def _closure(listed: dict[bytes, Floats], unit: bytes) -> dict[bytes, Floats]:
    group: dict[bytes, Floats] = {unit: np.eye(4)}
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
