"""Tables from the paper and from Sunny.jl, and Moriya's rules."""

import numpy as np
import pytest
from ase import Atoms
from ase.spacegroup import crystal

import jsymm
from tests.support import brute_force as brute

HEMATITE = [
    (2.8873, 6, 1, 2),
    (2.9671, 18, 0, 6),
    (3.3651, 18, 2, 4),
    (3.7013, 36, 3, 6),
    (3.9872, 6, 0, 2),
]
MATRICES = [
    "[[Gxx, Dz, 0], [-Dz, Gxx, 0], [0, 0, Gzz]]",
    "[[Gxx, Gxy, Gxz], [Gxy, Gyy, Gyz], [Gxz, Gyz, Gzz]]",
    "[[Gxx, Dz, -Dy], [-Dz, Gyy, Gyz], [Dy, Gyz, Gzz]]",
    "[[Gxx, Dz + Gxy, -Dy + Gxz], [-Dz + Gxy, Gyy, Dx + Gyz], [Dy + Gxz, -Dx + Gyz, Gzz]]",
    "[[Gxx, 0, 0], [0, Gxx, 0], [0, 0, Gzz]]",
]


def check_hematite(result):
    assert (result.space_group.symbol, result.space_group.order) == ("R-3c", 36)
    assert [
        (round(o.length, 4), o.size, o.dim_dm, o.dim_symmetric) for o in result.orbits
    ] == HEMATITE
    assert [str(matrix.tolist()) for matrix in result.to_sympy()] == MATRICES


def test_hematite(hematite):
    check_hematite(hematite)


def test_the_papers_hematite_file(corpus):
    check_hematite(jsymm.analyze(corpus / "paper/Fe2O3.cif", [("Fe", "Fe")], 5))


def test_la2cuo4():
    result = jsymm.analyze(jsymm.example("La2CuO4"), cutoff=4)
    (orbit,) = result.orbits
    assert (result.space_group.number, orbit.size) == (64, 8)
    assert [(each.name, each.flips) for each in orbit.stabilizer] == [
        ("identity", False),
        ("2-fold along [001]", True),
    ]
    # The four bonds of one Cu, all leaving it. The paper lists the last two as entering it.
    leaving = {}
    for bond, matrix in zip(
        orbit.bonds, orbit.evaluate(Dx=1, Dy=2, Gxx=3, Gyy=4, Gzz=5, Gxy=6), strict=True
    ):
        for site, sign, tensor in ((bond.i, 1, matrix), (bond.j, -1, matrix.T)):
            if site == orbit.bonds[0].i:
                leaving[tuple(np.sign(bond.vector[:2]) * sign)] = tensor
    first = leaving[1, -1]
    mirrored = np.diag([1, -1, -1]) @ first.T @ np.diag([1, -1, -1])  # (−Dx, Dy) and −Γxy
    assert np.allclose(leaving[-1, 1], first)
    assert np.allclose(leaving[1, 1].T, mirrored)
    assert np.allclose(leaving[-1, -1].T, mirrored)
    assert orbit.parameters == ("Dx", "Dy", "Gxx", "Gyy", "Gzz", "Gxy")


def test_pyrochlore_lattice():
    lattice = crystal("Cr", [(0, 0, 0)], spacegroup=227, setting=2, cellpar=10)
    orbits = jsymm.analyze(lattice, shells=5).orbits
    assert [(o.dim_dm, o.dim_symmetric) for o in orbits] == [(1, 3), (2, 4), (0, 4), (0, 4), (2, 4)]
    assert orbits[2].length == pytest.approx(orbits[3].length)
    assert len(jsymm.analyze(lattice, shells=3).orbits) == 4


def dimer(*generators):
    """An Fe2 along z at the centre of a cell whose other atoms have only the given symmetry."""
    group = [np.eye(3)]
    for member in group:
        group += [
            p for p in (g @ member for g in generators) if not any(np.allclose(p, q) for q in group)
        ]
    ligands = [member @ point for point in ([1.9, 0.6, 1.4], [0.4, 2.3, -0.7]) for member in group]
    symbols = f"Fe2O{len(group)}S{len(group)}"
    gamma = 120 if len(group) == 3 else 90
    atoms = Atoms(
        symbols, [[0, 0, -1], [0, 0, 1], *ligands], cell=[9, 9, 11, 90, 90, gamma], pbc=True
    )
    return jsymm.analyze(atoms, cutoff=2.5).orbits[0]


THIRD = np.array([[-0.5, -(0.75**0.5), 0], [0.75**0.5, -0.5, 0], [0, 0, 1]])


@pytest.mark.parametrize(
    ("rule", "operation", "dm"),
    [
        (1, -np.eye(3), ("0", "0", "0")),
        (2, np.diag([1, 1, -1]), ("Dx", "Dy", "0")),
        (3, np.diag([-1, 1, 1]), ("Dx", "0", "0")),
        (4, np.diag([1, -1, -1]), ("0", "Dy", "Dz")),
        (5, np.diag([-1, -1, 1]), ("0", "0", "Dz")),
        (5, THIRD, ("0", "0", "Dz")),
    ],
)
def test_moriyas_rules(rule, operation, dm):
    orbit = dimer(operation)
    assert orbit.bonds[0].dm == dm
    cited = {
        reason.component: reason.moriya_rules
        for reason in orbit.reasons
        if reason.component[0] == "D"
    }
    assert cited == {
        f"D{axis}": (rule,) for axis, value in zip("xyz", dm, strict=True) if value == "0"
    }


@pytest.mark.parametrize("hall_number", [57, 227, 400, 447, 485, 492, 511, 526])
def test_each_reason_is_forced_by_its_operations(hall_number):
    rng = np.random.default_rng(hall_number)
    atoms = brute.random_crystal(hall_number, rng, iron=[0, 0, 0]).atoms
    for orbit in jsymm.analyze(atoms, shells=3).orbits:
        assert len(orbit.reasons) == 9 - len(orbit.parameters)
        elements = {str(each): each for each in orbit.stabilizer}
        for reason in orbit.reasons:
            matrix = rng.normal(size=(3, 3))
            for each in [elements[name] for name in reason.operations] * 100:
                turn = np.array([[brute.value_of(x, {}) for x in row] for row in each.rotation])
                matrix = (matrix + turn @ (matrix.T if each.flips else matrix) @ turn.T) / 2
            even, odd = (matrix + matrix.T) / 2, (matrix - matrix.T) / 2
            values = {"Dx": odd[1, 2], "Dy": odd[2, 0], "Dz": odd[0, 1]}
            values |= {f"G{'xyz'[a]}{'xyz'[b]}": even[a, b] for a in range(3) for b in range(3)}
            assert values[reason.component] == pytest.approx(
                brute.value_of(reason.value, values), abs=1e-7
            )
