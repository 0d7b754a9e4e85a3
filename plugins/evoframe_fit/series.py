"""From lists, masked arrays and pandas series to plain numbers, without losing what they mean."""

from typing import Any

import numpy as np

import evoframe as ef


def as_numbers(given: Any, what: str) -> ef.Array:
    """An array of floats, with NaN for whatever is masked or missing."""
    if hasattr(given, "isna"):  # pandas has a missing value of its own, which is no float
        given = np.where(given.isna(), np.nan, np.asarray(given, object)).tolist()
    try:
        # Masked, because a plain array would drop the masks of a list's items.
        cells = given if isinstance(given, np.ndarray) else np.ma.asarray(given)
        if cells.dtype.kind != "c":
            return np.asarray(np.ma.filled(cells.astype(float, copy=False), np.nan))
    except (TypeError, ValueError) as error:
        raise ef.InputError(f"{what} must be numbers: {error}") from None
    raise ef.InputError(f"{what} are complex. Split them into real and imaginary parts")


def labels_of(given: Any) -> Any:
    """The index of a pandas series, or None for anything else."""
    return given.index if hasattr(given, "reindex") and given.ndim == 1 else None


def aligned(given: Any, labels: Any, what: str) -> ef.Array:
    """The numbers in the order of the observations' `labels`, if both have labels."""
    own = labels_of(given)
    if labels is None or own is None or own.equals(labels):
        return as_numbers(given, what)
    if not (own.is_unique and labels.isin(own).all()):
        raise ef.InputError(
            f"{what} do not have each label of the observations once. "
            "To match them by position, pass .to_numpy()"
        )
    return as_numbers(given.reindex(labels), what)
