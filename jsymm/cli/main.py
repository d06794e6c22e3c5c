"""The entry points. Bad input gives exit status 2 and one line."""

import gc
import io
import os
import sys
from typing import Annotated, NoReturn

import typer
from typer.exceptions import TyperException

import jsymm
from jsymm.cli import dft, models, screening, session, structures, web
from jsymm.cli.options import join_pairs, tell
from jsymm.errors import JsymmError, printable

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for _command in (
    structures.analyze,
    structures.symmetry,
    screening.screen,
    screening.table,
    models.model,
    models.export,
    dft.plan,
    dft.fit,
    dft.symmetrize,
    web.web,
    session.session,
):
    app.command()(_command)


@app.callback(invoke_without_command=True)
def _top(
    version: Annotated[bool, typer.Option("--version", help="Print it and stop.")] = False,
) -> None:
    """Exact symmetry-allowed exchange tensors from a crystal structure."""
    if version:
        print(f"jsymm {jsymm.__version__}")
        raise typer.Exit


def exit_status(arguments: list[str]) -> int:
    try:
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
