"""Commands on many structures."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import closing
from typing import Any

import click

from jsymm.analysis.settings import Settings
from jsymm.cli import options as shared
from jsymm.cli.options import Options, switch
from jsymm.cli.printing import tell
from jsymm.errors import printable
from jsymm.screening.items import Line, Task
from jsymm.screening.run import DEFAULT_TIMEOUT, Screening
from jsymm.screening.table import write_table


@shared.command("jsymm screen structures/ --continuum -o results.jsonl")
@click.argument("paths", nargs=-1, required=True, metavar="PATH...")
@shared.output_option("FILE", "JSON lines; a run goes on in it.")
@click.option("-j", "--jobs", type=int, metavar="N", help="One per core by default.")
@click.option("--timeout", default=DEFAULT_TIMEOUT, metavar="SECONDS", help="For one structure.")
@switch("--full", help="List every bond.")
@switch("--magnetic-order", help="Add the answer of jsymm order.")
@switch("--candidates", help="Add the candidate orders at k = 0.")
@switch("--altermagnets", help="Add only can_be_altermagnet: it is quick.")
@click.option("--scheduler", metavar="tcp://HOST:PORT", help="Run on Dask.")
@shared.analysis_options()
def screen(options: Options, paths: tuple[str, ...], output: str | None, **own: Any) -> None:
    """Analyse many structures, in parallel and resumably.

    PATH...: Files, folders, globs, archives.
    """
    workers = {name: own.pop(name) for name in ("jobs", "timeout", "scheduler")}
    screening = Screening(paths, Task(Settings(**options), **own), output, **workers)
    shows_bar = sys.stderr.isatty() and (output is not None or not sys.stdout.isatty())
    try:
        with closing(screening.lines()) as lines:
            for line in _with_progress(lines, screening) if shows_bar else lines:
                if output is None:
                    print(line.text)
    except KeyboardInterrupt:
        advice = " The same command goes on from here." if output else ""
        tell(f"Stopped after {screening.tally.total} structures.{advice}")
        raise
    _tell_summary(screening)


def _with_progress(lines: Iterable[Line], screening: Screening) -> Iterator[Line]:
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    with Progress(*columns, console=Console(stderr=True), redirect_stdout=False) as progress:
        bar = progress.add_task("Screening", total=screening.catalogue.expected)
        for line in lines:
            progress.update(
                bar, completed=screening.tally.total, total=screening.catalogue.expected
            )
            yield line


def _tell_summary(screening: Screening) -> None:
    tally = screening.tally
    failed = tally.failures.total()
    earlier = f" ({tally.earlier} from an earlier run)" if tally.earlier else ""
    tell(f"{tally.total} structures{earlier}: {tally.total - failed} ok, {failed} failed.")
    for code, count in tally.failures.most_common():
        tell(printable(f"{count:7} {code}, as in {tally.examples[code]}"))
    if count := screening.catalogue.passed_over:
        tell(f"{count} files were passed over: their names are not those of structure files.")


@shared.command("jsymm table results.jsonl -o orbits.csv")
@click.argument("results")
@shared.output_option("FILE", "A .csv or .parquet file.", required=True)
@switch("--structures", help="One row for each structure, and not for each orbit.")
def table(results: str, output: str, structures: bool) -> None:
    """Turn screening results into one row per orbit.

    RESULTS: The output of jsymm screen.
    """
    counts = write_table(results, output, structures)
    if structures:
        tell(f"Wrote {counts['listed']} structures to {output}. {counts['failed']} failed.")
    else:
        tell(
            f"Wrote {counts['orbits']} orbits of {counts['listed']} structures to {output}. "
            f"{counts['empty']} structures have no bond, and {counts['failed']} failed."
        )
    if counts["torn"]:
        tell(
            "The last line is unfinished and was left out: the run is still going, or was cut off."
        )
