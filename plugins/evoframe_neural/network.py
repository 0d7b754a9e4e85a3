"""A trained network, with the names and scaling of its columns."""

import json
import os
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self

import attrs
import numpy as np
from numpy.typing import ArrayLike

import evoframe as ef
from evoframe_neural.layers import Activation, Layers

FORMAT = 1
_MAX_BYTES = 2**22


@attrs.frozen
class Column:
    """A column's name and training range, which is scaled to [0, 1], by logarithms if `log`."""

    name: str
    low: float
    high: float
    log: bool = False

    def __attrs_post_init__(self) -> None:
        if not (0 if self.log else -np.inf) < self.low <= self.high < np.inf:
            raise ef.InputError(f'"{self.name}" cannot be scaled from {self.low} to {self.high}')

    def scaled(self, values: ef.Array) -> ef.Array:
        low, span = self._ends()
        if self.log and values.min() <= 0:
            raise ef.InputError(f'"{self.name}" must be above 0 for its logarithm')
        # A constant column taught the network nothing, so no value of it may sway the network.
        return ((np.log(values) if self.log else values) - low) / (span or np.inf)

    def unscaled(self, values: ef.Array) -> ef.Array:
        low, span = self._ends()
        return np.exp(low + span * values) if self.log else low + span * values

    def _ends(self) -> tuple[float, float]:
        low, high = np.log([self.low, self.high]) if self.log else (self.low, self.high)
        return low, high - low


def scaled(columns: Sequence[Column], matrix: ef.Array) -> ef.Array:
    return np.column_stack([c.scaled(values) for c, values in zip(columns, matrix.T, strict=True)])


@attrs.frozen
class Network:
    """Predicts its outputs from its inputs, both in the data's own units."""

    inputs: tuple[Column, ...]
    outputs: tuple[Column, ...]
    hidden: tuple[int, ...]
    activation: Activation
    weights: tuple[float, ...] = attrs.field(default=(), repr=False)

    @property
    def layers(self) -> Layers:
        return Layers((len(self.inputs), *self.hidden, len(self.outputs)), self.activation)

    def predict(self, rows: ArrayLike, *, warn: bool = True) -> ef.Array:
        """One row of outputs for each row of inputs. It warns where it extrapolates."""
        given = np.array(rows, float, ndmin=2)
        if given.ndim != 2 or given.shape[1] != len(self.inputs) or not np.isfinite(given).all():
            raise ef.InputError(f"expected rows of {len(self.inputs)} finite numbers")
        signal = self.layers.forward(np.array([self.weights]), scaled(self.inputs, given))[-1][0]
        predicted = np.column_stack(list(map(Column.unscaled, self.outputs, signal)))
        series = zip((*self.inputs, *self.outputs), (*given.T, *predicted.T), strict=True)
        outside = [
            f"{column.name} in {count} of {len(given)} rows"
            for column, values in series
            if warn and (count := ((values < column.low) | (values > column.high)).sum())
        ]
        if outside:
            message = f"outside the training range: {', '.join(outside)}"
            warnings.warn(message, ef.EvoframeWarning, stacklevel=2)
        return predicted

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write JSON that every later release loads to the same predictions."""
        document = {"evoframe_network": FORMAT, **attrs.asdict(self)}
        Path(path).write_text(json.dumps(document, indent=1) + "\n", encoding="utf-8")

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        place = ef.Place(str(path))
        try:
            with open(path, "rb") as file:
                document: Any = json.loads(file.read(_MAX_BYTES))
            version = document.pop("evoframe_network")
        except OSError as error:
            raise place.error(f"cannot read the file: {error.strerror}") from None
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
            raise place.error("this is not a saved network of at most 4 MiB") from None
        if version != FORMAT:
            raise place.error(
                f"its format {version!r:.20} is not {FORMAT}. Upgrade evoframe to load it"
            )
        network: Self = ef.build(cls, document, place)
        with place.blame():
            if len(network.weights) != network.layers.weight_count:
                raise ef.InputError(f"its layers need {network.layers.weight_count} weights")
        return network
