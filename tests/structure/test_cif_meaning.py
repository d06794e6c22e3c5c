import gemmi
import numpy as np
import pytest

import jsymm
from tests.support import brute_force as brute
from tests.support.cif import CUBIC, HEXAGONAL, ORTHORHOMBIC, RUTILE, cif

GENERAL = ["Fe 0.11 0.23 0.37", "O 0.41 0.07 0.19"]
RHOMBOHEDRAL = (5, 5, 5, 55, 55, 55)
SPINEL = ["Co 0.125 0.125 0.125", "Al 0.5 0.5 0.5", "O 0.263 0.263 0.263"]
CELL_8 = (8.1, 8.1, 8.1, 90, 90, 90)


def codes(result):
    return [note.code for note in result.notes]


@pytest.mark.parametrize(
    ("symbol", "cell", "number", "sites"),
    [
        ("PNMA", ORTHORHOMBIC, 62, 16),
        ("P b n m", ORTHORHOMBIC, 62, 16),
        ("P 21/n 21/m 21/a", ORTHORHOMBIC, 62, 16),
        ("Bmab", ORTHORHOMBIC, 64, 32),
        ("Cmce", ORTHORHOMBIC, 64, 32),
        ("P2_1/c", (5, 6, 7, 90, 100, 90), 14, 8),
        ("P2(1)/n", (5, 6, 7, 90, 100, 90), 14, 8),
        ("R -3 H", HEXAGONAL, 148, 36),
        ("R -3", RHOMBOHEDRAL, 148, 12),
        ("R -3 c R", RHOMBOHEDRAL, 167, 24),
        ("R-3c", HEXAGONAL, 167, 72),
        ("F d -3 m Z", (20, 20, 20, 90, 90, 90), 227, 384),
        ("F m 3 m", (20, 20, 20, 90, 90, 90), 225, 384),
    ],
)
def test_symbols(saved, symbol, cell, number, sites):
    result = jsymm.analyze(saved(cif(cell, GENERAL, symbol=symbol)), shells=1)
    assert (result.space_group.number, len(result.structure)) == (number, sites)


def test_every_tabulated_symbol_gives_spglibs_operations(saved):
    for hall_number, group in enumerate(gemmi.spacegroup_table_itb(), start=1):
        rotations, translations, _ = brute.tabulated(hall_number)
        seed = np.array([[9, 0, 0], [1, 10, 0], [2, 1.5, 11]])
        metric = (rotations.transpose(0, 2, 1) @ seed @ seed.T @ rotations).mean(axis=0)
        lengths = np.sqrt(metric.diagonal())
        angles = np.degrees(np.arccos(metric / np.outer(lengths, lengths)))[[1, 0, 0], [2, 2, 1]]
        text = cif((*lengths, *angles), GENERAL[:1], symbol=group.xhm())
        steps = jsymm.read(saved(text)).positions[:, None] - (
            rotations @ [0.11, 0.23, 0.37] + translations
        )
        matches = np.abs(steps - np.rint(steps)).max(axis=2) < 1e-9
        assert matches.sum() == len(matches) == len(rotations), group.xhm()


def test_operations_win_over_hall_over_symbol_over_number(saved):
    def number(head, **parts):
        return jsymm.analyze(saved(cif(ORTHORHOMBIC, GENERAL, head, **parts))).space_group.number

    hall, given = "_symmetry_space_group_name_Hall 'P 2ac 2ab'\n", "_space_group_IT_number 62\n"
    assert number(hall + given, symbol="P m m m", operations=["X, Y, Z", "-X,+0.5+Y,1/2-z"]) == 4
    assert number(hall + given, symbol="P m m m") == 19
    assert number(given, symbol="P m m m") == 47
    assert number(given) == 62
    assert number("_symmetry_equiv_pos_as_xyz x,y,z", symbol="P m m m") == 1


def test_rounded_special_positions_are_snapped(saved):
    text = cif((2.507, 2.507, 4.069, 90, 90, 120), ["Co 0.3333 0.6667 0.25"], symbol="P 63/m m c")
    result = jsymm.analyze(saved(text), tolerance=1e-5)
    assert (result.space_group.symbol, len(result.structure), result.notes) == ("P6_3/mmc", 2, ())


def test_origin_choice(saved):
    by_formula = cif(CELL_8, SPINEL, "_chemical_formula_sum 'Al2 Co O4'", "F d -3 m")
    rows = [f"{site} {count}" for site, count in zip(SPINEL, (8, 16, 32), strict=True)]
    by_multiplicity = cif(CELL_8, rows, symbol="F d -3 m", extra=["symmetry_multiplicity"])
    for text in (by_formula, by_multiplicity):
        structure = jsymm.read(saved(text))
        assert (structure.formula, codes(structure)) == ("CoAl2O4", ["origin-choice"])
    unsettled = saved(cif(CELL_8, SPINEL, symbol="F d -3 m"))
    with pytest.raises(jsymm.JsymmError, match=r"--origin-choice 2 \(Co8Al16O32"):
        jsymm.read(unsettled)
    assert jsymm.read(unsettled, origin_choice=2).formula == "CoAl2O4"


@pytest.mark.parametrize(
    ("label", "symbol", "formula", "species"),
    [
        ("A1", "Fe3+", "", {"Fe": 1}),
        ("A1", "Mn0+", "", {"Mn": 1}),
        ("D1", "D", "", {"H": 1}),
        ("Fe1a", "?", "", {"Fe": 1}),
        ("CO1", "?", "Co", {"Co": 1}),
        ("CO1", "?", "C", {"C": 1}),
        ("Wat", "?", "", {"O": 1}),
        ("M", "'0.8Fe + 0.2Co'", "", {"Fe": 0.8, "Co": 0.2}),
    ],
)
def test_species(saved, label, symbol, formula, species):
    head = f"_chemical_formula_sum {formula or '?'}"
    text = cif(CUBIC, [f"{label} 0 0 0 {symbol}"], head, "P 1", extra=["type_symbol"])
    structure = jsymm.read(saved(text))
    assert (dict(structure.species[0]), structure.notes) == (species, ())


def test_occupancies(saved):
    rows = ["Fe1 0 0 0 0.6", "Ni1 0 0 0 0.4", "O1 0.5 0.5 0.5 1.004"]
    path = saved(cif((3, 3, 3, 90, 90, 90), rows, symbol="P m -3 m", extra=["occupancy"]))
    result = jsymm.analyze(path)
    assert [site["species"] for site in result.to_dict()["sites"]] == [
        {"Fe": 0.6, "Ni": 0.4},
        {"O": 1},
    ]
    assert (codes(result), [orbit.size for orbit in result.orbits]) == (
        ["partial-occupancy"],
        [3, 6],
    )
    with pytest.raises(jsymm.JsymmError, match="partial or mixed occupancy"):
        jsymm.analyze(path, disorder="refuse")


@pytest.mark.parametrize("dot", ["_", "."])
def test_magnetic_cif(saved, dot):
    head = (
        f"loop_\n_space_group_symop{dot}magn_operation_xyz\nx,y,z,+1\n-x,-y,-z,-1\n"
        f"loop_\n_space_group_symop{dot}magn_centering_xyz\nx,y,z,+1\nx+1/2,y,z,-1\n"
        "loop_\n_atom_site_moment.label\n_atom_site_moment.crystalaxis_x\nFe 4.0\n"
    )
    result = jsymm.analyze(saved(cif((6, 3, 3, 90, 90, 90), ["Fe 0 0 0"], head), "a.mcif"))
    assert (result.space_group.number, result.space_group.order, result.notes) == (221, 96, ())


NOTICED = {
    "repeated-sites": RUTILE + "Mn2 0.5 0.5 0.5 1\n",
    "formula-mismatch": RUTILE.replace("F2 Mn", "F3 Mn"),
    "multiplicity-mismatch": cif(
        CUBIC, ["Fe 0 0 0 3"], symbol="I m -3 m", extra=["symmetry_multiplicity"]
    ),
    "overlap": cif(CUBIC, ["Fe 0 0 0", "O 0.04 0 0"], symbol="P 1"),
    "group-differs": cif(CUBIC, ["Fe 0 0 0"], symbol="P 2 3"),
    "no-declared-symmetry": cif(CUBIC, ["Fe 0 0 0"]),
    "higher-symmetry-nearby": cif(CUBIC, ["Fe 0 0 0", "O 0.5 0.5 0.5006"], symbol="P 1"),
    "site-snapped": cif(CUBIC, ["Fe 0.005 0 0"], symbol="P m -3 m"),
    "element-guessed": cif(CUBIC, ["CO1 0 0 0"], symbol="P m -3 m"),
    "setting-assumed": cif(ORTHORHOMBIC, GENERAL, "_space_group_IT_number 62"),
    "incommensurate": cif(
        CUBIC,
        ["Cr 0 0 0"],
        "loop_\n_space_group_symop_magn_ssg_operation.algebraic\nx1,x2,x3,x4,+1",
    ),
}


@pytest.mark.parametrize("code", NOTICED)
def test_what_must_be_noticed(saved, code):
    assert code in codes(jsymm.analyze(saved(NOTICED[code])))


def test_a_cell_that_contradicts_its_group(saved):
    with pytest.raises(jsymm.JsymmError, match=r"needs a = b and gamma = 120°.*90°\. Correct"):
        jsymm.read(saved(cif((3, 3, 5, 90, 90, 90), GENERAL, symbol="P -3")))


def test_the_declared_group_can_be_kept(saved):
    path = saved(cif(HEXAGONAL, ["Ni 0 0 0", "As 0.3333 0.6667 0.25"], symbol="P 63 m c"))
    found, kept = (
        jsymm.analyze(path, cutoff=2.6, symmetry=choice) for choice in ("found", "declared")
    )
    assert (found.space_group.number, kept.space_group.number, kept.notes) == (194, 186, ())
    assert (found.orbits[0].stabilizer_order, kept.orbits[0].stabilizer_order) == (12, 6)


def test_labels_choose_and_distinguish_sites(saved):
    path = saved(cif((3, 3, 3, 90, 90, 90), ["Fe1 0 0 0", "Fe2 0.5 0.5 0.5"], symbol="P m -3 m"))
    merged = jsymm.analyze(path, [("Fe1", "Fe2")], 3.1)
    ordered = jsymm.analyze(path, [("Fe1", "Fe2")], 3.1, distinct_labels=True)
    assert (merged.space_group.number, "equivalent-sites-included" in codes(merged)) == (229, True)
    assert (ordered.space_group.number, [o.size for o in ordered.orbits], ordered.notes) == (
        221,
        [8],
        (),
    )
