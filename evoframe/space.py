"""Variables in the user's units, and the map between them and the unit cube."""

import math
from collections.abc import Mapping, Sequence
from numbers import Real as Number
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from evoframe.errors import InputError, unknown

Array = NDArray[np.float64]


@attrs.frozen
class Real:
    """A number from `low` to `high`, searched evenly in its logarithm if `log`."""

    low: float
    high: float
    log: bool = False


@attrs.frozen
class Integer:
    """A whole number from `low` to `high`, both included."""

    low: int
    high: int
    log: bool = False


@attrs.frozen
class Choice:
    """One of several values, in no order."""

    choices: Sequence[Any]


Variable = Real | Integer | Choice


class Space:
    """The variables of a problem, from a list of ranges or a dict of them by name.

    A point `x` holds every variable in the order declared, with a choice as its index. The unit
    cube has one axis for each variable that is not fixed.
    """

    def __init__(self, variables: Any) -> None:
        if hasattr(variables, "lb") and hasattr(variables, "ub"):  # scipy.optimize.Bounds
            variables = np.column_stack([variables.lb, variables.ub])
        self.named: bool = isinstance(variables, Mapping)
        if isinstance(variables, Space):
            self.named, variables = variables.named, variables.variables
        elif isinstance(variables, list | tuple | np.ndarray):
            if len(variables) == 2 and all(isinstance(each, Number) for each in variables):
                raise InputError("give one (low, high) pair per variable, as in [(0, 1)]")
            variables = {f"x{i}": each for i, each in enumerate(variables)}
        if not isinstance(variables, Mapping) or not variables:
            raise InputError("a space is a list or dict with at least one variable")
        self.variables: dict[str, Variable] = {
            name: _variable(name, each) for name, each in variables.items()
        }
        self.names = tuple(self.variables)
        declared = list(self.variables.values())
        ranges = [Integer(0, len(v.choices) - 1) if isinstance(v, Choice) else v for v in declared]
        self.low: Array = np.array([v.low for v in ranges], float)
        self.high: Array = np.array([v.high for v in ranges], float)
        self._whole = np.flatnonzero([isinstance(v, Integer) for v in ranges])
        self._free = np.flatnonzero(self.low < self.high)
        self._log = np.flatnonzero([v.log for v in ranges])
        self.dimension = len(self._free)

        # A whole number owns the half unit on either side, so each is drawn equally often.
        edges = np.array([self.low, self.high])
        edges[:, self._whole] += [[-0.5], [0.5]]
        edges[:, self._log] = np.log(edges[:, self._log])
        self._start, self._width = edges[0], edges[1] - edges[0]
        self._linear: tuple[Array, ...] = ()  # the common case, as rows that need no broadcasting
        if self.dimension == len(ranges) and not (self._whole.size or self._log.size):
            self._linear = (self._width[None], self._start[None], self.high[None])

        counts = [int(v.high - v.low) + 1 if isinstance(v, Integer) else math.inf for v in ranges]
        free = [counts[i] for i in self._free]
        #: The number of distinct points.
        self.size: float = math.inf if math.inf in free else math.prod(free)
        #: For each axis of the unit cube, the mean width of one whole number; 0 for a real.
        self.resolution: Array = 1 / np.array(free, float)
        #: For each axis of the unit cube, whether it stands for a choice.
        self.unordered = np.array([isinstance(declared[i], Choice) for i in self._free], bool)

    def from_unit(self, points: Array) -> Array:
        """Map rows of the unit cube to the user's units, rounded and within bounds."""
        if self._linear:
            width, start, high = self._linear
            x: Array = points * width
            x += start
            np.minimum(x, high, out=x)
            return x
        x = np.tile(self._start, (len(points), 1))
        x[:, self._free] += points * self._width[self._free]
        x[:, self._log] = np.exp(x[:, self._log])
        x[:, self._whole] = np.rint(x[:, self._whole])
        x += 0.0  # -0.0 would pass for a new point
        np.clip(x, self.low, self.high, out=x)
        return x

    def to_unit(self, x: Array) -> Array:
        """Map rows in the user's units to the unit cube."""
        scaled = np.array(x, float)
        scaled[:, self._log] = np.log(scaled[:, self._log])
        points: Array = (scaled - self._start)[:, self._free] / self._width[self._free]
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
            variable, number = self.variables[name], int(params[name])
            params[name] = variable.choices[number] if isinstance(variable, Choice) else number
        return params

    def point(self, given: Any, what: str = "x") -> Array:
        """Check one point, given as a sequence or by name, and return it as `x`."""
        if isinstance(given, Mapping):
            for name in given:
                if name not in self.variables:
                    raise InputError(f"{what}: {unknown('variable', name, self.names)}")
            given = [self._coordinate(i, given, what) for i in range(len(self.names))]
        try:
            x: Array = np.array(given, float, ndmin=1) + 0.0
        except (TypeError, ValueError):
            raise InputError(f"{what} must hold numbers, not {given!r:.80}") from None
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
        if not isinstance(variable := self.variables[name], Choice):
            return given[name]
        if given[name] not in variable.choices:
            options = map(str, variable.choices)
            raise InputError(f'{what}: "{name}" has {unknown("choice", given[name], options)}')
        return variable.choices.index(given[name])


def _variable(name: object, given: Any) -> Variable:
    try:
        if not isinstance(name, str):
            raise InputError("its name must be text")
        return _checked(_declared(given))
    except InputError as error:
        raise InputError(f'variable "{name}": {error}') from None


def _declared(given: Any) -> Variable:
    if isinstance(given, Variable):
        return given
    if isinstance(given, str | bool):
        return Choice([given])
    if isinstance(given, int | float | np.number):
        return Integer(given, given) if isinstance(given, int) else Real(float(given), float(given))
    if isinstance(given, list | tuple | np.ndarray) and len(given) == 2:
        return Real(*given)
    if isinstance(given, Mapping):
        keys = ["choices"] if "choices" in given else ["low", "high", "log", "integer"]
        for key, value in given.items():
            if key not in keys:
                raise InputError(unknown("key", key, {*keys, "choices"}))
            if key in ("log", "integer") and not isinstance(value, bool):
                raise InputError(f"{key} must be true or false, not {value!r:.40}")
        if "choices" in given:
            return Choice(given["choices"])
        if "low" in given and "high" in given:
            kind = Integer if given.get("integer") else Real
            return kind(given["low"], given["high"], given.get("log", False))
    raise InputError(f"expected low and high, choices or a fixed value, not {given!r:.80}")


def _checked(variable: Variable) -> Variable:
    if isinstance(variable, Choice):
        choices: Any = variable.choices
        choices = choices.tolist() if isinstance(choices, np.ndarray) else choices
        if not isinstance(choices, list | tuple | range) or not choices:
            raise InputError(f"choices must be a list that is not empty, not {choices!r:.80}")
        return Choice(tuple(choices))
    low, high = variable.low, variable.high
    for bound in (low, high):
        if isinstance(bound, bool) or not isinstance(bound, Number) or not abs(bound) < 1e307:
            raise InputError(f"bounds must be finite numbers, not {bound!r:.40}")
        if isinstance(variable, Integer) and (bound % 1 or abs(bound) > 2**52):
            raise InputError(f"an integer's bounds must be whole and within 2**52, not {bound}")
    if low > high:
        raise InputError(f"low ({low}) is above high ({high})")
    if variable.log and low <= 0:
        raise InputError(f"a log scale needs bounds above 0, but low is {low}")
    if isinstance(variable, Integer):
        return Integer(int(low), int(high), variable.log)
    return Real(float(low) + 0.0, float(high) + 0.0, variable.log)
