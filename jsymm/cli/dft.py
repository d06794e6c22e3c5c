"""Commands on DFT runs."""

import os
from typing import Annotated

from jsymm.cli.declaring import Argument, Option
from jsymm.cli.options import (
    TERM_OPTIONS,
    AsJson,
    Example,
    File,
    ModelOutput,
    Options,
    Plot,
    Spin,
    draw,
    emit,
    print_result,
    source_of,
    spins_from,
    tell,
    tell_notes,
    with_options,
    with_progress,
)
from jsymm.dft.fit import fitting
from jsymm.dft.plan import planning
from jsymm.dft.runs.folder import CODES, save_plan
from jsymm.dft.tb2j import symmetrizing
from jsymm.errors import JsymmError
from jsymm.files import check_not_input, json_text
from jsymm.render.charts import check_chart_name

_DECIDED_BY_TB2J = {"pairs", "cutoff", "shells", *TERM_OPTIONS} - {"spin_orbit"}


@with_options("explain", "site_terms", "disorder", "continuum")
def plan(
    options: Options,
    output: Annotated[str, Option("-o", "--output", metavar="DIR", help="The plan's folder.")],
    file: File = None,
    example: Example = None,
    collinear: Annotated[
        bool, Option("--collinear", help="Only spins up and down: the cheapest runs.")
    ] = False,
    torques: Annotated[
        bool, Option("--torques", help="Constrained runs with torques: the fewest runs.")
    ] = False,
    code: Annotated[
        str | None, Option(metavar="|".join(CODES), help="Write a folder for each run.")
    ] = None,
    template: Annotated[
        str | None, Option(metavar="PATH", help="Your pw.x input, or your VASP folder.")
    ] = None,
    spin: Spin = None,
    spare: Annotated[
        int | None,
        Option(
            metavar="N", help="Runs that test the model: 5, or 0 with --collinear or --torques."
        ),
    ] = None,
    method: Annotated[str, Option(metavar="optimal|four-state")] = "optimal",
    supercell: Annotated[
        str | None, Option(metavar="'A B C'", help="3 or 9 multiples of the cell.")
    ] = None,
    seed: Annotated[int, Option(metavar="N", help="The same seed gives the same plan.")] = 0,
) -> None:
    """Plan the fewest DFT runs that fix every parameter.

    jsymm plan nio.in --collinear --shells 2 --code qe --template nio.in -o runs
    """
    options |= {
        "spin": spins_from(spin) or 1.0,
        "spare": spare,
        "supercell": supercell,
        "seed": seed,
    }
    made = planning.plan(
        source_of(file, example), method=method, collinear=collinear, torques=torques, **options
    )
    notes = save_plan(made, output, code=code, template=template)
    print(made)
    tell_notes((*made.notes, *notes))
    if not spin:
        tell("No --spin is given, so spins have length 1 and moments of 2 μB.")
    if template:
        step = "Run your code in each run's folder"
    elif method == "torques":
        step = "Put each run's output into a folder of its name"
    else:
        step = "Fill in its energies.csv, in eV"
    tell(f"Wrote {output}. {step}, and run jsymm fit.")


@with_options("explain", "site_terms", "disorder", "continuum")
def fit(
    options: Options,
    paths: Annotated[
        list[str],
        Argument(
            metavar="DIR [TABLE] | RUN...", help="A plan's folder, or with --structure the runs."
        ),
    ],
    structure: Annotated[
        str | None, Option(metavar="FILE", help="The crystal, for runs without a plan.")
    ] = None,
    spin: Spin = None,
    use: Annotated[
        str | None, Option(metavar="|".join(fitting.USES), help="Both, where there are torques.")
    ] = None,
    exclude: Annotated[list[str] | None, Option(metavar="RUN", help="Leave this run out.")] = None,
    noise: Annotated[
        float | None, Option(metavar="meV", help="One energy's error, if known.")
    ] = None,
    as_json: AsJson = False,
    plot: Plot = None,
    output: ModelOutput = None,
) -> None:
    """Fit the parameters to the energies and torques of DFT runs.

    jsymm fit runs -o model.json
    """
    check_chart_name(plot)
    check_not_input(
        output,
        structure,
        *paths,
        *(os.path.join(paths[0], name) for name in ("plan.json", "energies.csv")),
    )
    shared: Options = {
        "exclude": exclude or (),
        "noise": noise,
        "use": use,
        "progress": with_progress,
    }
    if structure:
        fitted = fitting.fit_runs(
            structure, paths, spin=spins_from(spin) or 1.0, **shared, **options
        )
    elif len(paths) > 2 or spin or options:
        raise JsymmError(
            "a plan takes only its folder and a table, and fixes the spins and the other options. "
            "For runs without a plan, give --structure."
        )
    else:
        fitted = fitting.fit(*paths, **shared)
    print_result(fitted, as_json)
    draw(fitted, plot)
    if output:
        emit(json_text(fitted.model.to_dict()) + "\n", output)


@with_options(*_DECIDED_BY_TB2J, "tolerance", "block", "origin_choice", "symmetry", "disorder")
def symmetrize(
    options: Options,
    file: Annotated[str, Argument(metavar="FILE", help="TB2J's exchange.out.")],
    tolerance: Annotated[
        float, Option(metavar="Å", help="How far atoms may miss a symmetry.")
    ] = symmetrizing.TOLERANCE,
    spin: Spin = None,
    biquadratic: Annotated[
        bool, Option("--no-biquadratic", help="Keep J_iso, and leave B out.")
    ] = True,
    as_json: AsJson = False,
    output: ModelOutput = None,
    tb2j: Annotated[
        str | None, Option(metavar="FILE", help="Write it back in TB2J's layout.")
    ] = None,
) -> None:
    """Project TB2J's tensors onto those that symmetry allows.

    jsymm symmetrize exchange.out -o model.json
    """
    check_not_input(output, file)
    check_not_input(tb2j, file)
    result = symmetrizing.symmetrize(
        file, spin=spins_from(spin), tolerance=tolerance, biquadratic=biquadratic, **options
    )
    print_result(result, as_json)
    if output:
        emit(json_text(result.model.to_dict()) + "\n", output)
    if tb2j:
        emit(result.to_tb2j(), tb2j)
