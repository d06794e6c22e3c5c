"""Commands on what follows from moments, or from a model."""

from typing import Any

import click

from jsymm.api import candidate_orders
from jsymm.api.order import magnetic_order
from jsymm.api.spin_model import SpinModel
from jsymm.cli import options as shared
from jsymm.cli.options import Options
from jsymm.cli.printing import draw, emit, print_result, tell, with_progress
from jsymm.errors import naming
from jsymm.files import check_not_input
from jsymm.magnetism.orders.description import MOMENT_TOLERANCE
from jsymm.render.charts import check_chart_name


@shared.command("jsymm order --example hematite-ordered")
@shared.source_options
@click.option(
    "--axis", type=(float,) * 3, metavar="X Y Z", help="Of collinear moments; z by default."
)
@click.option(
    "--moment-tolerance",
    default=MOMENT_TOLERANCE,
    metavar="μB",
    help="How far moments may miss a symmetry.",
)
@shared.json_option
@shared.analysis_options(*shared.TERM_OPTIONS)
def order(source: Any, options: Options, as_json: bool, **own: Any) -> None:
    """Name the magnetic order, and say what cants it."""
    found = magnetic_order(source, **own, **options)
    print_result(found.to_dict() if as_json else found, found.notes)


@shared.command("jsymm candidates --example hematite")
@shared.source_options
@click.option("--k", default="0 0 0", metavar="'0 0 1/2'", help="In the input's reciprocal cell.")
@click.option(
    "--elements", multiple=True, metavar="NAMES", help="With moments; the magnetic ones by default."
)
@shared.json_option
@shared.output_option("DIR", "Write each as a magCIF.")
@shared.analysis_options(*shared.TERM_OPTIONS)
def candidates(
    source: Any, options: Options, k: str, elements: list[str], as_json: bool, output: str | None
) -> None:
    """List the magnetic orders that a crystal can take."""
    found = candidate_orders.candidates(source, k, " ".join(elements) or None, **options)
    print_result(found.to_dict() if as_json else found, found.notes)
    if output:
        tell(f"Wrote {len(found.save(output))} files to {output}.")


@shared.command("jsymm predict model.json -o state.mcif --plot state.png")
@click.argument("model")
@shared.json_option
@shared.plot_option
@shared.output_option("FILE", "Write the state as a magCIF.")
def predict(model: str, as_json: bool, plot: str | None, output: str | None) -> None:
    """Find a model's ground state, temperatures and continuum constants.

    MODEL: From jsymm model, fit or symmetrize.
    """
    check_chart_name(plot)
    check_not_input(output, model)
    loaded = SpinModel.load(model)
    with naming(model):
        prediction = loaded.predict(progress=with_progress)
        print_result(prediction.to_dict() if as_json else prediction.text, prediction.all_notes)
        draw(prediction, plot)
        if output:
            emit(prediction.ground_state.to_magcif(), output)
