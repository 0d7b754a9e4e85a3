"""What the executors share: dividing a batch among workers, and the outcomes of lost work."""

import math

import evoframe as ef

LONGEST_WAIT = 60  # seconds, for one call of `futures.wait`


def portions(objective: ef.Objective, batch: ef.Batch, workers: int) -> list[ef.Batch]:
    """Single trials, or one share per worker for an objective that takes a matrix."""
    size = math.ceil(len(batch) / workers) if ef.declared(objective).vectorized else 1
    return [batch[start : start + size] for start in range(0, len(batch), size)]


def overdue(timeout: float) -> ef.Outcome:
    return ef.Outcome(failure=f"it ran past the time limit of {timeout:g} s")


def worker_died() -> ef.Outcome:
    return ef.Outcome(failure="its worker process died")
