"""The released interface may grow, and never shrinks."""

import json
from pathlib import Path

from starlette.testclient import TestClient

from jsymm.web.answers import VIEWS
from jsymm.web.app import app
from tests.support.interface import flags, python_interface

RELEASED = json.loads(Path(__file__).with_name("interface-1.0.json").read_text())


def test_names_and_arguments():
    today = python_interface()
    assert RELEASED["python"].keys() <= today.keys()
    for name, before in RELEASED["python"].items():
        if before:
            now = {argument[0]: (place, *argument) for place, argument in enumerate(today[name])}
            for place, (argument, kind, default) in enumerate(before):
                assert now[argument][2] == kind, (name, argument)
                # The default finder has a new name, and gives the same answers.
                default = "'auto'" if argument == "finder" else default
                assert default is None or now[argument][3] == default, (name, argument)
                assert kind != "POSITIONAL_OR_KEYWORD" or now[argument][0] == place
            added = [each for each in today[name] if each[0] not in {old[0] for old in before}]
            assert all(default or kind.startswith("VAR") for _, kind, default in added), name


def test_flags():
    today = flags()
    assert {name: set(old) - set(today[name]) for name, old in RELEASED["flags"].items()} == {
        name: set() for name in RELEASED["flags"]
    }


def test_routes():
    assert set(RELEASED["views"]) <= VIEWS.keys()
    client = TestClient(app)
    assert {client.get(f"/{page}").status_code for page in RELEASED["pages"]} == {200}
