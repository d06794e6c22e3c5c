"""Commands on spin models."""

import os
from pathlib import Path
from typing import Any

import click

from jsymm.analysis.settings import Settings
from jsymm.api.analysis import run
from jsymm.api.spin_model import SpinModel
from jsymm.cli import options as shared
from jsymm.cli.options import Options, switch
from jsymm.cli.printing import emit, tell, tell_notes
from jsymm.errors import JsymmError, naming
from jsymm.export.targets import DROPPABLE, MARK, TARGETS
from jsymm.files import check_not_input, writing
from jsymm.model.hamiltonian import MEV_PER_UNIT
from jsymm.structure.text import read_start


@shared.command("jsymm model --example hematite --spin 5/2 -o model.json")
@shared.source_options
@shared.spin_option
@click.option("--unit", default="meV", metavar="|".join(MEV_PER_UNIT), help="Of the values.")
@shared.convention_option
@shared.output_option("FILE", "Write to this file.")
@switch("--force", help="Replace an existing output file.")
@shared.analysis_options("explain", "continuum")
def model(source: Any, options: Options, output: str | None, force: bool, **own: Any) -> None:
    """Write a model file whose values are to be filled in."""
    if output and os.path.isfile(output) and not force:
        raise JsymmError(f"{output}: it exists, and may hold your values. --force replaces it.")
    check_not_input(output, source)
    result = run(source, Settings(**options))
    blank = SpinModel(result, own["spin"], own["unit"])
    emit(blank.to_dict(template=True, convention=own["convention"]), output)
    tell_notes(result.notes)


@shared.command("jsymm export model.json --to sunny -o model.jl")
@click.argument("model")
@click.option("--to", required=True, metavar="|".join(TARGETS), help="The spin code.")
@click.option("--drop", multiple=True, metavar="TERM", help=f"Leave out: {', '.join(DROPPABLE)}.")
@switch("--no-state", help="Do not seek the ground state.")
@shared.output_option("PATH", "The file; for vampire, a folder.")
def export(model: str, to: str, drop: tuple[str, ...], no_state: bool, output: str | None) -> None:
    """Write a model as input for a spin code.

    MODEL: From jsymm model, fit or symmetrize.
    """
    check_not_input(output, model)
    loaded = SpinModel.load(model)
    with naming(model):
        files = loaded.export_files(to, drop, state=not no_state)
    if len(files) == 1:
        emit("".join(files.values()), output)
    else:
        _write_folder(files, output)
    if not len(loaded.terms().bonds):
        tell("Every exchange parameter of the model is 0.")


def _write_folder(files: dict[str, str], folder: str | None) -> None:
    if folder is None:
        raise JsymmError(f"this export has {len(files)} files. Give -o FOLDER.")
    for path in (Path(folder, name) for name in (*files, "output")):
        if path.exists() and MARK.encode() not in read_start(path):
            raise JsymmError(f"{path}: it exists, and jsymm did not write it. Give another folder.")
    with writing(folder):
        os.makedirs(folder, exist_ok=True)
    for name, text in files.items():
        emit(text, os.path.join(folder, name))
