"""Magnetic order, against MAGNDATA, spglib's own search, and a minimisation of the energy."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest
import spglib
from ase.build import bulk, make_supercell
from pymatgen.io.ase import AseAtomsAdaptor
from scipy.optimize import minimize
from scipy.spatial.transform import Rotation

import jsymm
from jsymm.structure.formats.cif.operations import parse_operation
from jsymm.structure.spglib_calls import quietly
from tests.support.orders import character_counts

HEMATITE = jsymm.example("hematite-ordered")


def hematite_along(axis):
    return replace(HEMATITE, moments=np.outer(HEMATITE.moments[:, 1], axis))


def net_causes(order):
    return {name for each in order.canting for name in each.net_moment}


@pytest.mark.parametrize(
    ("name", "kind", "dimension", "causes"),
    [
        ("magndata/0.65_Fe2O3-alpha.mcif", "altermagnet", 2, {"Dz"}),
        ("magndata/0.115_MnCO3.mcif", "altermagnet", 1, {"Dz"}),
        ("mcif/La2CuO4_1.23.mcif", "antiferromagnet", 0, set()),
        ("mcif/NiO_old_tags_latin1.mcif", "antiferromagnet", 0, set()),
        ("magndata/0.640_Mn2Au.mcif", "antiferromagnet", 0, set()),
        ("magndata/0.613_FeCr2S4.mcif", "ferrimagnet", 1, set()),
        ("magndata/0.445_MnCoGe.mcif", "ferromagnet", 1, set()),
    ],
)
def test_known_magnets(corpus, name, kind, dimension, causes):
    order = jsymm.magnetic_order(corpus / name)
    assert (order.kind, len(order.net_moment), net_causes(order)) == (kind, dimension, causes)


def test_the_corpus_has_its_stated_groups(corpus):
    other, refused = [], []
    paths = sorted(corpus.glob("m*/*.mcif"))
    for path in paths:
        text = path.read_text("latin-1")
        try:
            order = jsymm.magnetic_order(path)
        except jsymm.JsymmError:
            refused.append(path.stem)
            continue
        if (
            re.search(r"(?:number_BNS|BNS_number)\s+\W?([\d.]+)", text, re.I)[1]
            != order.magnetic_group
        ):
            other.append(path.stem)
        parts = re.split(r"magn[._]centering", text, maxsplit=1)
        found = [re.findall(r"([-+\w/]+,[-+\w/]+,[-+\w/]+),([-+]?1)\b", part) for part in parts]
        if found[0]:
            turns = [(parse_operation(triplet)[:3, :3], int(sign)) for triplet, sign in found[0]]
            count = np.mean([sign * np.linalg.det(r) * np.trace(r) for r, sign in turns])
            reverses = any(sign == "-1" for part in found[1:] for _, sign in part)
            assert len(order.net_moment) == (0 if reverses else round(count)), path.name
        cell = order.analysis.structure
        crystal = (
            cell.cell,
            cell.positions,
            np.unique(list(map(str, cell.species)), return_inverse=True)[1],
        )
        group = quietly(spglib.get_magnetic_symmetry, (*crystal, order.ideal), symprec=1e-3)
        counts = character_counts(group["rotations"], 1 - 2 * group["time_reversals"])
        assert [len(form.parameters) for form in order.responses.values()] == counts, path.name
        # A net moment that canting starts must be one that the group allows.
        allowed = np.reshape(order.net_moment, (-1, 3))
        for direction in (v for each in order.canting for v in each.net_moment.values()):
            assert np.linalg.norm(allowed @ direction) == pytest.approx(1, abs=1e-3), path.name
    assert len(paths) > 290
    # It states a subgroup of what its moments have.
    assert other == ["2.45_Pb2BaCuFeO5Br"]
    assert refused == ["Cr_incommensurate"]


def test_hematite_below_its_morin_temperature_has_no_net_moment():
    order = jsymm.magnetic_order(hematite_along([0, 0, 1]))
    assert (order.magnetic_group, order.net_moment, order.canting) == ("167.103", (), ())
    assert "allows no net moment" in order.summary


def test_la2cuo4_cants_out_of_the_plane():
    crystal = jsymm.example("La2CuO4")
    x, _, z = crystal.positions.T
    signs = np.where(np.array(crystal.elements) == "Cu", np.cos(2 * np.pi * (x + z)), 0)
    order = jsymm.magnetic_order(replace(crystal, moments=0.5 * signs), axis=[0, 1, 0])
    assert order.canting[0].directions == {"Dx": ((0, 0, 1),)}


@pytest.mark.parametrize("index", [0, 2, 3])
def test_a_minimisation_cants_hematite_as_predicted(index):
    order = jsymm.magnetic_order(HEMATITE)
    model = jsymm.SpinModel(order.analysis, 2.5)
    for number, exchange in enumerate([-0.5, -0.1, 5.0, 4.0]):
        model.set_exchange(number, J=exchange, **({"Dz": 0.1} if number == index else {}))
    terms, start = model.terms(), order.moments[list(model.sites)] / 4.157

    def energy(flat):
        spins = flat.reshape(-1, 3)
        return terms.energy(spins), (
            terms.gradient(spins) / np.linalg.norm(spins, axis=1)[:, None]
        ).ravel()

    spins = minimize(energy, start.ravel(), jac=True, tol=1e-9).x.reshape(-1, 3)
    net = (spins / np.linalg.norm(spins, axis=1)[:, None]).mean(axis=0)
    (said,) = [each.net_moment["Dz"] for each in order.canting if each.index == index]
    assert np.linalg.norm(net) > 1e-4
    assert net / np.linalg.norm(net) == pytest.approx(said, abs=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_the_cell_and_its_orientation_change_nothing(seed):
    rng = np.random.default_rng(seed)
    atoms = HEMATITE.to_atoms()
    atoms.set_initial_magnetic_moments(HEMATITE.moments)
    atoms = make_supercell(atoms, [[1, seed, 0], [0, 2, 0], [1, 0, 1]])
    atoms = atoms[rng.permutation(len(atoms))]
    turn = Rotation.random(rng=rng).as_matrix() * (-1) ** seed
    atoms.set_cell(atoms.cell[:] @ turn.T, scale_atoms=True)
    atoms.arrays["initial_magmoms"] = atoms.arrays["initial_magmoms"] @ turn.T
    order = jsymm.magnetic_order(AseAtomsAdaptor.get_structure(atoms) if seed > 1 else atoms)
    assert (order.kind, order.magnetic_group, net_causes(order)) == ("altermagnet", "15.85", {"Dz"})
    assert abs(turn[:, 0] @ order.net_moment[0]) == pytest.approx(1)


@pytest.mark.parametrize("seed", range(30))
def test_random_patterns_have_the_group_that_spglib_finds(seed):
    rng = np.random.default_rng(seed)
    kind = ["fcc", "bcc", "hcp", "diamond", "sc"][seed % 5]
    atoms = bulk("Fe", kind, a=4.0, cubic=kind != "hcp") * rng.integers(1, 3, 3)
    axes = rng.integers(-1, 2, (1 + seed % 2, 3)) + np.array([0, 0, 2]) * (seed % 3 == 0)
    axes[~axes.any(axis=1)] = 1
    moments = (
        1.0 * axes[rng.integers(len(axes), size=len(atoms))] * rng.choice([-1, 1], (len(atoms), 1))
    )
    atoms.arrays["initial_magmoms"] = moments
    order = jsymm.magnetic_order(atoms, cutoff=3)
    # spglib keeps only the operations that fit the cell, so it gets the smallest one.
    distinct, kinds = np.unique(moments + 0.0, axis=0, return_inverse=True)
    whole = atoms.cell[:], atoms.get_scaled_positions(), kinds
    small = quietly(spglib.standardize_cell, whole, to_primitive=True, no_idealize=True)
    crystal = *small[:2], 0 * small[2], distinct[small[2]]
    found = quietly(spglib.get_magnetic_symmetry_dataset, crystal)
    assert (
        order.magnetic_group
        == quietly(spglib.get_magnetic_spacegroup_type, found.uni_number).bns_number
    )


def test_moments_without_a_direction(command, saved):
    rows = "Fe 0 0 0 2.2\nFe 1.4 1.4 1.4 -2.203\n"
    head = 'Lattice="2.8 0 0 0 2.8 0 0 0 2.8" Properties=species:S:1:pos:R:3:magmoms:R:1'
    path = saved(f"2\n{head}\n{rows}", "run.extxyz")
    status, out, err = command("order", path, "--json")
    report = json.loads(out)
    assert (status, report["format"], report["kind"]) == (0, "jsymm-order", "antiferromagnet")
    assert "axis-assumed" in err
    assert json.loads(command("order", path, "--axis", 1, 1, 1, "--json")[1])["canting"] == []
    assert "ferrimagnet" in command("order", path, "--moment-tolerance", 0.001)[1]


def test_refusals(corpus, command):
    assert "no magnetic moments" in command("order", "--example", "hematite")[2]
    assert "incommensurate" in command("order", corpus / "mcif/Cr_incommensurate.mcif")[2]
    assert (
        "Leave --axis out"
        in command("order", "--example", "hematite-ordered", "--axis", 0, 0, 1)[2]
    )


def test_screening_finds_the_altermagnets(corpus, command, tmp_path):
    names = "magndata/0.115_MnCO3.mcif", "mcif/Cr_incommensurate.mcif", "mcif/Cu2OSeO3_0.35.mcif"
    results, table = tmp_path / "results.jsonl", tmp_path / "table.csv"
    command(
        "screen",
        *(corpus / n for n in names),
        "--magnetic-order",
        "--continuum",
        "-j",
        1,
        "-o",
        results,
    )
    command("table", results, "--structures", "-o", table)
    rows = table.read_text().splitlines()[1:]
    assert "altermagnet,15.85,1,Mn-Mn 3.792 Å: Dz,0,none" in rows[0]
    assert ("no-order" in rows[1], ",Bloch," in rows[2] or ",mixed," in rows[2]) == (True, True)
    assert "other settings" in command("screen", corpus / names[0], "--continuum", "-o", results)[2]
