import gc
import os

# The matrices are tiny, and idle threads of the linear algebra would only burn CPU time.
os.environ.setdefault("OMP_NUM_THREADS", "1")

import pytest

import jsymm
from jsymm.cli.main import exit_status
from tests.support.corpus import corpus_folder


def pytest_addoption(parser):
    parser.addoption(
        "--programs",
        action="store_true",
        help="also run DFT codes, notebooks, tutorials and the browser",
    )


def pytest_collection_finish():
    # The collector would otherwise walk through every library and test again and again.
    gc.freeze()
    gc.set_threshold(50_000)


def pytest_runtest_setup(item):
    if item.get_closest_marker("programs") and not item.config.getoption("--programs"):
        pytest.skip("it runs another program for long; give --programs")


@pytest.fixture(scope="session")
def corpus():
    return corpus_folder()


@pytest.fixture(scope="session")
def hematite():
    return jsymm.analyze(jsymm.example("hematite"), pairs=[("Fe", "Fe")], cutoff=5.0)


@pytest.fixture
def command(capsys):
    """Runs `jsymm ...`, and gives its exit status, standard output and standard error."""

    def run(*arguments):
        status = exit_status(list(map(str, arguments)))
        return (status, *capsys.readouterr())

    return run


@pytest.fixture
def saved(tmp_path):
    """Writes text or bytes to a file, and gives its path."""

    def save(content, name="test.cif"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save
