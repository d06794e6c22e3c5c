"""Sums, products and powers of numbers, as pw.x allows them in positions. Nothing is executed."""

import math
import re

from jsymm.errors import JsymmError, quoted

_TOKEN = re.compile(r"(?:\d+\.?\d*|\.\d+)(?:[eEdD][+-]?\d+)?|sqrt|\*\*|.", re.ASCII | re.I)


def evaluated(text: str, what: str) -> float:
    tokens = _TOKEN.findall(text.lower())[::-1]

    def takes(*wanted: str) -> str:
        return tokens.pop() if tokens and tokens[-1] in wanted else ""

    def total() -> float:
        value = product()
        while sign := takes("+", "-"):
            value += product() * (1 if sign == "+" else -1)
        return value

    def product() -> float:
        value = power()
        while operator := takes("*", "/"):
            value = value * power() if operator == "*" else value / power()
        return value

    def power() -> float:
        if sign := takes("+", "-"):
            return power() * (1 if sign == "+" else -1)
        base = atom()
        return math.pow(base, power()) if takes("^", "**") else base

    def atom() -> float:
        if takes("sqrt"):
            return math.sqrt(atom())
        if not takes("("):
            return float(tokens.pop().replace("d", "e"))
        value = total()
        if not takes(")"):
            raise ValueError
        return value

    try:
        if len(text) < 200 and abs(value := total()) < 1e12 and not tokens:
            return value
    except (ValueError, IndexError, ArithmeticError):
        pass
    raise JsymmError(f"{what} is {quoted(text)}, which is not a number. Correct it.", "bad-number")
