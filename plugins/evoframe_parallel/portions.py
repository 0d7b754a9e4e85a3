"""Dividing a batch among workers."""

import math

import evoframe as ef


def portions(objective: ef.Objective, batch: ef.Batch, workers: int) -> list[ef.Batch]:
    """Single trials, or one share per worker for an objective that takes a matrix."""
    size = math.ceil(len(batch) / workers) if getattr(objective, "vectorized", False) else 1
    return [batch[start : start + size] for start in range(0, len(batch), size)]


def overdue(timeout: float) -> ef.Outcome:
    return ef.Outcome(failure=f"it ran past the time limit of {timeout:g} s")
