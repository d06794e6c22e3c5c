"""The output of pw.x. The energy is the total one that it marks with "!", a free energy."""

import re
from collections.abc import Iterator

import numpy as np

from jsymm.arrays import Floats
from jsymm.checks import optional_number
from jsymm.dft.runs.energies import RYDBERG
from jsymm.dft.runs.k_points import mesh_fingerprint
from jsymm.dft.runs.run import Run, cycle_fault
from jsymm.structure.formats.parsing import BOHR, Reading, element_in, squeezed_numbers, vectors
from jsymm.structure.formats.pw_output import last_run, read_pw_output

_NAMED = {
    "the version": r"Program PWSCF v\.(\d+\.\d+)",
    "ecutwfc": r"kinetic-energy cutoff *= *(\S+)",
    "ecutrho": r"charge density cutoff *= *(\S+)",
    "the functional": r"Exchange-correlation *= *([^(\n]*)",
    "the smearing": r"number of k points= *\d+(.*)",
    "spin-orbit coupling": r"(with spin-orbit)",
    "the kind of spins": r"(Noncollinear) calculation",
    "the Hubbard term": r"(Simplified|Full) (?:LDA|DFT)\+U|Hubbard parameters of (.*) in eV",
    "the Hubbard projector": r"Hubbard projectors: *(\S+)|Projector are (.*)|(Beta functions) used",
    "the isolation": r"Assuming isolated system(.*)|(with the 2D cutoff)|(Effective Screen)",
    "the dispersion": r"(Grimme-D2|DFT-D3|XDM|TS-vdW|MBD)",
    "the electric field": r"E field amplitude.*: *(\S+)",
}
_OF_THE_CELL = {
    "the dense FFT grid": r"Dense +grid:.*dimensions: *(.*)",
    "the smooth FFT grid": r"Smooth grid:.*dimensions: *(.*)",
    "the number of electrons": r"number of electrons *= *(\S+)",
}
# Lines of the summary that belong to the cell or the state, or only steer the cycle.
_NOT_COMPARED = re.compile(r"bravais|lattice|unit-cell|number of|.*conv|mixing|nstep|Exchange-corr")


def _found(patterns: dict[str, str], text: str) -> Iterator[tuple[str, str]]:
    for name, pattern in patterns.items():
        match = re.search(pattern, text)
        yield name, " ".join(match[match.lastindex or 0].split()) if match else "none"


def _hubbard(head: str) -> str:
    """Every Hubbard parameter, by element. Species that differ only in their spin count once."""
    # Version 6 has a table, or with lda_plus_u_kind = 1 lines by the species' number.
    species = re.findall(r"^ +(\S+) +[\d.]+ +[\d.]+ +\w+ ?\( ?1\.00\)", head, re.M)
    table = re.search(r"atomic species +L +U.*\n((?:.*\d.*\n)+)", head)
    found = {
        f"{element_in(label)} {' '.join(values)}"
        for label, *values in map(str.split, table[1].splitlines() if table else ())
    }
    for name, label, shell, value in re.findall(
        r"\b(\w+)\( *(\w+)(-[\w-]+)?\) *= *(\S+) *$", head, re.M
    ):
        if shell or (name in ("U", "J", "B", "E2", "E3") and 0 < int(label) <= len(species)):
            found.add(
                f"{name}({element_in(label if shell else species[int(label) - 1])}{shell}) {value}"
            )
    found |= {f"V {x}" for x in re.findall(r"\bV *= *(\S+)", head) if optional_number(x)}
    return ", ".join(sorted(found)) or "none"


def _settings(head: str) -> Iterator[tuple[str, str]]:
    yield "the code", "pw.x"
    yield from _found(_NAMED, head)
    files = re.findall(r"read from file:\s*(\S+)(?:\s*MD5 check sum: (\w{6}))?", head)
    names = {f"{path.rsplit('/', 1)[-1]} {checksum}".strip() for path, checksum in files}
    yield "the pseudopotentials", ", ".join(sorted(names))
    yield "Hubbard U", _hubbard(head)


def _other_settings(text: str, head: str) -> Iterator[tuple[str, str]]:
    summary = head[head.find("bravais-lattice") : head.find("celldm(1)")]
    for name, value in re.findall(r"^ *(\S.*?) *= *(\S+)", summary, re.M):
        if not _NOT_COMPARED.match(name):
            yield name, value
    # Whatever else adds to the energy has a line in its last breakdown.
    terms = re.findall(r"^ +([A-Za-z].*?) *= *-?\d+\.\d{8} Ry", text[text.rfind("\n!") :], re.M)
    yield "the list of energy terms", ", ".join(sorted(set(terms) - {"Harris-Foulkes estimate"}))


def _cell_settings(head: str, cell: Floats, given: str) -> Iterator[tuple[str, str]]:
    yield from _found(_OF_THE_CELL, head)
    listed = head[head.find("number of k points") :].partition("cryst. coord.")[0]
    rows = re.findall(r"k\( *\d+\) = \((.*)\), wk = *(\S+)", listed)
    if rows and (alat := re.search(r"celldm\(1\)= *(\S+)", head)):
        points = vectors([squeezed_numbers(point) for point, _ in rows], "a k-point")
        weights = np.array([optional_number(weight) or 0.0 for _, weight in rows])
        fractional = points @ cell.T / (float(alat[1]) * BOHR)
        yield "the k-point mesh", mesh_fingerprint(cell, fractional, weights)
    # From 100 points on they are listed only on request, so the input beside it speaks too.
    if mesh := re.search(r"(?i)K_POINTS\W*automatic\W*\n\s*((?:\d+[ \t,]*){6})", given):
        yield "K_POINTS", " ".join(re.findall(r"\d+", mesh[1]))


def _is_converged(text: str) -> bool:
    """With scf_must_converge off, pw.x says that it converged whatever its accuracy is."""
    if text.rfind("convergence NOT achieved") > text.rfind("convergence has been achieved"):
        return False
    limit = re.search(r"convergence threshold *= *(\S+)", text)
    reached = re.findall(r"estimated scf accuracy *< *(\S+)", text)
    if not (limit and reached and "convergence has been achieved" in text):
        return True
    # The limit is printed with two digits, and the accuracy with eight decimals.
    return (optional_number(reached[-1]) or 0.0) <= 1.05 * (optional_number(limit[1]) or 1.0) + 1e-8


def from_pw_output(name: str, text: str, reading: Reading, given: str = "") -> Run:
    """The last run in an output. `given` is the text of its input, if that lies beside it."""
    text = last_run(text)
    structure, head = read_pw_output(text, reading), text.partition("Self-consistent Calc")[0]
    energies = re.findall(r"^!+ *total energy *= *(\S+) Ry", text, re.M)
    energy = optional_number(energies[-1]) if energies else None
    is_whole = energy is not None and "JOB DONE" in text and "Maximum CPU time" not in text
    targets = re.findall(r"constrained moment :(.*)", text)[-len(structure) :]
    rows = [row for row in map(squeezed_numbers, targets) if len(row) == 3]
    return Run(
        name,
        structure,
        None if energy is None else energy * RYDBERG,
        structure.moments,
        energy_kind="pw.x's total energy (the line with !)",
        spin_orbit="with spin-orbit" in text,
        settings=tuple(_settings(head)),
        fault=cycle_fault(not _is_converged(text), is_whole),
        other_settings=tuple(_other_settings(text, head)),
        cell_settings=tuple(_cell_settings(head, structure.cell, given)),
        targets=vectors(rows, "a constrained moment") if len(rows) == len(structure) else None,
    )
