import io
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp
from ase.build import bulk

import jsymm
from jsymm import AtomicSite, Bond, BondList, Compound, ExchangeTensor, JsymmError
from jsymm.structure.load import example_path
from tests.support import brute_force as brute

HOME = [0, 0, 0]
INTERFACE = {
    "Compound": "N_atoms cell_vecs home_cell_index cluster_index group sym_tolerance "
    "scaled_to_Cart show show_atoms show_cell_vectors",
    "AtomicSite": "hc_ind cell_coord compound scaled_position Cart_position label elem from_ind "
    "from_label from_scaled_position",
    "Bond": "atoms compound length vec key i_g starting_bond stabilizer orbit full_orbit exchange "
    "rho dimV basis from_atoms from_labels from_bond flip move_to_standard_set show_stab "
    "compute_group_action find_stabilizer find_orbit compute_exchange pull_exchange show_geom "
    "show_orbit show_ex show_ex_orbit",
    "ExchangeTensor": "ex_type matrix vector symb components from_matrix from_vector evaluate "
    "matrix_to_str",
    "BondList": "start_bonds N_bonds_orb compound convert_ind change_start_bond show show_all "
    "show_orbit show_ex_orbit show_data",
    "SymGroup": "name order elements show_elements",
    "SymElement": "R t R_Cart t_Cart act_on_atom act_on_bond act_on_exchange_tensor show",
}


@pytest.fixture(scope="module")
def compound():
    return Compound(jsymm.example("hematite"))


@pytest.fixture
def bonds(compound):
    return BondList(compound, "Fe", "Fe", 5)


def test_every_name_of_the_interface(compound, bonds):
    bond = bonds[7]
    objects = (
        compound,
        bond[0],
        bond,
        bond.exchange["DMI"],
        bonds,
        compound.group,
        compound.group[3],
    )
    for each, (name, members) in zip(objects, INTERFACE.items(), strict=True):
        assert type(each) is getattr(jsymm, name)
        assert [member for member in members.split() if not hasattr(each, member)] == []


@pytest.mark.filterwarnings("ignore::jsymm.JsymmWarning")
@pytest.mark.parametrize("matrix", [np.eye(3, dtype=int), [[2, 0, 0], [0, 1, 0], [1, 0, -1]]])
@pytest.mark.parametrize("hall_number", [14, 213, 447, 492])
def test_elements_and_tensors_agree_with_geometry(hall_number, matrix):
    rng = np.random.default_rng(hall_number)
    crystal = brute.recelled(brute.random_crystal(hall_number, rng), matrix, rng)
    crystal = brute.moved(crystal, brute.random_rotation(rng), rng.normal(size=3))
    compound = Compound(crystal.atoms)
    cutoff = jsymm.analyze(crystal.atoms, shells=1).orbits[0].length
    start = BondList(compound, "Fe", "Fe", cutoff).start_bonds[0]
    assert len(start.orbit) * len(start.stabilizer) == compound.group.order
    exchange = start.exchange["DMI"].matrix + start.exchange["Symm"].matrix
    for image in start.orbit:
        element = compound.group[image.i_g]
        turn, moved = np.array(element.R_Cart), element.act_on_atom(start[0])
        assert np.allclose(
            moved.Cart_position, turn @ start[0].Cart_position + np.ravel(element.t_Cart)
        )
        assert np.allclose(
            moved.scaled_position, np.ravel(element.R * start[0].scaled_position + element.t)
        )
        assert np.allclose(image.vec, turn @ start.vec)
        assert element.act_on_bond(start) == image
        expected = element.R_Cart * exchange * element.R_Cart.T
        assert image.exchange["DMI"].matrix + image.exchange["Symm"].matrix == expected
        assert element.act_on_exchange_tensor(start.exchange["DMI"], False) == image.exchange["DMI"]


def test_bonds_beyond_the_three_by_three_cluster():
    bonds = BondList(Compound(bulk("Fe", "sc", a=2.5)), "Fe", "Fe", 7.5)
    assert len(bonds) == 61  # half of the 122 lattice points with 0 < n² ≤ 9
    assert ("Fe_1", 0, 0, 0, "Fe_1", 3, 0, 0) in [bond.key for bond in bonds]


def test_sources_and_warnings():
    data = example_path("MnSi").read_bytes()
    for stream in (io.BytesIO(data), io.StringIO(data.decode())):
        assert Compound(file_obj=stream).group.name == "P2_13 (198)"
    with pytest.warns(jsymm.JsymmWarning, match="no-bonds.*2.7953"):
        assert len(BondList(Compound(example_path("MnSi")), "Mn", "Mn", 1)) == 0
    with pytest.warns(jsymm.JsymmWarning, match="partial-occupancy"):
        Compound(jsymm.Structure(np.eye(3) * 3, [HOME], ((("Fe", 0.5),),)))


def test_indices_and_a_new_start(bonds, capsys):
    assert (bonds.N_bonds_orb, bonds.convert_ind(7), bonds.convert_ind((3, 0))) == (84, (1, 1), 42)
    chosen = bonds[45]
    bonds.change_start_bond(45, flip=True)
    assert bonds[42] == chosen.flip()
    assert str(bonds[42].exchange["DMI"]) == "[Dx, Dy, Dz]"
    bonds.show_data(7)
    bonds.show_all()
    printed = capsys.readouterr().out
    assert "The DMI tensor is identically zero." in printed
    assert printed.count("Orbit of the bond b") == 6


def test_sites_and_the_standard_set(compound):
    assert AtomicSite(compound).from_scaled_position([1, 0, 0.355]) == AtomicSite(
        compound
    ).from_ind(0, [1, 0, 0])
    bond = Bond(compound).from_labels("Fe_2", [1, 1, 0], "Fe_4", [0, 2, -1], move_to_std=False)
    assert bond.dimV == {"DMI": -1, "Symm": -1}
    assert [bond.move_to_standard_set(), bond.move_to_standard_set()] == [True, False]
    assert bond.key == ("Fe_2", 1, 0, 1, "Fe_4", 0, 1, 0)
    assert len(compound.cluster_index) == 27 * 30


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda c: Compound(), "either file_path"),
        (lambda c: Compound("a.cif", cutoff=3), "Use BondList"),
        (lambda c: Bond(c).from_labels("Fe_99", HOME, "Fe_1", HOME), "Fe_99"),
        (lambda c: Bond(c).from_labels("Fe_1", HOME, "Fe_1", HOME), "two different"),
        (lambda c: Bond(c).from_labels("Fe_1", [0.5, 0, 0], "Fe_2", HOME), "whole"),
        (lambda c: Bond(c).from_labels("Fe_1", HOME, "Fe_2", HOME).exchange, "not computed"),
        (lambda c: Bond(c).orbit, "empty"),
        (lambda c: AtomicSite(c).from_scaled_position([0.1, 0, 0.355]), "no atom"),
        (lambda c: BondList(c, "Fe", "Xx", 5), "Xx"),
        (lambda c: BondList(c, "Fe", "Fe", 5)[84], "no bond"),
        (lambda c: ExchangeTensor("DM"), "'DMI' or 'Symm'"),
        (lambda c: ExchangeTensor("DMI").from_matrix(np.eye(3)), "antisymmetric"),
    ],
)
def test_refusals(compound, call, cause):
    with pytest.raises(JsymmError, match=cause):
        call(compound)


def test_matrix_arithmetic_and_printing_match_sympy(compound, bonds):
    ours = bonds[44].exchange["Symm"].matrix + bonds[44].exchange["DMI"].matrix
    turn = compound.group[2].R_Cart
    theirs, their_turn = sp.sympify(ours), sp.sympify(turn)
    assert ours == theirs
    assert theirs == ours
    assert ours != theirs.T
    assert (str(ours), repr(turn)) == (str(theirs), repr(their_turn))
    assert turn @ ours * turn.T - ours / 2 == their_turn * theirs * their_turn.T - theirs / 2
    assert their_turn * ours == turn * theirs
    assert ours.det() == sp.det(ours)
    assert ours.trace() == theirs.trace()
    assert (ours[0, 1], ours[5], ours[:, 2], ours[1, :]) == (
        theirs[0, 1],
        theirs[5],
        theirs[:, 2],
        theirs[1, :],
    )
    assert Fraction(1, 2) * turn + turn / 2 == turn
    assert np.array(turn)[1, 0] == pytest.approx(3**0.5 / 2)
    assert r"\frac{\sqrt{3}}{2}" in turn._repr_latex_()
    assert ExchangeTensor("Symm").from_matrix(theirs + theirs.T).matrix == ours + ours.T
