"""FHI-aims's geometry.in."""

import numpy as np

from jsymm.structure.formats.parsing import Reading, missing, numbers, rows_of, vectors
from jsymm.structure.structure import Structure


def read_aims(text: str, reading: Reading) -> Structure:
    reading.choose([text], 0)
    rows = rows_of(text, "#")
    cell = vectors([row[1:] for row in rows if row[0] == "lattice_vector"], "lattice_vector", 3)
    names, points, moments = [], [], []
    for keyword, *words in rows:
        if keyword in ("atom", "atom_frac"):
            position = np.array(numbers(words, 3, keyword))
            if len(words) < 4:
                raise missing(f"species after {keyword} {' '.join(words)}")
            names.append(words[3])
            points.append(position if keyword == "atom" else position @ cell)
            moments.append(0.0)
        elif keyword == "initial_moment" and moments:
            moments[-1] = numbers(words, 1, keyword)[0]
    structure = reading.structure(cell, np.reshape(points, (-1, 3)), names)
    return reading.with_moments(structure, lambda: np.array(moments), "initial_moment")
