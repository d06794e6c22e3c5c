import numpy as np
import pytest
from ase.spacegroup import crystal

import jsymm
from jsymm.tensors import stevens
from tests.support import brute_force as brute
from tests.support.cif import cif
from tests.support.stevens import tabulated_operator


def first_hall_numbers():
    """For each of the 32 point groups, a setting that has it at the origin."""
    found = {}
    for hall_number in range(1, 531):
        _, translations, kind = brute.tabulated(hall_number)
        if not translations.any():
            found.setdefault(kind.pointgroup_international, hall_number)
    assert len(found) == 32
    return found


def features(term, spins, fields):
    """(samples, components): the energy of each component alone."""
    if term == "g":
        return np.einsum("na,nb->nab", fields, spins).reshape(-1, 9)
    if term == "anisotropy":
        x, y, z = spins.T
        return np.column_stack([x * x, y * y, z * z, 2 * x * y, 2 * x * z, 2 * y * z])
    rank = int(term[-1])
    return np.column_stack([tabulated_operator(rank, q, spins) for q in stevens.orders(rank)])


def check_site_terms(crystal, rng, **options):
    result = jsymm.analyze(crystal.atoms, cutoff=1, site_terms=True, **options)
    (orbit,) = result.site_orbits
    sites, turn = np.array(orbit.sites), result.frame.rotation
    assert sites.tolist() == np.flatnonzero(crystal.atoms.symbols == "Fe").tolist()
    spins, fields = rng.normal(size=(2, 40, 3))
    for term in ("g", "anisotropy", "stevens2", "stevens4", "stevens6"):
        basis, plain, demands = orbit.basis(term), features(term, spins, fields), []
        for rotation, shift in zip(crystal.rotations, crystal.translations, strict=True):
            targets, _ = brute.site_images(crystal.atoms, rotation, shift, sites)
            axial = turn @ rotation @ turn.T * np.linalg.det(rotation)
            turned = features(term, spins @ axial.T, fields @ axial.T)
            assert np.allclose(basis[np.searchsorted(sites, targets)] @ turned.T, basis @ plain.T)
            if targets[0] == sites[0]:
                demands.append(turned - plain)
        dimension = brute.nullity(np.vstack(demands)) - (term == "anisotropy")
        assert dimension == basis.shape[1]
        assert not dimension or np.linalg.matrix_rank(basis[0]) == dimension
    assert np.allclose(orbit.basis("anisotropy")[..., :3].sum(axis=-1), 0)
    return orbit


@pytest.mark.parametrize(("symbol", "hall_number"), first_hall_numbers().items())
def test_all_32_site_symmetries(symbol, hall_number):
    rng = np.random.default_rng(hall_number)
    orbit = check_site_terms(brute.random_crystal(hall_number, rng, iron=[0, 0, 0]), rng)
    assert (orbit.wyckoff, orbit.is_exact) == ("1a", True)
    assert sorted(orbit.site_symmetry.replace(".", "")) == sorted(symbol)


@pytest.mark.parametrize("hall_number", [90, 292, 419, 460, 463, 488, 492, 526])
@pytest.mark.parametrize("frame", [None, "input"])
def test_terms_are_carried_to_every_site(hall_number, frame):
    rng = np.random.default_rng(hall_number)
    special = brute.random_crystal(hall_number, rng, iron=[0, 0, 0])
    orbit = check_site_terms(
        brute.moved(special, brute.random_rotation(rng), rng.normal(size=3)), rng, frame=frame
    )
    assert len(orbit.sites) > 1


def test_pyrochlore_16c_as_in_sunny():
    lattice = crystal("Cr", [(0, 0, 0)], spacegroup=227, setting=2, cellpar=10)
    (entry,) = jsymm.analyze(lattice, site_terms=True).to_dict()["site_orbits"]
    assert (entry["wyckoff"], entry["site_symmetry"], entry["sites"]) == (
        "16c",
        ".-3m",
        [*range(16)],
    )
    assert (entry["dim_g"], entry["dim_stevens"]) == (2, {"2": 1, "4": 2, "6": 3})

    def term(rank, name):
        values = {each: float(each == name) for each in entry["parameters"]["stevens"][rank]}
        found = {
            k: brute.value_of(text, values)
            for k, text in entry["forms"][0]["stevens"][rank].items()
        }
        return {k: value for k, value in found.items() if value}

    assert term("2", "B21") == {"B2m2": 0.5, "B2m1": 1, "B21": 1}
    assert term("4", "B40") == {"B40": 1, "B44": 5}
    assert term("6", "B60") == {"B60": 1, "B64": -21}


@pytest.mark.parametrize(
    ("symbol", "position", "wyckoff"),
    [
        ("F d -3 m :2", "0.5 0.5 0.5", "16d"),
        ("F d -3 m :2", "0 0 0", "16c"),
        ("F d -3 m :1", "0.125 0.125 0.125", "16c"),
        ("F d -3 m :2", "0.375 0.375 0.375", "8b"),
        ("F m -3 m", "0.5 0.5 0.5", "4b"),
        ("F -4 3 m", "0.75 0.75 0.75", "4d"),
        ("P n m a", "0 0 0.5", "4b"),
        ("P b n m", "0.5 0 0", "4b"),
        ("P 1 21/c 1", "0.5 0 0.5", "2d"),
        ("P m m m", "0.5 0 0.5", "1d"),
    ],
)
def test_wyckoff_letters_follow_the_files_origin(saved, symbol, position, wyckoff):
    cell = (
        (12, 12, 12, 90, 90, 90)
        if symbol[0] == "F"
        else (7, 5, 6, 90, 100 if "/" in symbol else 90, 90)
    )
    path = saved(cif(cell, [f"Fe {position}", "O 0.13 0.29 0.41"], symbol=symbol))
    assert (
        jsymm.analyze(path, site_terms=True, symmetry="declared").site_orbits[0].wyckoff == wyckoff
    )


@pytest.mark.parametrize("name", ["CrI3_monolayer_z.vasp", "CrI3_monolayer_rotated_x.vasp"])
def test_kitaev_frame_of_cri3(corpus, name):
    result = jsymm.analyze(corpus / "dft" / name, frame="kitaev")
    (orbit,) = result.orbits
    assert (orbit.parameters, orbit.is_exact) == (("J", "K", "Gamma", "Gamma_prime"), True)
    axes = []
    for bond in orbit.bonds:
        axes.append(int(np.argmin(np.abs(bond.vector))))
        diagonal = ["J + K" if k == axes[-1] else "J" for k in range(3)]
        rest = ["Gamma" if k == axes[-1] else "Gamma_prime" for k in (2, 1, 0)]
        assert (bond.dm, bond.symmetric) == (("0", "0", "0"), (*diagonal, *rest))
        assert abs(sum(bond.vector)) < 1e-3  # the plane is normal to [111]
    assert (axes[0], sorted(axes)) == (2, [0, 1, 2])
    atoms = result.structure.to_atoms()
    ligands = atoms.get_distances(
        orbit.bonds[0].i, atoms.symbols.indices()["I"], mic=True, vector=True
    )
    ligands = ligands @ result.frame.rotation.T
    assert (np.abs(ligands).max(axis=1) / np.linalg.norm(ligands, axis=1) > 0.99).all()


def test_the_bond_frame_lies_on_each_starting_bond(hematite):
    result = jsymm.analyze(hematite.structure, frame="bond")
    for orbit in result.orbits:
        assert np.allclose(orbit.vectors[0], [0, 0, orbit.length])
        assert "." not in str(orbit.bonds[0].dm + orbit.bonds[0].symmetric)
    assert [note.code for note in result.notes] == ["numeric-frame"]
