"""Start the web interface."""

import socket
import threading
import webbrowser
from importlib.util import find_spec
from typing import Annotated

from jsymm.cli.declaring import Option
from jsymm.cli.options import tell
from jsymm.errors import JsymmError, missing_extra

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


def web(
    port: Annotated[
        int | None, Option(metavar="N", help=f"{_USUAL_PORT} if free; 0 for any.")
    ] = None,
    no_browser: Annotated[bool, Option("--no-browser", help="Do not open the page.")] = False,
) -> None:
    """Open the web interface, served from this machine.

    jsymm web --port 8000
    """
    if not all(map(find_spec, ("starlette", "uvicorn", "plotly"))):
        raise missing_extra("The web interface", "web")
    import uvicorn

    from jsymm.web.app import app

    with _listening(port) as listener:
        address = f"http://127.0.0.1:{listener.getsockname()[1]}/"
        tell(f"jsymm is at {address} Stop it with Ctrl-C.")
        if not no_browser:
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        config = uvicorn.Config(app, log_level="warning", timeout_graceful_shutdown=2)
        uvicorn.Server(config).run([listener])
