"""The paper's interactive text mode."""

import atexit
import code
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

import jsymm
from jsymm.cli.options import command

BANNER = (
    "=== Welcome to jsymm interactive session ===\nAvailable classes: Compound, Bond, BondList\n"
)


@command("jsymm session")
def session() -> None:
    """Open a Python prompt with the paper's classes, as `python -m jsymm` does."""
    names = {"jsymm": jsymm, **{name: getattr(jsymm, name) for name in jsymm.__all__}}
    if sys.stdin.isatty():
        _set_up_line_editing(names)
    print(BANNER)
    code.interact(banner="", local=names, exitmsg="")


def _set_up_line_editing(names: dict[str, Any]) -> None:
    try:
        import readline
        import rlcompleter
    except ImportError:  # Windows has no readline
        return
    readline.set_completer(rlcompleter.Completer(names).complete)
    is_libedit = "libedit" in (readline.__doc__ or "")
    readline.parse_and_bind("bind ^I rl_complete" if is_libedit else "tab: complete")
    history = Path.home() / ".jsymm_history"
    readline.set_history_length(1000)
    with suppress(OSError):
        readline.read_history_file(history)

    @atexit.register
    def save_history() -> None:
        with suppress(OSError):
            readline.write_history_file(history)
