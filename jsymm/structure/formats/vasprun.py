"""VASP's vasprun.xml. Its parts are found as text, so damage elsewhere in the file is harmless."""

import re

import numpy as np

from jsymm.arrays import Floats
from jsymm.errors import JsymmError
from jsymm.structure.formats.outcar import saxis_axes
from jsymm.structure.formats.parsing import Reading, missing, squeezed_numbers, vectors
from jsymm.structure.structure import Structure


def section(text: str, opening: str, closing: str, last: bool = False) -> str:
    """What stands between them; nothing unless both are there."""
    start = text.rfind(opening) if last else text.find(opening)
    end = text.find(closing, start)
    return text[start + len(opening) : end] if min(start, end) >= 0 else ""


def parameter(text: str, name: str) -> str:
    """As VASP used it, or else as the INCAR gave it."""
    for part in (
        section(text, "<parameters>", "</parameters>"),
        section(text, "<incar>", "</incar>"),
    ):
        if match := re.search(rf'name="{name}" *>([^<]*)<', part):
            return " ".join(match[1].split())
    return ""


def varray(text: str, name: str) -> list[list[str]]:
    body = section(text, f'<varray name="{name}"', "</varray>")
    return [squeezed_numbers(row) for row in re.findall(r"<v[^>]*>([^<]*)</v>", body)]


def read_vasprun(text: str, reading: Reading) -> Structure:
    atoms = section(text, '<array name="atoms"', "</array>")
    # VASP cuts Xe and Zr down to X and r.
    listed = [name.strip() for name in re.findall(r"<rc> *<c>([^<]*)</c>", atoms)]
    names = [{"X": "Xe", "r": "Zr"}.get(name, name) for name in listed]
    parts = [
        part.split("</structure>")[0]
        for part in text.split("<structure")[1:]
        if "</structure>" in part
    ]
    own = [part for part in parts if "primitive_cell" not in part[:40]]
    if not (names and own):
        raise missing(
            "<atominfo> or no whole <structure>", "VASP stopped before them; give the POSCAR"
        )
    steps = [part for part in own if not part.lstrip().startswith("name=")] or own[-1:]
    step = reading.choose(steps, -1)
    cell = vectors(varray(step, "basis"), "the basis", 3)
    points = vectors(varray(step, "positions"), "the positions", len(names)) @ cell
    moments = _moments(text, len(names)) if step is steps[-1] else None
    return reading.structure(cell, points, names, moments=moments)


def _rows(text: str) -> Floats:
    return np.array([row.split() for row in re.findall(r"<r>([^<]*)</r>", text)], dtype=float)


def _moments(text: str, count: int) -> Floats | None:
    """The file has no moments, so they are summed from the projections that LORBIT writes."""
    projected = section(text, "<projected>", "</projected>", last=True)
    bands, _, shares = projected.partition("</eigenvalues>")
    try:
        weights = np.array(varray(text, "weights"), dtype=float)[:, 0]
        filling = _rows(bands)[:, 1].reshape(bands.count('comment="spin'), len(weights), -1)
        on_sites = _rows(shares).sum(axis=1).reshape(-1, *filling.shape[1:], count)
        sums = ((filling * weights[:, None])[..., None] * on_sites).sum(axis=(1, 2))
        axes = saxis_axes(parameter(text, "SAXIS"))
    except (ValueError, IndexError, JsymmError):
        return None
    if len(sums) == 4:
        return np.asarray(sums[1:].T @ axes.T)
    return np.asarray(sums[0] - sums[1]) if len(sums) == 2 else None
