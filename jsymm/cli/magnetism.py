"""Commands on what follows from moments, or from a model."""

from typing import Annotated

from jsymm.api import candidate_orders
from jsymm.api.order import magnetic_order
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
    emit,
    print_json,
    print_result,
    source_of,
    tell,
    tell_notes,
    with_options,
    with_progress,
)
from jsymm.errors import naming
from jsymm.files import check_not_input
from jsymm.magnetism.orders.description import MOMENT_TOLERANCE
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


@with_options(*TERM_OPTIONS)
def candidates(
    options: Options,
    file: File = None,
    example: Example = None,
    k: Annotated[
        str, Option("--k", metavar="'0 0 1/2'", help="In the input's reciprocal cell.")
    ] = "0 0 0",
    elements: Annotated[
        list[str] | None,
        Option(metavar="NAMES", help="With moments; the magnetic ones by default."),
    ] = None,
    as_json: AsJson = False,
    output: Annotated[
        str | None, Option("-o", "--output", metavar="DIR", help="Write each as a magCIF.")
    ] = None,
) -> None:
    """List the magnetic orders that a crystal can take.

    jsymm candidates --example hematite
    """
    names = " ".join(elements) if elements else None
    found = candidate_orders.candidates(source_of(file, example), k, names, **options)
    print_result(found, as_json)
    if output:
        tell(f"Wrote {len(found.save(output))} files to {output}.")


def predict(
    model: Model,
    as_json: AsJson = False,
    plot: Plot = None,
    output: Annotated[
        str | None, Option("-o", "--output", metavar="FILE", help="Write the state as a magCIF.")
    ] = None,
) -> None:
    """Find a model's ground state, temperatures and continuum constants.

    jsymm predict model.json -o state.mcif --plot state.png
    """
    check_chart_name(plot)
    check_not_input(output, model)
    loaded = SpinModel.load(model)
    with naming(model):
        prediction = loaded.predict(progress=with_progress)
        if as_json:
            print_json(prediction.to_dict())
        else:
            print(prediction.text)
        tell_notes(prediction.all_notes)
        draw(prediction, plot)
        if output:
            emit(prediction.ground_state.to_magcif(), output)
