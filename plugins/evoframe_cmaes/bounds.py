"""The smooth map from samples, which have no bounds, to points of the unit cube."""

import numpy as np

import evoframe as ef

_EDGE = 0.05  # the share of a range, at each end, over which the map bends


def folded(samples: ef.Array) -> ef.Array:
    """The identity inside the cube, a parabola at each bound, and mirror images beyond."""
    width = 1 + 2 * _EDGE
    x = width - np.abs((samples + _EDGE) % (2 * width) - width) - _EDGE  # in [-_EDGE, 1 + _EDGE]
    into_lower_edge = np.maximum(_EDGE - x, 0)
    into_upper_edge = np.maximum(x + _EDGE - 1, 0)
    return np.asarray(x + (into_lower_edge**2 - into_upper_edge**2) / (4 * _EDGE))


def unfolded(point: ef.Array) -> ef.Array:
    """The nearest sample that folds to a point."""
    near_lower = 2 * np.sqrt(_EDGE * point) - _EDGE
    near_upper = 1 + _EDGE - 2 * np.sqrt(_EDGE * (1 - point))
    sample = np.where(point < _EDGE, near_lower, point)
    return np.where(point > 1 - _EDGE, near_upper, sample)
