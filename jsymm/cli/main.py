"""The entry points. Bad input gives exit status 2 and one line."""

import gc
import io
import os
import sys
from collections.abc import Iterator
from typing import Annotated, Any, NoReturn

import typer
from typer.core import TyperGroup
from typer.exceptions import TyperException

import jsymm
from jsymm.cli import structures
from jsymm.cli.options import Command, join_pairs, tell
from jsymm.errors import JsymmError, printable


def _tasks() -> Iterator[tuple[str, list[Command]]]:
    """The commands by task. A group's code is imported only if the search gets that far."""
    yield "From a structure", [structures.analyze, structures.symmetry]
    from jsymm.cli import screening

    yield "Many structures", [screening.screen, screening.table]
    from jsymm.cli import magnetism, models

    yield "What follows", [magnetism.order, magnetism.predict]
    yield "Spin models", [models.model, models.export]
    from jsymm.cli import dft

    yield "Constants from DFT", [dft.plan, dft.fit, dft.symmetrize]
    from jsymm.cli import session, web

    yield "Interactive", [web.web, session.session]


def _help_of(command: Command) -> tuple[str, str]:
    """A command's docstring is its purpose, and then an example."""
    purpose, _, example = (command.__doc__ or "").partition("\n")
    return purpose, example.strip()


class _ByTask(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        for task, commands in _tasks():
            with formatter.section(task):
                formatter.write_dl([(f"{c.__name__:10}", _help_of(c)[0]) for c in commands])


def application(wanted: str = "") -> typer.Typer:
    """With only the command called `wanted`, if there is one, which starts sooner."""
    app = typer.Typer(
        cls=_ByTask, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None
    )
    app.callback(
        invoke_without_command=True, epilog="Start with: jsymm analyze --example hematite"
    )(_top)
    chosen: list[Command] = []
    for _, commands in _tasks():
        if named := [command for command in commands if command.__name__ == wanted]:
            chosen = named
            break
        chosen += commands
    for command in chosen:
        purpose, example = _help_of(command)
        app.command(help=purpose, epilog=f"\b\nExample:\n  {example}")(command)
    return app


def _top(
    version: Annotated[bool, typer.Option("--version", help="Print it and stop.")] = False,
) -> None:
    """Exact symmetry-allowed exchange tensors from a crystal structure."""
    if version:
        print(f"jsymm {jsymm.__version__}")
        raise typer.Exit


def exit_status(arguments: list[str]) -> int:
    try:
        app = application(*arguments[:1])
        status = app(join_pairs(arguments) or ["--help"], prog_name="jsymm", standalone_mode=False)
        sys.stdout.flush()
    except (JsymmError, TyperException) as error:
        cause = error.format_message() if isinstance(error, TyperException) else str(error)
        tell(f"jsymm: {printable(cause)}")
        return 2
    except (KeyboardInterrupt, typer.Abort):
        return 130
    except OSError as error:
        if not isinstance(error, BrokenPipeError):
            tell(f"jsymm: {printable(str(error))}")
        # Otherwise Python fails once more when it flushes on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
        return 1
    return int(status or 0)


def main(arguments: list[str] | None = None) -> NoReturn:
    for stream in (sys.stdout, sys.stderr):
        # A legacy code page has no Γ, and a file name need not be valid text.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    # Imports and shutdown are most of a short run, and collecting garbage is much of those.
    gc.set_threshold(50_000)
    status = exit_status(sys.argv[1:] if arguments is None else arguments)
    gc.freeze()
    sys.exit(status)


def web_main() -> NoReturn:
    main(["web", *sys.argv[1:]])
