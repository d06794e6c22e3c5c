"""pw.x's settings that belong to a species: its arrays in &system, and its HUBBARD rows."""

from jsymm.dft.codes.classes import ESPRESSO
from jsymm.errors import JsymmError
from jsymm.structure.formats.namelists import Card, Key, PwInput
from jsymm.structure.formats.parsing import whole


def species_variables(
    given: PwInput, kind: int, number: int, is_reversed: bool | None
) -> dict[Key, str]:
    """The variables of the template's species `kind`, under its new `number`.

    Starting occupations belong to one spin. They are exchanged if the species `is_reversed`, and
    left out if that is None.
    """
    found = {}
    for (name, indices), value in given.namelists["system"].items():
        place = 0 if name == "hubbard_occ" else len(indices) - 1  # of the species' index
        if not indices or indices[place] != kind + 1 or ESPRESSO.of(name) != "by_species":
            continue
        new = [*indices[:place], number, *indices[place + 1 :]]
        if name == "starting_ns_eigenvalue":
            if is_reversed is None or len(new) != 3:
                continue
            new[1] = 3 - new[1] if is_reversed else new[1]
        found[name, tuple(new)] = value
    return found


def hubbard_rows(given: PwInput, own: str, label: str, is_reversed: bool) -> list[list[str]]:
    """The HUBBARD rows of the species `own`, under its new `label`.

    An orbital-resolved U lists eigenstates: 1 to 2l + 1 are those of spin up, and the next 2l + 1
    those of spin down. If the species `is_reversed`, the two halves are exchanged.
    """
    rows = []
    for kind, manifold, value, *states in (row for row in _rows(given) if len(row) > 2):
        name, _, shell = manifold.partition("-")
        if name.lower() == own.lower():
            half = 2 * "spdf".find(shell[1:2].lower()) + 1
            listed = [whole(state, f"an eigenstate of {manifold}") for state in states]
            turned = sorted((n + half * is_reversed - 1) % (2 * half) + 1 for n in listed if n)
            rows.append([kind, f"{label}-{shell}", value, *map(str, turned)])
    return rows


def _rows(given: PwInput) -> list[list[str]]:
    return given.cards.get("HUBBARD", Card("", [])).rows


def check_hubbard(given: PwInput, is_collinear: bool) -> None:
    """Refuse Hubbard terms that a run of the plan cannot have."""
    names = {name for name, _ in given.namelists["system"]}
    if "hubbard_v" in names or any(row[0].upper() == "V" for row in _rows(given)):
        raise JsymmError(
            "its Hubbard V names atoms by number, so it cannot be carried over to a supercell."
        )
    if any(len(row) > 3 for row in _rows(given)) and not (
        is_collinear and given.integer("nspin") == 2
    ):
        raise JsymmError(
            "its orbital-resolved Hubbard U numbers the eigenstates of its own kind of spins. It "
            "is carried over only from nspin = 2 to a --collinear plan."
        )
    if not is_collinear and given.is_true("lda_plus_u") and given.integer("lda_plus_u_kind") != 1:
        raise JsymmError(
            "pw.x runs noncollinear DFT+U only with lda_plus_u_kind = 1. Set that, or plan with "
            "--collinear."
        )
