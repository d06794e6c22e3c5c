"""A pw.in for each run, from the user's own. pw.x sets moments by species, so those are split."""

import copy
import os
import re
from pathlib import Path

import numpy as np

from jsymm.arrays import Floats, inverse, norms
from jsymm.checks import optional_number
from jsymm.dft.codes.classes import ESPRESSO
from jsymm.dft.codes.hubbard import check_hubbard, hubbard_rows, species_variables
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
from jsymm.errors import JsymmError, Note, quoted
from jsymm.structure.formats.espresso import structure_of
from jsymm.structure.formats.namelists import Card, PwInput, parse_pw_input
from jsymm.structure.formats.parsing import Reading, whole
from jsymm.structure.text import read_start, read_text

_MOST_SPECIES = 10  # in pw.x as it is usually built
_NEWEST = "7.5"
_STIFFNESS = 0.02  # lambda, in Ry/μB², from version 7.4 on
_RELATIVISTIC = re.compile(rb'(?i)has_so="\s*\.?t|with a fully.relativistic')
_AUGMENTED = re.compile(rb'(?i)is_ultrasoft="\s*\.?t|US +Ultrasoft')
_VALENCE = re.compile(r'(?i)z_valence="\s*([^\s"]+)|(\S+) +Z valence')
_REWRITTEN_CARDS = ("ATOMIC_SPECIES", "ATOMIC_POSITIONS", "K_POINTS", "CELL_PARAMETERS", "HUBBARD")
_RUN_NAMELISTS = ("control", "system", "electrons")


def _meaning(value: object) -> object:
    """Settings in a form in which 5, 5.00 and 5d0 are equal."""
    if isinstance(value, dict | list | tuple):
        return [
            _meaning(each) for each in (sorted(value.items()) if isinstance(value, dict) else value)
        ]
    return str(value).lower() if (number := optional_number(str(value))) is None else number


class EspressoInputs:
    """`version` is that of pw.x. Only a constraint depends on it."""

    def __init__(self, plan: Plan, path: Path, version: str | None) -> None:
        self._plan, self._is_collinear = plan, plan.method == "collinear"
        self._has_coupling = plan.model.analysis.settings.spin_orbit
        self._given = given = parse_pw_input(read_text(path))
        self._template = structure_of(given, Reading(str(path)))
        self._rows = given.card("ATOMIC_SPECIES").rows[: given.integer("ntyp")]
        labels = [row[0].lower() for row in self._rows]
        own = [name.lower() for name, *_ in self._template.file_labels]
        if not set(own) <= set(labels) or any(len(row) < 3 for row in self._rows):
            raise JsymmError(
                "ATOMIC_SPECIES needs a name, a mass and a file for each kind of atom."
            )
        pseudos = given.text("pseudo_dir", namelist="control")
        self._pseudos = (path.parent / Path(pseudos).expanduser()).resolve() if pseudos else None
        self._check()
        self._starts = [given.number("starting_magnetization", k + 1) for k in range(len(labels))]
        # Species that differ only in the sense of their spin are treated alike.
        traits = []
        for k, (name, _, file, *_) in enumerate(self._rows):
            hubbard = hubbard_rows(given, name, "X", self._starts[k] < 0)
            traits.append((file, _meaning([hubbard, species_variables(given, k, 0, None)])))
        kinds = list(map(labels.index, own))
        self._kinds = species_of_atoms(plan, self._template, kinds, traits)
        self._k_points = self._scaled_k_points()
        self.notes = self._sorted_settings()
        self._signs = magnetic_signs(plan, self._template, np.array(self._starts)[kinds])
        self._shared, self._nets = self._for_the_cell()
        if not self._is_collinear:
            self._version = self._version_from(version)
            self._shared |= self._constraint()

    def _pseudopotential(self, kind: int) -> Path:
        """Where pw.x would look for it, as it is usually built."""
        usual = os.environ.get("ESPRESSO_PSEUDO"), "~/espresso/pseudo", "/usr/share/espresso/pseudo"
        folders = [self._pseudos] if self._pseudos else list(filter(None, usual))
        paths = [Path(folder).expanduser() / self._rows[kind][2] for folder in folders]
        return next(filter(Path.is_file, paths), paths[0])

    def _check(self) -> None:
        given, spin_orbit = self._given, self._has_coupling
        if self._plan.method == "torques":
            raise JsymmError(
                "pw.x does not print the constraining field. Plan without --torques, or use VASP."
            )
        check_hubbard(given, self._is_collinear)
        is_fixed = given.text("occupations").lower() in ("", "fixed")
        if is_fixed and not (self._is_collinear and given.text("tot_magnetization")):
            raise JsymmError(
                "pw.x cannot find each run's net moment with fixed occupations. Set occupations "
                "= 'smearing' and degauss."
            )
        heads = [read_start(self._pseudopotential(kind)) for kind in range(len(self._rows))]
        relativistic = [head for head in heads if _RELATIVISTIC.search(head)]
        if not spin_orbit and any(map(_AUGMENTED.search, relativistic)):
            raise JsymmError(
                "pw.x takes its fully relativistic ultrasoft or PAW pseudopotentials only with "
                "spin-orbit coupling. Use scalar-relativistic ones."
            )
        if spin_orbit and all(heads) and not relativistic:
            raise JsymmError(
                "none of its pseudopotentials is fully relativistic. Use such ones, or plan with "
                "--collinear or --no-spin-orbit."
            )

    def _sorted_settings(self) -> list[Note]:
        """The notes on the template's settings, by their classes."""
        given, has_coupling = self._given, self._has_coupling
        names = [name for name in given.cards if name not in _REWRITTEN_CARDS]
        for title, values in given.namelists.items():
            # A switch that is off asks for nothing.
            used = [k for (k, _), x in values.items() if x.lower().strip(".") not in ("f", "false")]
            names += used if title in _RUN_NAMELISTS else [f"&{title}"] * bool(used)
        names = [name for name in names if not (name == "lspinorb" and has_coupling)]
        keeps_c = keeps_third_vector(self._template, self._plan.supercell)
        if (isolation := given.text("assume_isolated").upper()) in ("2D", "ESM"):
            names.append(f"assume_isolated={isolation}")
        is_relaxation = given.text("calculation", namelist="control").lower() not in ("", "scf")
        dropped = {
            "calculation": is_relaxation,
            "scf_must_converge": given.text("scf_must_converge", namelist="electrons"),
            "lambda": self._is_collinear and "lambda" in names,
            "tot_magnetization": not self._is_collinear and "tot_magnetization" in names,
            "starting_ns_eigenvalue": not self._is_collinear and "starting_ns_eigenvalue" in names,
        }
        along_c = keeps_c and given.integer("edir", 3) == 3
        return ESPRESSO.notes(names, along_c, filter(dropped.get, dropped))

    def _scaled_k_points(self) -> Card:
        card = self._given.card("K_POINTS")
        if (
            card.option == "gamma"
            and self._is_collinear
            and len(self._template) <= len(self._kinds)
        ):
            return card
        words = ["1"] * 3 if card.option == "gamma" else [word for row in card.rows for word in row]
        if card.option not in ("gamma", "automatic") or len(words) < 3:
            raise JsymmError(
                "a list of k-points cannot be carried over to a supercell. Use K_POINTS automatic."
            )
        mesh = [whole(word, "K_POINTS") for word in words[:3]]
        scaled = scaled_mesh(mesh, self._template, self._plan.supercell)
        return Card("automatic", [[*map(str, scaled), *[*words[3:], "0", "0", "0"][:3]]])

    def _for_the_cell(self) -> tuple[dict[str, str], Floats | None]:
        """The settings that scale with the cell, and the net moment of each run if it is fixed."""
        given, plan = self._given, self._plan
        values = {"nspin": "2"} if self._is_collinear else {"noncolin": ".true."}
        # Fractional translations enlarge the FFT grid, and each run's spins keep different ones.
        values |= {"ibrav": "0", "nat": str(len(self._kinds)), "force_symmorphic": ".true."}
        is_fixed = self._is_collinear and bool(given.text("tot_magnetization"))
        fixed = given.number("tot_magnetization") if is_fixed else None
        nets, note = net_moments(plan, self._signs, fixed, "tot_magnetization")
        self.notes += [note] * is_fixed
        if given.text("nbnd"):
            count = band_count(
                plan, given.integer("nbnd"), self._signs, nets, given.is_true("noncolin")
            )
            values["nbnd"] = str(count)
        if given.text("tot_charge"):
            ratio = len(self._kinds) / len(self._template)
            values["tot_charge"] = f"{given.number('tot_charge') * ratio:.10g}"
        if any(mesh := [given.integer(f"nqx{axis}") for axis in (1, 2, 3)]) and self._k_points.rows:
            scaled = scaled_mesh([max(n, 1) for n in mesh], self._template, plan.supercell)
            for axis, (wanted, points) in enumerate(
                zip(scaled, map(int, self._k_points.rows[0][:3]), strict=True), 1
            ):
                # The mesh of the exact exchange must divide that of the k-points.
                fitting = (n for n in range(wanted, points) if points % n == 0)
                values[f"nqx{axis}"] = str(next(fitting, points))
        return values, nets if is_fixed else None

    def _version_from(self, stated: str | None) -> tuple[int, int]:
        if stated is None:
            stated = "6.7" if self._given.is_true("lda_plus_u") else _NEWEST
            message = (
                f"The constraints are written for pw.x {stated}. Versions 7.3 and 7.4 each changed "
                "how they are read. Which do you run? If it is another, give --pw-version."
            )
            self.notes.append(Note("pw-version", message))
        if (
            not (match := re.fullmatch(r"v?\.?(\d{1,2})(?:\.(\d{1,2})[\w.]*)?", str(stated)))
            or match[0] == "7"
        ):
            raise JsymmError(f"a version of pw.x is such as 6.7 or 7.5, not {quoted(stated)}.")
        return int(match[1]), int(match[2] or 0)

    def _constraint(self) -> dict[str, str]:
        message = (
            "pw.x holds a direction only together with a size, here 2S μB, and only loosely. The "
            "fit takes the directions that the runs end with; raise lambda if they turn too far."
        )
        self.notes.append(Note("loose-constraint", message))
        stiffness = _STIFFNESS
        if self._version < (7, 4):
            # The field then had a factor of the volume of one point of the FFT grid, in bohr³.
            cutoff = self._given.number("ecutrho") or 4 * self._given.number("ecutwfc") or 200.0
            stiffness /= 0.7 * (np.pi / abs(cutoff) ** 0.5) ** 3
        values = {"constrained_magnetization": "'atomic'"}
        values["lambda"] = self._given.text("lambda") or f"{stiffness:.3g}"
        return values | ({"lspinorb": ".true."} if self._has_coupling else {})

    def _moment(self, kind: int, moment: Floats) -> dict[str, float]:
        """The variables that start a species with this moment, or hold it there."""
        (x, y, z), size = moment, float(norms(moment))
        if self._is_collinear:
            return {"starting_magnetization": np.sign(z) * (abs(self._starts[kind]) or 0.5)}
        # From 7.3 on, if any value reaches 1, all are divided by the valence. The target is what
        # is left.
        if size and self._version >= (7, 3) and norms(self._plan.moments(0)).max() > 0.999:
            path = self._pseudopotential(kind)
            match = _VALENCE.search(read_text(path)) if path.is_file() else None
            if not (match and (valence := optional_number(match[1] or match[2]))):
                raise JsymmError(
                    "the constraint of pw.x 7.3 and later needs the valence in "
                    f"{quoted(path.name)}, which cannot be read. Set pseudo_dir to the folder that "
                    "holds it."
                )
            size *= valence
        theta, phi = np.degrees([np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)])
        return {"starting_magnetization": size, "angle1": theta, "angle2": phi}

    def files(self, run: int) -> dict[str, str]:
        """The input of one run."""
        made, cell = copy.deepcopy(self._given), self._plan.supercell
        made.namelists = {
            title: {
                key: value
                for key, value in made.namelists.get(title, {}).items()
                if ESPRESSO.of(key[0]) in ("kept", "along_c", "unknown")
                and key[0] != "lambda"
                # A new folder has no files to start from.
                and not (key[0].startswith("starting") and value.strip("'\"").lower() == "file")
            }
            for title in _RUN_NAMELISTS
        }
        moments = (self._plan.moments(run).round(6) + 0.0).tolist()
        keys = [(kind, *moment) for kind, moment in zip(self._kinds, moments, strict=True)]
        labels = _labels(list(dict.fromkeys(zip(keys, cell.elements, strict=True))))
        values = self._shared | {"ntyp": str(len(labels))}
        if self._nets is not None:
            values["tot_magnetization"] = f"{self._nets[run] + 0.0:.10g}"
        system, species, hubbard = made.namelists["system"], [], []
        system |= {(name, ()): value for name, value in values.items()}
        for number, ((kind, *moment), label) in enumerate(labels.items(), start=1):
            is_reversed = moment[2] * (self._starts[kind] or 1) < 0
            system |= species_variables(
                self._given, kind, number, is_reversed if self._is_collinear else None
            )
            for name, value in self._moment(kind, np.array(moment)).items():
                system[name, (number,)] = f"{value + 0.0:.8g}"
            species.append([label, *self._rows[kind][1:3]])
            hubbard += hubbard_rows(self._given, self._rows[kind][0], label, is_reversed)
        self._adapt_control(made, self._plan.names[run])
        positions = map(number_row, cell.cartesian @ inverse(cell.cell))
        atoms = [[labels[key], *row] for key, row in zip(keys, positions, strict=True)]
        made.cards |= {
            "ATOMIC_SPECIES": Card("", species),
            "ATOMIC_POSITIONS": Card("crystal", atoms),
            "K_POINTS": self._k_points,
            "CELL_PARAMETERS": Card("angstrom", list(map(number_row, cell.cell))),
        }
        if "HUBBARD" in made.cards:
            made.cards["HUBBARD"] = Card(f"({made.cards['HUBBARD'].option})", hubbard)
        return {"pw.in": str(made)}

    def _adapt_control(self, made: PwInput, name: str) -> None:
        """Each run keeps its atoms still, and has its scratch files to itself."""
        control = made.namelists["control"]
        control["calculation", ()] = "'scf'"
        if self._pseudos:
            control["pseudo_dir", ()] = _quoted_path(self._pseudos)
        for key in ("outdir", "wfcdir"):
            folder = Path(self._given.text(key, namelist="control") or ".")
            if folder.is_absolute() or ".." in folder.parts:
                control[key, ()] = _quoted_path(folder / name)


def _quoted_path(path: Path) -> str:
    if "'" in str(path) or "\n" in str(path):
        raise JsymmError(f"pw.x cannot take the folder {quoted(path)}. Rename it.")
    return f"'{path}'"


def _labels(species: list[tuple[tuple[int, ...], str]]) -> dict[tuple[int, ...], str]:
    """A name for each species, of at most three characters, as pw.x 6 needs."""
    if len(species) > _MOST_SPECIES:
        raise JsymmError(
            f"a run needs {len(species)} species, one for each direction, and pw.x takes "
            f"{_MOST_SPECIES}. Plan with --collinear, or use VASP."
        )
    elements = [element for _, element in species]
    labels = {}
    for k, (key, element) in enumerate(species):
        digit = "1234567890"[elements[:k].count(element)]
        labels[key] = element + digit if elements.count(element) > 1 else element
    return labels
