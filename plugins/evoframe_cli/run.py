"""`evoframe run`."""

import signal
import sys
from pathlib import Path
from typing import Any

import click

import evoframe as ef
from evoframe_cli.results import show
from evoframe_study import Study, load_study, stdout_to_stderr


@click.command()
@click.argument("study_file", metavar="STUDY", type=Path)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@click.option("--set", "overrides", multiple=True, metavar="KEY=VALUE", help="As in run.seed=2.")
@click.option("--fresh", is_flag=True, help="Move the journal aside, and start again.")
@click.option("--same-objective", is_flag=True, help="Resume although the objective was edited.")
def run(
    study_file: Path, as_json: bool, overrides: tuple[str, ...], fresh: bool, same_objective: bool
) -> None:
    """Run a study, or resume it from its journal."""
    signals = _stop_on_signals()
    with stdout_to_stderr():
        study = load_study(study_file, overrides)
        if fresh:
            moved = study.start_afresh()
            if moved:
                click.echo(f"The old journal is now {moved}.", err=True)
        if same_objective:
            study.accept_objective()
        result = _run_until_stopped(study)
        scores = _scores(study, result)
    show(result, as_json, scores)
    if signals:
        sys.exit(128 + signals[0])  # as a shell reports a program that a signal ended


def _run_until_stopped(study: Study) -> ef.Result:
    """The study's result, or the result so far if the run is interrupted."""
    progress = study.terms.progress
    if progress is None:
        progress = sys.stderr.isatty()
    try:
        return study.run(progress=progress)
    except ef.Interrupted as interrupted:
        click.echo("Stopped. Run the same command to go on.", err=True)
        return interrupted.result
    except ef.JournalMismatch as error:
        raise ef.InputError(
            f"{error} --fresh moves this one aside. After an edit that leaves the objective's "
            "values as they were, pass --same-objective."
        ) from error


def _scores(study: Study, result: ef.Result) -> dict[str, Any]:
    """The objective's scores of the best point, if it gives any, as an entry for `show`."""
    conclude = ef.declared(study.objective).conclude
    if conclude is None or not result.params:
        return {}
    return {"scores": conclude(result.params)}


def _stop_on_signals() -> list[int]:
    """Treat a scheduler's SIGTERM as Ctrl-C, and return a list that fills with the signals received.

    Only the first one interrupts: later ones must not cut the clean-up short.
    """
    received: list[int] = []

    def stop(number: int, _: object) -> None:
        received.append(number)
        if len(received) == 1:
            raise KeyboardInterrupt

    signal.signal(signal.SIGINT, stop)
    signal.signal(signal.SIGTERM, stop)
    # Under nohup, SIGHUP is ignored and must stay so.
    if sys.platform != "win32" and signal.getsignal(signal.SIGHUP) == signal.SIG_DFL:
        signal.signal(signal.SIGHUP, stop)
    return received
