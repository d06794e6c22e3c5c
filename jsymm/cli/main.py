"""The entry points. Bad input gives exit status 2 and one line."""

import gc
import io
import os
import sys
from collections.abc import Iterator
from typing import NoReturn

import click

import jsymm
from jsymm.cli import structures
from jsymm.cli.printing import tell
from jsymm.errors import JsymmError, printable


def _tasks() -> Iterator[tuple[str, list[click.Command]]]:
    """The commands by task. A group's code is imported only if the search gets that far."""
    yield "From a structure", [structures.analyze, structures.symmetry]
    from jsymm.cli import screening

    yield "Many structures", [screening.screen, screening.table]
    from jsymm.cli import magnetism, models

    yield "What follows", [magnetism.order, magnetism.candidates, magnetism.predict]
    yield "Spin models", [models.model, models.export]
    from jsymm.cli import dft

    yield "Constants from DFT", [dft.plan, dft.fit, dft.symmetrize]
    from jsymm.cli import session, web

    yield "Interactive", [web.web, session.session]


class _ByTask(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return [str(command.name) for _, commands in _tasks() for command in commands]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        every = (command for _, commands in _tasks() for command in commands)
        return next((each for each in every if each.name == cmd_name), None)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for task, commands in _tasks():
            with formatter.section(task):
                formatter.write_dl([(f"{c.name:10}", c.get_short_help_str(80)) for c in commands])


@click.group(
    cls=_ByTask,
    epilog="Start with: jsymm analyze --example hematite",
    context_settings={"show_default": True},
)
@click.version_option(jsymm.__version__, message="jsymm %(version)s", help="Print it and stop.")
def app() -> None:
    """From a crystal structure to its spin Hamiltonian, its constants, and what follows."""


def exit_status(arguments: list[str]) -> int:
    try:
        status = app(arguments or ["--help"], prog_name="jsymm", standalone_mode=False)
        sys.stdout.flush()
    except (JsymmError, click.ClickException) as error:
        cause = error.format_message() if isinstance(error, click.ClickException) else str(error)
        tell(f"jsymm: {printable(cause)}")
        return 2
    except (KeyboardInterrupt, click.Abort):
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
