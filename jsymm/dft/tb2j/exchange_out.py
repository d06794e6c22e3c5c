"""TB2J's exchange.out. There, H = −Σ nᵢᵀ M nⱼ over both directions of each bond, for unit vectors.

So one bond, counted once, has the coupling K = −2 M, with M = J_iso + J_ani + A(DMI). Some files
split J_iso into Jprime (nᵢ·nⱼ) + B (nᵢ·nⱼ)². Single-ion terms are −k1 (n·e)² and −nᵀ A n.
"""

import re
from dataclasses import dataclass

import numpy as np

from jsymm.arrays import Floats, FrozenArrays, Ints, norms
from jsymm.errors import JsymmError, naming, quoted
from jsymm.files import PathLike
from jsymm.structure.elements import mixture
from jsymm.structure.objects import from_cartesian
from jsymm.structure.structure import MAX_SITES, Structure, check_site_count
from jsymm.structure.text import read_text
from jsymm.tensors.exchange import DM_UNITS, as_matrices, dm_vectors

_NUMBER = re.compile(r"[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?|nan|inf)", re.ASCII)
_ATOM = re.compile(r"\s*(([A-Z][a-z]?)\d+)\s(.*)")
_BOND = re.compile(r"\s*(\S+)\s+(\S+)\s*\(([^()]*)\)([^()]*)\(([^()]*)\)")
_PARTS = {
    "J_iso": (re.compile(r"^\s*J_iso:(.*)", re.M), 1),
    "DMI": (re.compile(r"^\s*(?:\[\w+!\])?\s*DMI:\s*\(([^()]*)\)", re.M), 3),
    "J_ani": (re.compile(r"^\s*(?:\[\w+!\])?\s*J_ani:\s*\[\[(.*?)\]\]", re.M | re.S), 9),
    "Jprime": (re.compile(r"^\s*(?:\[\w+!\])?\s*Jprime:(.*?), *B:", re.M), 1),
    "B": (re.compile(r"^\s*(?:\[\w+!\])?\s*Jprime:.*?B:(.*)", re.M), 1),
}


@dataclass(frozen=True, eq=False)
class Tb2jFile(FrozenArrays):
    """`couplings` has K in meV for each listed row (i, j, R) of `bonds`, reverses included."""

    structure: Structure
    moments: Floats  # in Bohr magnetons: (atoms, 3), or (atoms, 1) for a collinear run
    bonds: Ints
    couplings: Floats
    is_isotropic: bool
    splitting: Floats | None  # for each bond: what Jprime adds to K, and the factor of (nᵢ·nⱼ)²
    single_ion: Floats  # (atoms, 3, 3), for unit spins and a plus sign
    preamble: str  # all that stands before the first bond


def _numbers(text: str, count: int | None, what: str) -> Floats:
    values = np.array(_NUMBER.findall(text), dtype=float)
    is_clean = not _NUMBER.sub("", text).strip(" \t\n,[]")
    if not is_clean or len(values) != (count or len(values)) or not (np.abs(values) < 1e9).all():
        raise JsymmError(f"cannot read {what} from {quoted(text.strip())}.", "bad-number")
    return values


def read_tb2j(path: PathLike, max_sites: int = MAX_SITES) -> Tb2jFile:
    with naming(str(path)):
        text = read_text(path)
        cell = re.search(r"^\s*Cell \(Angstrom\):(.*?)^\s*=+", text, re.M | re.S)
        atoms = re.search(r"^\s*Atoms:(.*?)^\s*Total", text, re.M | re.S)
        start = re.search(r"^\s*Exchange:.*?(?=^\s*-{20})", text, re.M | re.S)
        if not (cell and atoms and start):
            raise JsymmError(
                "it lacks the Cell, Atoms or Exchange section of TB2J's exchange.out.", "bad-syntax"
            )
        rows = [match for line in atoms[1].split("\n") if (match := _ATOM.fullmatch(line))]
        check_site_count(len(rows), max_sites)
        columns = [_numbers(row[3], None, f"atom {row[1]}") for row in rows]
        if {len(column) for column in columns} not in ({5}, {7}):
            raise JsymmError("its atoms need a position, a charge and a moment.", "bad-syntax")
        table, labels = np.array(columns), tuple((row[1],) for row in rows)
        structure = from_cartesian(
            _numbers(cell[1], 9, "the cell").reshape(3, 3),
            table[:, :3],
            tuple(mixture([(row[2], 1.0)]) for row in rows),
            (True, True, True),
            file_labels=labels,
            source=str(path),
        )
        blocks = [
            b for b in re.split(r"^\s*-{20,}\s*$", text[start.end() :], flags=re.M) if b.strip()
        ]
        found = _bonds(blocks, structure)
        single_ion = _single_ion(text[: start.start()], [label for (label,) in labels])
    return Tb2jFile(structure, table[:, 4:], *found, single_ion, text[: start.end()])


def _single_ion(preamble: str, labels: list[str]) -> Floats:
    found = np.zeros((len(labels), 3, 3))
    for section in re.findall(r"(?ims)^\s*single.ion anisotropy(.*?)(?=^\s*={20}|\Z)", preamble):
        section = re.sub(r"-{20,}", "", section)  # TB2J 0.9 rules off each atom
        _, *parts = re.split(r"(?m)^\s*([A-Z][a-z]?\d+)\s", section)
        for label, body in zip(parts[::2], parts[1::2], strict=True):
            values = _numbers(re.sub("[()]", " ", body), None, f"the anisotropy of {label}")
            if label not in labels or len(values) not in (4, 9):
                raise JsymmError(f"cannot read the single-ion anisotropy of {label}.", "bad-syntax")
            axis = values[1:4] / (norms(values[1:4]) or 1.0)
            matrix = values.reshape(3, 3) if len(values) == 9 else values[0] * np.outer(axis, axis)
            found[labels.index(label)] -= (matrix + matrix.T) / 2
    return found


def _bonds(blocks: list[str], structure: Structure) -> tuple[Ints, Floats, bool, Floats | None]:
    sites = {labels[0]: k for k, labels in enumerate(structure.file_labels)}
    found: dict[tuple[int, ...], Floats] = {}
    kinds, splitting = set(), []
    for block in blocks:
        title = quoted(" ".join(block.split()[:9]))
        head = _BOND.match(block)
        if not head or not {head[1], head[2]} <= sites.keys() or len(sites) != len(structure):
            raise JsymmError(f"cannot read the bond {title}.", "bad-syntax")
        i, j, offset = sites[head[1]], sites[head[2]], _numbers(head[3], 3, "a cell offset")
        vector = (structure.positions[j] - structure.positions[i] + offset) @ structure.cell
        miss = norms(vector - _numbers(head[5], 3, "a bond vector"))
        if miss > 0.02 + 0.002 * np.abs(offset).sum() or norms(vector) < 0.1:
            raise JsymmError(
                f"the vector of the bond {title} does not join two atoms.", "bad-syntax"
            )
        parts = {
            name: _numbers(match[1], count, f"{name} of {title}")
            for name, (pattern, count) in _PARTS.items()
            if (match := pattern.search(block))
        }
        kinds.add(frozenset(parts))
        key = (i, j, *map(round, offset))
        if "J_iso" not in parts or len(kinds) > 1 or key in found:
            raise JsymmError(f"the bond {title} lacks a line, or is listed twice.", "bad-syntax")
        matrix = parts["J_iso"] * np.eye(3) + parts.get("J_ani", np.zeros(9)).reshape(3, 3)
        found[key] = -2 * (matrix + as_matrices(parts.get("DMI", np.zeros(3)), DM_UNITS))
        if "B" in parts:
            splitting.append(-2 * np.append(parts["Jprime"] - parts["J_iso"], parts["B"]))
    if not found:
        raise JsymmError("it lists no bond.", "bad-syntax")
    is_isotropic = not kinds.pop() & {"DMI", "J_ani"}
    return (
        np.array(list(found)),
        np.array(list(found.values())),
        is_isotropic,
        np.array(splitting) if splitting else None,
    )


def tb2j_text(original: Tb2jFile, bonds: Ints, couplings: Floats, splitting: Floats) -> str:
    """The original's sections with these bonds, which hold both directions."""
    structure = original.structure
    remark = "Symmetrised by jsymm (jsymm-tb2j 1).\n"
    preamble = re.sub(
        r"(?m)^(?=Generation time)", remark, original.preamble.replace(remark, ""), count=1
    )
    lines = [preamble.rstrip("\n")]

    def numbers(values: Floats, digits: int = 6) -> list[str]:
        return [f"{round(value, digits) + 0.0: .{digits}f}" for value in values.tolist()]

    for (i, j, *offset), coupling, (shift, b) in zip(
        bonds.tolist(), -couplings / 2, -splitting / 2, strict=True
    ):
        vector = (structure.positions[j] - structure.positions[i] + offset) @ structure.cell
        (isotropic,) = numbers(np.trace(coupling)[None] / 3)
        names = "".join(f"   {structure.file_labels[site][0]:3}" for site in (i, j))
        cell = ", ".join(f"{n:3}" for n in offset)
        lines.append("-" * 88)
        geometry = f"({', '.join(numbers(vector, 3))}) {norms(vector):6.3f}"
        lines.append(f"{names}   ({cell}) {isotropic}   {geometry} ")
        lines.append(f"J_iso: {isotropic} ")
        if b:
            prime, factor = numbers(np.array([np.trace(coupling) / 3 + shift, b]))
            lines.append(f"[Testing!] Jprime: {prime},  B: {factor}")
        if not original.is_isotropic:
            rest = (coupling + coupling.T) / 2 - np.trace(coupling) / 3 * np.eye(3)
            lines.append(f"[Testing!] DMI: ({' '.join(numbers(dm_vectors(coupling)))})")
            lines += [
                "[Testing!]J_ani:",
                "[[" + "]\n [".join(" ".join(numbers(r)) for r in rest) + "]]",
            ]
    return "\n".join(lines) + "\n"
