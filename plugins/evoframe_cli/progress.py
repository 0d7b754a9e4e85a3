"""A live progress bar on standard error."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich import progress
from rich.console import Console

import evoframe as ef


@contextmanager
def progress_bar(optimizer: ef.Optimizer) -> Iterator[Callable[[], None]]:
    """Yield a function to call after each result."""
    bar = progress.Progress(
        progress.BarColumn(bar_width=None),
        progress.MofNCompleteColumn(),
        progress.TextColumn("{task.description}", markup=False),
        progress.TimeElapsedColumn(),
        progress.TimeRemainingColumn(),
        console=Console(stderr=True),
        redirect_stdout=False,
        speed_estimate_period=3600,  # a model may take minutes
    )
    task = bar.add_task("", total=optimizer.budget, completed=optimizer.result.nfev)
    shown = 0.0

    def update(*, always: bool = False) -> None:
        nonlocal shown
        if always or time.monotonic() > shown + 0.1:
            result, shown = optimizer.result, time.monotonic()
            best = "no value yet" if result.x is None else f"best {result.fun:.6g}"
            bar.update(task, completed=result.nfev, description=best)

    with bar:
        update()
        yield update
        update(always=True)
