"""The output of pw.x. The energy is the total one that it marks with "!", a free energy."""

import re
from collections.abc import Iterator

from jsymm.checks import optional_number
from jsymm.dft.runs.run import NOT_CONVERGED, UNFINISHED, Run
from jsymm.structure.formats.parsing import Reading, element_in
from jsymm.structure.formats.pw_output import last_run, read_pw_output

RYDBERG = 13.605693122994
_COMPARED = {
    "ecutwfc": r"kinetic-energy cutoff *= *(\S+)",
    "ecutrho": r"charge density cutoff *= *(\S+)",
    "the functional": r"Exchange-correlation *= *([^(\n]*)",
    "the smearing": r"number of k points= *\d+(.*)",
    "spin-orbit coupling": r"(with spin-orbit)",
}


def _settings(text: str) -> Iterator[tuple[str, str]]:
    yield "the code", "pw.x"
    for name, pattern in _COMPARED.items():
        yield name, " ".join(match[1].split()) if (match := re.search(pattern, text)) else "none"
    files = re.findall(r"read from file:\s*(\S+)", text)
    yield "the pseudopotentials", ", ".join(sorted({path.rsplit("/", 1)[-1] for path in files}))
    # The table of version 6, and the lines of version 7.
    table = re.search(r"atomic species +L +U.*\n((?:.*\d.*\n)+)", text)
    rows = [line.split() for line in table[1].splitlines()] if table else []
    found = {(row[0], row[2]) for row in rows if len(row) > 2}
    found |= set(re.findall(r"^ *U\((\w+)-\w+\) *= *(\S+)", text, re.M))
    yield (
        "Hubbard U",
        ", ".join(sorted({f"{element_in(label)} {value}" for label, value in found})) or "none",
    )


def from_pw_output(name: str, text: str, reading: Reading) -> Run:
    text = last_run(text)
    structure = read_pw_output(text, reading)
    energies = re.findall(r"^!+ *total energy *= *(\S+) Ry", text, re.M)
    energy = optional_number(energies[-1]) if energies else None
    is_stuck = text.rfind("convergence NOT achieved") > text.rfind("convergence has been achieved")
    is_whole = energy is not None and "JOB DONE" in text and "Maximum CPU time" not in text
    return Run(
        name,
        structure,
        None if energy is None else energy * RYDBERG,
        structure.moments,
        energy_kind="pw.x's total energy (the line with !)",
        spin_orbit="with spin-orbit" in text,
        settings=tuple(_settings(text)),
        fault=NOT_CONVERGED if is_stuck else "" if is_whole else UNFINISHED,
    )
