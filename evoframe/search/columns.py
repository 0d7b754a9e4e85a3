"""How the columns of a population follow its individuals. A column has one row for each.

`Population` moves its rows only through these functions, which name no column but those in `BLANKS`.
So whatever column the gate supplies is carried along, and one entry there lets it outlast variation.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Columns = dict[str, NDArray[Any]]

#: The columns that a population always has, and what they hold for a point not yet evaluated.
#: Any other column is there for all individuals or not at all.
BLANKS = {"values": math.nan, "violations": math.nan}


def take(columns: Columns, rows: NDArray[Any] | slice) -> Columns:
    """The given rows of every column."""
    if isinstance(rows, slice) or rows.dtype.kind != "i":
        return {name: column[rows] for name, column in columns.items()}
    return {name: column.take(rows, axis=0) for name, column in columns.items()}  # twice as fast


def join(groups: Sequence[Columns]) -> Columns:
    """One group's rows after another's, in the columns that they all have."""
    shared = [name for name in groups[0] if all(name in group for group in groups)]
    return {name: np.concatenate([group[name] for group in groups]) for name in shared}


def after_variation(columns: Columns, unchanged: NDArray[np.bool_]) -> Columns:
    """What still holds once the points have been varied, other than those that are `unchanged`."""
    (rows,) = unchanged.nonzero()
    remaining = {}
    for name, blank in BLANKS.items():
        column = np.asarray(columns[name])
        remaining[name] = np.full((len(unchanged), *column.shape[1:]), blank)
        remaining[name][rows] = column[rows]
    return remaining


def after_evaluation(columns: Columns, rows: Any, found: Columns) -> Columns:
    """The columns with `found` in the given rows, as far as that leaves none of them with gaps."""
    if len(found["values"]) == len(columns["values"]):
        return dict(found)
    filled = {}
    for name in columns.keys() & found.keys():
        filled[name] = columns[name].copy()
        filled[name][rows] = found[name]
    return filled
