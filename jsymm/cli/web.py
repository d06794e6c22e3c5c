"""Start the web interface."""

import socket
import threading
import webbrowser

import click

from jsymm.cli.options import command, switch
from jsymm.cli.printing import tell
from jsymm.errors import JsymmError, optional_module

_USUAL_PORT = 8765


def _listening(port: int | None) -> socket.socket:
    try:
        listener = socket.create_server(("127.0.0.1", _USUAL_PORT if port is None else port))
    except (OSError, OverflowError) as error:
        if port is None:
            return _listening(0)
        raise JsymmError(f"cannot listen on port {port} ({error}). Give another --port.") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


@command("jsymm web --port 8000")
@click.option("--port", type=int, metavar="N", help=f"{_USUAL_PORT} if free; 0 for any.")
@switch("--no-browser", help="Do not open the page.")
def web(port: int | None, no_browser: bool) -> None:
    """Open the web interface, served from this machine."""
    needed = ("uvicorn", "starlette", "plotly")
    uvicorn, *_ = [optional_module(name, "The web interface", "web") for name in needed]

    from jsymm.web.app import app

    with _listening(port) as listener:
        address = f"http://127.0.0.1:{listener.getsockname()[1]}/"
        tell(f"jsymm is at {address} Stop it with Ctrl-C.")
        if not no_browser:
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        config = uvicorn.Config(app, log_level="warning", timeout_graceful_shutdown=2)
        uvicorn.Server(config).run([listener])
