"""INCAR, POSCAR, KPOINTS and POTCAR for each run, from the user's own folder."""

import itertools
import re
import textwrap
from pathlib import Path

import numpy as np

from jsymm.arrays import Floats, inverse
from jsymm.dft.codes.incar import parse_incar
from jsymm.dft.codes.templates import number_row, scaled_mesh, species_of_atoms
from jsymm.dft.plan.planning import Plan
from jsymm.errors import JsymmError, Note
from jsymm.structure.formats.parsing import element_in, numbers, rows_of, whole
from jsymm.structure.formats.vasp import species_counts
from jsymm.structure.load import load
from jsymm.structure.text import read_text

_BY_SPECIES = (
    "LDAUL",
    "LDAUU",
    "LDAUJ",
    "RWIGS",
    "ROPT",
    "POMASS",
    "ZVAL",
    "VDW_C6",
    "VDW_R0",
    "VDW_ALPHA",
    "VCA",
)
# What describes the template's own cell, its magnetic state, or files that a new folder lacks.
_REPLACED = re.compile(
    r"NG[XYZ]F?|MAGMOM|M_CONSTR|SAXIS|ISPIN|LNONCOLLINEAR|LSORBIT|NUPDOWN|ISTART|ICHARG|FERWE|FERDO"
)
_CONSTRAINT_ADVICE = """\
# I_CONSTRAINED_M = 4 holds a moment's direction and sense, and needs VASP 6.4 or later. Before
# that, use 1, which holds only its axis. Raise LAMBDA until E_p in OSZICAR is negligible.
"""


def moment_tags(plan: Plan, moments: Floats) -> dict[str, str]:
    if plan.method == "collinear":
        return {"ISPIN": "2", "LORBIT": "11", "MAGMOM": _repeated(moments[:, 2])}
    listed = " ".join(f"{x + 0.0:.6g}" for x in moments.round(6).ravel())
    tags = {"LNONCOLLINEAR": ".TRUE."}
    tags |= {"LSORBIT": ".TRUE."} if plan.model.analysis.settings.spin_orbit else {}
    tags |= {"SAXIS": "0 0 1", "ISYM": "-1", "LORBIT": "11", "I_CONSTRAINED_M": "4", "LAMBDA": "10"}
    return tags | {"MAGMOM": listed, "M_CONSTR": listed}


def _repeated(values: Floats) -> str:
    groups = [
        (text, len(list(same)))
        for text, same in itertools.groupby(f"{x + 0.0:.6g}" for x in values.round(6))
    ]
    return " ".join(
        f"{count}*{text}" if count > 3 else " ".join([text] * count) for text, count in groups
    )


def incar_text(tags: dict[str, str], width: int = 120) -> str:
    """VASP cuts long lines, so they are continued."""
    advice = _CONSTRAINT_ADVICE if tags.get("I_CONSTRAINED_M") == "4" else ""
    lines = (
        textwrap.wrap(f"{tag} = {value}", width, break_long_words=False, break_on_hyphens=False)
        for tag, value in tags.items()
    )
    return advice + "".join(" \\\n  ".join(parts) + "\n" for parts in lines)


def _expanded(value: str) -> list[str]:
    parts = (word.rpartition("*") for word in value.split())
    return [
        text for count, _, text in parts for _ in range(min(whole(count or "1", "a repeat"), 1000))
    ]


class VaspInputs:
    def __init__(self, plan: Plan, path: Path) -> None:
        folder = path if path.is_dir() else path.parent
        self._plan, self.notes = plan, list[Note]()
        incar = folder / "INCAR" if path.is_dir() else path
        if not (incar.is_file() and (folder / "POSCAR").is_file()):
            raise JsymmError(
                "a template for VASP is a folder with INCAR, POSCAR, KPOINTS and POTCAR."
            )
        self._given, self._template = parse_incar(read_text(incar)), load(folder / "POSCAR")
        counts = species_counts(read_text(folder / "POSCAR"))
        self._elements = [self._template.elements[k] for k in np.cumsum(counts) - 1]
        self._potentials = self._read_potentials(folder / "POTCAR")
        self._lists = {
            tag: _expanded(self._given[tag])[: len(counts)]
            for tag in _BY_SPECIES
            if tag in self._given
        }
        if plan.method != "collinear" and "RWIGS" not in self._lists:
            radii = [
                re.findall(r"RWIGS *= *\S+ *; *RWIGS *= *([\d.]+)", each)
                for each in self._potentials
            ]
            if not radii or not all(radii):
                raise JsymmError(
                    "VASP's constraint needs RWIGS, one for each species. Add it to the INCAR."
                )
            self._lists["RWIGS"] = [each[0] for each in radii]
        if short := [tag for tag, values in self._lists.items() if len(values) < len(counts)]:
            raise JsymmError(
                f"{short[0]} needs a value for each of the POSCAR's {len(counts)} species."
            )
        traits = list(
            zip(
                self._elements,
                self._potentials or self._elements,
                *self._lists.values(),
                strict=True,
            )
        )
        kinds = np.repeat(np.arange(len(counts)), counts).tolist()
        found = np.array(species_of_atoms(plan, self._template, kinds, traits))
        self._order = found.argsort(kind="stable")
        self._species, self._counts = (
            each.tolist() for each in np.unique(found, return_counts=True)
        )
        self._shared = {"POSCAR": self._poscar(), **self._k_points(folder / "KPOINTS")}
        if self._potentials:
            self._shared["POTCAR"] = "".join(self._potentials[k] for k in self._species)
        else:
            order = " ".join(self._elements[k] for k in self._species)
            self.notes.append(
                Note("no-potcar", f"The template has no POTCAR. Give each run one for {order}.")
            )

    def _read_potentials(self, path: Path) -> list[str]:
        if not path.is_file():
            return []
        parts = re.findall(r".*?End of Dataset[^\n]*\n?", read_text(path), re.S)
        titles = [
            (re.findall(r"TITEL *= *\S+ +(\S+)", part) or part.split()[1:2] or ["?"])[0]
            for part in parts
        ]
        if list(map(element_in, titles)) != self._elements:
            raise JsymmError(
                f"its POTCAR has {' '.join(titles)}, but its POSCAR {' '.join(self._elements)}. "
                f"Make them agree."
            )
        return [part if part.endswith("\n") else part + "\n" for part in parts]

    def _poscar(self) -> str:
        cell = self._plan.supercell
        rows = [["jsymm supercell"], ["1.0"], *map(number_row, cell.cell)]
        rows += [
            [self._elements[k] for k in self._species],
            list(map(str, self._counts)),
            ["Direct"],
        ]
        rows += map(number_row, cell.cartesian[self._order] @ inverse(cell.cell))
        return "".join(" ".join(row) + "\n" for row in rows)

    def _k_points(self, path: Path) -> dict[str, str]:
        if not path.is_file():
            return {}  # KSPACING is a density already
        text = read_text(path)
        rows = rows_of(text.partition("\n")[2])
        style = rows[1][0][0].lower() if len(rows) > 2 and rows[0][0] == "0" else ""
        if style == "a":
            return {"KPOINTS": text}
        if style not in ("g", "m"):
            raise JsymmError(
                "a list of k-points cannot be carried over to a supercell. Give an automatic mesh."
            )
        mesh = scaled_mesh(
            [round(n) for n in numbers(rows[2], 3, "the mesh")], self._template, self._plan
        )
        lines = [
            "The template's density",
            "0",
            rows[1][0],
            " ".join(map(str, mesh)),
            *map(" ".join, rows[3:4]),
        ]
        return {"KPOINTS": "\n".join(lines) + "\n"}

    def files(self, run: int) -> dict[str, str]:
        given, is_collinear = self._given, self._plan.method == "collinear"
        tags = {tag: value for tag, value in given.items() if not _REPLACED.fullmatch(tag)}
        tags |= {
            tag: " ".join(values[k] for k in self._species) for tag, values in self._lists.items()
        }
        ratio = len(self._order) / len(self._template)
        had_spinors = any(
            "t" in given.get(tag, "").lower()[:2] for tag in ("LSORBIT", "LNONCOLLINEAR")
        )
        if "NBANDS" in tags:
            bands = (
                numbers(tags["NBANDS"].split(), 1, "NBANDS")[0]
                * ratio
                * (2 - is_collinear)
                / (1 + had_spinors)
            )
            tags["NBANDS"] = str(int(np.ceil(bands)))
        if "NELECT" in tags:
            tags["NELECT"] = f"{numbers(tags['NELECT'].split(), 1, 'NELECT')[0] * ratio:.10g}"
        own = moment_tags(self._plan, self._plan.moments(run)[self._order])
        if is_collinear:
            tags = {
                tag: value
                for tag, value in tags.items()
                if tag not in ("I_CONSTRAINED_M", "LAMBDA")
            }
        else:
            own |= {
                tag: given[tag]
                for tag in ("I_CONSTRAINED_M", "LAMBDA")
                if given.get(tag, "0") != "0"
            }
        return {"INCAR": incar_text(tags | own | {"NSW": "0", "IBRION": "-1"}), **self._shared}
