import gzip
import json

import numpy as np
import pytest
from ase.build import bulk
from ase.io import read

import jsymm
from tests.dft.test_cheap_plans import ROCK_SALT, computed, disguised
from tests.support.runs import outcar, sample

IRON = bulk("Fe", a=2.83)
HEISENBERG = {"shells": 2, "spin_orbit": False}


@pytest.fixture(scope="module")
def frames():
    return read(sample("runs/bcc-Fe.extxyz"), ":")


@pytest.mark.parametrize(
    ("use", "count", "expected"),
    [
        ("energies", 90, [-60.89, 1.84]),
        ("torques", 90, [-58.28, 1.41]),
        ("torques", 1, [-58.19, 0.92]),
    ],
)
def test_bcc_iron(frames, use, count, expected):
    rng = np.random.default_rng(0)
    sources = [frames[:count], [disguised(frame, rng) for frame in frames[:count]]]
    for runs in sources + [sample("runs/bcc-Fe.extxyz")] * (count > 1):
        fit = jsymm.fit_runs(IRON, runs, use=use, **HEISENBERG)
        assert [each["J"] for each in fit.values[:2]] == pytest.approx(expected, abs=0.02)


def test_the_left_out_error_is_that_of_real_refits(frames):
    runs, misses = frames[:12], []
    for k, run in enumerate(runs):
        # With this run's energy raised, the others' prediction for it follows from one more fit.
        others = jsymm.fit_runs(IRON, runs[:k] + runs[k + 1 :], use="energies", **HEISENBERG)
        model = jsymm.SpinModel(jsymm.analyze(run, **HEISENBERG), 1)
        for number in (0, 1):
            model.set_exchange(number, **others.values[number])
        rests = [
            1000 * each.calc.results["energy"] - model.energy(each.calc.results["magmoms"])
            for each in runs
        ]
        misses.append(rests[k] - np.delete(rests, k).mean())
    fit = jsymm.fit_runs(IRON, runs, use="energies", **HEISENBERG)
    assert fit.left_out_error["energy"] == pytest.approx(np.sqrt(np.mean(np.square(misses))))


def test_the_command_names_what_cannot_be_separated(command, tmp_path):
    IRON.write(tmp_path / "Fe.vasp")
    arguments = (
        "fit",
        "--structure",
        tmp_path / "Fe.vasp",
        sample("runs/bcc-Fe.extxyz"),
        "--no-spin-orbit",
    )
    status, text, notes = command(*arguments, "--json", "--plot", tmp_path / "fit.png")
    report = json.loads(text)
    assert (status, report["used"], report["undetermined"]) == (
        0,
        "both",
        ["J of orbit 1", "J of orbit 4"],
    )
    assert report["combinations"][0]["weights"] == {"J of orbit 1": 1, "J of orbit 4": 3}
    assert "J of orbit 1 + 3 × J of orbit 4 = -58." in notes
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")
    assert "for a run that is left out" in command(*arguments, "--shells", 2)[1]


def test_collapsed_moments_give_no_constants(command):
    path = sample("runs/Mn3Al-collapsed.extxyz")
    status, text, message = command(
        "fit", "--structure", path, path, "--shells", 1, "--tolerance", 0.05
    )
    assert (status, text, message.count("collapsed to")) == (2, "", 8)


def test_the_samples_of_vasp():
    (run,) = jsymm.read_runs(sample("runs/Mn3Ir/OSZICAR"))
    (theirs,) = jsymm.read_runs(sample("runs/Mn3Ir/result.extxyz"))
    assert (run.energy, theirs.energy) == pytest.approx((-36.715794,) * 2, abs=1e-6)
    assert run.moments[0].tolist() == [1.484, 0.742, -0.743]
    assert np.allclose([run.moments, run.field], [theirs.moments, theirs.field])

    (run,) = jsymm.read_runs(sample("runs/OUTCAR.NiO_SOC.gz"))
    assert (run.fault, run.spin_orbit) == ("", True)
    assert (
        run.energy
        == read(sample("runs/OUTCAR.NiO_SOC.gz"), format="vasp-out").get_potential_energy()
    )
    assert run.moments[0] == pytest.approx(np.full(3, 1.671 / 3**0.5), abs=2e-3)  # SAXIS is 1 1 1

    folder = sample("runs/Fe-monomer")
    runs = jsymm.read_runs([folder, folder / "vasprun.xml.gz"])
    assert [(r.energy, r.fault, round(r.moments[0], 2)) for r in runs] == [
        (711.33751372, "", 0)
    ] * 2
    assert runs[0].settings == runs[1].settings
    assert "not converged" in jsymm.read_runs(sample("runs/vasprun.unconverged.xml.gz"))[0].fault


def test_one_bad_run_does_not_lose_the_others(tmp_path):
    plan = jsymm.plan(ROCK_SALT, shells=2, collinear=True, spare=8, supercell="2 2 3")
    model = jsymm.SpinModel(plan.model.analysis, 1)
    model.set_exchange(0, J=-2)
    model.set_exchange(1, J=30)
    jsymm.save_plan(plan, tmp_path)
    runs = list(computed(plan, model))
    runs[4].calc.results.update(runs[5].calc.results)
    runs[3].calc.results["magmoms"][0] *= 0.1
    faults = [{"finished": False}, {"steps": 60}, {"encut": 500}]
    for k, run in enumerate(runs[:-1]):
        results, folder = run.calc.results, tmp_path / run.info["name"]
        text = outcar(
            run, results["energy"] + (k < 4), results["magmoms"][:, 2], **[*faults, *[{}] * 9][k]
        )
        folder.mkdir()
        (folder / "OUTCAR.gz").write_bytes(gzip.compress((text[:90] if k == 6 else text).encode()))
    fit = jsymm.fit(tmp_path)
    assert [each["J"] for each in fit.values[:2]] == pytest.approx([-2, 30], abs=1e-4)
    causes = "unfinished", "not converged", "ENCUT is 500, not 400", "collapsed", "has no"
    assert [
        cause in text
        for cause, text in zip(causes, dict(sorted(fit.rejected.items())).values(), strict=True)
    ] == [True] * 5
    assert fit.missing == ("run011",)
    assert [n.message[:6] for n in fit.notes if n.code == "run-flipped"] == ["run005"]


def test_a_large_penalty(tmp_path):
    jsymm.read(sample("runs/Mn3Ir/result.extxyz")).to_atoms().write(tmp_path / "POSCAR")
    text = sample("runs/Mn3Ir/OSZICAR").read_text()
    (tmp_path / "OSZICAR").write_text(text.replace("0.20681E-06", "0.20681E-01"))
    with pytest.raises(jsymm.JsymmError, match=r"penalty energy is 20\.7 meV"):
        jsymm.fit_runs(tmp_path / "POSCAR", tmp_path, pairs=("Mn", "Mn"))


def test_rows_of_units_and_totals(saved):
    plan = jsymm.plan(ROCK_SALT, shells=2, collinear=True)
    rows = "run001,-1\nrun002,-1.1\nrun003,-1.3\n"
    plain = jsymm.fit(plan, saved("name,energy\n" + rows, "a.csv"))
    assert (
        jsymm.fit(plan, saved(f"name,energy\nunit,(eV)\n{rows}Total,-3.4\n", "b.csv")).values
        == plain.values
    )
    tables = {
        f"name,energy\n,Ry\n{rows}": 13.605693,
        f"name,energy (Ha)\n{rows}": 27.211386,
        f"name,energy [meV]\n-,meV\n{rows}": 1e-3,
        "name,energy,unit\n" + rows.replace("\n", ",meV\n"): 1e-3,
        "# name energy\n" + rows.replace(",", " "): 1,
    }
    for table, electronvolts in tables.items():
        found = jsymm.fit(plan, saved(table, "c.csv")).values
        assert [found[k]["J"] / plain.values[k]["J"] for k in (0, 1)] == pytest.approx(
            [electronvolts] * 2
        )


def test_runs_on_one_density_with_several_saxis_are_a_group(saved):
    """Their offset is not that of a self-consistent run, so only their differences may count."""
    cobalt, paths = bulk("Co", "bct", 2.8, c=3.4), []
    for number, (polar, energy) in enumerate([(0, -5.0006), (np.pi / 2, -5), (np.pi / 4, -5.0003)]):
        text = outcar(cobalt, energy, [2.0]).replace(
            "   LSORBIT =      F",
            f"   LSORBIT = T\n   LNONCOLLINEAR = T\n   ICHARG = 11\n"
            f" Euler angles ALPHA= 0.0000 BETA= {polar:.6f}",
        )
        along_z = text[text.index(" magnetization (x)") : text.index("      direct lattice")]
        tables = [along_z.replace("(x)", f"({x})").replace("2.000", "0.000") for x in "xy"]
        text = text.replace(along_z, "".join(tables) + along_z.replace("(x)", "(z)"))
        paths.append(saved(text, f"{number}/OUTCAR"))
    assert len({run.group for run in jsymm.read_runs(paths)} - {None}) == 1
    found = jsymm.fit_runs(cobalt, paths, shells=1, symmetric_shells=0)
    assert found.values[1] == pytest.approx({"Axx": 0.2}, abs=1e-5)
