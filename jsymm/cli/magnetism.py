"""Commands on what follows from moments, or from a model."""

from typing import Annotated

from jsymm.analysis.settings import Settings
from jsymm.cli.declaring import Option
from jsymm.cli.models import Model
from jsymm.cli.options import (
    TERM_OPTIONS,
    AsJson,
    Example,
    File,
    Plot,
    draw,
    print_result,
    source_of,
    with_settings,
)
from jsymm.errors import naming
from jsymm.magnetism.order import MOMENT_TOLERANCE, order_in
from jsymm.model.spin_model import SpinModel
from jsymm.render.charts import check_chart_name


@with_settings(*TERM_OPTIONS)
def order(
    settings: Settings,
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
    print_result(order_in(source_of(file, example), settings, axis, moment_tolerance), as_json)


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
