"""The SpinW and VAMPIRE exports, read back by those programs' rules. Neither program is run."""

import re
from dataclasses import replace

import numpy as np
import pytest
from ase import Atoms
from ase.build import bulk
from ase.geometry import cellpar_to_cell

import jsymm
from tests.model.test_exports import awkward_hematite, numbers, unit_vectors
from tests.support.corpus import corpus_folder
from tests.support.models import random_model

MEV, MU_B = 1.602176634e-22, 0.0578838181
SPLIT = jsymm.Structure(
    np.diag([4.0, 4.5, 5]),
    [[0.03, 0, 0], [-0.03, 0, 0], [0.5, 0.3, 0.2]],
    ((("Fe", 0.5),),) * 2 + ((("O", 1.0),),),
)
CRYSTALS = {
    "acute": Atoms("Cr", cell=[13.865] * 3 + [17.98] * 3, pbc=True),
    "hexagonal 1×2": bulk("Co") * (1, 2, 1),
    "split sites": SPLIT,
    "left-handed": awkward_hematite(),
    "layer": Atoms("Fe2", [[0, 0, 0], [1, 1, 1]], cell=[3, 3.5, 9, 90, 90, 105], pbc=[1, 1, 0]),
}


@pytest.fixture(params=CRYSTALS)
def result(request):
    return jsymm.analyze(CRYSTALS[request.param], shells=3)


def paired_energy(spins, bonds, matrices):
    """Σ s·M·s for a periodic block (n1, n2, n3, atoms, 3)."""
    return sum(
        np.einsum(
            "xyza,ab,xyzb->",
            spins[..., i, :],
            matrix,
            np.roll(spins[..., j, :], np.negative(cell), (0, 1, 2)),
        )
        for (i, j, *cell), matrix in zip(bonds, matrices, strict=True)
    )


def as_exported(directions, model, positions, block=(1, 1, 1), sign=1):
    """The spins of the exported atoms, each found among the model's by its position."""
    own, shape = model.terms().positions, np.array(directions.shape[:3])
    spins = np.empty((*shape // block, len(positions), 3))
    for cell in np.ndindex(spins.shape[:3]):
        for atom, position in enumerate(positions):
            steps = sign * (position + cell) * block - own
            (site,) = np.flatnonzero(np.abs(steps - np.rint(steps)).max(axis=1) < 1e-6)
            spins[(*cell, atom)] = directions[(*np.rint(steps[site]).astype(int) % shape, site)]
    return spins


def test_spinw(result):
    rng = np.random.default_rng(0)
    model = random_model(
        jsymm.analyze(result.structure, shells=3, order=4, cluster_sites=2), rng, symmetric=False
    )
    for number, orbit in enumerate(model.analysis.orbits):
        model.set_exchange(number, **{name: rng.normal() for name in orbit.parameters})
    model.set_field([10, -20, 30])
    check_spinw(model, rng)


def test_spinw_never_gets_two_matrices_on_its_only_bond():
    """Its intmatrix.m then indexes a row where it expects a column, and fails."""
    chain = jsymm.analyze(Atoms("Fe", cell=[3, 6, 7], pbc=True), shells=1, order=4)
    model = jsymm.SpinModel(chain, 1.5)
    model.set_exchange(0, J=1)
    model.set_cluster(0, B=0.1)
    assert (
        re.search(r"bonds = \[\n(.*?)\]", model.export("spinw", state=False), re.S)[1].count("\n")
        == 2
    )
    check_spinw(model, np.random.default_rng(0))


def check_spinw(model, rng):
    script = model.export("spinw", state=False)
    assert "sw.gencoupling" not in script
    turn = numbers(re.search(r"frame is (\[.*\])", script)[1]).reshape(3, 3)
    sign = np.sign(np.linalg.det(model.analysis.structure.cell))
    cell = cellpar_to_cell(numbers(re.search(r"genlattice(.*)", script)[1]))
    assert cell == pytest.approx(sign * model.analysis.structure.cell @ turn.T, abs=1e-9)
    positions, rows = (
        numbers(re.search(rf"{name} = \[(.*?)\]", script, re.S)[1]).reshape(-1, width)
        for name, width in (("positions", 3), ("bonds", 14))
    )
    directions = unit_vectors(rng, 3, 4, 5, len(model.sites))
    spins = 1.5 * as_exported(directions, model, positions, sign=sign) @ turn.T
    bonds = rows[:, :5].astype(int) - [1, 1, 0, 0, 0]
    energy = paired_energy(spins, bonds, rows[:, 5:].reshape(-1, 3, 3))
    for site, text in re.findall(r"'A(\d+)', 'value', (.*)", script):
        energy += paired_energy(
            spins, [[int(site) - 1] * 2 + [0] * 3], [numbers(text).reshape(3, 3)]
        )
    for bond, value in re.findall(r"'B(\d+)', 'value', (.*)\)", script):
        i, j, *offset = bonds[int(bond) - 1]
        products = (
            spins[..., i, :] * np.roll(spins[..., j, :], np.negative(offset), (0, 1, 2))
        ).sum(-1)
        energy += float(value) / 2 * (products**2).sum()
    # SpinW's Zeeman term is −μB B·g·S.
    for field in re.findall(r"sw.field(.*)", script):
        energy -= 2 * MU_B * (spins @ numbers(field)).sum()
    assert energy == pytest.approx(model.energy(directions))


def test_spinw_g_tensors_and_ions(hematite):
    model = jsymm.SpinModel(hematite, 2.5)
    model.set_site("Fe", gxx=2.1, gzz=1.9, gxy=0.1)
    with pytest.raises(jsymm.JsymmError, match=r"--drop g-antisymmetric\.$"):
        model.export("spinw", state=False)
    script = model.export("spinw", drop=["g-antisymmetric"])
    assert numbers(re.search(r"'g1', 'value', (.*)", script)[1]) == pytest.approx(
        np.diag([2.1, 2.1, 1.9]).ravel()
    )
    model.set_site("Fe", gxx=0, gzz=9)
    with pytest.raises(jsymm.JsymmError, match=r"--drop g-singular\.$"):
        model.export("spinw", state=False)
    assert "addg" not in model.export("spinw", drop=["g-singular"])
    assert ("'Fe_12 Fe'" in script, "put the ion in each label" in script) == (True, True)
    charged = replace(hematite.structure, charges=(3,) * 12 + (-2,) * 18)
    reloaded = jsymm.SpinModel.from_dict(jsymm.SpinModel(jsymm.analyze(charged), 2.5).to_dict())
    assert "'Fe_12 MFe3'" in reloaded.export("spinw")


class Vampire:
    def __init__(self, cell, materials, settings):
        rows = [line.split() for line in cell.splitlines() if "#" not in line]
        self.lengths, count = np.array(rows[0], float), int(rows[4][0])
        end = 6 + count + int(rows[5 + count][0])
        atoms, listed = np.array(rows[5 : 5 + count], float), np.array(rows[6 + count : end], float)
        self.biquadratic = np.array(rows[end + 1 :], float)
        assert rows[end : end + 1] in ([], [[str(len(self.biquadratic)), "isotropic"]])
        field = [numbers(text) for text in re.findall(r"sim:applied-field-\S+ = (.*)", settings)]
        self.field = field[0] * field[1] if field else np.zeros(3)
        self.positions, self.bonds = atoms[:, 1:4], listed[:, 1:6].astype(int)
        self.tensors = listed[:, 6:].reshape(-1, 3, 3)
        assert rows[5 + count] == [str(len(listed)), "tensorial"]
        assert 0 <= self.positions.min() <= self.positions.max() < 1
        assert {(j, i, -a, -b, -c) for i, j, a, b, c in self.bonds} == set(map(tuple, self.bonds))
        self.materials = [
            {
                key: numbers(text)
                for key, text in re.findall(rf"material\[{k + 1:g}\]:(\S+) = (.*)", materials)
            }
            for k in atoms[:, 4]
        ]
        self.start = np.array([each["initial-spin-direction"] for each in self.materials])
        sizes = np.array(re.findall(r"system-size-. = (\S+) !nm", settings), float)
        self.cells = np.ceil(10 * sizes / self.lengths - 1e-9).astype(int)

    def energy(self, spins):
        energy = -paired_energy(spins, self.bonds, self.tensors) / 2
        for _, i, j, *cell, value in self.biquadratic:
            ends = np.roll(spins[..., int(j), :], np.negative(cell).astype(int), (0, 1, 2))
            energy -= value / 2 * ((spins[..., int(i), :] * ends).sum(-1) ** 2).sum()
        for atom, material in enumerate(self.materials):
            moment = material["atomic-spin-moment"][0] * MU_B * MEV
            energy -= moment * (spins[..., atom, :] @ self.field).sum()
            for constant in material.get("uniaxial-anisotropy-constant", ()):
                # jsymm's anisotropy has no trace, which adds the 1/3.
                along = spins[..., atom, :] @ material["uniaxial-anisotropy-direction"]
                energy -= constant * (along**2 - 1 / 3).sum()
        return energy / MEV


def exported(model, state=True):
    files = model.export_files("vampire", state=state)
    return Vampire(files["model.ucf"], files["model.mat"], files["input"])


def test_the_reader_gives_what_vampire_printed():
    folder = corpus_folder().parent / "vampire"
    run = Vampire(*((folder / name).read_text() for name in ("cell.ucf", "cell.mat", "input")))
    assert run.energy(np.tile(run.start, (*run.cells, 1, 1))) * MEV == pytest.approx(
        -6.66185e-21, rel=1e-5, abs=0
    )


@pytest.mark.parametrize("isotropic", [False, True])
def test_vampire(result, isotropic):
    rng = np.random.default_rng(1)
    quartic = jsymm.analyze(result.structure, shells=3, order=4, cluster_sites=2)
    model = random_model(result if isotropic else quartic, rng, terms=(), symmetric=False)
    for number, orbit in enumerate(model.analysis.orbits):
        model.set_exchange(number, **{name: rng.normal() for name in orbit.parameters})
    model.set_field([10, -20, 30])
    for number in range(3) if isotropic else ():
        model.set_exchange(number, J=[3, -0.4, 0.1][number])
    if model.site_orbits[0].dim_anisotropy == 1:
        model.set_site(model.sites[0], **{model.site_orbits[0].parameters("anisotropy")[0]: 0.3})
    run = exported(model, state=isotropic)
    block = np.rint(run.lengths / np.linalg.norm(result.structure.cell, axis=1)).astype(int)
    directions = unit_vectors(rng, *block * [3, 2, 4], len(model.sites))
    spins = as_exported(directions, model, run.positions, block)
    assert run.energy(spins) == pytest.approx(model.energy(directions))
    assert (run.cells > 2 * np.abs(run.bonds[:, 2:]).max(axis=0)).all()


@pytest.mark.parametrize(
    ("crystal", "exchange", "energy"),
    [
        (bulk("NiO", "rocksalt", 4.17), [-1.4, 19], -57),
        (bulk("NiO", "rocksalt", 4.17, cubic=True), [-1.4, 19], -57),
        (Atoms("Cr", cell=[3, 3, 12, 90, 90, 120], pbc=True), [2], -3),
        (bulk("Fe"), [-5], -20),
    ],
)
def test_vampire_starts_in_the_ground_state(crystal, exchange, energy):
    model = jsymm.SpinModel(jsymm.analyze(crystal, shells=len(exchange)), 1)
    for number, value in enumerate(exchange):
        model.set_exchange(number, J=value)
    run = exported(model)
    assert run.energy(run.start[None, None, None]) / len(run.start) == pytest.approx(energy)


def test_the_folder_for_vampire(command, hematite, tmp_path):
    random_model(hematite, np.random.default_rng(0)).save(model := tmp_path / "model.json")
    arguments = "export", model, "--to", "vampire", "--no-state"
    assert "Give -o FOLDER" in command(*arguments)[2]
    assert [command(*arguments, "-o", tmp_path / "run")[0] for _ in range(2)] == [0, 0]
    assert sorted(path.name for path in (tmp_path / "run").iterdir()) == [
        "input",
        "model.mat",
        "model.ucf",
    ]
    (tmp_path / "run/output").write_text("0 1.0")
    assert "jsymm did not write it" in command(*arguments, "-o", tmp_path / "run")[2]
    biaxial = random_model(jsymm.analyze(SPLIT), np.random.default_rng(0))
    with pytest.raises(jsymm.JsymmError, match="--drop biaxial"):
        biaxial.export_files("vampire")
