"""MathML, which browsers typeset without any script."""

from jsymm.algebra.sums import Summand, powers, shows_numerator
from jsymm.render import content


def math(body: str) -> str:
    return f"<math>{body}</math>"


def symbol(name: str) -> str:
    return "".join(_subscripted(*part) for part in content.factor_parts(name))


def _subscripted(letter: str, subscript: str) -> str:
    if letter in "(·)":
        return f'<mo stretchy="false">{letter}</mo>'
    upright = ' mathvariant="normal"' if letter == "Γ" else ""
    base = f"<mi{upright}>{letter}</mi>"
    return f"<msub>{base}<mi>{subscript.replace('-', '−')}</mi></msub>" if subscript else base


def expression(parts: content.Sum) -> str:
    pieces = [
        ("<mo>−</mo>" if part.negative else "<mo>+</mo>" if k else "") + _summand(part)
        for k, part in enumerate(parts)
    ]
    return f"<mrow>{''.join(pieces) or '<mn>0</mn>'}</mrow>"


def _summand(part: Summand) -> str:
    number = part.numerator if isinstance(part.numerator, int) else content.decimal(part.numerator)
    root = "<msqrt><mn>3</mn></msqrt>" if part.root else ""
    symbols = "".join(
        symbol(name) if n == 1 else f"<msup><mrow>{symbol(name)}</mrow><mn>{n}</mn></msup>"
        for name, n in powers(part.symbols)
    )
    top = (f"<mn>{number}</mn>" if shows_numerator(part) else "") + root
    if part.denominator == 1:
        return top + symbols
    return f"<mfrac><mrow>{top or '<mn>1</mn>'}</mrow><mn>{part.denominator}</mn></mfrac>{symbols}"


def matrix(grid: content.Grid) -> str:
    rows = "".join(
        "<mtr>" + "".join(f"<mtd>{expression(entry)}</mtd>" for entry in row) + "</mtr>"
        for row in grid
    )
    # Brackets are drawn as borders: few systems have a font whose brackets stretch.
    style = "border: solid; border-width: 0 1.5px; border-radius: 6px; padding: 2px 4px"
    return f'<mtable style="{style}">{rows}</mtable>'


def formula(parts: content.Sum) -> str:
    return math(expression(parts))
