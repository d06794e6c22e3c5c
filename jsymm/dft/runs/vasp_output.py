"""VASP's OUTCAR, vasprun.xml and OSZICAR. The energy is the one extrapolated to σ → 0."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from jsymm.arrays import Floats
from jsymm.checks import optional_number
from jsymm.dft.codes.incar import parse_incar
from jsymm.dft.runs.run import NOT_CONVERGED, UNFINISHED, Run
from jsymm.structure.formats import outcar, vasprun
from jsymm.structure.formats.parsing import Reading, numbers, squeezed_numbers
from jsymm.structure.structure import Structure

ENERGY_KIND = "VASP's energy(sigma->0)"
_COMPARED = ("ENCUT", "GGA", "METAGGA", "LHFCALC", "ISMEAR", "SIGMA", "LASPH", "LSORBIT")


def _last(pattern: str, text: str) -> float | None:
    found = re.findall(pattern, text)
    return optional_number(found[-1].replace(" ", "")) if found else None


def _plain(value: str) -> str:
    """The same setting as OUTCAR and vasprun.xml spell it."""
    number = optional_number(value)
    return (
        f"{number:.4g}"
        if number is not None
        else {"--": "F", "": "F"}.get(value, value.strip(".")[:6].upper())
    )


def _settings(setting: Callable[[str], str], titles: list[str]) -> Iterator[tuple[str, str]]:
    yield "the code", "VASP"
    yield from ((name, _plain(setting(name).split(" ")[0])) for name in _COMPARED)
    lists = [setting(name).split() for name in ("LDAUU", "LDAUJ")]
    species = {
        " ".join(
            [
                *title.split(),
                *(
                    f"{n}={_plain(own[k])}"
                    for n, own in zip("UJ", lists, strict=True)
                    if own[k : k + 1] and optional_number(own[k])
                ),
            ]
        )
        for k, title in enumerate(titles)
    }
    yield "the POTCARs and U", "; ".join(sorted(species))


def from_outcar(name: str, text: str, reading: Reading) -> Run:
    def setting(tag: str) -> str:
        # VASP 6 repeats the INCAR at the top; the values in use come later.
        start = max(text.find("Dimension of arrays"), 0)
        match = re.compile(rf"\b{tag} *= *([^;\n]*)").search(text, start, start + 100_000)
        return match[1].strip() if match else ""

    structure = outcar.read_outcar(text, reading)
    end = text.rfind("FREE ENERGIE OF THE ION-ELECTRON")
    energy = _last(r"energy\(sigma->0\) *= *(\S+)", text[end : end + 600]) if end >= 0 else None
    cycle = text[max(text.rfind("- Iteration"), 0) :]
    steps, most = _last(r"Iteration *\d+\( *(\d+)\)", cycle[:100]), optional_number(setting("NELM"))
    change = _last(r"total energy-change \(2\. order\) *: *(\S+?E[+-]\d\d)", cycle)
    limit = optional_number(setting("EDIFF").split(" ")[0]) or 1e-4
    # VASP 5 says that EDIFF is reached when it runs out of steps, too.
    is_stuck = "EDIFF was not reached" in cycle or (
        bool(steps and most and steps >= most) and abs(change or np.inf) > limit
    )
    is_whole = energy is not None and "General timing and accounting" in text[end:]
    return Run(
        name,
        structure,
        energy,
        structure.moments,
        energy_kind=ENERGY_KIND,
        spin_orbit=setting("LSORBIT").startswith("T"),
        settings=tuple(_settings(setting, outcar.potentials(text))),
        fault=NOT_CONVERGED if is_stuck else "" if is_whole else UNFINISHED,
    )


def from_vasprun(name: str, text: str, reading: Reading) -> Run:
    def setting(tag: str) -> str:
        return vasprun.parameter(text, tag)

    structure = vasprun.read_vasprun(text, reading)
    # Some versions write a wrong e_0_energy after the cycle, so it is taken from the last step.
    steps = re.findall(r"<scstep>(.*?)</scstep>", text[text.rfind("<calculation>") :], re.S)
    energies = [_last(r'"e_0_energy" *>([^<]*)<', step) for step in steps[-2:]]
    free = [_last(r'"e_fr_energy" *>([^<]*)<', step) or np.nan for step in steps[-2:]]
    most, limit = optional_number(setting("NELM")) or 60, optional_number(setting("EDIFF")) or 1e-4
    is_stuck = len(steps) >= most and not abs(free[-1] - free[0]) < limit * (len(steps) > 1)
    is_whole = bool(energies) and energies[-1] is not None and "</modeling>" in text[-1000:]
    types = vasprun.section(text, '<array name="atomtypes"', "</array>")
    return Run(
        name,
        structure,
        energies[-1] if energies else None,
        structure.moments,
        energy_kind=ENERGY_KIND,
        spin_orbit=setting("LSORBIT").startswith("T"),
        settings=tuple(_settings(setting, re.findall(r"<c>([^<]*)</c> *</rc>", types))),
        fault=NOT_CONVERGED if is_stuck else "" if is_whole else UNFINISHED,
    )


def looks_like_oszicar(text: str) -> bool:
    return bool(
        re.search(r"^ +N +E +dE +d eps|^ *\d+ F= |^(DAV|RMM|CGA|SDA): ", text[:200_000], re.M)
    )


def _table(text: str, heading: str) -> dict[int, list[float]]:
    """The last one, by the atom's number from 0."""
    start = text.rfind(heading)
    match = (
        re.compile(r".*\n((?: *\d+ +-?\d*\.\d.*\n)*)").match(text + "\n", start)
        if start >= 0
        else None
    )
    rows = map(squeezed_numbers, match[1].splitlines()) if match else ()
    return {int(row[0]) - 1: numbers(row[1:], 3, heading) for row in rows}


def from_oszicar(name: str, text: str, structure: Structure | None, incar: str) -> Run:
    """It has no structure, and does not say whether the cycle converged: the INCAR's
    limits tell.
    """
    tags = parse_incar(incar)
    end = text.rfind(" F= ")
    steps = re.findall(r"^\w\w\w?: *(\d+) +\S+? *(-?0?\.\d+E[+-]\d\d) *-?0?\.\d+E", text, re.M)
    is_whole = end >= 0 and not re.search(r"^\w\w\w?: ", text[end:], re.M)
    most, limit = (
        optional_number(tags.get(tag)) or usual for tag, usual in (("NELM", 60), ("EDIFF", 1e-4))
    )
    is_stuck = bool(steps) and int(steps[-1][0]) >= most and abs(float(steps[-1][1])) > limit
    run = Run(
        name,
        structure,
        _last(r"E0= *(\S+)", text),
        energy_kind=ENERGY_KIND,
        settings=(("the code", "VASP"),),
        fault=NOT_CONVERGED if is_stuck else "" if is_whole else UNFINISHED,
    )
    return with_constraint(run, text, outcar.saxis_axes(tags.get("SAXIS", "")))


def with_constraint(run: Run, oszicar: str, axes: Floats) -> Run:
    """The moments MW_int, the field lambda*MW_perp and the penalty of a constrained run."""
    moments, field = _table(oszicar, "MW_int"), _table(oszicar, "lambda*MW_perp")
    if not moments:
        return run
    count = len(run.structure) if run.structure else max(moments) + 1
    if max([*moments, *field]) >= count:
        return replace(run, fault="its OSZICAR has more atoms than its structure")

    def filled(table: dict[int, list[float]]) -> Floats:
        return np.asarray([table.get(atom, [0.0] * 3) for atom in range(count)] @ axes.T)

    penalty = _last(r"E_p = *(\S+)", oszicar) or 0.0
    return replace(
        run,
        energy=None if run.energy is None else run.energy - penalty,
        moments=filled(moments),
        field=filled(field) if field else None,
        energy_kind=f"{ENERGY_KIND}, less the penalty E_p",
        penalty=penalty,
    )
