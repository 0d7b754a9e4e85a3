"""`evoframe status` and `evoframe export`. They only read, so a run may be going on."""

import csv
import math
import sys
from pathlib import Path
from typing import IO, Any

import click

import evoframe as ef
from evoframe_cli.results import show
from evoframe_study import journal_path


def described(trials: ef.Batch) -> list[dict[str, Any]]:
    """Trials as JSON data. `needs` appears where the search will use more than the value."""
    needs = {"needs": sorted(trials.needs)} if trials.needs else {}
    return [{"id": trial.id, "params": trial.params, **needs} for trial in trials]


@click.command()
@click.argument("study_file", metavar="STUDY", type=Path)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def status(study_file: Path, as_json: bool) -> None:
    """Show the best point so far and the pending trials."""
    optimizer = ef.Optimizer.attach(journal_path(study_file))
    pending, done = optimizer.pending, optimizer.done
    ids = ", ".join(map(str, pending.ids[:20])) + ", ..." * (len(pending) > 20)
    summary = {"pending": f"{len(pending)}  (ids {ids})"} if pending else {}
    show(
        optimizer.result,
        as_json,
        {"pending": described(pending), "done": done} if as_json else summary,
    )


@click.command()
@click.argument("study_file", metavar="STUDY", type=Path)
@click.option(
    "-o", "--output", type=click.File("w", encoding="utf-8-sig"), help="The file to write."
)
def export(study_file: Path, output: IO[str] | None) -> None:
    """Write the history as CSV."""
    write_csv(ef.Optimizer.attach(journal_path(study_file)).result.history.columns(), output)


def write_csv(columns: dict[str, Any], output: IO[str] | None) -> None:
    """Write a table, to standard output by default, so that a spreadsheet runs none of its text."""
    writer = csv.writer(output or sys.stdout, lineterminator="\n")
    writer.writerow(map(_cell, columns))
    lists = [each if isinstance(each, list) else each.tolist() for each in columns.values()]
    rows = zip(*lists, strict=True)
    writer.writerows(map(_cell, row) for row in rows)


def _cell(value: Any) -> Any:
    if isinstance(value, int | float | None):
        return value if value is not None and math.isfinite(value) else ""
    text = " ".join(str(value).replace("\t", " ").splitlines())
    # Where the list separator is a semicolon, a spreadsheet starts a new cell after each one.
    pieces = [
        f"'{each}" if each.lstrip(' "')[:1] in tuple("=+-@") else each for each in text.split(";")
    ]
    return ";".join(pieces)
