"""Templates that hold a trap, and the real pw.x on the inputs that are made from them."""

import json
import re
import shutil

import numpy as np
import pytest

import jsymm
from jsymm.structure.formats.incar import parse_incar
from jsymm.structure.formats.namelists import parse_pw_input
from tests.support.runs import NIO, expected_rows, run_pw, sample

TWO_SHELLS = {"shells": 2, "collinear": True}
PW_INPUTS = {
    "tot-magnetization/FeO.in": TWO_SHELLS,
    "hubbard-u-no-index/NiO.in": TWO_SHELLS,
    "scf-must-converge/NiO.in": TWO_SHELLS,
    "orbital-resolved-u/fm.in": TWO_SHELLS,
    "orbital-resolved-u/afm.in": TWO_SHELLS,
    "equal-u-refused/t.in": TWO_SHELLS,
    "array-section/t.in": TWO_SHELLS,
    "nbnd-from-afm/t.in": TWO_SHELLS,
    "slab-kmesh/H.in": {
        "shells": 1,
        "collinear": True,
        "pairs": [("H", "H")],
        "spin": 0.5,
        "supercell": "4 1 1",
    },
    "slab-c-flipped/sq.in": {"shells": 5, "collinear": True},
    "qe7-constraint-target/Fe.in": {"shells": 1, "spin_orbit": False, "spare": 0},
}


def planned(path, folder, version=None, **options):
    plan = jsymm.plan(path, **options)
    template = path.parent if path.name == "POSCAR" else path
    notes = jsymm.save_plan(plan, folder, template=template, pw_version=version)
    return plan, {note.code: note.message for note in notes}


def pw_inputs(name, folder):
    plan, _ = planned(sample(f"templates/{name}"), folder, **PW_INPUTS[name])
    texts = [(folder / run / "pw.in").read_text() for run in plan.names]
    return plan, list(map(parse_pw_input, texts))


def fitted(folder, version, **options):
    for run in sorted(folder.glob("run*")):
        run_pw(run, version)
    return jsymm.fit(folder, **options)


def couplings(fit):
    return [each["J"] for each in fit.values if "J" in each]


def test_a_fixed_moment_is_kept_for_each_spin(tmp_path):
    plan, inputs = pw_inputs("tot-magnetization/FeO.in", tmp_path)
    nets = [given.number("tot_magnetization") for given in inputs]
    assert nets == (4 * plan.directions[:, :, 2].sum(axis=1)).tolist()


def test_hubbard_terms_reach_both_spins(tmp_path):
    _, inputs = pw_inputs("hubbard-u-no-index/NiO.in", tmp_path / "a")
    split = next(given for given in inputs if given.integer("ntyp") == 3)
    assert [split.number("hubbard_u", k) for k in (1, 2, 3)] == [5, 5, 0]
    for name in ("fm", "afm"):
        _, inputs = pw_inputs(f"orbital-resolved-u/{name}.in", tmp_path / name)
        split = next(given for given in inputs if given.integer("ntyp") == 3)
        states = {
            np.sign(split.number("starting_magnetization", k)): row[3:]
            for k, row in enumerate(split.card("HUBBARD").rows, start=1)
        }
        assert states == {1: ["9", "10"], -1: ["4", "5"]}


def test_settings_of_the_cell(tmp_path):
    assert pw_inputs("array-section/t.in", tmp_path / "a")[1][0].number("degauss") == 0.01
    assert min(x.integer("nbnd") for x in pw_inputs("nbnd-from-afm/t.in", tmp_path / "b")[1]) >= 36
    plan, inputs = pw_inputs("slab-kmesh/H.in", tmp_path / "c")
    lengths = np.linalg.norm(plan.supercell.cell, axis=1).round(1).tolist()
    mesh = inputs[0].card("K_POINTS").rows[0]
    assert dict(zip(lengths, mesh, strict=False)) == {10.4: "2", 2.6: "8", 10.0: "1"}
    plan, _ = pw_inputs("slab-c-flipped/sq.in", tmp_path / "d")
    assert plan.supercell.cell[2] == pytest.approx([0, 0, 12])


def test_incars(tmp_path):
    plan, notes = planned(
        sample("templates/vasp-magmom-dropped/POSCAR"), tmp_path / "a", **TWO_SHELLS
    )
    for name, directions in zip(plan.names, plan.directions, strict=True):
        tags = parse_incar((tmp_path / "a" / name / "INCAR").read_text())
        assert float(tags["NUPDOWN"]) == 5 * directions[:, 2].sum()
        assert {abs(float(x.split("*")[-1])) for x in tags["MAGMOM"].split()} == {0, 5}
    assert {"ICHARG", "NKRED"} <= set(re.findall(r"\w+", notes["settings-replaced"]))

    given = sample("templates/incar-nested-tags/POSCAR")
    _, notes = planned(given, tmp_path / "b", **TWO_SHELLS)
    tags = parse_incar((tmp_path / "b/run001/INCAR").read_text())
    assert tags["KERNEL_TRUNCATION/ISURFACE"] == "3"
    assert tags["PLUGINS/LOCAL_POTENTIAL"] == "T"
    assert "MnO; test" in tags["SYSTEM"]
    assert "KERNEL_TRUNCATION/LTRUNCATE" in notes["settings-unknown"]


def test_outputs_of_vasp():
    folder = sample("templates/vasp5-half-field")
    for version in ("v5", "v6"):
        fit = jsymm.fit_runs(folder / "POSCAR", folder / version, shells=1, spin_orbit=False)
        assert couplings(fit) == pytest.approx([-20], abs=0.01)
    (run,) = jsymm.read_runs(sample("templates/vasprun-dispersion/vasprun.xml"))
    assert run.energy == pytest.approx(-10.49)
    (run,) = jsymm.read_runs(sample("templates/outcar-metagga/OUTCAR"))
    assert dict(run.settings)["METAGGA"] == "R2SCAN"


def test_tables_in_other_units(command, monkeypatch):
    monkeypatch.chdir(sample("moments"))
    for row in expected_rows("fit"):
        orbits = json.loads(command(*row["command"].split())[1])["orbits"]
        assert [x["values"]["J"] for x in orbits] == pytest.approx(row["right"]["J_meV"], abs=1e-3)


@pytest.mark.programs
@pytest.mark.parametrize("name", PW_INPUTS)
def test_pw_x_starts_each_input(name, tmp_path):
    plan, inputs = pw_inputs(name, tmp_path)
    # The most polarised run and the least; pw.x reads and checks all, and stops before the cycle.
    for k in {0, int(np.abs(plan.directions.sum(axis=1))[:, 2].argmin())}:
        inputs[k].namelists["control"]["nstep", ()] = "0"
        inputs[k].namelists["electrons"]["electron_maxstep", ()] = "1"
        (tmp_path / plan.names[k] / "pw.in").write_text(str(inputs[k]))
        printed = run_pw(tmp_path / plan.names[k], "6.7" if "no-index" in name else "7.5")
        assert ("JOB DONE" in printed, "Error" in printed) == (True, False), printed[-600:]


@pytest.mark.programs
def test_nio_with_both_versions_of_pw_x(saved, tmp_path):
    old = saved(NIO.replace("Hubbard_U(1)", "Hubbard_U"), "old.in")
    card = NIO.replace("lda_plus_u = .true., Hubbard_U(1) = 5", "") + "HUBBARD atomic\nU Ni-3d 5\n"
    planned(old, tmp_path / "6", **TWO_SHELLS)
    planned(saved(card, "new.in"), tmp_path / "7", **TWO_SHELLS)
    before, after = fitted(tmp_path / "6", "6.7"), fitted(tmp_path / "7", "7.5")
    assert couplings(before)[0] == pytest.approx(-1.9, abs=0.15)
    assert couplings(after) == pytest.approx(couplings(before), abs=0.05)
    grids = {
        dict(run.cell_settings)["the dense FFT grid"] for run in jsymm.read_runs(tmp_path / "7")
    }
    assert len(grids) == 1

    # One step of a run with other settings is enough to compare what it prints.
    changes = {
        "7.5": [("(atomic)", "(ortho-atomic)"), ("U Ni-3d 5", "U Ni-3d 5\nJ0 Ni-3d 1")],
        "6.7": [
            ("hubbard_u(1) = 5", "hubbard_u(1) = 5, hubbard_j0(1) = 1"),
            ("0 0 0\n", "1 1 1\n"),
        ],
    }
    for version, pairs in changes.items():
        folder = tmp_path / version[0]
        (whole,) = jsymm.read_runs(folder / "run001")
        for old_text, new_text in [("", ""), *pairs]:
            text = (folder / "run001/pw.in").read_text().replace(old_text, new_text)
            changed = saved(
                text.replace("&ELECTRONS", "&ELECTRONS\nelectron_maxstep = 1"), "x/pw.in"
            )
            run_pw(changed.parent, version)
            (run,) = jsymm.read_runs(changed.with_name("pw.out"))
            is_equal = (run.settings, run.cell_settings) == (whole.settings, whole.cell_settings)
            assert is_equal == (not old_text)
    shutil.copy(tmp_path / "6/run002/pw.out", tmp_path / "7/run002")
    assert list(jsymm.fit(tmp_path / "7").rejected) == ["run002"]


@pytest.mark.programs
def test_constrained_iron_with_pw_x_7(tmp_path):
    name = "qe7-constraint-target/Fe.in"
    _, notes = planned(
        sample(f"templates/{name}"), tmp_path / "7", **PW_INPUTS[name] | {"spare": 1}
    )
    assert "7.5" in notes["pw-version"]
    assert -47 < couplings(fitted(tmp_path / "7", "7.5"))[0] < -39
    # An input for 6.7 gives the newer version another target, which its output shows.
    planned(sample(f"templates/{name}"), tmp_path / "6", "6.7", **PW_INPUTS[name] | {"spare": 1})
    given = tmp_path / "7/run001/pw.in"
    given.write_text(
        re.sub("conv_thr = .*", "conv_thr = 1", (tmp_path / "6/run001/pw.in").read_text())
    )
    run_pw(given.parent, "7.5")
    assert "--pw-version" in jsymm.fit(tmp_path / "7").rejected["run001"]


@pytest.mark.programs
def test_a_fixed_moment_with_pw_x(tmp_path):
    planned(
        sample("templates/tot-magnetization/FeO.in"), tmp_path, shells=1, collinear=True, spin=2
    )
    assert couplings(fitted(tmp_path, "7.5")) == pytest.approx([-6.1], abs=0.3)


@pytest.mark.programs
def test_runs_that_only_look_converged(tmp_path):
    text = sample("templates/scf-must-converge/NiO.in").read_text()
    (tmp_path / "pw.in").write_text(text)
    assert "convergence has been achieved" in run_pw(tmp_path, "7.5")
    assert "not converged" in jsymm.read_runs(tmp_path)[0].fault
