"""The regressor's X and y: from lists, arrays and data frames to checked matrices with names."""

import warnings
from typing import Any, Literal

import numpy as np

import evoframe as ef
from evoframe_fit import as_numbers

Argument = Literal["X", "y"]


def column_names(given: Any, argument: Argument, count: int) -> list[str]:
    """The names of a data frame's columns or of a series, or else x0, x1, ... or y0, y1, ..."""
    if hasattr(given, "columns"):
        return [str(name) for name in given.columns]
    if getattr(given, "name", None):
        return [str(given.name)]
    return [f"{argument.lower()}{j}" for j in range(count)]


def has_feature_names(given: Any) -> bool:
    """Whether it is a data frame with only strings as names, which is scikit-learn's rule."""
    return hasattr(given, "columns") and all(isinstance(name, str) for name in given.columns)


def as_matrix(given: Any, argument: Argument) -> ef.Array:
    """Rows of finite numbers. Some messages use the words that scikit-learn's checks look for."""
    if hasattr(given, "toarray"):
        raise ef.InputError("sparse input is not supported")
    cells = np.asarray(given)
    if cells.dtype.kind == "c":
        raise ef.InputError("Complex data not supported")
    missing = _missing(given, cells)
    if missing.any():
        cells = np.where(missing, np.nan, 0.0)  # refused below, where the cell has a name
    if argument == "y" and cells.ndim == 1:
        cells = cells[:, None]
    if cells.ndim != 2:
        raise ef.InputError(f"{argument} must be a matrix of rows. Reshape your data")
    if not cells.size:
        lacking = "sample" if cells.shape[1] else "feature"
        raise ef.InputError(
            f"{argument} has 0 {lacking}(s) (shape={cells.shape}) while a minimum of 1 is required."
        )

    try:
        matrix = cells.astype(float)
    except ValueError:  # go cell by cell, so that the error below can name the one at fault
        matrix = np.vectorize(_number_or_nan, otypes=[float])(cells)
    not_finite = np.argwhere(~np.isfinite(matrix))
    if not_finite.size:
        i, j = not_finite[0]
        name = column_names(given, argument, matrix.shape[1])[j]
        place = f'{argument}, row {i}, column "{name}"'
        raise ef.InputError(f"{place}: {cells[i, j]} is NaN, inf or no number")
    return matrix


def as_weights(given: Any, row_count: int) -> ef.Array:
    weights = as_numbers(given, "the sample weights")
    if weights.shape != (row_count,):
        raise ef.InputError(f"sample_weight has the shape {weights.shape}, not ({row_count},)")
    if not (np.isfinite(weights).all() and weights.min() >= 0 and weights.any()):
        raise ef.InputError("sample_weight must be finite, not negative, and not all zero")
    return weights


def warn_of_shuffled_rows(X: Any, other: Any, argument: str) -> None:
    """Rows are paired by position, as in scikit-learn, even where their labels say otherwise."""
    if not (hasattr(X, "reindex") and hasattr(other, "reindex")):
        return
    if not X.index.equals(other.index) and set(X.index) == set(other.index):
        message = (
            f"X and {argument} have their row labels in different orders, and are paired by "
            f"position. Pass {argument}.loc[X.index] to pair them by label, or else "
            f"{argument}.to_numpy()"
        )
        warnings.warn(message, ef.EvoframeWarning, stacklevel=3)


def _missing(given: Any, cells: Any) -> Any:
    """The cells that are marked as missing in a way that a conversion to floats would lose."""
    if hasattr(given, "isna"):
        return np.asarray(given.isna())
    if cells.dtype.kind in "mM":
        return np.isnat(cells)
    if isinstance(given, list | tuple | np.ma.MaskedArray):
        return np.ma.getmaskarray(np.ma.asarray(given))
    return np.zeros(cells.shape, bool)


def _number_or_nan(cell: Any) -> float:
    try:
        return float(cell)
    except (ValueError, TypeError):
        return np.nan
