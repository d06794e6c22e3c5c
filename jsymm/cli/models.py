"""Commands on spin models."""

import os
from pathlib import Path
from typing import Annotated

from jsymm.analysis.settings import Settings
from jsymm.api.analysis import run
from jsymm.api.spin_model import SpinModel
from jsymm.cli.declaring import Argument, Option
from jsymm.cli.options import (
    ConventionName,
    Example,
    File,
    Force,
    Options,
    Output,
    Spin,
    emit,
    source_of,
    spins_from,
    tell,
    tell_notes,
    with_options,
)
from jsymm.errors import JsymmError, naming
from jsymm.export.targets import DROPPABLE, MARK, TARGETS
from jsymm.files import check_not_input, json_text, writing
from jsymm.model.hamiltonian import MEV_PER_UNIT
from jsymm.structure.text import read_start

Model = Annotated[str, Argument(metavar="MODEL", help="From jsymm model, fit or symmetrize.")]


@with_options("explain", "continuum")
def model(
    options: Options,
    file: File = None,
    example: Example = None,
    spin: Spin = None,
    unit: Annotated[str, Option(metavar="|".join(MEV_PER_UNIT), help="Of the values.")] = "meV",
    convention: ConventionName = None,
    output: Output = None,
    force: Force = False,
) -> None:
    """Write a model file whose values are to be filled in.

    jsymm model --example hematite --spin 5/2 -o model.json
    """
    if output and os.path.isfile(output) and not force:
        raise JsymmError(f"{output}: it exists, and may hold your values. --force replaces it.")
    check_not_input(output, file)
    result = run(source_of(file, example), Settings(**options))
    blank = SpinModel(result, spins_from(spin), unit)
    emit(json_text(blank.to_dict(template=True, convention=convention)) + "\n", output)
    tell_notes(result.notes)


def export(
    model: Model,
    to: Annotated[str, Option(metavar="|".join(TARGETS), help="The spin code.")],
    drop: Annotated[
        list[str] | None, Option(metavar="TERM", help=f"Leave out: {', '.join(DROPPABLE)}.")
    ] = None,
    state: Annotated[bool, Option("--no-state", help="Do not seek the ground state.")] = True,
    output: Annotated[
        str | None,
        Option("-o", "--output", metavar="PATH", help="The file; for vampire, a folder."),
    ] = None,
) -> None:
    """Write a model as input for a spin code.

    jsymm export model.json --to sunny -o model.jl
    """
    check_not_input(output, model)
    loaded = SpinModel.load(model)
    with naming(model):
        files = loaded.export_files(to, drop or (), state=state)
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
