"""The regressor's X and y: from lists, arrays and data frames to checked matrices with names."""

from typing import Any, Literal

import numpy as np

import evoframe as ef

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


def _number_or_nan(cell: Any) -> float:
    try:
        return float(cell)
    except (ValueError, TypeError):
        return np.nan
