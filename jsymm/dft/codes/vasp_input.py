"""INCAR, POSCAR, KPOINTS and POTCAR for each run, from the user's own folder."""

import itertools
import re
import textwrap
from pathlib import Path

import numpy as np

from jsymm.arrays import Floats, inverse, norms
from jsymm.checks import optional_number
from jsymm.dft.codes.classes import VASP
from jsymm.dft.codes.templates import (
    band_count,
    keeps_third_vector,
    magnetic_signs,
    net_moments,
    number_row,
    scaled_mesh,
    species_of_atoms,
)
from jsymm.dft.plan.plan import Plan
from jsymm.errors import JsymmError, Note
from jsymm.structure.formats.incar import expanded_list, is_true, parse_incar, starting_moments
from jsymm.structure.formats.parsing import element_in, numbers, rows_of
from jsymm.structure.formats.vasp import species_counts
from jsymm.structure.load import load
from jsymm.structure.text import read_text

_CONSTRAINT_ADVICE = """\
# I_CONSTRAINED_M = 4 holds a moment's direction and sense, and needs VASP 6.4 or later. Before
# that, use 1, which holds only its axis. Raise LAMBDA until E_p in OSZICAR is negligible.
"""


def moment_tags(plan: Plan, moments: Floats) -> dict[str, str]:
    """The tags that start these moments, and hold them unless the plan is collinear."""
    if plan.method == "collinear":
        return {"ISPIN": "2", "LORBIT": "11", "MAGMOM": _repeated(moments[:, 2])}
    listed = " ".join(f"{x + 0.0:.6g}" for x in moments.round(6).ravel())
    tags = {"LNONCOLLINEAR": ".TRUE."}
    tags |= {"LSORBIT": ".TRUE."} if plan.model.analysis.settings.spin_orbit else {}
    tags |= {"SAXIS": "0 0 1", "ISYM": "-1", "LORBIT": "11", "I_CONSTRAINED_M": "4", "LAMBDA": "10"}
    return tags | {"MAGMOM": listed, "M_CONSTR": listed}


def _repeated(values: Floats) -> str:
    texts = itertools.groupby(f"{x + 0.0:.6g}" for x in values.round(6))
    groups = [(text, len(list(same))) for text, same in texts]
    return " ".join(
        f"{count}*{text}" if count > 3 else " ".join([text] * count) for text, count in groups
    )


def incar_text(tags: dict[str, str], width: int = 120) -> str:
    """The tags as an INCAR. VASP cuts long lines, so those are continued."""
    advice = _CONSTRAINT_ADVICE if tags.get("I_CONSTRAINED_M") == "4" else ""
    lines = (
        textwrap.wrap(f"{tag} = {value}", width, break_long_words=False, break_on_hyphens=False)
        if not value.startswith('"')
        else [f"{tag} = {value}"]
        for tag, value in tags.items()
    )
    return advice + "".join(" \\\n  ".join(parts) + "\n" for parts in lines)


class VaspInputs:
    def __init__(self, plan: Plan, path: Path) -> None:
        folder = path if path.is_dir() else path.parent
        self._plan, self._is_collinear = plan, plan.method == "collinear"
        incar = folder / "INCAR" if path.is_dir() else path
        if not (incar.is_file() and (folder / "POSCAR").is_file()):
            raise JsymmError(
                "a template for VASP is a folder with INCAR, POSCAR, KPOINTS and POTCAR."
            )
        self._given, self._template = parse_incar(read_text(incar)), load(folder / "POSCAR")
        self.notes = self._sorted_settings()
        counts = species_counts(read_text(folder / "POSCAR"))
        self._elements = [self._template.elements[k] for k in np.cumsum(counts) - 1]
        self._potentials = self._read_potentials(folder / "POTCAR")
        self._lists = {
            tag: expanded_list(value)[: len(counts)]
            for tag, value in self._given.items()
            if VASP.of(tag) == "by_species"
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
                *([optional_number(x) for x in values] for values in self._lists.values()),
                strict=True,
            )
        )
        kinds = np.repeat(np.arange(len(counts)), counts).tolist()
        found = np.array(species_of_atoms(plan, self._template, kinds, traits))
        self._tags, self._nets, self._sizes = self._for_the_cell()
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

    def _sorted_settings(self) -> list[Note]:
        """The notes on the template's tags, by their classes."""
        given, has_coupling = self._given, self._plan.model.analysis.settings.spin_orbit
        if not self._is_collinear and given.get("I_CONSTRAINED_M", "")[:1] == "2":
            raise JsymmError(
                "its I_CONSTRAINED_M = 2 would also force the size of each moment. Set 4 or 1."
            )
        # A switch that is off asks for nothing.
        names = [tag for tag, x in given.items() if x.strip(".").upper() not in ("F", "FALSE")]
        names = [tag for tag in names if not (tag == "LSORBIT" and has_coupling)]
        own = ("I_CONSTRAINED_M", "LAMBDA") if self._is_collinear else ("NUPDOWN", "ISYM")
        dropped = [tag for tag in own if tag in given] + ["NSW"] * (given.get("NSW", "0") != "0")
        keeps_c = keeps_third_vector(self._template, self._plan.supercell)
        return VASP.notes(names, keeps_c and given.get("IDIPOL", "3")[:1] == "3", dropped)

    def _for_the_cell(self) -> tuple[dict[str, str], Floats | None, Floats]:
        """The tags of all runs, each run's net moment if it is fixed, and each atom's moment."""
        given, plan, template = self._given, self._plan, self._template
        tags = {k: x for k, x in given.items() if VASP.of(k) in ("kept", "along_c", "unknown")}
        starts = starting_moments(given, len(template))
        starts = np.zeros(len(template)) if starts is None else starts
        signs = magnetic_signs(plan, template, starts if starts.ndim == 1 else starts[:, 2])
        # VASP's moments are only a start, and the template's are the user's own choice of one.
        sizes, elements = norms(starts.reshape(len(starts), -1)), np.array(template.elements)
        own = np.array([sizes[elements == name].max(initial=0) for name in plan.supercell.elements])
        values = {
            k: numbers(x.split(), 1, k)[0] for k, x in given.items() if VASP.of(k) == "scaled"
        }
        is_fixed = self._is_collinear and values.get("NUPDOWN", -1) >= 0
        nets, note = net_moments(plan, signs, values["NUPDOWN"] if is_fixed else None, "NUPDOWN")
        self.notes += [note] * is_fixed
        if "NBANDS" in values:
            had_spinors = is_true(given, "LSORBIT", "LNONCOLLINEAR")
            tags["NBANDS"] = str(band_count(plan, values["NBANDS"], signs, nets, had_spinors))
        if "NELECT" in values:
            tags["NELECT"] = f"{values['NELECT'] * len(own) / len(template):.10g}"
        return tags, nets if is_fixed else None, own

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
            [round(n) for n in numbers(rows[2], 3, "the mesh")],
            self._template,
            self._plan.supercell,
        )
        lines = "The template's density", "0", rows[1][0], " ".join(map(str, mesh))
        return {"KPOINTS": "\n".join([*lines, *map(" ".join, rows[3:4])]) + "\n"}

    def files(self, run: int) -> dict[str, str]:
        """The four inputs of one run."""
        tags, moments = dict(self._tags), self._plan.moments(run)
        tags |= {tag: " ".join(own[k] for k in self._species) for tag, own in self._lists.items()}
        planned = np.maximum(norms(moments), 1e-9)
        moments = moments * (np.where(self._sizes, self._sizes, planned) / planned)[:, None]
        if self._nets is not None:
            # A negative NUPDOWN would mean a free moment, so all spins are reversed instead.
            moments = moments * np.copysign(1, self._nets[run] + 0.0)
            tags["NUPDOWN"] = f"{abs(self._nets[run]):.10g}"
        own = moment_tags(self._plan, moments[self._order])
        for tag in ("I_CONSTRAINED_M", "LAMBDA"):
            if (value := tags.pop(tag, "0")) != "0" and not self._is_collinear:
                own[tag] = value
        return {"INCAR": incar_text(tags | own | {"NSW": "0", "IBRION": "-1"}), **self._shared}
