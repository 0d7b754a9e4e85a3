"""A network's error on its training rows, as an objective over its weights."""

import warnings
from collections.abc import Collection, Iterable, Sequence

import attrs
import numpy as np

import evoframe as ef
from evoframe_fit import MAX_RESIDUALS, check_residual_count
from evoframe_neural.layers import Activation
from evoframe_neural.network import Column, Network, scaled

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
        if not (0 <= decay < np.inf and weight_range[0] < weight_range[1]):
            raise ef.InputError(
                "decay must be a number that is not negative, and weight_range run from low to high"
            )
        weight_count = self._layers.weight_count
        self.space = {f"w{i}": weight_range for i in range(weight_count)}
        self._residual_count = targets.size + (weight_count if decay else 0)
        # A search that uses residuals holds those of a point for each weight, and of one more.
        residuals_fit = (weight_count + 1) * self._residual_count <= MAX_RESIDUALS
        self.provides = ("residuals", "gradient") if residuals_fit else ("gradient",)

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
        """S for each row of weights, with the details that are needed."""
        check_residual_count(batch, self._residual_count)
        weights, count = batch.x, len(batch)
        values = np.empty(count)
        residuals = np.empty((count, self._residual_count)) if "residuals" in batch.needs else None
        gradients = np.empty(weights.shape) if "gradient" in batch.needs else None
        network_portions, row_portions = self._layers.portions(count, len(self._inputs))
        for portion in network_portions:
            errors, slopes = self._errors(weights[portion], row_portions, gradients is not None)
            values[portion] = np.sqrt(np.vecdot(errors, errors))
            if residuals is not None:
                residuals[portion] = errors
            if gradients is not None:
                # The gradient of S is that of half its square, divided by S.
                gradients[portion] = slopes / np.maximum(values[portion], _TINY)[:, None]
        return ef.Outcome(values, residuals, gradients)

    def _errors(
        self, weights: ef.Array, row_portions: list[slice], with_slopes: bool
    ) -> tuple[ef.Array, ef.Array]:
        """Each network's residuals and, `with_slopes`, the gradient of half their summed squares."""
        errors = np.empty((len(weights), *self._targets.T.shape))
        slopes = self._decay * weights
        for rows in row_portions:
            signals = self._layers.forward(weights, self._inputs[rows])
            errors[..., rows] = portion_errors = signals[-1] - self._targets[rows].T
            if with_slopes:
                slopes += self._layers.backward(weights, signals, portion_errors)
        residuals = errors.reshape(len(weights), -1)
        if self._decay:
            residuals = np.hstack([residuals, np.sqrt(self._decay) * weights])
        return residuals, slopes
