"""The forward and backward passes, for a whole population of networks at once."""

import itertools
from typing import Literal

import attrs
import numpy as np

import evoframe as ef

Activation = Literal["logistic", "tanh"]
MAX_WEIGHTS = 10_000
_MAX_SIGNALS = 2**23  # how many outputs of nodes are held in memory at once


@attrs.frozen
class Layers:
    """The sizes from input to output. Hidden layers are logistic or tanh, and the last is linear.

    Weights come layer by layer: a matrix of inputs by nodes, row after row, and then the biases.
    """

    sizes: tuple[int, ...]
    activation: Activation = "logistic"

    def __attrs_post_init__(self) -> None:
        all_have_nodes = all(isinstance(n, int | np.integer) and n > 0 for n in self.sizes)
        if len(self.sizes) < 2 or not all_have_nodes:
            raise ef.InputError(
                f"every layer needs a whole number of nodes, at least one, not {self.sizes}"
            )
        if self.activation not in ("logistic", "tanh"):
            raise ef.InputError(ef.unknown("activation", self.activation, ["logistic", "tanh"]))
        if self.weight_count > MAX_WEIGHTS:
            raise ef.InputError(f"{self.weight_count} weights are past the limit of {MAX_WEIGHTS}")

    @property
    def weight_count(self) -> int:
        return sum((below + 1) * above for below, above in itertools.pairwise(self.sizes))

    def portions(self, network_count: int, row_count: int) -> tuple[list[slice], list[slice]]:
        """Portions of the networks and of the rows, such that a pass over any two fits in memory."""
        node_count = sum(self.sizes)
        rows_at_once = max(1, min(row_count, _MAX_SIGNALS // node_count))
        networks_at_once = _MAX_SIGNALS // (node_count * rows_at_once)
        return _slices(network_count, networks_at_once), _slices(row_count, rows_at_once)

    def forward(self, weights: ef.Array, inputs: ef.Array) -> list[ef.Array]:
        """The inputs, and then each layer's output, of shape (networks, nodes, rows)."""
        layers = self._split(weights)
        signals = [inputs.T]
        for number, (matrix, biases) in enumerate(layers, 1):
            sums = matrix.mT @ signals[-1]
            sums += biases[:, :, None]
            is_hidden = number < len(layers)
            signals.append(self._activate(sums) if is_hidden else sums)
        return signals

    def backward(self, weights: ef.Array, signals: list[ef.Array], errors: ef.Array) -> ef.Array:
        """The gradient of half the summed squared errors, one row per network."""
        layers = self._split(weights)
        gradients: list[ef.Array] = []
        for i in reversed(range(len(layers))):
            matrix, _ = layers[i]
            below = signals[i]
            matrix_gradient = (below @ errors.mT).reshape(len(weights), -1)
            bias_gradient = errors.sum(axis=2)
            gradients = [matrix_gradient, bias_gradient, *gradients]
            if i > 0:  # pass the errors down to the hidden layer below
                errors = (matrix @ errors) * self._derivative(below)
        return np.hstack(gradients)

    def _activate(self, sums: ef.Array) -> ef.Array:
        if self.activation == "tanh":
            return np.tanh(sums)
        return 0.5 + np.tanh(sums / 2) / 2  # the logistic, in a form that cannot overflow

    def _derivative(self, outputs: ef.Array) -> ef.Array:
        """The slope of the activation where it gave those outputs."""
        if self.activation == "tanh":
            return 1 - outputs**2
        return outputs * (1 - outputs)

    def _split(self, weights: ef.Array) -> list[tuple[ef.Array, ef.Array]]:
        """Each layer's matrices (networks, inputs, nodes) and biases (networks, nodes)."""
        layers = []
        start = 0
        for below, above in itertools.pairwise(self.sizes):
            stop = start + (below + 1) * above
            block = weights[:, start:stop].reshape(-1, below + 1, above)
            layers.append((block[:, :-1], block[:, -1]))
            start = stop
        return layers


def _slices(count: int, size: int) -> list[slice]:
    return [slice(start, start + size) for start in range(0, count, size)]
