"""Other ways to write the exchange of a bond: the sign, the counting, and the spins' length."""

import re
from typing import Any, NamedTuple

from jsymm.errors import JsymmError, quoted

_WORDS = (("plus", "minus"), ("once", "twice"), ("length", "unit"))
PROGRAMS = {
    **dict.fromkeys(("jsymm", "sunny", "spinw", "pyspinw"), "plus,once,length"),
    **dict.fromkeys(("tb2j", "uppasd"), "minus,twice,unit"),
    **dict.fromkeys(("spirit", "vampire"), "minus,once,unit"),
}


class Convention(NamedTuple):
    """H = ± Σ Si·J·Sj. Ours has the plus, each bond once, and spins of length S."""

    is_minus: bool = False
    is_twice: bool = False  # the sum has both (i, j) and (j, i), with no factor ½
    is_unit: bool = False

    def factor(self, spin_product: float) -> float:
        """Its value of a bond's parameter over ours, where Si Sj = `spin_product`."""
        size = (spin_product if self.is_unit else 1.0) / (2 if self.is_twice else 1)
        return -size if self.is_minus else size

    def __str__(self) -> str:
        return ",".join(words[chosen] for words, chosen in zip(_WORDS, self, strict=True))

    @property
    def sentence(self) -> str:
        """The Hamiltonian in words."""
        s, count = "n" if self.is_unit else "S", "twice" if self.is_twice else "once"
        return (
            f"H = {'-' * self.is_minus}Σ {s}i·J·{s}j over bonds, each {count}"
            f"{', for unit vectors n' * self.is_unit}; J = Γ + A(D), with A_xy = Dz."
            + " Terms of sites and clusters keep the plus sign and spins of length S."
            * any(self)
        )


OURS = Convention()


def convention_of(given: Any) -> Convention:
    """From a program's name, or words such as "minus,twice,unit". What is left out is ours."""
    text = "jsymm" if given is None else str(given).strip().lower()
    words = set(re.findall(r"[^\s,;]+", PROGRAMS.get(text, text)))
    if not words or words.difference(*_WORDS) or any(words.issuperset(pair) for pair in _WORDS):
        raise JsymmError(
            f"the convention {quoted(given)} is unknown. Give one of {', '.join(PROGRAMS)}, or "
            "words such as 'minus,twice,unit': plus or minus, once or twice, length or unit."
        )
    return Convention(*(other in words for _, other in _WORDS))
