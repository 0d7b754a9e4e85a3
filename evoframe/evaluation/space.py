"""The variables of a problem in the user's units, and the map between them and the unit cube."""

import contextlib
import math
from collections.abc import Mapping, Sized
from numbers import Real as Number
from typing import Any

import numpy as np

from evoframe.errors import InputError, unknown
from evoframe.evaluation.conversion import as_floats, by_label
from evoframe.evaluation.variables import Choice, Integer, Real, Variable, read_variable
from evoframe.search.encoding import Array

MOST_VARIABLES = 1_000_000


class Space:
    """The variables of a problem, from a list of ranges or a dict of them by name.

    A point `x` holds every variable in the order declared, with a choice as its index. The unit
    cube has one axis for each variable that is not fixed.
    """

    def __init__(self, variables: Any) -> None:
        #: Whether the objective takes a dict, rather than an array.
        self.named: bool = (
            variables.named if isinstance(variables, Space) else isinstance(variables, Mapping)
        )
        self.variables: dict[str, Variable] = {
            name: read_variable(name, given) for name, given in _by_name(variables).items()
        }
        self._work_out_axes()

    def _work_out_axes(self) -> None:
        self.names = tuple(self.variables)
        variables = list(self.variables.values())
        ranges = [_as_range(variable) for variable in variables]
        self.low: Array = np.array([each.low for each in ranges], float)
        self.high: Array = np.array([each.high for each in ranges], float)
        self._whole = np.flatnonzero([isinstance(each, Integer) for each in ranges])
        self._free = np.flatnonzero(self.low < self.high)
        self._log = np.flatnonzero([each.log for each in ranges])
        self.dimension = len(self._free)

        # A whole number owns the half unit on either side, so each is drawn equally often.
        edges = np.array([self.low, self.high])
        edges[:, self._whole] += [[-0.5], [0.5]]
        edges[:, self._log] = np.log(edges[:, self._log])
        # Matrices of one row, since arithmetic on a single point then needs no broadcasting.
        self._start = edges[:1]
        self._width = edges[1:] - edges[:1]
        self._high = self.high[None]
        self._linear = self.dimension == len(ranges) and not (self._whole.size or self._log.size)

        counts = [_count(ranges[i]) for i in self._free]
        #: The number of distinct points.
        self.size: float = math.prod(map(float, counts))
        #: For each axis of the unit cube, the mean width of one whole number; 0 for a real.
        self.resolution: Array = 1 / np.array(counts, float)
        #: For each axis of the unit cube, whether it stands for a choice.
        self.unordered = np.array([isinstance(variables[i], Choice) for i in self._free], bool)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Trust only the variables of a pickle, which may be from an earlier release."""
        vars(self).update(state)
        self._work_out_axes()

    def from_unit(self, points: Array) -> Array:
        """Map rows of the unit cube to the user's units, rounded and within bounds."""
        if self._linear:  # there is nothing to round, and nothing falls below the lower bounds
            x: Array = points * self._width
            x += self._start
            np.minimum(x, self._high, out=x)
            return x
        x = np.tile(self._start, (len(points), 1))
        x[:, self._free] += points * self._width[:, self._free]
        x[:, self._log] = np.exp(x[:, self._log])
        x[:, self._whole] = np.rint(x[:, self._whole])
        x += 0.0  # -0.0 would pass for a new point
        np.clip(x, self.low, self.high, out=x)
        return x

    def to_unit(self, x: Array) -> Array:
        """Map rows in the user's units to the unit cube."""
        scaled = np.array(x, float)
        scaled[:, self._log] = np.log(scaled[:, self._log])
        points: Array = (scaled - self._start)[:, self._free] / self._width[:, self._free]
        return points

    def gradient_to_unit(self, x: Array, gradients: Array) -> Array:
        """Apply the chain rule to gradients taken at the rows of `x`."""
        slopes: Array = gradients * self._width
        slopes[:, self._log] *= x[:, self._log]
        return slopes[:, self._free]

    def params(self, x: Array) -> dict[str, Any]:
        """Name the variables of one point, each with its own type."""
        params = dict(zip(self.names, x.tolist(), strict=True))
        for i in self._whole:
            name = self.names[i]
            variable = self.variables[name]
            number = int(params[name])
            params[name] = variable.choices[number] if isinstance(variable, Choice) else number
        return params

    def point(self, given: Any, what: str = "x") -> Array:
        """Check one point, given as a sequence or by name, and return it as `x`."""
        if hasattr(given, "columns") and len(given) == 1:  # a data frame of one row
            given = given.astype(object).iloc[0]
        if (labelled := by_label(self.names, given, what)) is not None:
            given = [self._coordinate(i, labelled, what) for i in range(len(self.names))]
        x = np.atleast_1d(_coordinates(given, what)) + 0.0  # adding 0 turns -0.0 into 0.0
        if x.shape != self.low.shape:
            raise InputError(f"{what} has shape {x.shape}, for {len(self.names)} variables")
        for name, value, low, high in zip(self.names, x, self.low, self.high, strict=True):
            if not low <= value <= high:
                raise InputError(f'{what}: "{name}" is {value}, outside its bounds [{low}, {high}]')
            if value % 1 and not isinstance(self.variables[name], Real):
                raise InputError(f'{what}: "{name}" is {value}, not a whole number')
        return x

    def _coordinate(self, i: int, given: Mapping[str, Any], what: str) -> Any:
        name = self.names[i]
        if name not in given:
            if i in self._free:
                raise InputError(f'{what} lacks "{name}"')
            return self.low[i]
        variable = self.variables[name]
        if not isinstance(variable, Choice):
            return given[name]
        if given[name] not in variable.choices:
            options = map(str, variable.choices)
            raise InputError(f'{what}: "{name}" has {unknown("choice", given[name], options)}')
        # Python takes 1, 1.0 and True for equal, so a choice of the same type goes first.
        equal = [
            j
            for j, choice in enumerate(variable.choices)
            if choice is given[name] or choice == given[name]
        ]
        return min(equal, key=lambda j: type(variable.choices[j]) is not type(given[name]))


def _coordinates(given: Any, what: str) -> Array:
    if isinstance(given, list | tuple):  # numbers may come as text, from a file or a command line
        with contextlib.suppress(ValueError):
            given = [float(each) if isinstance(each, str) else each for each in given]
    try:
        x, mask = as_floats(np.array(given, float) if _is_text(given) else given, what)
    except ValueError:
        raise InputError(f"{what} must hold numbers, all of them real, not {given!r:.80}") from None
    if mask is not None:
        raise InputError(f"{what} has masked entries")
    return x


def _is_text(given: Any) -> bool:
    return isinstance(given, str) or (isinstance(given, np.ndarray) and given.dtype.kind in "SU")


def _by_name(variables: Any) -> Mapping[Any, Any]:
    """The declarations of the variables, with a list's named x0, x1 and so on."""
    if isinstance(variables, Space):
        return variables.variables
    if hasattr(variables, "lb") and hasattr(variables, "ub"):  # scipy.optimize.Bounds
        variables = np.column_stack([variables.lb, variables.ub])
    if isinstance(variables, Sized) and len(variables) > MOST_VARIABLES:
        raise InputError(f"{len(variables):,} variables are past the limit of {MOST_VARIABLES:,}")
    if isinstance(variables, list | tuple | np.ndarray):
        if len(variables) == 2 and all(isinstance(each, Number) for each in variables):
            raise InputError("give one (low, high) pair per variable, as in [(0, 1)]")
        variables = {f"x{i}": each for i, each in enumerate(variables)}
    if not isinstance(variables, Mapping) or not variables:
        raise InputError("a space is a list or dict with at least one variable")
    return variables


def _as_range(variable: Variable) -> Real | Integer:
    """A choice is searched as the index of one of its values."""
    return Integer(0, len(variable.choices) - 1) if isinstance(variable, Choice) else variable


def _count(variable: Real | Integer) -> float:
    return variable.high - variable.low + 1 if isinstance(variable, Integer) else math.inf
