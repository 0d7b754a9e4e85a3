"""How the columns of a population follow its individuals. A column has one row for each.

`Population` moves its rows only through these functions, which name no column but those in `RULES`.
So whatever column the gate supplies is carried along, and one entry there lets it outlast variation.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Columns = dict[str, NDArray[Any]]


class Rule(NamedTuple):
    blank: float  #: what a row holds where nothing is known
    inherited: bool = False  #: whether a row keeps its entry when its point is varied


#: A column without a rule is there for all individuals or not at all, and variation drops it.
RULES = {
    "values": Rule(math.nan),
    "violations": Rule(math.nan),
    "credit": Rule(0, inherited=True),  # see `credit`
}


def take(columns: Columns, rows: NDArray[Any] | slice) -> Columns:
    """The given rows of every column."""
    if isinstance(rows, slice) or rows.dtype.kind != "i":
        return {name: column[rows] for name, column in columns.items()}
    return {name: column.take(rows, axis=0) for name, column in columns.items()}  # twice as fast


def join(groups: Sequence[Columns]) -> Columns:
    """One group's rows after another's."""
    joined = {}
    for name, like in {name: each for group in groups for name, each in group.items()}.items():
        if name in RULES or all(name in group for group in groups):
            joined[name] = np.concatenate([_column(group, name, like) for group in groups])
    return joined


def after_variation(columns: Columns, unchanged: NDArray[np.bool_]) -> Columns:
    """What still holds once the points have been varied, other than those that are `unchanged`."""
    (rows,) = unchanged.nonzero()
    remaining = {}
    for name in RULES.keys() & columns.keys():
        column = np.asarray(columns[name])
        if RULES[name].inherited and len(column) == len(unchanged):
            remaining[name] = column
        else:
            remaining[name] = _blanks(name, len(unchanged), column)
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


def _column(group: Columns, name: str, like: NDArray[Any]) -> NDArray[Any]:
    return group[name] if name in group else _blanks(name, len(group["values"]), like)


def _blanks(name: str, count: int, like: NDArray[Any]) -> NDArray[Any]:
    return np.full((count, *like.shape[1:]), RULES[name].blank)
