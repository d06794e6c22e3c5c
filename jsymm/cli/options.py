"""Options that several commands share."""

import functools
from collections.abc import Callable
from typing import Any, get_args

import click

from jsymm.analysis.settings import DEFAULTS, OPTIONS, Settings
from jsymm.checks import optional_number
from jsymm.errors import JsymmError, quoted
from jsymm.model.conventions import convention_of
from jsymm.structure.load import EXAMPLES, example

Options = dict[str, Any]
Decorator = Callable[[Any], Any]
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
# What a command line can give, where the library takes more.
_TYPED: dict[str, Options] = {"pairs": {"nargs": 2, "multiple": True}, "frame": {}}
_FLAGS = {"pairs": "--pair", "spin_orbit": "--no-spin-orbit"}


def command(usage: str) -> Callable[[Callable[..., None]], click.Command]:
    """A command whose help ends with this example of its `usage`."""
    return click.command(epilog=f"\b\nExample:\n  {usage}")


def switch(*names: str, help: str) -> Decorator:
    """An option without a value."""
    return click.option(*names, is_flag=True, help=help)


def output_option(metavar: str, help: str, required: bool = False) -> Decorator:
    """-o, or --output."""
    return click.option("-o", "--output", metavar=metavar, help=help, required=required)


def _gather(context: click.Context, option: Any, value: Any) -> None:
    """Put a value that is not the default into the command's argument `options`."""
    options, default = context.params.setdefault("options", {}), DEFAULTS[option.name]
    value = value != default if option.is_flag else value  # a switch turns its default round
    if value not in (default, ()):
        options[option.name] = value


def analysis_options(*left_out: str) -> Decorator:
    """The options of `analyze`. The command gets those that are set as `options`."""

    def decorate(function: Any) -> Any:
        for name in reversed([name for name in OPTIONS if name not in left_out]):
            kind = Settings.__annotations__[name]
            typed = {"type": (*get_args(kind), kind)[0], "default": DEFAULTS[name]}
            function = click.option(
                _FLAGS.get(name, "--" + name.replace("_", "-")),
                name,
                metavar=OPTIONS[name]["metavar"],
                help=OPTIONS[name]["help"],
                callback=_gather,
                expose_value=False,
                **({"is_flag": True} if kind is bool else _TYPED.get(name, typed)),
            )(function)
        return function

    return decorate


def source_options(function: Any) -> Any:
    """FILE, or --example NAME. The command gets the path or the example as its first argument."""
    text = f"In place of FILE (a CIF, a POSCAR or another format): {', '.join(EXAMPLES)}."

    @click.argument("file", required=False)
    @click.option("--example", "name", metavar="NAME", help=text)
    @functools.wraps(function)
    def with_source(file: str | None, name: str | None, **others: Any) -> None:
        if (file is None) == (name is None):
            raise JsymmError("give either a structure file, or --example NAME.")
        function(file if name is None else example(name), **others)

    return with_source


def _spins(context: object, option: object, given: tuple[str, ...]) -> Any:
    """One length, lengths by name, or None."""
    lengths = {}
    for text in given:
        name, _, number = text.rpartition("=")
        if (length := optional_number(number.strip())) is None:
            raise JsymmError(f"--spin takes a number such as 5/2 or Fe=5/2, not {quoted(text)}.")
        lengths[name.strip()] = length
    if len(lengths) != len(given) or ("" in lengths and len(lengths) > 1):
        raise JsymmError("give one --spin for all sites, or one for each element or label.")
    return lengths.get("", lengths or None)


json_option = switch("--json", "as_json", help="Print JSON.")
plot_option = click.option("--plot", metavar="FILE", help="Draw it: a .png, .svg or .pdf.")
spin_option = click.option(
    "--spin",
    metavar="S",
    multiple=True,
    callback=_spins,
    help="Such as 5/2, or Fe=5/2 for each element.",
)
convention_option = click.option(
    "--convention", metavar="NAME", help="Such as tb2j, or minus,twice,unit."
)


def check_convention(name: str | None, as_json: bool) -> None:
    """Refuse before the work starts."""
    if any(convention_of(name)) and as_json:
        raise JsymmError("a JSON report has only our convention. Leave --convention or --json out.")
