import json
import re

import magnopy
import numpy as np
import pytest
import spglib

import jsymm
from jsymm.dft.tb2j.exchange_out import read_tb2j
from tests.support.models import magnopy_energies
from tests.support.runs import expected_rows, sample

FILES = {
    "BiFeO3_siesta_v0.3.0.out": 161,
    "CrI3_abacus_v0.8.2.out": 162,
    "CrI3_wannier_v0.7.0.out": 162,
    "FeO_collinear_v0.4.4.1.out": 225,
}
RULE = "=" * 90
BLOCK = """{dashes}
   Fe1   Fe1   ({0:3}, {1:3}, {2:3})  {3}   ({4:.3f}, {5:.3f}, {6:.3f})  3.000
J_iso:  {3}
[Testing!] DMI: ( 0.1000  0.0000  0.0000)
[Testing!]J_ani:
[[0. 0. 0.]
 [0. 0. 0.]
 [0. 0. 0.]]
Combined J tensor (meV) [J = Jiso*I + DMI + Jani]:
[[9. 9. 9.]
 [9. 9. 9.]
 [9. 9. 9.]]
"""
CUBIC = (
    f"{RULE}\nCell (Angstrom):\n3 0 0\n0 3 0\n0 0 3\n{RULE}\nAtoms:\nFe1 0 0 0 6.0 2.0\nTotal 6 2\n"
    f"{RULE}\nExchange:\n"
    + "".join(
        BLOCK.format(*offset, value, *(3.0 * n for n in offset), dashes="-" * 88)
        for offset, value in (((1, 0, 0), 1.0), ((0, 1, 0), 3.0))
    )
)


def our_energy(file, directions):
    """For spins that repeat in a block of cells. Each bond is listed in both directions."""
    return sum(
        np.einsum(
            "...a,ab,...b",
            directions[..., i, :],
            coupling / 2,
            np.roll(directions[..., j, :], np.negative(offset), (0, 1, 2)),
        ).sum()
        for (i, j, *offset), coupling in zip(file.bonds.tolist(), file.couplings, strict=True)
    )


def magnopys_energy(path, directions):
    hamiltonian = magnopy.make_supercell(magnopy.io.load_tb2j(str(path)), directions.shape[:3])
    return magnopy_energies(hamiltonian, [directions.transpose(2, 1, 0, 3, 4)])[0]


def random_directions(atoms):
    directions = np.random.default_rng(0).normal(size=(3, 1, 1, atoms, 3))
    return directions / np.linalg.norm(directions, axis=-1, keepdims=True)


@pytest.mark.parametrize("name", FILES)
def test_files_are_read_as_magnopy_reads_them(corpus, name):
    file = read_tb2j(corpus / "tb2j" / name)
    directions = random_directions(len(file.structure))
    assert our_energy(file, directions) == pytest.approx(
        magnopys_energy(corpus / "tb2j" / name, directions), rel=1e-10
    )


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("name", FILES)
def test_the_projection_is_invariant_and_final(corpus, name, saved):
    result = jsymm.symmetrize(corpus / "tb2j" / name, biquadratic=False)
    model, terms = result.model, result.model.terms()
    assert model.analysis.space_group.number == FILES[name]

    atoms = model.analysis.structure.to_atoms()
    cell, scaled, numbers = spglib.standardize_cell(
        (atoms.cell[:], atoms.get_scaled_positions(), atoms.numbers), True, True, 0.01
    )
    found = spglib.get_symmetry((cell, scaled, numbers), 0.01)
    to_fractional = np.linalg.inv(cell)
    starts = terms.positions[terms.bonds[:, 0]] @ terms.cell @ to_fractional
    ends = (terms.positions[terms.bonds[:, 1]] + terms.bonds[:, 2:]) @ terms.cell @ to_fractional

    def keys(first, second):
        """The primitive site at each end, and the cell between them."""
        steps = np.stack([first, second])[:, :, None] - scaled
        sites = np.abs(steps - np.rint(steps)).max(axis=3).argmin(axis=2)
        cells = np.rint(second - scaled[sites[1]]) - np.rint(first - scaled[sites[0]])
        return list(map(tuple, np.column_stack([*sites, cells]).astype(int).tolist()))

    tensors = dict(
        zip(
            keys(starts, ends) + keys(ends, starts),
            [*terms.exchange, *terms.exchange.swapaxes(1, 2)],
            strict=True,
        )
    )
    for rotation, shift in zip(found["rotations"], found["translations"], strict=True):
        turn = cell.T @ rotation @ to_fractional.T
        images = np.array(
            [tensors[key] for key in keys(starts @ rotation.T + shift, ends @ rotation.T + shift)]
        )
        assert np.abs(images - turn @ terms.exchange @ turn.T).max() < 5e-4 * np.abs(images).max()

    sites = np.array(model.sites)
    again = jsymm.project(
        model.analysis,
        [(sites[i], sites[j], n) for i, j, *n in terms.bonds.tolist()],
        terms.exchange,
    )
    assert np.abs(again.matrices - terms.exchange).max() < 1e-12

    path = saved(result.to_tb2j(), "exchange.out")
    assert max(each.forbidden for each in jsymm.symmetrize(path).orbits) < 2e-6
    directions = random_directions(len(atoms))
    assert our_energy(read_tb2j(path), directions) == pytest.approx(
        model.energy(directions[..., sites, :]), abs=5e-3
    )
    if "FeO" not in name:  # its 22,000 bonds take magnopy minutes
        assert magnopys_energy(path, directions) == pytest.approx(
            our_energy(read_tb2j(path), directions)
        )


@pytest.mark.parametrize("name", [name for name in FILES if "CrI3" in name])
def test_cri3s_nearest_bonds_have_no_dm(corpus, command, name, tmp_path):
    status, text, _ = command(
        "symmetrize", corpus / "tb2j" / name, "--json", "--spin", "3/2", "-o", tmp_path / "m.json"
    )
    nearest = json.loads(text)["orbits"][0]
    assert (status, nearest["dim_dm"], nearest["size"], nearest["forbidden"] > 0) == (0, 0, 3, True)
    matrices = jsymm.SpinModel.load(tmp_path / "m.json").terms().exchange[:3]
    assert np.allclose(matrices, matrices.swapaxes(1, 2))


def test_a_partly_listed_orbit_by_hand(saved):
    result = jsymm.symmetrize(saved(CUBIC, "exchange.out"))
    (orbit,) = result.orbits
    assert orbit.values == pytest.approx({"Gxx": -4, "Gyy": -4})
    assert orbit.forbidden == pytest.approx((3 * 2**2 + 2 * 0.2**2) ** 0.5)
    assert (orbit.bonds_given, [note.code for note in result.notes]) == (2, ["orbit-completed"])
    assert result.to_tb2j().count("J_iso:  2.000000") == 6


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("hello", "lacks the Cell"),
        (CUBIC[:-140], "lacks a line"),
        (CUBIC.replace("J_iso:  3.0", "J_iso:  nan"), "cannot read J_iso"),
        (CUBIC.replace("(3.000, 0.000", "(6.000, 0.000"), "does not join"),
        (CUBIC.replace("Fe1   Fe1", "Fe1   Fe2"), "cannot read the bond"),
    ],
    ids=range(5),
)
def test_damaged_files(saved, text, cause):
    with pytest.raises(jsymm.JsymmError, match=cause):
        jsymm.symmetrize(saved(text, "exchange.out"))


def test_biquadratic_terms_reach_the_model(corpus, saved):
    path = corpus / "tb2j/BiFeO3_siesta_v0.3.0.out"
    result, plain = jsymm.symmetrize(path), jsymm.symmetrize(path, biquadratic=False).model
    # The file has J_iso = -26.79, Jprime = -34.45 and B = -3.81 on six bonds, and little else.
    scale = result.model.spins.prod()
    assert result.model.cluster_values(0)["B"] * scale**2 == pytest.approx(2 * 3.81, abs=0.02)
    assert (result.model.values(0)["Gxx"] - plain.values(0)["Gxx"]) * scale == pytest.approx(
        2 * 7.66, abs=0.05
    )
    # Both forms agree on small turns away from the reference state.
    tilted = [[0, 0, 1], [0.01, 0, -1]]
    assert result.model.gradient(tilted) == pytest.approx(
        plain.gradient(tilted), rel=0.01, abs=1e-3
    )
    again = jsymm.symmetrize(saved(result.to_tb2j(), "exchange.out")).model
    assert again.energy([[0, 1, 1], [1, 0, -1]]) == pytest.approx(
        result.model.energy([[0, 1, 1], [1, 0, -1]]), abs=1e-3
    )


@pytest.mark.parametrize(
    "section",
    [
        "Single Ion Anisotropy (meV): \nAtom number k1 k1dir\nFe1 0.6 ( 0.0, 0.0, 1.0)\n",
        "Single Ion Anisotropy: \nAtom_number A_xx A_xy A_xz\n A_yx A_yy A_yz\nFe1 0 0 0\n 0 0 "
        "0\n 0 0 0.6\n",
    ],
)
def test_single_ion_terms_reach_the_model(section, saved):
    text = re.sub(r"(?m)^(?= *Exchange:)", f"{section}{'=' * 90}\n", CUBIC, count=1)
    model = jsymm.symmetrize(
        saved(re.sub(r"(?s)(Cell.*?)3(\.?0*\s*=)", r"\g<1>4\2", text, count=1), "exchange.out")
    ).model
    assert model.energy([[0, 0, 1]]) - model.energy([[1, 0, 0]]) == pytest.approx(-0.6)


def nearest(*paths, **options):
    result = jsymm.symmetrize(*paths, spin=1, **options)
    return result.to_dict()["orbits"][0]["values"], {note.code for note in result.notes}


def test_single_runs_with_spin_orbit_coupling(corpus):
    merged, notes = nearest(corpus / "tb2j/CrI3_abacus_v0.8.2.out")
    assert "unmerged" not in notes
    assert list(merged.values()) == pytest.approx([-3.266, -1.530, -2.705, 0.973], abs=1e-3)
    x, y, z = (sample(f"tb2j/CrI3_{axis}.out") for axis in "xyz")
    for files in ([x], [x, y, z], [z, y, x]):
        assert nearest(*files)[0] == pytest.approx(merged, abs=0.12)
    values, notes = nearest(z)
    assert (values["Gzz"], values["Gyz"], "unmerged" in notes) == (None, None, True)
    assert nearest(z, merged=True)[0]["Gzz"] > 0
    assert len(jsymm.tb2j_directions(read_tb2j(x).structure, shells=1, tolerance=0.01)) == 1


def test_the_samples_with_traps(command, monkeypatch):
    monkeypatch.chdir(sample("moments"))
    for row in expected_rows("symmetrize"):
        report, right = json.loads(command(*row["command"].split())[1]), row["right"]
        found = {entry["site"]: entry["values"] for entry in report["sites"]}
        for label, values in right.get("site_values", {}).items():
            assert {name: found[label][name] for name in values} == pytest.approx(values)
        if "or_values" in right:
            assert "unmerged" in {note["code"] for note in report["notes"]}
            values = report["orbits"][0]["values"]
            assert (values["Gxx"], values["Gzz"]) == (pytest.approx(-2.99, abs=0.02), None)


def test_a_run_with_the_structure_turned(saved):
    """The x run, as TB2J would write it had the crystal been turned and the moments stayed on z."""
    x, z = (sample(f"tb2j/CrI3_{axis}.out") for axis in "xz")
    file, turn = read_tb2j(x), np.array([[0, 0, -1], [0, 1, 0], [1, 0, 0]])
    row = lambda values: " ".join(f"{value:.6f}" for value in values)  # noqa: E731
    cell = file.structure.cell @ turn.T
    lines = [RULE, "Cell (Angstrom):", *map(row, cell), RULE, "Atoms:"]
    names = file.structure.elements
    labels = [f"{name}{names[:k].count(name) + 1}" for k, name in enumerate(names)]
    places = file.structure.positions @ cell
    for label, place, moment in zip(labels, places, file.moments @ turn.T, strict=True):
        lines.append(f"{label} {row(place)} 5.0 {row(moment)}")
    lines += ["Total 1 0 0 0", RULE, "Exchange:"]
    for (i, j, *offset), coupling in zip(file.bonds.tolist(), file.couplings, strict=True):
        tensor, vector = turn @ coupling @ turn.T / -2, places[j] + offset @ cell - places[i]
        dm = (tensor - tensor.T)[[1, 2, 0], [2, 0, 1]] / 2
        lines += [
            "-" * 88,
            f"{labels[i]} {labels[j]} {tuple(offset)} 0.0 {tuple(vector.round(3).tolist())} 3.0",
            f"J_iso: 0.0\nDMI: ({row(dm)})\nJ_ani:",
            "[[" + "]\n [".join(map(row, (tensor + tensor.T) / 2)) + "]]",
        ]
    turned = saved("\n".join(lines) + "\n", "exchange.out")
    found, wanted = (
        jsymm.symmetrize(z, each, merged=False).to_dict()["orbits"] for each in (turned, x)
    )
    for k in (0, 1):
        assert found[k]["values"] == pytest.approx(wanted[k]["values"], abs=1e-4)
