"""`evoframe run`."""

import signal
import sys
from pathlib import Path

import click

import evoframe as ef
from evoframe_cli.results import show
from evoframe_study import load_study, stdout_to_stderr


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
    stopped_by = _stop_on_signals()
    with stdout_to_stderr():
        study = load_study(study_file, overrides)
        if fresh and (moved := study.start_afresh()):
            click.echo(f"The old journal is now {moved}.", err=True)
        if same_objective:
            study.accept_objective()
        progress = sys.stderr.isatty() if study.terms.progress is None else study.terms.progress
        try:
            result = study.run(progress=progress)
        except ef.Interrupted as interrupted:
            result = interrupted.result
            click.echo("Stopped. Run the same command to go on.", err=True)
        except ef.JournalMismatch as error:
            raise ef.InputError(
                f"{error} --fresh moves this one aside. After an edit that leaves the objective's "
                "values as they were, pass --same-objective."
            ) from error
        concludes = hasattr(study.objective, "conclude") and result.params
        extra = {"scores": study.objective.conclude(result.params)} if concludes else {}
    show(result, as_json, extra)
    if stopped_by:
        sys.exit(128 + stopped_by[0])


def _stop_on_signals() -> list[int]:
    """Treat a scheduler's SIGTERM as Ctrl-C. Later signals must not cut the clean-up short."""
    received: list[int] = []

    def stop(number: int, _: object) -> None:
        received.append(number)
        if len(received) == 1:
            raise KeyboardInterrupt

    signal.signal(signal.SIGINT, stop)
    signal.signal(signal.SIGTERM, stop)
    if sys.platform != "win32" and signal.getsignal(signal.SIGHUP) == signal.SIG_DFL:  # no nohup
        signal.signal(signal.SIGHUP, stop)
    return received
