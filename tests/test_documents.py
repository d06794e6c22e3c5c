"""Notebooks and the examples in the docs run, and the docs name what is public."""

import re

import nbformat
import pytest
from nbclient import NotebookClient

import jsymm
from tests.support.corpus import ROOT

PAGES = {
    path.name: path.read_text("utf-8")
    for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
}


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_notebooks(path, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    assert any(cell.get("outputs") for cell in notebook.cells)


@pytest.mark.parametrize("page", [name for name, text in PAGES.items() if "```python" in text])
def test_examples(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for code in re.findall(r"```python\n(.*?)```", PAGES[page], re.S):
        exec(code, {})
    assert capsys.readouterr().out


def test_every_public_name_and_note_code_is_documented():
    source = "".join(path.read_text("utf-8") for path in ROOT.glob("jsymm/**/*.py"))
    codes = re.findall(r'Note\(\s*"([a-z-]+)"', source)
    manual = "".join(PAGES.values())
    assert len(codes) > 20
    assert [
        name for name in (*jsymm.__all__, *codes) if not re.search(rf"[`.]{name}\b", manual)
    ] == []
