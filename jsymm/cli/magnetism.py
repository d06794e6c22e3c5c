"""Commands on what follows from moments, or from a model."""

from typing import Annotated

from jsymm.api.order import MOMENT_TOLERANCE, magnetic_order
from jsymm.api.spin_model import SpinModel
from jsymm.cli.declaring import Option
from jsymm.cli.models import Model
from jsymm.cli.options import (
    TERM_OPTIONS,
    AsJson,
    Example,
    File,
    Options,
    Plot,
    draw,
    print_result,
    source_of,
    with_options,
)
from jsymm.errors import naming
from jsymm.render.charts import check_chart_name


@with_options(*TERM_OPTIONS)
def order(
    options: Options,
    file: File = None,
    example: Example = None,
    axis: Annotated[
        tuple[float, float, float] | None,
        Option(metavar="X Y Z", help="Of the moments of a collinear run; z by default."),
    ] = None,
    moment_tolerance: Annotated[
        float, Option(metavar="μB", help="How far moments may miss a symmetry.")
    ] = MOMENT_TOLERANCE,
    as_json: AsJson = False,
) -> None:
    """Name the magnetic order, and say what cants it.

    jsymm order --example hematite-ordered
    """
    source = source_of(file, example)
    found = magnetic_order(source, axis=axis, moment_tolerance=moment_tolerance, **options)
    print_result(found, as_json)


def predict(model: Model, as_json: AsJson = False, plot: Plot = None) -> None:
    """Find a model's softest mode, temperatures and continuum constants.

    jsymm predict model.json --plot modes.png
    """
    check_chart_name(plot)
    loaded = SpinModel.load(model)
    with naming(model):
        prediction = loaded.predict()
        print_result(prediction, as_json)
        draw(prediction, plot)
