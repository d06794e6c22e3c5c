"""Commands on one structure."""

from typing import Any

import click

from jsymm.analysis.settings import Settings
from jsymm.api.analysis import run
from jsymm.cli import options as shared
from jsymm.cli.options import Options, switch
from jsymm.cli.printing import emit, print_result
from jsymm.errors import JsymmError
from jsymm.files import check_not_input
from jsymm.render.text import analysis_text


@shared.command("jsymm analyze --example hematite --cutoff 4 --explain")
@shared.source_options
@switch("--all-bonds", help="List every bond, site and cluster.")
@shared.json_option
@switch("--latex", help="Print a LaTeX document.")
@click.option("--html", metavar="PAGE", help="Also write a self-contained page.")
@shared.analysis_options()
def analyze(
    source: Any, options: Options, all_bonds: bool, as_json: bool, latex: bool, html: str | None
) -> None:
    """Find the exchange tensors that symmetry allows."""
    if as_json and latex:
        raise JsymmError("give --json or --latex, not both.")
    result = run(source, Settings(**options))
    if html is not None:
        from jsymm.render.page import report_page

        check_not_input(html, source)
        emit(report_page(result), html)
    if as_json:
        print_result(result.to_dict(), result.notes)
    elif latex:
        print_result(result.to_latex(all_bonds), result.notes)
    else:
        print_result(analysis_text(result, all_bonds, with_notes=False), result.notes)


@shared.command("jsymm symmetry --example La2CuO4")
@shared.source_options
@shared.json_option
@shared.analysis_options("pairs", "cutoff", "shells", "frame", "max_bonds", *shared.TERM_OPTIONS)
def symmetry(source: Any, options: Options, as_json: bool) -> None:
    """Show the sites, the operations, and the group at each tolerance."""
    from jsymm.analysis.survey import survey
    from jsymm.render.symmetry import survey_report, survey_text

    found = survey(source, Settings(**options))
    print_result(survey_report(found) if as_json else survey_text(found), found.notes)
