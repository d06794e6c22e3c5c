import json
import re

import numpy as np
import pytest
from ase.io import read

import jsymm
from tests.support.runs import NIO, PSEUDOPOTENTIALS, run_pw


@pytest.mark.programs
def test_nio_with_the_real_pw_x(command, saved, tmp_path):
    template, folder = saved(NIO, "NiO.in"), tmp_path / "runs"
    arguments = (
        "plan",
        template,
        "--shells",
        2,
        "--collinear",
        "--code",
        "qe",
        "--template",
        template,
        "-o",
        folder,
    )
    assert "3 runs for 2 parameters, in a cell of 8 atoms" in command(*arguments)[1]
    for run in sorted(folder.glob("run*")):
        run_pw(run)
    status, text, notes = command("fit", folder, "--json")
    first, second = (orbit["values"]["J"] for orbit in json.loads(text)["orbits"])
    assert (status, -5 < first < 0, 25 < second < 35) == (0, True, True), (first, second, notes)
    assert all(1.5 < abs(run.moments[0]) < 1.9 for run in jsymm.read_runs(folder))
    assert command(*arguments)[0] == 0
    saved(NIO.replace("ecutwfc = 25", "ecutwfc = 30"), "NiO.in")
    assert "may be a result of other inputs" in command(*arguments)[2]


IRON = f"""\
&control
 pseudo_dir='{PSEUDOPOTENTIALS}'
/
&system
 ibrav=1, A=2.6, nat=1, ntyp=1, nbnd=14
 ecutwfc=12, ecutrho=80, occupations='smearing', degauss=0.05
/
&electrons
 electron_maxstep=2
/
ATOMIC_SPECIES
Fe 1 Fe.rel-pbe-spn-rrkjus_psl.0.2.1.UPF
ATOMIC_POSITIONS alat
Fe 0 0 0
K_POINTS gamma
"""


@pytest.mark.parametrize("options", [{"collinear": True}, {"spin_orbit": False}, {}])
@pytest.mark.programs
def test_pw_x_takes_each_kind_of_input(options, saved, tmp_path):
    text = IRON.replace("rel-", "") if options else IRON
    # A collinear run prints the moments of its atoms only once it has converged.
    converges = "collinear" in options
    template = saved(
        text.replace("electron_maxstep=2", "conv_thr=1e-2") if converges else text, "Fe.in"
    )
    plan = jsymm.plan(template, shells=1, spare=0, **options)
    jsymm.save_plan(plan, tmp_path / "runs", code="qe", template=template, pw_version="6.7")
    printed = run_pw(tmp_path / "runs/run002")
    assert ("with spin-orbit" in printed) == (not options)
    (run,) = jsymm.read_runs(tmp_path / "runs/run002")
    moments = run.moments.reshape(len(run.moments), -1)
    cosines = (moments * plan.directions[1][:, -moments.shape[1] :]).sum(axis=1) / np.linalg.norm(
        moments, axis=1
    )
    assert ("not converged" in run.fault, cosines.min() > 0.7) == (not converges, True)


def test_species_and_hubbard_parameters(saved, tmp_path):
    card = (
        NIO.replace("lda_plus_u = .true., Hubbard_U(1) = 5", "nbnd = 12")
        + "HUBBARD {ortho-atomic}\nU Ni-3d 5\nU O-2p 1\n"
    )
    plan = jsymm.plan(saved(NIO, "a.in"), shells=2, collinear=True)
    mixed = next(k for k, run in enumerate(plan.directions) if np.ptp(run[:, 2]))
    texts = []
    for k, text in enumerate([NIO, card]):
        jsymm.save_plan(plan, tmp_path / str(k), template=saved(text, "a.in"))
        texts.append((path := tmp_path / str(k) / plan.names[mixed] / "pw.in").read_text())
        atoms = read(path, format="espresso-in")
        assert np.allclose(atoms.positions, plan.supercell.cartesian)
        starts = dict(re.findall(r"starting_magnetization\((\d)\) = (\S+)", texts[-1]))
        signs = [
            np.sign(float(starts[k or "3"]))
            for k in re.findall(r"(?m)^(?:Ni|O)(\d?) -?\d\.\d{10}", texts[-1])
        ]
        assert signs == np.sign(plan.moments(mixed)[:, 2]).tolist()
    assert re.findall(r"hubbard_u\((\d)\) = 5", texts[0]) == ["1", "2"]
    assert "HUBBARD (ortho-atomic)\nU Ni1-3d 5\nU Ni2-3d 5\nU O-2p 1\n" in texts[1]
    assert "nbnd = 48" in texts[1]
    mesh = re.search(r"automatic\n(\d) (\d) (\d)", texts[0]).groups()
    assert 0.9 <= 4 * np.prod(list(map(int, mesh))) / 27 < 2


@pytest.mark.parametrize(
    ("change", "options", "cause"),
    [
        (("", ""), {"torques": True}, "constraining field"),
        (("", ""), {}, "lda_plus_u_kind = 1"),
        (("'smearing'", "'fixed'"), {"collinear": True}, "fixed occupations"),
        (("automatic\n3 3 3 0 0 0", "tpiba\n1\n0 0 0 1"), {"collinear": True}, "list of k-points"),
        (
            ("K_POINTS", "HUBBARD atomic\nV Ni-3d O-2p 1 2 0.5\nK_POINTS"),
            {"collinear": True},
            "Hubbard V",
        ),
        (("\nO ", "\nS "), {"collinear": True}, "no species for O"),
    ],
)
def test_what_pw_x_cannot_do(change, options, cause, saved, tmp_path):
    plan = jsymm.plan(saved(NIO, "a.in"), shells=1, **options)
    with pytest.raises(jsymm.JsymmError, match=cause):
        jsymm.save_plan(plan, tmp_path / "runs", template=saved(NIO.replace(*change), "b.in"))
    assert not (tmp_path / "runs").exists()


@pytest.mark.parametrize("options", [{"collinear": True}, {"torques": True, "supercell": "3 3 3"}])
def test_folders_for_vasp(options, saved, tmp_path):
    """Read back by pymatgen. The template lists O first, and Ni as two species."""
    from pymatgen.io.vasp import Incar, Kpoints, Poscar

    rows = (
        "2 1 1\n1 2 1\n1 1 2\nO Ni Ni\n2 1 1\nDirect\n.25 .25 .25\n.75 .75 .75\n0 0 0\n.5 .5 .5\n"
    )
    saved("NiO\n2.085\n" + rows, "t/POSCAR")
    saved(
        "ENCUT = 520; LDAU = T\nLDAUL = -1 2*2 ! d\nLDAUU = 0 5 5\nMAGMOM = 0 0 2 -2\nNSW = "
        "9\nNBANDS = 24\n",
        "t/INCAR",
    )
    saved("mesh\n0\nGamma\n6 6 6\n", "t/KPOINTS")
    potential = "TITEL = PAW_PBE {} 0\nRWIGS = 2.4; RWIGS = {}\n End of Dataset\n".format
    saved(potential("O", 0.8) + 2 * potential("Ni_pv", 1.2), "t/POTCAR")
    plan = jsymm.plan(jsymm.read(saved(NIO, "a.in")), shells=2, **options)
    jsymm.save_plan(plan, tmp_path / "runs", code="vasp", template=tmp_path / "t")
    folder = tmp_path / "runs" / plan.names[-1]
    incar, poscar = (
        Incar.from_file(folder / "INCAR"),
        Poscar.from_file(folder / "POSCAR", check_for_potcar=False),
    )
    assert (poscar.site_symbols, incar["LDAUL"], incar["LDAUU"]) == (["O", "Ni"], [-1, 2], [0, 5])
    assert (folder / "POTCAR").read_text() == potential("O", 0.8) + potential("Ni_pv", 1.2)
    assert (incar["ENCUT"], incar["NSW"], incar.get("RWIGS")) == (
        520,
        0,
        None if "collinear" in options else [0.8, 1.2],
    )
    assert max(map(len, (folder / "INCAR").read_text().splitlines())) < 130
    count = len(plan.supercell.sites)
    moments = np.array([np.ravel(getattr(m, "moment", m)) for m in incar["MAGMOM"]]).reshape(
        count, -1
    )
    planned = np.linalg.norm(
        poscar.structure.cart_coords[:, None] - plan.supercell.cartesian, axis=2
    ).argmin(axis=1)
    assert np.allclose(moments, plan.moments(-1)[planned, -moments.shape[1] :], atol=1e-5)
    assert 0.9 <= np.prod(Kpoints.from_file(folder / "KPOINTS").kpts) * count / (4 * 6**3) < 2
