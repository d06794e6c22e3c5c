"""Options that several commands share, and how commands print."""

import functools
import inspect
import json
import sys
from collections.abc import Callable, Iterable
from typing import Annotated, Any

from typer import Argument, Option

from jsymm.analysis.settings import Settings
from jsymm.errors import JsymmError, Note
from jsymm.render.text import note_line
from jsymm.structure.load import EXAMPLES, example

File = Annotated[
    str | None, Argument(metavar="FILE", help="CIF, magCIF, POSCAR, or any format that ASE reads.")
]
Example = Annotated[
    str | None,
    Option("--example", metavar="NAME", help=f"In place of FILE: {', '.join(EXAMPLES)}."),
]
AsJson = Annotated[bool, Option("--json", help="Print JSON.")]
Force = Annotated[bool, Option("--force", help="Replace an existing output file.")]

_BETWEEN_NAMES = "\x1f"
# Setting: type, flag, placeholder, help.
_SHARED: dict[str, tuple[Any, str, str | None, str]] = {
    "pairs": (list[str] | None, "--pair", "A B", "Elements or site labels. May be repeated."),
    "cutoff": (float | None, "--cutoff", "Å", "The longest bond; 5 by default."),
    "shells": (int | None, "--shells", "N", "The N shortest orbits of each pair."),
    "tolerance": (float, "--tolerance", "Å", "How far atoms may miss a symmetry."),
    "frame": (
        str | None,
        "--frame",
        "FRAME",
        "input, standard, bond, kitaev, or axes such as '1 1 0; -1 1 0; 0 0 1'.",
    ),
    "site_terms": (bool, "--site-terms", None, "Add g-tensors and single-ion anisotropy."),
    "explain": (bool, "--explain", None, "Give the reason for each constraint."),
    "block": (str | None, "--block", "NAME|N", "Which of a file's structures."),
    "origin_choice": (int | None, "--origin-choice", "1|2", "If the file leaves it unsaid."),
    "symmetry": (str, "--symmetry", "found|declared", "Find the group, or keep the file's."),
    "disorder": (str, "--disorder", "average|refuse", "What to do with partly occupied sites."),
    "distinct_labels": (bool, "--distinct-labels", None, "Keep differently labelled sites apart."),
    "finder": (str, "--finder", "spglib|moyo", "The library that finds the group."),
    "max_sites": (int, "--max-sites", "N", "Refuse larger cells."),
    "max_bonds": (int, "--max-bonds", "N", "Refuse larger searches."),
}
Command = Callable[..., None]


def with_settings(*left_out: str) -> Callable[[Command], Command]:
    """Give a command the options of `analyze`. It receives them as its `settings` argument."""
    shared = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=getattr(Settings, name),
            annotation=Annotated[kind, Option(flag, metavar=metavar, help=text)],
        )
        for name, (kind, flag, metavar, text) in _SHARED.items()
        if name not in left_out
    ]

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def wrapper(**given: Any) -> None:
            chosen = {each.name: given.pop(each.name) for each in shared}
            chosen["pairs"] = list(map(_split_pair, chosen.get("pairs") or ())) or None
            command(settings=Settings(**chosen), **given)

        own = [p for p in inspect.signature(command).parameters.values() if p.name != "settings"]
        wrapper.__dict__["__signature__"] = inspect.Signature([*own, *shared])
        wrapper.__annotations__ = {each.name: each.annotation for each in (*own, *shared)}
        return wrapper

    return decorate


def join_pairs(arguments: list[str]) -> list[str]:
    """typer has no option that both takes two values and repeats, so make one value of the two."""
    joined, rest = [], arguments[::-1]
    while rest:
        joined.append(rest.pop())
        if (
            joined[-1] == "--pair"
            and len(rest) > 1
            and not any(a.startswith("-") for a in rest[-2:])
        ):
            joined.append(rest.pop() + _BETWEEN_NAMES + rest.pop())
    return joined


def _split_pair(value: str) -> list[str]:
    if _BETWEEN_NAMES not in value:
        raise JsymmError("--pair takes two names, as in --pair Fe Fe.")
    return value.split(_BETWEEN_NAMES)


def source_of(file: str | None, example_name: str | None) -> Any:
    if (file is None) == (example_name is None):
        raise JsymmError("give either a structure file, or --example NAME.")
    return file if example_name is None else example(example_name)


def tell(message: str) -> None:
    print(message, file=sys.stderr)


def tell_notes(notes: Iterable[Note]) -> None:
    sys.stdout.flush()
    for note in notes:
        tell(note_line(note))


def print_json(report: dict[str, Any]) -> None:
    print(json.dumps(report, allow_nan=False))
