"""A pw.in for each run, from the user's own. pw.x sets moments by species, so those are split."""

import copy
import re
import string
from pathlib import Path

import numpy as np

from jsymm.arrays import Floats, inverse, norms
from jsymm.dft.codes.templates import number_row, scaled_mesh, species_of_atoms
from jsymm.dft.plan.planning import Plan
from jsymm.errors import JsymmError, Note, quoted
from jsymm.structure.formats.espresso import structure_of
from jsymm.structure.formats.namelists import Card, Key, PwInput, parse_pw_input
from jsymm.structure.formats.parsing import Reading, whole
from jsymm.structure.text import read_start, read_text

_MOST_SPECIES = 10  # in pw.x as it is usually built
# What describes the template's own cell or magnetic state.
_REPLACED = re.compile(
    r"ibrav|celldm|[abc]|cos(ab|ac|bc)|space_group|uniqueb|origin_choice|rhombohedral|nr[123]s?"
    r"|nspin|noncolin|lspinorb|starting_magnetization|angle[12]|constrained_magnetization"
    r"|fixed_magnetization|lforcet"
)
_BY_SPECIES = re.compile(
    r"hubbard_\w+|starting_(charge|ns_eigenvalue)|london_(c6|rvdw)|l1?back|backall|reserv\w*|solute_\w+"
)
_RELATIVISTIC = re.compile(rb'(?i)has_so="\s*\.?t|with a fully.relativistic')
_AUGMENTED = re.compile(rb'(?i)is_ultrasoft="\s*\.?t|US +Ultrasoft')
_BY_ATOM_CARDS = (
    "OCCUPATIONS",
    "CONSTRAINTS",
    "ATOMIC_FORCES",
    "ATOMIC_VELOCITIES",
    "ADDITIONAL_K_POINTS",
)


def _species_place(key: Key) -> int | None:
    """Which of the variable's indices is the species."""
    name, indices = key
    if not (indices and _BY_SPECIES.fullmatch(name)):
        return None
    return 0 if name == "hubbard_occ" else len(indices) - 1


class EspressoInputs:
    def __init__(self, plan: Plan, path: Path) -> None:
        self._plan, self.notes = plan, list[Note]()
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
        traits = [
            (row[2], self._hubbard_rows(k, "X"), self._variables(k, 0, False, True))
            for k, row in enumerate(self._rows)
        ]
        self._kinds = species_of_atoms(plan, self._template, list(map(labels.index, own)), traits)
        self._k_points = self._scaled_k_points()

    def _check(self) -> None:
        given, plan = self._given, self._plan
        names = {name for name, _ in given.namelists["system"]}
        if plan.method == "torques":
            raise JsymmError(
                "pw.x does not print the constraining field. Plan without --torques, or use VASP."
            )
        if cards := [name for name in _BY_ATOM_CARDS if name in given.cards]:
            raise JsymmError(
                f"its card {cards[0]} cannot be carried over to a supercell. Remove it."
            )
        if "hubbard_v" in names or any(
            row[0].upper() == "V" for row in given.cards.get("HUBBARD", Card("", [])).rows
        ):
            raise JsymmError(
                "its Hubbard V names atoms by number, so it cannot be carried over to a supercell."
            )
        if given.text("occupations").lower() in ("", "fixed") and not (
            plan.method == "collinear" and "tot_magnetization" in names
        ):
            raise JsymmError(
                "pw.x cannot find each run's net moment with fixed occupations. Set occupations "
                "= 'smearing' and degauss."
            )
        heads = [read_start(self._pseudos / row[2]) for row in self._rows if self._pseudos]
        relativistic = [head for head in heads if _RELATIVISTIC.search(head)]
        if not plan.model.analysis.settings.spin_orbit and any(
            map(_AUGMENTED.search, relativistic)
        ):
            raise JsymmError(
                "pw.x takes its fully relativistic ultrasoft or PAW pseudopotentials only with "
                "spin-orbit coupling. Use scalar-relativistic ones."
            )
        if plan.method == "collinear":
            return
        if given.is_true("lda_plus_u") and given.integer("lda_plus_u_kind") != 1:
            raise JsymmError(
                "pw.x runs noncollinear DFT+U only with lda_plus_u_kind = 1. Set that, or plan "
                "with --collinear."
            )
        if plan.model.analysis.settings.spin_orbit and heads and all(heads) and not relativistic:
            raise JsymmError(
                "none of its pseudopotentials is fully relativistic. Use such ones, or plan with "
                "--collinear or --no-spin-orbit."
            )
        message = (
            "pw.x holds a direction only together with a size, here 2S μB, and only loosely. The "
            "fit takes the directions that the runs end with; raise lambda if they turn too far."
        )
        self.notes.append(Note("loose-constraint", message))

    def _scaled_k_points(self) -> Card:
        card = self._given.card("K_POINTS")
        if (
            card.option == "gamma"
            and self._plan.method == "collinear"
            and len(self._template) <= len(self._kinds)
        ):
            return card
        words = ["1"] * 3 if card.option == "gamma" else [word for row in card.rows for word in row]
        if card.option not in ("gamma", "automatic") or len(words) < 3:
            raise JsymmError(
                "a list of k-points cannot be carried over to a supercell. Use K_POINTS automatic."
            )
        mesh = scaled_mesh(
            [whole(word, "K_POINTS") for word in words[:3]], self._template, self._plan
        )
        return Card("automatic", [[*map(str, mesh), *[*words[3:], "0", "0", "0"][:3]]])

    def _hubbard_rows(self, kind: int, label: str) -> list[list[str]]:
        rows = self._given.cards.get("HUBBARD", Card("", [])).rows
        parts = [(row, "".join(row[1:2]).partition("-")) for row in rows]
        return [
            [row[0], f"{label}-{shell}", *row[2:]]
            for row, (name, _, shell) in parts
            if name.lower() == self._rows[kind][0].lower()
        ]

    def _variables(
        self, kind: int, number: int, is_reversed: bool, fixed_only: bool = False
    ) -> dict[Key, str]:
        """Those of a species of the template, under its new number."""
        found = {}
        for (name, indices), value in self._given.namelists["system"].items():
            place = _species_place((name, indices))
            if place is None or indices[place] != kind + 1:
                continue
            new = [*indices[:place], number, *indices[place + 1 :]]
            if name == "starting_ns_eigenvalue":
                if fixed_only or self._plan.method != "collinear" or len(new) != 3:
                    continue
                new[1] = 3 - new[1] if is_reversed else new[1]
            found[name, tuple(new)] = value
        return found

    def files(self, run: int) -> dict[str, str]:
        made, plan, moments = copy.deepcopy(self._given), self._plan, self._plan.moments(run)
        cell = plan.supercell
        system = {
            key: value
            for key, value in made.namelists["system"].items()
            if not _REPLACED.fullmatch(key[0]) and _species_place(key) is None
        }
        keys = [
            (kind, *moment)
            for kind, moment in zip(self._kinds, (moments.round(6) + 0.0).tolist(), strict=True)
        ]
        labels = _labels(list(dict.fromkeys(zip(keys, cell.elements, strict=True))))
        system |= {("ibrav", ()): "0", ("nat", ()): str(len(keys)), ("ntyp", ()): str(len(labels))}
        system |= self._magnetism(system, moments)
        species, hubbard = [], []
        for number, ((kind, *moment), label) in enumerate(labels.items(), start=1):
            start = self._given.number("starting_magnetization", kind + 1)
            system |= self._variables(kind, number, moment[2] * (start or 1) < 0)
            system |= self._moment(number, np.array(moment), abs(start))
            species.append([label, *self._rows[kind][1:3]])
            hubbard += self._hubbard_rows(kind, label)
        made.namelists["system"] = system
        self._adapt_control(made, plan.names[run])
        positions = cell.cartesian @ inverse(cell.cell)
        made.cards |= {
            "ATOMIC_SPECIES": Card("", species),
            "ATOMIC_POSITIONS": Card(
                "crystal",
                [[labels[key], *number_row(row)] for key, row in zip(keys, positions, strict=True)],
            ),
            "K_POINTS": self._k_points,
            "CELL_PARAMETERS": Card("angstrom", list(map(number_row, cell.cell))),
        }
        if "HUBBARD" in made.cards:
            made.cards["HUBBARD"] = Card(f"({made.cards['HUBBARD'].option})", hubbard)
        return {"pw.in": str(made)}

    def _magnetism(self, system: dict[Key, str], moments: Floats) -> dict[Key, str]:
        """Also scales what counts for the whole cell."""
        given, ratio = self._given, len(moments) / len(self._template)
        is_collinear = self._plan.method == "collinear"
        values = {"nspin": "2"} if is_collinear else {"noncolin": ".true."}
        if given.text("nbnd"):
            spinors = (1 if is_collinear else 2) / (2 if given.is_true("noncolin") else 1)
            values["nbnd"] = str(int(np.ceil(given.integer("nbnd") * ratio * spinors)))
        if given.text("tot_charge"):
            values["tot_charge"] = f"{given.number('tot_charge') * ratio:.10g}"
        if system.pop(("tot_magnetization", ()), None) and is_collinear:
            values["tot_magnetization"] = f"{moments[:, 2].sum():.10g}"
        if not is_collinear:
            values |= {
                "constrained_magnetization": "'atomic'",
                "lambda": given.text("lambda") or "1.0",
            }
            values |= (
                {"lspinorb": ".true."} if self._plan.model.analysis.settings.spin_orbit else {}
            )
        return {(name, ()): value for name, value in values.items()}

    def _moment(self, number: int, moment: Floats, start: float) -> dict[Key, str]:
        x, y, z = moment
        if self._plan.method == "collinear":
            values = {"starting_magnetization": np.sign(z) * (start or 0.5)}
        else:
            angles = np.degrees([np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)])
            values = {
                "starting_magnetization": norms(moment),
                "angle1": angles[0],
                "angle2": angles[1],
            }
        return {(name, (number,)): f"{value + 0.0:.8g}" for name, value in values.items()}

    def _adapt_control(self, made: PwInput, name: str) -> None:
        """Each run starts afresh, keeps its atoms still, and has its scratch files to itself."""
        control = made.namelists.pop("control", {}) | {("calculation", ()): "'scf'"}
        control.pop(("restart_mode", ()), None)
        if self._pseudos:
            control["pseudo_dir", ()] = _quoted_path(self._pseudos)
        for key in ("outdir", "wfcdir"):
            folder = Path(self._given.text(key, namelist="control") or ".")
            if folder.is_absolute() or ".." in folder.parts:
                control[key, ()] = _quoted_path(folder / name)
        electrons = made.namelists.get("electrons", {})
        made.namelists["electrons"] = {
            k: v for k, v in electrons.items() if v.strip("'\"").lower() != "file"
        }
        made.namelists = {"control": control, **made.namelists}


def _quoted_path(path: Path) -> str:
    if "'" in str(path) or "\n" in str(path):
        raise JsymmError(f"pw.x cannot take the folder {quoted(path)}. Rename it.")
    return f"'{path}'"


def _labels(species: list[tuple[tuple[int, ...], str]]) -> dict[tuple[int, ...], str]:
    """Of at most three characters, as pw.x 6 needs."""
    if len(species) > _MOST_SPECIES:
        raise JsymmError(
            f"a run needs {len(species)} species, one for each direction, and pw.x takes "
            f"{_MOST_SPECIES}. Plan with --collinear, or use VASP."
        )
    elements = [element for _, element in species]
    return {
        key: element
        + (
            (string.digits[1:] + "0")[elements[:k].count(element)]
            if elements.count(element) > 1
            else ""
        )
        for k, (key, element) in enumerate(species)
    }
