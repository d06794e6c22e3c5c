"""The ASGI application. It keeps no state but a few worker processes, which do all the work."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.routing import Route

from jsymm.errors import JsymmError
from jsymm.isolation import Worker
from jsymm.render.page import ASSETS, plotly_script
from jsymm.structure.load import EXAMPLES, example_path
from jsymm.web.answers import VIEWS, Question, answer, failure, warm_up
from jsymm.web.upload import MAX_UPLOAD

_STATIC = Path(__file__).with_name("static")
_FILES = {
    "": _STATIC / "index.html",
    **{name: _STATIC / name for name in ("help.html", "app.js", "tables.js", "model.js")},
    **{name: ASSETS / name for name in ("style.css", "scene.js")},
    **{f"examples/{name}.cif": example_path(name) for name in EXAMPLES},
}
_MEDIA = {".html": "text/html", ".js": "text/javascript", ".css": "text/css"}
_HEADERS = {
    # plotly compiles its shaders' bindings at run time, and styles its elements inline.
    "Content-Security-Policy": "default-src 'self'; script-src 'self' 'unsafe-eval'; "
    "style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:",
    "X-Content-Type-Options": "nosniff",
}


def _response(status: int, media_type: str, body: bytes) -> Response:
    return Response(body, status, _HEADERS, media_type)


def _file(request: Request) -> Response:
    name = request.path_params["name"]
    if name == "plotly.js":
        return _response(200, _MEDIA[".js"], plotly_script("The web interface", "web").encode())
    if (path := _FILES.get(name)) is None:
        return _response(*failure(JsymmError("there is no such page."), 404))
    return _response(200, _MEDIA.get(path.suffix, "text/plain"), path.read_bytes())


async def _upload(request: Request) -> bytes:
    data = bytearray()
    async for chunk in request.stream():
        data += chunk
        if len(data) > MAX_UPLOAD:
            raise JsymmError(f"the file is larger than {MAX_UPLOAD // 2**20} MB.", "too-large")
    return bytes(data)


def create_app(workers: int = 4, timeout: float = 30.0) -> Starlette:
    pool = [Worker() for _ in range(workers)]
    # The worker that was used last is taken first: its caches are warm.
    idle: asyncio.LifoQueue[Worker] = asyncio.LifoQueue()
    for worker in pool:
        idle.put_nowait(worker)

    @asynccontextmanager
    async def lifespan(app: Starlette) -> AsyncIterator[None]:
        await asyncio.gather(
            *(run_in_threadpool(list, worker.map(warm_up, [None], 60)) for worker in pool[-2:])
        )
        yield
        for worker in pool:
            worker.close()

    async def api(request: Request) -> Response:
        view = request.path_params["view"]
        if view not in VIEWS:
            return _response(*failure(JsymmError("there is no such view."), 404))
        try:
            question = Question(view, request.query_params.get("q", "{}"), await _upload(request))
            worker = await asyncio.wait_for(idle.get(), timeout)
        except JsymmError as error:
            return _response(*failure(error, 413))
        except (TimeoutError, ClientDisconnect):
            return _response(*failure(JsymmError("the server is busy. Try again.", "busy"), 503))
        try:
            (reply,) = await run_in_threadpool(list, worker.map(answer, [question], timeout))
        finally:
            idle.put_nowait(worker)
        if isinstance(reply, JsymmError):
            advice = "Try a smaller cell or cutoff, or the jsymm command."
            reply = failure(
                JsymmError(f"The analysis did not finish: {reply} {advice}", reply.code), 422
            )
        status, media_type, body = reply
        # A browser logs each error status as a fault of the page, so the page asks for 200.
        return _response(
            200 if request.headers.get("X-Errors") == "inline" else status, media_type, body
        )

    routes = [Route("/api/{view}", api, methods=["POST"]), Route("/{name:path}", _file)]
    return Starlette(routes=routes, lifespan=lifespan)


app = create_app()
