"""`evoframe status`, `export` and `predict`. They only read, so a run may be going on."""

import itertools
import sys
from pathlib import Path
from typing import Any

import click

import evoframe as ef
from evoframe_cli.results import show
from evoframe_study import journal_path, load_study, replacing, write_csv


def described(trials: ef.Batch) -> list[dict[str, Any]]:
    """Trials as JSON data. `needs` appears where the search will use more than the value."""
    needs = {"needs": sorted(trials.needs)} if trials.needs else {}
    return [{"id": trial.id, "params": trial.params, **needs} for trial in trials]


@click.command()
@click.argument("study_file", metavar="STUDY", type=Path)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def status(study_file: Path, as_json: bool) -> None:
    """Show the best point so far and the pending trials."""
    if (journal := journal_path(study_file)).exists() or journal == study_file:
        optimizer = ef.Optimizer.attach(journal)
    else:  # it has not started yet
        study = load_study(study_file)
        optimizer = ef.Optimizer(study.space, budget=study.terms.budget, seed=study.terms.seed)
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
@click.option("-o", "--output", type=Path, help="The file to write.")
def export(study_file: Path, output: Path | None) -> None:
    """Write the history as CSV."""
    write_columns(ef.Optimizer.attach(journal_path(study_file)).result.history.columns(), output)


@click.command()
@click.argument("source", metavar="STUDY", type=Path)
@click.argument("table", type=Path)
@click.option("-o", "--output", type=Path, help="The file to write.")
def predict(source: Path, table: Path, output: Path | None) -> None:
    """Apply a study's best fit, or a saved network, to the rows of a table, and write CSV."""
    if output and output.resolve() in (source.resolve(), table.resolve()):
        raise ef.InputError(f"{output} is an input: choose another file")
    if saved := ef.installed().matches(source.suffix, "model"):
        return write_columns(saved[0].load()(source, table), output)
    study = load_study(source)
    if not hasattr(study.objective, "predict"):
        raise ef.InputError(f"the objective of {source} makes no predictions")
    if (params := study.recorded().params) is None:
        raise ef.InputError(f"{study.journal} holds no result yet")
    return write_columns(study.objective.predict(params, table), output)


def write_columns(columns: dict[str, Any], output: Path | None) -> None:
    """Write a table as CSV, to standard output by default."""
    lists = [each if isinstance(each, list) else each.tolist() for each in columns.values()]
    rows = itertools.chain([columns], zip(*lists, strict=True))
    if output is None:
        write_csv(rows, sys.stdout)
    else:
        with replacing(output, "utf-8-sig") as file:  # Excel needs the mark to read UTF-8
            write_csv(rows, file)
