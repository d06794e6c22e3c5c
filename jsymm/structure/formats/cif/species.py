"""Which elements a CIF means by its type symbols, labels and formula."""

import re
from collections.abc import Collection
from functools import lru_cache

from jsymm.errors import JsymmError, quoted
from jsymm.structure.elements import ELEMENTS, MAGNETIC_ELEMENTS, composition, element_named

_GROUP_NAMES = {"WAT": "O", "WA": "O", "OW": "O", "OH": "O", "HW": "H", "DW": "H", "HOH": "O"}
_WITH_FORM_FACTOR = MAGNETIC_ELEMENTS | {"Sc", "Y", "Zr", "Nb", "Pd"}
_SHARE = re.compile(r"(\d*\.?\d+)\s*([A-Z][A-Za-z]*)")
_FORMULA_TOKEN = re.compile(r"([A-Z][a-z]?|[()])(\d+\.?\d*|\.\d+)?")


def parse_formula(text: str | None) -> dict[str, float]:
    """Amounts of each element; nothing if the text is not a plain formula."""
    if not text:
        return {}
    compact = "".join(text.split())
    if len(compact) > 500 or _FORMULA_TOKEN.sub("", compact):
        return {}
    stack: list[list[tuple[str, float]]] = [[]]
    for symbol, digits in _FORMULA_TOKEN.findall(text):
        amount = float(digits or 1)
        if symbol == "(":
            stack.append([])
        elif symbol == ")" and len(stack) > 1:
            inner = stack.pop()
            stack[-1] += [(element, count * amount) for element, count in inner]
        elif element := element_named(symbol):
            stack[-1].append((element, amount))
        else:
            return {}
    return composition(stack) if len(stack) == 1 else {}


@lru_cache(maxsize=1024)
def shares(symbol: str) -> tuple[tuple[str, float], ...]:
    """Split Springer's '0.8Fe + 0.2Co'. Any other symbol is one share of 1."""
    plain = re.sub(r"<sup>.*?</sup>|<[^>]*>", "", symbol[:200])
    if plain[:1].isdigit() and (found := _SHARE.findall(plain)):
        return tuple((name, float(amount)) for amount, name in found)
    return ((plain, 1.0),)


def element_of(name: str, is_label: bool, stated: Collection[str]) -> tuple[str, bool]:
    """The element in a type symbol or label, and whether another reading was possible.

    `stated` holds the elements of the file's formula, which decides between CO1 as Co and as C.
    """
    if not is_label and name in ELEMENTS:
        return name, False
    # FullProf names a form factor: M or J, the element, and its charge.
    ion = None if is_label else re.fullmatch(r"[MJ]([A-Za-z]{1,2})\d", name)
    if (
        ion
        and ion[1].capitalize() in _WITH_FORM_FACTOR
        and not element_named(name[:-1].capitalize())
    ):
        return ion[1].capitalize(), False
    match = re.match(r"[^A-Za-z]*([A-Za-z]+)", name)
    letters = match[1] if match else ""
    if letters.upper() in _GROUP_NAMES:
        return _GROUP_NAMES[letters.upper()], False
    if letters.upper().startswith("WAT"):
        return "O", False
    long = element_named(letters[:2].capitalize()) if len(letters) > 1 else None
    short = element_named(letters[:1].upper())
    if long and short and is_label:
        if (long in stated) != (short in stated):
            return (long if long in stated else short), False
        return long, letters[:2] != long
    if long:
        is_short = short in stated and long not in stated and letters.isupper()
        return (short if short and is_short else long), False
    if short:
        return short, len(letters) > 1 and short not in stated
    raise JsymmError(
        f"cannot tell the element of site {quoted(name)}. Give it an _atom_site_type_symbol.",
        "unknown-element",
    )


@lru_cache(maxsize=1024)
def charge_of(symbol: str) -> int | None:
    """The oxidation state in a type symbol such as Fe3+, Fe+3, O2- or FullProf's MFE3."""
    match = re.fullmatch(r"[A-Za-z]+(?:(\d?)([+-])|([+-])(\d))|[MJ](?:[A-Z]{2}|[VU])(\d)", symbol)
    if not match:
        return None
    return int((match[2] or match[3] or "+") + (match[1] or match[4] or match[5] or "1")) or None
