"""The forward and backward passes, for a whole population of networks at once."""

import itertools
from typing import Literal

import attrs
import numpy as np

import evoframe as ef

Activation = Literal["logistic", "tanh"]
MAX_WEIGHTS = 10_000


@attrs.frozen
class Layers:
    """The sizes from input to output. Hidden layers are logistic or tanh, and the last is linear.

    Weights come layer by layer: a matrix of inputs by nodes, row after row, and then the biases.
    """

    sizes: tuple[int, ...]
    activation: Activation = "logistic"

    def __attrs_post_init__(self) -> None:
        whole = all(isinstance(n, int | np.integer) and n > 0 for n in self.sizes)
        if len(self.sizes) < 2 or not whole:
            raise ef.InputError(
                f"every layer needs at least one node, but the sizes are {self.sizes}"
            )
        if self.activation not in ("logistic", "tanh"):
            raise ef.InputError(ef.unknown("activation", self.activation, ["logistic", "tanh"]))
        if self.weight_count > MAX_WEIGHTS:
            raise ef.InputError(f"{self.weight_count} weights are past the limit of {MAX_WEIGHTS}")

    @property
    def weight_count(self) -> int:
        return sum((below + 1) * above for below, above in itertools.pairwise(self.sizes))

    def forward(self, weights: ef.Array, inputs: ef.Array) -> list[ef.Array]:
        """The inputs, and then each layer's output, of shape (networks, nodes, rows)."""
        signals, blocks = [inputs.T], self._blocks(weights)
        for block in blocks:
            signal = block[:, :-1].mT @ signals[-1]
            signal += block[:, -1, :, None]
            if block is not blocks[-1]:
                # The logistic as (1 + tanh(x / 2)) / 2 cannot overflow.
                signal = (
                    np.tanh(signal) if self.activation == "tanh" else 0.5 + np.tanh(signal / 2) / 2
                )
            signals.append(signal)
        return signals

    def backward(self, weights: ef.Array, signals: list[ef.Array], errors: ef.Array) -> ef.Array:
        """The gradient of half the summed squared errors, one row per network."""
        slopes: list[ef.Array] = []
        for block, below in zip(self._blocks(weights)[::-1], signals[-2::-1], strict=True):
            slopes[:0] = [(below @ errors.mT).reshape(len(weights), -1), errors.sum(axis=2)]
            if below is not signals[0]:
                steepness = 1 - below**2 if self.activation == "tanh" else below * (1 - below)
                errors = (block[:, :-1] @ errors) * steepness
        return np.hstack(slopes)

    def _blocks(self, weights: ef.Array) -> list[ef.Array]:
        blocks, start = [], 0
        for below, above in itertools.pairwise(self.sizes):
            blocks.append(
                weights[:, start : start + (below + 1) * above].reshape(-1, below + 1, above)
            )
            start += (below + 1) * above
        return blocks
