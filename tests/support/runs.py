"""Small inputs and outputs of DFT codes, written for the tests."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import numpy as np

from tests.support.corpus import CORPUS, ROOT, require

PSEUDOPOTENTIALS = Path("/usr/share/espresso/pseudo")
# The environments `qe` and `gpaw` from conda-forge, as .ci/run makes them.
PROGRAMS = Path(os.environ.get("JSYMM_PROGRAMS", ROOT / ".programs"))
NIO = (ROOT / "docs/tutorials/NiO.in").read_text()


def sample(name):
    path = CORPUS.parent / "samples" / name
    require(path.exists(), "the samples are missing; they lie beside the corpus")
    return path


def pw_program(version="6.7"):
    """Debian's pw.x 6.7, or conda-forge's 7.5."""
    program = shutil.which("pw.x" if version == "6.7" else PROGRAMS / "qe/bin/pw.x")
    require(program and PSEUDOPOTENTIALS.is_dir(), f"pw.x {version} is missing; see .ci/run")
    return program


def run_pw(folder, version="6.7"):
    """What pw.x prints for the folder's pw.in."""
    program = pw_program(version)
    with open(folder / "pw.out", "w") as output:
        environment = os.environ | {"ESPRESSO_PSEUDO": str(PSEUDOPOTENTIALS)}
        command = [program, "-in", "pw.in"]
        subprocess.run(command, cwd=folder, stdout=output, env=environment, check=False)
    return (folder / "pw.out").read_text()


def run_gpaw(script, processes=1):
    """Runs a script in its own folder, with conda-forge's GPAW."""
    programs = PROGRAMS / "gpaw/bin"
    require((programs / "gpaw").exists(), "GPAW is missing; see .ci/run")
    parallel = [programs / "mpiexec", "-n", str(processes), programs / "gpaw", "python"]
    command = [*(parallel if processes > 1 else [programs / "python"]), script.name]
    allowed = ("OMPI_ALLOW_RUN_AS_ROOT", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM")
    environment = os.environ | dict.fromkeys(allowed, "1")
    subprocess.run(command, cwd=script.parent, env=environment, check=True)


def outcar(atoms, energy, moments, encut=400, steps=20, finished=True):
    """The lines of a collinear run that jsymm looks at, in VASP's layout."""
    species = list(dict.fromkeys(atoms.symbols))
    rows = lambda values: "\n".join("".join(f"{x:13.5f}" for x in row) for row in values)  # noqa: E731
    table = "\n".join(f"{k:5} 0.000 0.000 {m:7.3f} {m:7.3f}" for k, m in enumerate(moments, 1))
    text = " vasp.6.4.2\n" + "".join(f"   TITEL  = PAW_PBE {name} 06Sep2000\n" for name in species)
    return (
        text
        + f""" Dimension of arrays:
   ions per type =  {" ".join(str(atoms.symbols.count(name)) for name in species)}
   ENCUT  =  {encut}.0 eV
   NELM   =     60;   NELMIN=  2
   EDIFF  = 0.1E-04
   LSORBIT =      F
------ Iteration      1({steps:4})  ------
 total energy-change (2. order) :-0.1000000E-{"02" if steps == 60 else "06"}  (-0.1E-06)
 magnetization (x)

# of ion       s       p       d       tot
------------------------------------------
{table}
------------------------------------------
      direct lattice vectors                 reciprocal lattice vectors
{rows(np.hstack([atoms.cell[:], np.zeros((3, 3))]))}
 POSITION                                       TOTAL-FORCE (eV/Angst)
 ---------------------------------------------------------------------
{rows(atoms.positions)}
 ---------------------------------------------------------------------
  FREE ENERGIE OF THE ION-ELECTRON SYSTEM (eV)
  energy  without entropy= 0.0  energy(sigma->0) = {energy:.8f}
"""
        + " General timing and accounting informations for this job:\n" * finished
    )


def expected_rows(*commands):
    rows = json.loads(sample("moments/expected.json").read_text())
    return [row for row in rows if row["command"].split()[0] in commands]
