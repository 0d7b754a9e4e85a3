"""`evoframe run`."""

import contextlib
import os
import sys
from collections.abc import Iterator
from pathlib import Path

import click

from evoframe_cli.results import show
from evoframe_study import load_study


@click.command()
@click.argument("study_file", metavar="STUDY", type=Path)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@click.option("--set", "overrides", multiple=True, metavar="KEY=VALUE", help="As in run.seed=2.")
def run(study_file: Path, as_json: bool, overrides: tuple[str, ...]) -> None:
    """Run a study, or resume it from its journal."""
    with stdout_to_stderr():
        study = load_study(study_file, overrides)
        progress = sys.stderr.isatty() if study.terms.progress is None else study.terms.progress
        result = study.run(progress=progress)
    show(result, as_json)


@contextlib.contextmanager
def stdout_to_stderr() -> Iterator[None]:
    """Keep what a model prints, from C and Fortran too, out of the results."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield
    finally:
        os.dup2(saved, 1)
        os.close(saved)
