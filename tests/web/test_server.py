import asyncio
import gzip
import io
import json
import socket
import sys

import httpx
import psutil
import pytest
from ase.build import bulk
from ase.io import write

import jsymm
from jsymm.structure.load import example_path
from jsymm.web.answers import Question, answer
from jsymm.web.app import create_app
from jsymm.web.upload import MAX_UPLOAD

HEMATITE = example_path("hematite").read_bytes()


def asked(view, data=HEMATITE, **query):
    status, _, body = answer(Question(view, json.dumps({"name": "a.cif", **query}), data))
    return status, json.loads(body)


def as_xyz(atoms):
    text = io.StringIO()
    write(text, atoms, format="extxyz")
    return text.getvalue().encode()


def test_the_download_is_the_report():
    expected = jsymm.analyze(example_path("hematite")).to_dict() | {"source": "a.cif"}
    assert asked("json") == (200, expected)


def test_defaults_always_show_something():
    _, silicon = asked("overview", as_xyz(bulk("Si")), name="Si.xyz")
    assert (silicon["pairs"], silicon["orbits"][0][2]) == ([["Si", "Si"]], "2.3513")
    _, dilute = asked("overview", as_xyz(bulk("Fe", "sc", a=7)), name="Fe.xyz")
    assert (dilute["cutoff"], len(dilute["orbits"])) == (7.1, 1)


@pytest.mark.parametrize(
    ("data", "query", "cause"),
    [
        (b"", {"name": str(example_path("hematite"))}, "empty"),
        (b"include other", {"name": "inp"}, "no known structure format"),
        (gzip.compress(b" " * (MAX_UPLOAD + 1)), {}, "more than 20 MB"),
        (HEMATITE, {"options": {"cutoff": 60, "max_bonds": 10**9}}, "limit of 50,000"),
        (HEMATITE, {"options": {"colour": 1}}, "no option 'colour'"),
        (HEMATITE, {"orbit": 5}, "no orbit 5"),
        (HEMATITE, {"orbit": 0, "bond": 6}, "no bond 6"),
        (HEMATITE, {"starts": 3}, "malformed"),
    ],
    ids=range(8),
)
def test_refusals(data, query, cause):
    status, body = asked("bond", data, **query)
    assert status == 400
    assert cause in body["error"]["message"]


@pytest.mark.programs
def test_a_stuck_request_is_stopped_and_blocks_no_other():
    app, finished = create_app(workers=2, timeout=5), []
    others = set(psutil.Process().children())

    async def scenario():
        client = httpx.AsyncClient(transport=httpx.ASGITransport(app), base_url="http://test")

        async def post(data=HEMATITE):
            response = await client.post("/api/overview", content=data)
            finished.append((response.status_code, response.json().get("error", {}).get("code")))

        async with app.router.lifespan_context(app):
            (set(psutil.Process().children()) - others).pop().suspend()
            await asyncio.gather(post(), post())
            await post(b" " * (MAX_UPLOAD + 1))
            await asyncio.gather(post(), post())
            assert (await client.get("/help.html")).status_code == 200
            assert (await client.get("/answers.py")).status_code == 404

    asyncio.run(scenario())
    assert finished == [(200, None), (422, "timeout"), (413, "too-large"), (200, None), (200, None)]


def test_the_command_names_what_is_wrong(command, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        status, _, message = command("web", "--no-browser", "--port", taken.getsockname()[1])
    assert (status, "another --port" in message) == (2, True)
    monkeypatch.setitem(sys.modules, "uvicorn", None)
    status, _, message = command("web")
    assert (status, "pip install '.[web]'" in message) == (2, True)
