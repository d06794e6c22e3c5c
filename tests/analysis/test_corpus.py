import numpy as np
import pytest

import jsymm
from tests.support.corpus import expected_entries, orbit_rows, same_orbits

FOLDERS = ("awkward", "cod", "dft", "magndata", "magnets", "mcif", "paper")


def answered(folder):
    entries = [e for e in expected_entries() if e["file"].startswith(folder + "/") and "pair" in e]
    assert entries
    return entries


@pytest.mark.parametrize("folder", FOLDERS)
def test_expected_answers(corpus, folder):
    wrong = []
    for entry in answered(folder):
        result = jsymm.analyze(corpus / entry["file"], [entry["pair"]], entry["cutoff"])
        found = len(result.structure), result.space_group.number
        if found != (entry["sites"], entry["space_group"]) or not same_orbits(
            orbit_rows(result), entry["orbits"]
        ):
            wrong.append(entry["file"])
    assert wrong == []


def test_entries_without_an_answer(corpus):
    assert {entry["file"].split("/")[0] for entry in expected_entries()} == set(FOLDERS)
    assert sum("expect" in entry for entry in expected_entries()) == 4
    with pytest.raises(jsymm.JsymmError, match=r"_cell_length_a is '5\.\.88848"):
        jsymm.analyze(corpus / "awkward/KMnF3_typo.mcif")
    with pytest.raises(jsymm.JsymmError, match=r"W2C.cif: space group P -3 needs .*gamma = 120°"):
        jsymm.analyze(corpus / "cod/W2C.cif")
    for file, code in (
        ("cod/MgCO3-Magnesite.cif", "formula-mismatch"),
        ("mcif/Cr_incommensurate.mcif", "incommensurate"),
    ):
        assert code in [note.code for note in jsymm.analyze(corpus / file).notes]


@pytest.mark.parametrize("folder", FOLDERS)
def test_both_finders_give_the_same_bonds_and_tensors(corpus, folder):
    for entry in answered(folder):
        first, second = (
            jsymm.analyze(corpus / entry["file"], [entry["pair"]], finder=finder)
            for finder in ("spglib", "moyo")
        )
        assert first.space_group == second.space_group, entry["file"]
        assert np.allclose(first.frame.rotation, second.frame.rotation), entry["file"]
        for ours, theirs in zip(first.orbits, second.orbits, strict=True):
            assert ours.length == pytest.approx(theirs.length), entry["file"]
            assert ours.stabilizer == theirs.stabilizer, entry["file"]
            bonds = [
                [(b.i, b.j, b.offset, b.dm, b.symmetric) for b in o.bonds] for o in (ours, theirs)
            ]
            assert bonds[0] == bonds[1], entry["file"]
