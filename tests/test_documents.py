"""Notebooks and the examples in the docs run, and the docs name what is public."""

import inspect
import re
from functools import cached_property

import nbformat
import pytest
from nbclient import NotebookClient

import jsymm
from jsymm.cli.main import app
from tests.support import console
from tests.support.corpus import ROOT
from tests.support.runs import pw_program

PAGES = {
    path.relative_to(ROOT).as_posix(): path.read_text("utf-8")
    for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
}


@pytest.mark.programs
@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_notebooks(path, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    stored = [bool(cell.get("outputs")) for cell in notebook.cells]
    assert path.stat().st_size < 250_000
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    assert any(stored)
    assert [bool(cell.get("outputs")) for cell in notebook.cells] == stored


@pytest.mark.parametrize("page", [name for name, text in PAGES.items() if "```python" in text])
def test_examples(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for code in re.findall(r"```python\n(.*?)```", PAGES[page], re.S):
        exec(code, {})
    assert capsys.readouterr().out


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(name, marks=[pytest.mark.programs] * (name != "README.md"))
        for name, text in PAGES.items()
        if console.steps(text)
    ],
)
def test_commands_print_what_the_page_shows(page, tmp_path):
    commands, shown = zip(*console.steps(PAGES[page]), strict=True)
    # The last digits of a DFT run depend on the machine.
    slack = {"rel": 0.03, "abs": 0.2} if "pw.x" in "".join(commands) else {}
    if slack:
        pw_program()
    number = re.compile(r"-?\d+\.\d+(?:e-\d+)?")
    for found, expected in zip(console.printed(commands, tmp_path), shown, strict=True):
        assert number.sub("#", found).split() == number.sub("#", expected).split()
        ours, theirs = (list(map(float, number.findall(text))) for text in (found, expected))
        assert ours == pytest.approx(theirs, **slack)


def test_every_note_code_is_documented():
    source = "".join(path.read_text("utf-8") for path in ROOT.glob("jsymm/**/*.py"))
    codes = re.findall(r'Note\(\s*"([a-z-]+)"', source)
    assert len(codes) > 20
    assert [code for code in codes if f"`{code}`" not in "".join(PAGES.values())] == []


def test_every_public_name_and_method_has_a_docstring():
    public = {name: getattr(jsymm, name) for name in jsymm.__all__}
    for name, owner in list(public.items()):
        for member, value in inspect.getmembers_static(owner) if inspect.isclass(owner) else ():
            is_code = inspect.isfunction(value) or isinstance(
                value, property | cached_property | classmethod
            )
            public |= {f"{name}.{member}": value} if is_code and member[0] != "_" else {}
    assert len(public) > 200
    assert [name for name, value in public.items() if not value.__doc__] == []


def test_each_help_ends_with_an_example(command):
    for name in app.list_commands(None):
        assert command(name, "--help")[1].splitlines()[-1].split()[:2] == ["jsymm", name]
        assert f"\n  {name} " in command("--help")[1]
