"""From a Hall symbol, a Hermann–Mauguin symbol or a number to the settings that it can mean."""

import re
from functools import cache

import gemmi

_SUFFIX = re.compile(
    r"(?:[:(]?(?:origin(?:choice)?|setting)([12])\)?|:([12hrsz])|\(([12hrsz])\)|o([12])"
    r"|\(?(hex|rhomb)[a-z]*\)?|([hrsz]))$"
)
_SUFFIX_MEANING = {"s": "1", "z": "2", "h": "H", "r": "R", "hex": "H", "rhomb": "R"}
_FULL_POSITION = re.compile(r"(?:2|21|4|41|42)/([a-z])")


def triplets(operations: gemmi.GroupOps) -> tuple[str, ...]:
    return tuple(operation.triplet() for operation in operations)


def from_hall(symbol: str) -> gemmi.GroupOps | None:
    try:
        return gemmi.symops_from_hall(symbol.replace("_", " ").replace(";", " "))
    except (ValueError, RuntimeError):
        return None


def from_number(number: int) -> list[gemmi.SpaceGroup]:
    """The standard settings: each origin choice, kind of axes and unique axis."""
    return [
        group
        for group in gemmi.spacegroup_table_itb()
        if group.number == number and group.qualifier in ("", "a", "b", "c", "a1", "b1", "c1")
    ]


def from_symbol(symbol: str) -> list[gemmi.SpaceGroup]:
    text = re.sub(r"[_{}$]|\((?=\d\)\s*\S)|(?<=\d)\)(?=\s*\S)", "", symbol.lower())
    text = re.sub(r"(?<=\d)\((\d)\)$", r"\1", re.sub(r"(\d)\u0304|\\bar ?(\d)", r"-\1\2", text))
    compact = "".join(text.split())
    if compact in _spellings():
        return _spellings()[compact]
    if match := _SUFFIX.search(compact):
        suffix = match[match.lastindex or 0]
        settings = _spellings().get(compact[: match.start()], [])
    elif match := re.fullmatch(r"(.+)\s([12])", text.strip()):
        suffix = match[2]
        settings = _spellings().get("".join(match[1].split()), [])
    else:
        return []
    wanted = _SUFFIX_MEANING.get(suffix, suffix)
    # Some programs append S to every symbol of a standard setting.
    return [group for group in settings if group.ext in (wanted, "\0", "")]


@cache
def _spellings() -> dict[str, list[gemmi.SpaceGroup]]:
    """Settings by their symbols, in lower case and without spaces."""
    import spglib

    from jsymm.structure.spglib_calls import quietly

    table: dict[str, list[gemmi.SpaceGroup]] = {}
    for hall_number, group in enumerate(gemmi.spacegroup_table(), start=1):
        names = {group.hm}
        if hall_number <= 530:  # gemmi's table opens with the 530 settings in spglib's order
            kind = quietly(spglib.get_spacegroup_type, hall_number)
            names.add(kind.international_full.replace("_", ""))
        lattice, *positions = group.hm.split()
        if 3 <= group.number <= 15 and len(positions) == 3:
            names.add(" ".join([lattice, *(part for part in positions if part != "1")]))
        if 16 <= group.number <= 74:
            names |= {_FULL_POSITION.sub(r"\1", name) for name in names}
        if group.number >= 200:
            names |= {name.replace("-3", "3") for name in names}
        if group.ext == "H":
            names.add("H" + group.hm[1:])
        for name in {"".join(name.lower().split()) for name in names}:
            table.setdefault(name, []).append(group)
    for name, settings in table.items():
        # The e of a double glide plane stands for two settings that differ in their origin only.
        if "e" in name:
            table[name] = [group for group in settings if group.hm == settings[0].hm]
    return table


def order_of(number: int, is_centred: bool) -> int:
    """The most operations that a conventional cell of this group can have."""
    operations = gemmi.find_spacegroup_by_number(number).operations()
    return len(operations.sym_ops) * max(len(operations.cen_ops), 1 + is_centred)


def centrings(letter: str) -> tuple[str, ...]:
    """The translations of a lattice P, I, R, F, A, B or C as triplets, with x,y,z first."""
    return triplets(gemmi.symops_from_hall(f"{letter} 1"))
