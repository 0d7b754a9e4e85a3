"""A network's error on its training rows, as an objective over its weights."""

import warnings
from collections.abc import Collection, Iterable, Sequence
from typing import Any

import attrs
import numpy as np

import evoframe as ef
from evoframe_neural.layers import Activation
from evoframe_neural.network import Column, Network, scaled

_MAX_SIGNALS = 2**23  # how many outputs of one layer are held in memory at once
_TINY = 1e-300  # stands in for an S of 0 as a divisor


def columns_of(
    names: Sequence[str], matrix: ef.Array, log: Collection[str] = ()
) -> tuple[Column, ...]:
    """The matrix's columns with their ranges. Those named in `log` are scaled by logarithms."""
    ranges = zip(names, matrix.min(axis=0).tolist(), matrix.max(axis=0).tolist(), strict=True)
    return tuple(Column(name, low, high, name in log) for name, low, high in ranges)


class Training:
    """The value is S, the root of the summed squared scaled errors (Lu 2000, section 2.4).

    Weight decay adds `decay` times the squared weights under the root.
    `columns` and `rows` are pairs: first that of the inputs, and then that of the outputs.
    """

    vectorized = True
    provides = ("residuals", "gradient")

    def __init__(
        self,
        columns: tuple[tuple[Column, ...], tuple[Column, ...]],
        rows: tuple[ef.Array, ef.Array],
        hidden: Sequence[int],
        activation: Activation,
        decay: float,
        weight_range: tuple[float, float],
    ) -> None:
        input_columns, output_columns = columns
        inputs, targets = rows
        self._untrained = Network(input_columns, output_columns, tuple(hidden), activation)
        self._layers = self._untrained.layers
        self._inputs = scaled(input_columns, inputs)
        self._targets = scaled(output_columns, targets)
        self._decay = decay
        if not (decay >= 0 and weight_range[0] < weight_range[1]):
            raise ef.InputError(
                "decay cannot be negative, and weight_range must run from low to high"
            )
        self.space = {f"w{i}": weight_range for i in range(self._layers.weight_count)}

    def warn_of_overfitting(self) -> None:
        distinct = sum(len(np.unique(column)) for column in self._targets.T)
        if len(self.space) > distinct:
            message = (
                f"the network has {len(self.space)} weights for {distinct} distinct target values, "
                "so it may over-fit"
            )
            warnings.warn(message, ef.EvoframeWarning, stacklevel=3)

    def network(self, weights: Iterable[float]) -> Network:
        """The network with those weights."""
        return attrs.evolve(self._untrained, weights=tuple(map(float, weights)))

    def evaluate(self, batch: ef.Batch) -> ef.Outcome:
        # In portions only where the signals of a whole population would not fit in memory.
        signal_count = len(batch) * len(self._inputs) * max(self._layers.sizes)
        portion_count = signal_count // _MAX_SIGNALS + 1
        if portion_count == 1:
            return self._evaluate_portion(batch.x, batch.needs)
        portions = np.array_split(batch.x, min(portion_count, len(batch)))
        outcomes = [self._evaluate_portion(weights, batch.needs) for weights in portions]
        return ef.Outcome(
            np.concatenate([outcome.value for outcome in outcomes]),
            _joined([outcome.residuals for outcome in outcomes]),
            _joined([outcome.gradient for outcome in outcomes]),
        )

    def _evaluate_portion(self, weights: ef.Array, needs: Collection[str]) -> ef.Outcome:
        """S for each row of weights, with the details that are needed."""
        signals = self._layers.forward(weights, self._inputs)
        errors = signals[-1] - self._targets.T
        residuals = errors.reshape(len(weights), -1)
        if self._decay:
            residuals = np.hstack([residuals, np.sqrt(self._decay) * weights])
        value = np.sqrt(np.vecdot(residuals, residuals))
        gradient = None
        if "gradient" in needs:
            # The gradient of S is that of half its square, divided by S.
            gradient = self._layers.backward(weights, signals, errors) + self._decay * weights
            gradient /= np.maximum(value, _TINY)[:, None]
        return ef.Outcome(value, residuals if "residuals" in needs else None, gradient)


def _joined(details: list[Any]) -> ef.Array | None:
    """One detail of all portions as one array, or None if it was not needed."""
    return None if details[0] is None else np.concatenate(details)
