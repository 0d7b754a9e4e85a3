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
from evoframe_fit import as_numbers
from evoframe_neural.layers import Activation, Layers

FORMAT = 1  # the version of the JSON that `Network.save` writes
_MAX_BYTES = 4 * 2**20


@attrs.frozen
class Column:
    """A column's name and training range, which is scaled to [0, 1], by logarithms if `log`."""

    name: str
    low: float
    high: float
    log: bool = False

    def __attrs_post_init__(self) -> None:
        lower_limit = 0 if self.log else -np.inf
        if not (lower_limit < self.low <= self.high and self.high - self.low < np.inf):
            raise ef.InputError(f'"{self.name}" cannot be scaled from {self.low} to {self.high}')

    def scaled(self, values: ef.Array) -> ef.Array:
        low, span = self._low_and_span()
        if self.log:
            if values.min() <= 0:
                raise ef.InputError(f'"{self.name}" must be above 0 for its logarithm')
            values = np.log(values)
        if span == 0:
            # A constant column taught the network nothing, so all its values are scaled to 0.
            span = np.inf
        return (values - low) / span

    def unscaled(self, values: ef.Array) -> ef.Array:
        low, span = self._low_and_span()
        stretched = low + span * values
        return np.exp(stretched) if self.log else stretched

    def _low_and_span(self) -> tuple[float, float]:
        """Where the training range starts and how wide it is, in logarithms if `log`."""
        low, high = np.log([self.low, self.high]) if self.log else (self.low, self.high)
        return low, high - low


def scaled(columns: Sequence[Column], matrix: ef.Array) -> ef.Array:
    """The matrix with each of its columns scaled."""
    pairs = zip(columns, matrix.T, strict=True)
    return np.column_stack([column.scaled(values) for column, values in pairs])


def _unscaled(columns: Sequence[Column], matrix: ef.Array) -> ef.Array:
    pairs = zip(columns, matrix.T, strict=True)
    return np.column_stack([column.unscaled(values) for column, values in pairs])


def _out_of_range(columns: Sequence[Column], matrix: ef.Array) -> list[str]:
    """A remark on each column that has values outside its training range."""
    remarks = []
    for column, values in zip(columns, matrix.T, strict=True):
        count = np.count_nonzero((values < column.low) | (values > column.high))
        if count:
            remarks.append(f"{column.name} in {count} of {len(matrix)} rows")
    return remarks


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
        """One row of outputs for each row of inputs. It warns where it extrapolates.

        A data frame or a series that has the inputs' names is read by those.
        """
        self._check_weights()
        given = np.atleast_2d(as_numbers(self._by_name(rows), "the inputs"))
        if given.ndim != 2 or given.shape[1] != len(self.inputs) or not np.isfinite(given).all():
            raise ef.InputError(f"expected rows of {len(self.inputs)} finite numbers")
        layers, weights = self.layers, np.array([self.weights])  # a population of one network
        predicted = np.empty((len(given), len(self.outputs)))
        _, portions = layers.portions(1, len(given))
        for portion in portions:
            (output,) = layers.forward(weights, scaled(self.inputs, given[portion]))[-1]
            predicted[portion] = _unscaled(self.outputs, output.T)
        if warn:
            remarks = _out_of_range(self.inputs, given) + _out_of_range(self.outputs, predicted)
            if remarks:
                message = f"outside the training range: {', '.join(remarks)}"
                warnings.warn(message, ef.EvoframeWarning, stacklevel=2)
        return predicted

    def _by_name(self, rows: Any) -> Any:
        """The inputs' columns of a data frame or entries of a series. All else is left as it is."""
        if not hasattr(rows, "columns") and not hasattr(rows, "reindex"):
            return rows
        labels = list(rows.columns if hasattr(rows, "columns") else rows.index)
        by_text = {str(label): label for label in labels}
        names = [column.name for column in self.inputs]
        if list(map(str, labels)) == names:
            return rows
        if set(names) <= set(by_text):
            return rows[[by_text[name] for name in names]]
        if any(text in names and text != name for text, name in zip(by_text, names, strict=False)):
            message = f"the columns {list(by_text)} are taken, in that order, for {names}"
            warnings.warn(message, ef.EvoframeWarning, stacklevel=3)
        return rows

    def _check_weights(self) -> None:
        count = self.layers.weight_count
        if len(self.weights) != count or not np.isfinite(self.weights).all():
            raise ef.InputError(f"the network's layers need {count} weights, all finite")

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write JSON that every later release loads to the same predictions."""
        document = {"evoframe_network": FORMAT, **attrs.asdict(self)}
        Path(path).write_text(json.dumps(document, indent=1) + "\n", encoding="utf-8")

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read what `save` wrote."""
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
            network._check_weights()
        return network
