"""Options that several commands share, and how commands print."""

import functools
import inspect
import json
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sized
from typing import Annotated, Any

from jsymm.analysis.settings import DEFAULTS, OPTIONS, Settings
from jsymm.checks import optional_number
from jsymm.cli.declaring import Argument, Command, Option
from jsymm.errors import JsymmError, Note, quoted
from jsymm.files import write_text
from jsymm.model.conventions import convention_of
from jsymm.render.charts import save_figure
from jsymm.render.text import note_line
from jsymm.structure.load import EXAMPLES, example

File = Annotated[
    str | None,
    Argument(metavar="FILE", help="CIF, POSCAR, pw.x, JSON, or another format in the manual."),
]
Example = Annotated[
    str | None,
    Option("--example", metavar="NAME", help=f"In place of FILE: {', '.join(EXAMPLES)}."),
]
Options = dict[str, Any]
AsJson = Annotated[bool, Option("--json", help="Print JSON.")]
Force = Annotated[bool, Option("--force", help="Replace an existing output file.")]

# Left out by commands that list no terms.
TERM_OPTIONS = (
    "explain",
    "site_terms",
    "spin_orbit",
    "order",
    "cluster_cutoff",
    "cluster_sites",
    "max_clusters",
    "continuum",
)

# Types that a command line can give, where the library takes more.
_TYPED = {"pairs": list[tuple[str, str]], "block": str, "frame": str}
_FLAGS = {"pairs": ["--pair"], "spin_orbit": ["--no-spin-orbit"]}


def _parameter(name: str) -> inspect.Parameter:
    option, kind = OPTIONS[name], _TYPED.get(name, Settings.__annotations__[name])
    declared = Option(*_FLAGS.get(name, ()), metavar=option.metavar, help=option.help)
    return inspect.Parameter(
        name,
        inspect.Parameter.KEYWORD_ONLY,
        default=DEFAULTS[name],
        annotation=Annotated[kind, declared],
    )


def with_options(*left_out: str) -> Callable[[Command], Command]:
    """Give a command the options of `analyze`. It gets those that are set as `options`."""
    shared = [_parameter(name) for name in OPTIONS if name not in left_out]

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def wrapper(**given: Any) -> None:
            chosen = {each.name: given.pop(each.name) for each in shared}
            command({k: x for k, x in chosen.items() if x not in (DEFAULTS[k], ())}, **given)

        own = [p for p in inspect.signature(command).parameters.values() if p.name != "options"]
        wrapper.__dict__["__signature__"] = inspect.Signature([*own, *shared])
        return wrapper

    return decorate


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


Spin = Annotated[
    list[str] | None, Option("--spin", metavar="S", help="Such as 5/2, or Fe=5/2 for each element.")
]
Output = Annotated[str | None, Option("-o", "--output", metavar="FILE", help="Write to this file.")]
ModelOutput = Annotated[
    str | None, Option("-o", "--output", metavar="MODEL", help="Save the model.")
]


def spins_from(given: list[str] | None) -> float | dict[str, float] | None:
    lengths = {}
    for text in given or ():
        name, _, number = text.rpartition("=")
        if (length := optional_number(number.strip())) is None:
            raise JsymmError(f"--spin takes a number such as 5/2 or Fe=5/2, not {quoted(text)}.")
        lengths[name.strip()] = length
    if len(lengths) != len(given or ()) or ("" in lengths and len(lengths) > 1):
        raise JsymmError("give one --spin for all sites, or one for each element or label.")
    return lengths.get("", lengths or None)


def emit(text: str, output: str | None) -> None:
    if output is None:
        sys.stdout.write(text)
    else:
        write_text(output, text)
        tell(f"Wrote {output}.")


Plot = Annotated[
    str | None, Option("--plot", metavar="FILE", help="Draw it: a .png, .svg or .pdf.")
]


def draw(result: Any, path: str | None) -> None:
    if path:
        save_figure(result.plot(), path)
        tell(f"Wrote {path}.")


ConventionName = Annotated[
    str | None,
    Option("--convention", metavar="NAME", help="Such as tb2j, or minus,twice,unit."),
]


def check_convention(name: str | None, as_json: bool) -> None:
    """Refuse before the work starts."""
    if any(convention_of(name)) and as_json:
        raise JsymmError("a JSON report has only our convention. Leave --convention or --json out.")


def print_result(result: Any, as_json: bool, convention: str | None = None) -> None:
    """A result's report or its text, and then its notes."""
    if as_json:
        print_json(result.to_dict())
    else:
        print(result.to_text(convention) if convention else result)
    tell_notes(result.notes)


def with_progress(items: Iterable[Any], what: str) -> Iterator[Any]:
    """Shows a bar on a terminal, once the work has taken a second."""
    stream, start = iter(items), time.monotonic()
    for done, item in enumerate(stream, start=1):
        yield item
        if sys.stderr.isatty() and time.monotonic() - start > 1:
            from rich.console import Console
            from rich.progress import track

            total = len(items) if isinstance(items, Sized) else None
            yield from track(
                stream, what, total, done, console=Console(stderr=True), transient=True
            )
