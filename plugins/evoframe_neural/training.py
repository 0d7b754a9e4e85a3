"""A network's error on its training rows, as an objective over its weights."""

import warnings
from collections.abc import Collection, Iterable, Sequence

import attrs
import numpy as np

import evoframe as ef
from evoframe_neural.layers import Activation
from evoframe_neural.network import Column, Network, scaled


def columns_of(
    names: Sequence[str], matrix: ef.Array, log: Collection[str] = ()
) -> tuple[Column, ...]:
    ranges = zip(names, matrix.min(axis=0).tolist(), matrix.max(axis=0).tolist(), strict=True)
    return tuple(Column(name, low, high, name in log) for name, low, high in ranges)


class Training:
    """The value is S, the root of the summed squared scaled errors (Lu 2000, section 2.4).

    Weight decay adds `decay` times the squared weights under the root.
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
        self._untrained = Network(*columns, tuple(hidden), activation)
        self._layers, self._decay = self._untrained.layers, decay
        self._inputs, self._targets = map(scaled, columns, rows)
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
        return attrs.evolve(self._untrained, weights=tuple(map(float, weights)))

    def evaluate(self, batch: ef.Batch) -> ef.Outcome:
        # In portions only where the signals of a whole population would not fit in memory.
        portions = len(batch) * len(self._inputs) * max(self._layers.sizes) // 2**23 + 1
        if portions == 1:
            return ef.Outcome(*self._measure(batch.x, batch.needs))
        shares = np.array_split(batch.x, min(portions, len(batch)))
        pieces = zip(*(self._measure(each, batch.needs) for each in shares), strict=True)
        value, residuals, gradient = (None if p[0] is None else np.concatenate(p) for p in pieces)
        return ef.Outcome(value, residuals, gradient)

    def _measure(
        self, weights: ef.Array, needs: Collection[str]
    ) -> tuple[ef.Array, ef.Array | None, ef.Array | None]:
        signals = self._layers.forward(weights, self._inputs)
        errors = signals[-1] - self._targets.T
        residuals = errors.reshape(len(weights), -1)
        if self._decay:
            residuals = np.hstack([residuals, np.sqrt(self._decay) * weights])
        value, gradient = np.sqrt(np.vecdot(residuals, residuals)), None
        if "gradient" in needs:
            gradient = self._layers.backward(weights, signals, errors) + self._decay * weights
            gradient /= np.maximum(value, 1e-300)[:, None]
        return value, residuals if "residuals" in needs else None, gradient
