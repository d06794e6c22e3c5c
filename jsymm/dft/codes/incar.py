"""The tags of an INCAR."""

import re


def parse_incar(text: str) -> dict[str, str]:
    text = re.sub(r"\\[ \t]*\n", " ", re.sub(r"[#!].*", "", text))
    return {tag.upper(): value.strip() for tag, value in re.findall(r"(\w+)[ \t]*=([^;\n]*)", text)}
