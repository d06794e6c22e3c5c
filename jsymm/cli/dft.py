"""Commands on DFT runs."""

import os
from typing import Any

import click

from jsymm.cli import options as shared
from jsymm.cli.options import Options, check_convention, switch
from jsymm.cli.printing import draw, emit, print_result, tell, with_progress
from jsymm.dft.fit import fitting
from jsymm.dft.plan import planning
from jsymm.dft.runs.folder import CODES, save_plan
from jsymm.dft.tb2j import symmetrizing
from jsymm.dft.tb2j.directions import directions_text, tb2j_directions
from jsymm.errors import JsymmError
from jsymm.files import check_not_input
from jsymm.render.charts import check_chart_name

_symmetric_shells = click.option(
    "--symmetric-shells",
    type=int,
    metavar="N",
    help="Only the N shortest orbits of a pair have a traceless Γ.",
)
_dft_options = shared.analysis_options("explain", "site_terms", "disorder", "continuum")
_DECIDED_BY_TB2J = {"pairs", "cutoff", "shells", *shared.TERM_OPTIONS} - {"spin_orbit"}


@shared.command("jsymm plan nio.in --collinear --shells 2 --code qe --template nio.in -o runs")
@shared.output_option("DIR", "The plan's folder.")
@shared.source_options
@switch("--collinear", help="Only spins up and down: the cheapest runs.")
@switch("--torques", help="Constrained runs with torques: the fewest runs.")
@switch("--force-theorem", help="Spirals, with spin-orbit coupling added: for D and Γ.")
@switch("--tb2j", help="Only name the fewest directions for TB2J's runs.")
@_symmetric_shells
@click.option("--code", metavar="|".join(CODES), help="Write a folder for each run.")
@click.option("--template", metavar="PATH", help="Your pw.x input, VASP folder, or TOML for GPAW.")
@click.option("--pw-version", metavar="6.7|7.5", help="Of the pw.x that is to hold the directions.")
@shared.spin_option
@click.option(
    "--spare",
    type=int,
    metavar="N",
    help="Runs that test the model: 5; 4 with --force-theorem; else 0.",
)
@click.option("--method", default="optimal", metavar="optimal|four-state")
@click.option("--supercell", metavar="'A B C'", help="3 or 9 multiples of the cell.")
@click.option("--seed", default=0, metavar="N", help="The same seed gives the same plan.")
@_dft_options
def plan(
    source: Any, options: Options, output: str | None, tb2j: bool, spin: Any, **own: Any
) -> None:
    """Plan the fewest DFT runs that fix every parameter."""
    if tb2j:
        directions = tb2j_directions(source, **options)
        print(f"TB2J needs {directions_text(directions)}, in the input's Cartesian frame.")
        tell("jsymm symmetrize takes its exchange.out, or merges several.")
        return
    if output is None:
        raise JsymmError("give the plan's folder, with -o DIR.")
    inputs = {name: own.pop(name) for name in ("code", "template", "pw_version")}
    made = planning.plan(source, spin=1.0 if spin is None else spin, **own, **options)
    print_result(made, (*made.notes, *save_plan(made, output, **inputs)))
    if spin is None:
        tell("No --spin is given, so spins have length 1 and moments of 2 μB.")
    if inputs["template"] or inputs["code"]:
        step = "Run your code in each run's folder"
    elif made.method == "torques":
        step = "Put each run's output into a folder of its name"
    else:
        step = "Fill in its energies.csv, in eV"
    tell(f"Wrote {output}. {step}, and run jsymm fit.")


@shared.command("jsymm fit runs -o model.json")
@click.argument("paths", nargs=-1, required=True, metavar="DIR [TABLE] | RUN...")
@click.option("--structure", metavar="FILE", help="The crystal, for runs without a plan.")
@shared.spin_option
@click.option("--use", metavar="|".join(fitting.USES), help="Both, where there are torques.")
@click.option("--exclude", multiple=True, metavar="RUN", help="Leave this run out.")
@click.option("--keep", multiple=True, metavar="RUN", help="Use this rejected run.")
@switch("--scan", help="Compare cutoffs, and name the best.")
@_symmetric_shells
@click.option("--noise", type=float, metavar="meV", help="One energy's error, if known.")
@shared.convention_option
@shared.json_option
@shared.plot_option
@shared.output_option("MODEL", "Save the model.")
@_dft_options
def fit(
    options: Options, paths: tuple[str, ...], structure: str | None, spin: Any, **own: Any
) -> None:
    """Fit the parameters to the energies and torques of DFT runs.

    Give a plan's folder, or with --structure the runs.
    """
    convention, as_json, plot, output = map(own.pop, ("convention", "as_json", "plot", "output"))
    check_chart_name(plot)
    check_convention(convention, as_json)
    in_plan = (os.path.join(paths[0], name) for name in ("plan.json", "energies.csv"))
    check_not_input(output, structure, *paths, *in_plan)
    if structure:
        spin = 1.0 if spin is None else spin
        fitted = fitting.fit_runs(
            structure, paths, spin=spin, progress=with_progress, **own, **options
        )
    elif len(paths) > 2 or spin is not None or options:
        raise JsymmError(
            "a plan takes only its folder and a table, and fixes the spins and the other options. "
            "For runs without a plan, give --structure."
        )
    else:
        fitted = fitting.fit(*paths, progress=with_progress, **own)
    print_result(fitted.to_dict() if as_json else fitted.to_text(convention), fitted.notes)
    draw(fitted, plot)
    if output:
        emit(fitted.model.to_dict(convention=convention), output)


@shared.command("jsymm symmetrize exchange.out -o model.json")
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@click.option(
    "--tolerance",
    default=symmetrizing.TOLERANCE,
    metavar="Å",
    help="How far atoms may miss a symmetry.",
)
@shared.spin_option
@switch("--no-biquadratic", help="Keep J_iso, and leave B out.")
@switch("--merged", help="The tensors are whole.")
@switch("--unmerged", help="They hold only across the moments.")
@shared.convention_option
@shared.json_option
@shared.output_option("MODEL", "Save the model.")
@click.option("--tb2j", metavar="FILE", help="Write it back in TB2J's layout.")
@shared.analysis_options(
    *_DECIDED_BY_TB2J, "tolerance", "block", "origin_choice", "symmetry", "disorder"
)
def symmetrize(
    options: Options, files: tuple[str, ...], merged: bool, unmerged: bool, **own: Any
) -> None:
    """Project TB2J's tensors onto those that symmetry allows.

    FILE...: TB2J's exchange.out, or several to merge.
    """
    convention, as_json, tb2j, output = map(own.pop, ("convention", "as_json", "tb2j", "output"))
    check_not_input(output, *files)
    check_not_input(tb2j, *files)
    check_convention(convention, as_json)
    if merged and unmerged:
        raise JsymmError("give --merged or --unmerged, not both.")
    options["merged"] = merged if merged or unmerged else None
    options["biquadratic"] = not own.pop("no_biquadratic")
    result = symmetrizing.symmetrize(files, **own, **options)
    print_result(result.to_dict() if as_json else result.to_text(convention), result.notes)
    if output:
        emit(result.model.to_dict(convention=convention), output)
    if tb2j:
        emit(result.to_tb2j(), tb2j)
