"""Commands on spin models and on DFT runs."""

import os
import sys
from dataclasses import replace
from typing import Annotated

from typer import Argument, Option

from jsymm.analysis.pipeline import run
from jsymm.analysis.settings import Settings
from jsymm.cli.options import (
    AsJson,
    Example,
    File,
    Force,
    print_json,
    source_of,
    tell,
    tell_notes,
    with_settings,
)
from jsymm.dft import fitting, summaries, symmetrizing
from jsymm.dft.folder import save_plan
from jsymm.dft.planning import make_plan
from jsymm.errors import JsymmError, naming, quoted
from jsymm.files import check_not_input, json_text, write_text
from jsymm.model.export import DROPPABLE, TARGETS
from jsymm.model.spin_model import MEV_PER_UNIT, SpinModel, Spins
from jsymm.structure.formats.cif.syntax import optional_number

Spin = Annotated[
    list[str] | None, Option("--spin", metavar="S", help="Such as 5/2, or Fe=5/2 for each element.")
]
Output = Annotated[str | None, Option("-o", "--output", metavar="FILE", help="Write to this file.")]
ModelOutput = Annotated[
    str | None, Option("-o", "--output", metavar="MODEL", help="Save the model.")
]


def _spins(given: list[str] | None) -> Spins:
    lengths = {}
    for text in given or ():
        name, _, number = text.rpartition("=")
        if (length := optional_number(number.strip())) is None:
            raise JsymmError(f"--spin takes a number such as 5/2 or Fe=5/2, not {quoted(text)}.")
        lengths[name.strip()] = length
    if len(lengths) != len(given or ()) or ("" in lengths and len(lengths) > 1):
        raise JsymmError("give one --spin for all sites, or one for each element or label.")
    return lengths.get("", lengths or None)


def _emit(text: str, output: str | None) -> None:
    if output is None:
        sys.stdout.write(text)
    else:
        write_text(output, text)
        tell(f"Wrote {output}.")


@with_settings("explain")
def model(
    settings: Settings,
    file: File = None,
    example: Example = None,
    spin: Spin = None,
    unit: Annotated[str, Option(metavar="|".join(MEV_PER_UNIT), help="Of the values.")] = "meV",
    output: Output = None,
    force: Force = False,
) -> None:
    """Write a model file whose values are to be filled in."""
    if output and os.path.isfile(output) and not force:
        raise JsymmError(f"{output}: it exists, and may hold your values. --force replaces it.")
    check_not_input(output, file)
    result = run(source_of(file, example), settings)
    _emit(json_text(SpinModel(result, _spins(spin), unit).to_dict(template=True)) + "\n", output)
    tell_notes(result.notes)


def export(
    model: Annotated[str, Argument(metavar="MODEL", help="From jsymm model, fit or symmetrize.")],
    to: Annotated[str, Option(metavar="|".join(TARGETS), help="The spin code.")],
    drop: Annotated[
        list[str] | None, Option(metavar="TERM", help=f"Leave out: {', '.join(DROPPABLE)}.")
    ] = None,
    output: Output = None,
) -> None:
    """Write a model as input for a spin code."""
    check_not_input(output, model)
    loaded = SpinModel.load(model)
    with naming(model):
        _emit(loaded.export(to, drop or ()), output)
        if not len(loaded.terms().bonds):
            tell("Every exchange parameter of the model is 0.")


@with_settings("explain", "site_terms", "disorder")
def plan(
    settings: Settings,
    output: Annotated[str, Option("-o", "--output", metavar="DIR", help="The plan's folder.")],
    file: File = None,
    example: Example = None,
    spin: Spin = None,
    spare: Annotated[
        int | None, Option(metavar="N", help="Runs that test the model; 5 by default.")
    ] = None,
    method: Annotated[str, Option(metavar="optimal|four-state")] = "optimal",
    supercell: Annotated[
        str | None, Option(metavar="'A B C'", help="3 or 9 multiples of the cell.")
    ] = None,
    seed: Annotated[int, Option(metavar="N", help="The same seed gives the same plan.")] = 0,
) -> None:
    """Plan the fewest DFT runs that fix every parameter."""
    spins = _spins(spin) if spin else 1.0
    made = make_plan(source_of(file, example), settings, spins, spare, method, supercell, seed)
    save_plan(made, output)
    print(summaries.plan_text(made))
    tell_notes(made.model.analysis.notes)
    if not spin:
        tell("No --spin is given, so spins have length 1 and moments of 2 μB.")
    tell(f"Wrote {output}. Fill in its energies.csv, in eV, and run jsymm fit.")


def fit(
    folder: Annotated[str, Argument(metavar="DIR", help="The folder of jsymm plan.")],
    energies: Annotated[
        str | None, Argument(metavar="TABLE", help="DIR/energies.csv by default.")
    ] = None,
    exclude: Annotated[list[str] | None, Option(metavar="RUN", help="Leave this run out.")] = None,
    noise: Annotated[
        float | None, Option(metavar="meV", help="One energy's error, if known.")
    ] = None,
    as_json: AsJson = False,
    output: ModelOutput = None,
) -> None:
    """Fit the parameters of a plan to its energies."""
    energies = energies or os.path.join(folder, "energies.csv")
    check_not_input(output, energies, os.path.join(folder, "plan.json"))
    fitted = fitting.fit(folder, energies, exclude=exclude or (), noise=noise)
    if as_json:
        print_json(fitted.to_dict())
    else:
        print(summaries.fit_text(fitted))
    tell_notes(fitted.notes)
    if output:
        _emit(json_text(fitted.model.to_dict()) + "\n", output)


@with_settings(
    "pairs",
    "cutoff",
    "shells",
    "tolerance",
    "explain",
    "site_terms",
    "block",
    "origin_choice",
    "symmetry",
    "disorder",
)
def symmetrize(
    settings: Settings,
    file: Annotated[str, Argument(metavar="FILE", help="TB2J's exchange.out.")],
    tolerance: Annotated[
        float, Option(metavar="Å", help="How far atoms may miss a symmetry.")
    ] = symmetrizing.TOLERANCE,
    spin: Spin = None,
    as_json: AsJson = False,
    output: ModelOutput = None,
    tb2j: Annotated[
        str | None, Option(metavar="FILE", help="Write it back in TB2J's layout.")
    ] = None,
) -> None:
    """Project TB2J's tensors onto those that symmetry allows."""
    check_not_input(output, file)
    check_not_input(tb2j, file)
    result = symmetrizing.symmetrized(file, replace(settings, tolerance=tolerance), _spins(spin))
    if as_json:
        print_json(result.to_dict())
    else:
        print(summaries.symmetrized_text(result))
    tell_notes(result.notes)
    if output:
        _emit(json_text(result.model.to_dict()) + "\n", output)
    if tb2j:
        _emit(result.to_tb2j(), tb2j)
