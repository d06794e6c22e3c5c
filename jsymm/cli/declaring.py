"""From a function's annotated arguments and its docstring to a click command."""

import inspect
from collections.abc import Callable
from types import NoneType, UnionType
from typing import Any, NamedTuple, get_args, get_origin

import click

Command = Callable[..., None]


class Argument(NamedTuple):
    metavar: str
    help: str


class Option:
    """Without `flags`, the argument's name gives one. A switch turns its default round."""

    def __init__(self, *flags: str, metavar: str | None = None, help: str = "") -> None:
        self.flags, self.metavar, self.help = flags, metavar, help


def purpose_and_example(function: Command) -> tuple[str, str]:
    purpose, _, example = (function.__doc__ or "").partition("\n")
    return purpose, example.strip()


def _parameter(given: inspect.Parameter) -> click.Parameter:
    kind, declared = get_args(given.annotation)
    if isinstance(kind, UnionType):
        (kind,) = set(get_args(kind)) - {NoneType}
    repeats = get_origin(kind) is list
    kind = get_args(kind)[0] if repeats else kind
    is_required = given.default is given.empty
    if isinstance(declared, Argument):
        return click.Argument(
            [given.name], is_required, nargs=-1 if repeats else 1, metavar=declared.metavar
        )
    settings: dict[str, Any] = {"required": True} if is_required else {"default": given.default}
    if kind is bool:
        # Versions of click differ on a flag whose default is true, so the flag itself is plain.
        settings = {"is_flag": True, "callback": lambda _, __, is_set: is_set != given.default}
    else:
        settings |= {"type": get_args(kind) or kind, "multiple": repeats, "show_default": True}
    flags = declared.flags or ["--" + given.name.replace("_", "-")]
    return click.Option(
        [*flags, given.name], metavar=declared.metavar, help=declared.help, **settings
    )


def command_from(function: Command) -> click.Command:
    given = inspect.signature(function).parameters.values()
    purpose, example = purpose_and_example(function)
    declared = (get_args(each.annotation)[1] for each in given)
    arguments = [f"{each.metavar}: {each.help}" for each in declared if isinstance(each, Argument)]
    return click.Command(
        function.__name__,
        callback=function,
        params=list(map(_parameter, given)),
        help="\n\n".join([purpose, *arguments]),
        epilog=f"\b\nExample:\n  {example}",
    )
