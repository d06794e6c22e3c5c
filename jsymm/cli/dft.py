"""Commands on DFT runs."""

import os
from typing import Annotated

from jsymm.cli.declaring import Argument, Option
from jsymm.cli.options import (
    TERM_OPTIONS,
    AsJson,
    ConventionName,
    Example,
    File,
    ModelOutput,
    Options,
    Plot,
    Spin,
    check_convention,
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
from jsymm.dft.tb2j.directions import directions_text, tb2j_directions
from jsymm.errors import JsymmError
from jsymm.files import check_not_input, json_text
from jsymm.render.charts import check_chart_name

SymmetricShells = Annotated[
    int | None, Option(metavar="N", help="Only the N shortest orbits of a pair have a traceless Γ.")
]
_DECIDED_BY_TB2J = {"pairs", "cutoff", "shells", *TERM_OPTIONS} - {"spin_orbit"}


@with_options("explain", "site_terms", "disorder", "continuum")
def plan(
    options: Options,
    output: Annotated[
        str | None, Option("-o", "--output", metavar="DIR", help="The plan's folder.")
    ] = None,
    file: File = None,
    example: Example = None,
    collinear: Annotated[
        bool, Option("--collinear", help="Only spins up and down: the cheapest runs.")
    ] = False,
    torques: Annotated[
        bool, Option("--torques", help="Constrained runs with torques: the fewest runs.")
    ] = False,
    force_theorem: Annotated[
        bool,
        Option("--force-theorem", help="Spirals, with spin-orbit coupling added: for D and Γ."),
    ] = False,
    tb2j: Annotated[
        bool, Option("--tb2j", help="Only name the fewest directions for TB2J's runs.")
    ] = False,
    symmetric_shells: SymmetricShells = None,
    code: Annotated[
        str | None, Option(metavar="|".join(CODES), help="Write a folder for each run.")
    ] = None,
    template: Annotated[
        str | None, Option(metavar="PATH", help="Your pw.x input, VASP folder, or TOML for GPAW.")
    ] = None,
    pw_version: Annotated[
        str | None, Option(metavar="6.7|7.5", help="Of the pw.x that is to hold the directions.")
    ] = None,
    spin: Spin = None,
    spare: Annotated[
        int | None,
        Option(metavar="N", help="Runs that test the model: 5; 4 with --force-theorem; else 0."),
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
    if tb2j:
        directions = tb2j_directions(source_of(file, example), **options)
        print(f"TB2J needs {directions_text(directions)}, in the input's Cartesian frame.")
        tell("jsymm symmetrize takes its exchange.out, or merges several.")
        return
    if output is None:
        raise JsymmError("give the plan's folder, with -o DIR.")
    options |= {
        "spin": spins_from(spin) or 1.0,
        "spare": spare,
        "supercell": supercell,
        "seed": seed,
    }
    made = planning.plan(
        source_of(file, example),
        method=method,
        collinear=collinear,
        torques=torques,
        force_theorem=force_theorem,
        symmetric_shells=symmetric_shells,
        **options,
    )
    notes = save_plan(made, output, code=code, template=template, pw_version=pw_version)
    print(made)
    tell_notes((*made.notes, *notes))
    if not spin:
        tell("No --spin is given, so spins have length 1 and moments of 2 μB.")
    if template or code:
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
    keep: Annotated[list[str] | None, Option(metavar="RUN", help="Use this rejected run.")] = None,
    scan: Annotated[bool, Option("--scan", help="Compare cutoffs, and name the best.")] = False,
    symmetric_shells: SymmetricShells = None,
    noise: Annotated[
        float | None, Option(metavar="meV", help="One energy's error, if known.")
    ] = None,
    convention: ConventionName = None,
    as_json: AsJson = False,
    plot: Plot = None,
    output: ModelOutput = None,
) -> None:
    """Fit the parameters to the energies and torques of DFT runs.

    jsymm fit runs -o model.json
    """
    check_chart_name(plot)
    check_convention(convention, as_json)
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
    shared |= {"keep": keep or (), "scan": scan, "symmetric_shells": symmetric_shells}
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
    print_result(fitted, as_json, convention)
    draw(fitted, plot)
    if output:
        emit(json_text(fitted.model.to_dict(convention=convention)) + "\n", output)


@with_options(*_DECIDED_BY_TB2J, "tolerance", "block", "origin_choice", "symmetry", "disorder")
def symmetrize(
    options: Options,
    files: Annotated[
        list[str], Argument(metavar="FILE...", help="TB2J's exchange.out, or several to merge.")
    ],
    tolerance: Annotated[
        float, Option(metavar="Å", help="How far atoms may miss a symmetry.")
    ] = symmetrizing.TOLERANCE,
    spin: Spin = None,
    biquadratic: Annotated[
        bool, Option("--no-biquadratic", help="Keep J_iso, and leave B out.")
    ] = True,
    merged: Annotated[bool, Option("--merged", help="The tensors are whole.")] = False,
    unmerged: Annotated[
        bool, Option("--unmerged", help="They hold only across the moments.")
    ] = False,
    convention: ConventionName = None,
    as_json: AsJson = False,
    output: ModelOutput = None,
    tb2j: Annotated[
        str | None, Option(metavar="FILE", help="Write it back in TB2J's layout.")
    ] = None,
) -> None:
    """Project TB2J's tensors onto those that symmetry allows.

    jsymm symmetrize exchange.out -o model.json
    """
    check_not_input(output, *files)
    check_not_input(tb2j, *files)
    check_convention(convention, as_json)
    if merged and unmerged:
        raise JsymmError("give --merged or --unmerged, not both.")
    options["merged"] = merged if merged or unmerged else None
    result = symmetrizing.symmetrize(
        files, spin=spins_from(spin), tolerance=tolerance, biquadratic=biquadratic, **options
    )
    print_result(result, as_json, convention)
    if output:
        emit(json_text(result.model.to_dict(convention=convention)) + "\n", output)
    if tb2j:
        emit(result.to_tb2j(), tb2j)
