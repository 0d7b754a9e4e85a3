"""A live progress bar on standard error."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich import progress
from rich.console import Console

import evoframe as ef

_SECONDS_BETWEEN_UPDATES = 0.1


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
    last_update = 0.0

    def update(*, always: bool = False) -> None:
        nonlocal last_update
        if always or time.monotonic() > last_update + _SECONDS_BETWEEN_UPDATES:
            result = optimizer.result
            last_update = time.monotonic()
            best = "no value yet" if result.x is None else f"best {result.fun:.6g}"
            bar.update(task, completed=result.nfev, description=best)

    with bar:
        update()
        yield update
        update(always=True)
