"""`evoframe reproduce`."""

import sys

import click
import loky

import evoframe as ef
from evoframe_compare.bench import Bench
from evoframe_compare.sheets import FORMATS

_format = click.option("--format", "form", type=click.Choice(FORMATS), default="text")
_workers = click.option(
    "--workers", type=click.IntRange(1), help="Processes. By default, one per core."
)


@click.command()
@click.argument("method")
@click.option("--runs", type=click.IntRange(1), help="In place of the paper's number of runs.")
@_workers
@_format
def reproduce(method: str, runs: int | None, workers: int | None, form: str) -> None:
    """Rerun a paper's experiments, and print its figures beside ours."""
    registry = ef.installed()
    # Several plugins may each bring some of one paper's tables.
    entries = registry.matches(method, "experiment") or [registry.find("experiment", method)]
    bench = Bench(runs, workers or loky.cpu_count(), progress=sys.stderr.isatty())
    for entry in entries:
        for sheet in entry.load()(bench):
            click.echo(sheet.render(form))
