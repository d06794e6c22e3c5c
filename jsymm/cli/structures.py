"""Commands on one structure."""

from typing import Annotated

from jsymm.analysis.settings import Settings
from jsymm.api.analysis import run
from jsymm.cli.declaring import Option
from jsymm.cli.options import (
    TERM_OPTIONS,
    AsJson,
    Example,
    File,
    Options,
    print_json,
    source_of,
    tell,
    tell_notes,
    with_options,
)
from jsymm.errors import JsymmError
from jsymm.files import check_not_input, write_text
from jsymm.render.text import analysis_text


@with_options()
def analyze(
    options: Options,
    file: File = None,
    example: Example = None,
    all_bonds: Annotated[
        bool, Option("--all-bonds", help="List every bond, site and cluster.")
    ] = False,
    as_json: AsJson = False,
    latex: Annotated[bool, Option("--latex", help="Print a LaTeX document.")] = False,
    html: Annotated[
        str | None, Option(metavar="PAGE", help="Also write a self-contained page.")
    ] = None,
) -> None:
    """Find the exchange tensors that symmetry allows.

    jsymm analyze --example hematite --cutoff 4 --explain
    """
    if as_json and latex:
        raise JsymmError("give --json or --latex, not both.")
    result = run(source_of(file, example), Settings(**options))
    if html is not None:
        from jsymm.render.page import report_page

        check_not_input(html, file)
        write_text(html, report_page(result))
        tell(f"Wrote {html}.")
    if as_json:
        print_json(result.to_dict())
    elif latex:
        print(result.to_latex(all_bonds))
    else:
        print(analysis_text(result, all_bonds, with_notes=False))
    tell_notes(result.notes)


@with_options("pairs", "cutoff", "shells", "frame", "max_bonds", *TERM_OPTIONS)
def symmetry(
    options: Options, file: File = None, example: Example = None, as_json: AsJson = False
) -> None:
    """Show the sites, the operations, and the group at each tolerance.

    jsymm symmetry --example La2CuO4
    """
    from jsymm.analysis.survey import survey
    from jsymm.render.symmetry import survey_report, survey_text

    found = survey(source_of(file, example), Settings(**options))
    if as_json:
        print_json(survey_report(found))
    else:
        print(survey_text(found))
    tell_notes(found.notes)
