"""The `network` objective: train on a table, test on held-out rows, and predict for new ones."""

import functools
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar

import attrs
import numpy as np
from numpy.typing import NDArray

import evoframe as ef
from evoframe_fit import Fit, Table, TableFormat, digest, read_table
from evoframe_neural.layers import Activation
from evoframe_neural.network import Network
from evoframe_neural.training import Training, columns_of


def _path_if_text(setting: Any) -> Any:
    return Path(setting) if isinstance(setting, str | os.PathLike) else setting


def _as_names(setting: Any) -> Any:
    """One name is as good as a tuple. One letter already is, and is in fingerprints as it came."""
    return (setting,) if isinstance(setting, str) and len(setting) > 1 else setting


def _as_sizes(setting: Any) -> Any:
    return (setting,) if isinstance(setting, int) else setting


@attrs.frozen(kw_only=True, slots=False)
class NetworkObjective(TableFormat):
    """Train a feed-forward network on a table. Its weights are the variables.

    The value is S, the root of the summed squared errors, with each column scaled to [0, 1].

    data: the table.
    inputs: the columns to predict from.
    outputs: the columns to predict.
    hidden: the nodes in each hidden layer.
    activation: that of the hidden layers. The output is linear.
    log: the columns to take logarithms of.
    decay: adds this times the squared weights under the root.
    weight_range: the bounds of every weight.
    holdout: a table to test on, or the share of `data` to set aside for that.
    holdout_seed: picks the rows of that share.
    save: a JSON file for the trained network.

    Source: Lu (2000), section 2.4.
    """

    direction: ClassVar[str] = "minimize"
    vectorized: ClassVar[bool] = True

    data: Path = attrs.field(converter=Path)
    inputs: tuple[str, ...] = attrs.field(
        converter=_as_names, validator=attrs.validators.min_len(1)
    )
    outputs: tuple[str, ...] = attrs.field(
        converter=_as_names, validator=attrs.validators.min_len(1)
    )
    hidden: tuple[int, ...] = attrs.field(default=(5,), converter=_as_sizes)
    activation: Activation = "logistic"
    log: tuple[str, ...] = attrs.field(default=(), converter=_as_names)
    decay: float = attrs.field(default=0.0, validator=ef.between(0, 1e6))
    weight_range: tuple[float, float] = (-20.0, 10.0)
    holdout: Path | float | None = attrs.field(
        default=None, converter=_path_if_text, validator=ef.between(0, 0.9)
    )
    holdout_seed: int = attrs.field(default=0, validator=ef.between(0))
    save: Path | None = attrs.field(default=None, converter=_path_if_text)

    def __attrs_post_init__(self) -> None:
        names = [*self.inputs, *self.outputs]
        for name in names:
            if names.count(name) > 1:
                raise ef.InputError(f'"{name}" is named twice among the inputs and outputs')
        for name in self.log:
            if name not in names:
                raise ef.InputError(f"log: {ef.unknown('input or output', name, names)}")
        if self.save and (self.save.suffix != ".json" or not self.save.parent.is_dir()):
            raise ef.InputError(
                f"save must be a .json file in a folder that exists, not {self.save}"
            )

    @functools.cached_property
    def _rows(self) -> dict[str, tuple[ef.Array, ef.Array]]:
        """The inputs and outputs for "training" and, if there is one, for the "holdout"."""
        rows = self._read(self.data)
        if isinstance(self.holdout, Path):
            sets = {"training": rows, "holdout": self._read(self.holdout)}
        elif self.holdout:
            held_out = _draw_holdout(len(rows), self.holdout, self.holdout_seed)
            sets = {"training": rows[~held_out], "holdout": rows[held_out]}
        else:
            sets = {"training": rows}
        split = len(self.inputs)
        return {label: (matrix[:, :split], matrix[:, split:]) for label, matrix in sets.items()}

    def _read(self, path: Path) -> ef.Array:
        """A table's inputs and then its outputs, as the columns of one matrix."""
        names = [*self.inputs, *self.outputs]
        return _matrix(read_table(path, names, self), names, self.log)

    @functools.cached_property
    def _training(self) -> Training:
        x, y = self._rows["training"]
        return Training(
            columns=(columns_of(self.inputs, x, self.log), columns_of(self.outputs, y, self.log)),
            rows=(x, y),
            hidden=self.hidden,
            activation=self.activation,
            decay=self.decay,
            weight_range=self.weight_range,
        )

    @property
    def space(self) -> Mapping[str, Any]:
        return self._training.space

    @property
    def provides(self) -> tuple[str, ...]:
        return self._training.provides

    @property
    def fingerprint(self) -> dict[str, str]:
        names = ("inputs", "outputs", "hidden", "activation", "log", "decay")
        settings = {name: str(getattr(self, name)) for name in names}
        return settings | {"data": digest(*self._rows["training"])}

    def check(self, space: ef.Space) -> None:
        self._positions(space.names)  # refuses too few or too many
        self._training.warn_of_overfitting()

    def _positions(self, names: Sequence[str]) -> list[int] | None:
        """Where w0, w1, ... are among the names. None if these are to be taken as they come."""
        if len(names) != len(self.space):
            raise ef.InputError(f"the network has {len(self.space)} weights, not {len(names)}")
        if list(names) == list(self.space) or set(names) != set(self.space):
            return None
        positions = {name: j for j, name in enumerate(names)}
        return [positions[name] for name in self.space]

    def evaluate(self, batch: ef.Batch) -> ef.Outcome:
        positions = self._positions(batch.space.names)
        if positions is None:
            return self._training.evaluate(batch)
        outcome = self._training.evaluate(attrs.evolve(batch, x=batch.x[:, positions]))
        if outcome.gradient is None:
            return outcome
        gradient = np.asarray(outcome.gradient)[:, np.argsort(positions)]  # in the batch's order
        return ef.Outcome(outcome.value, outcome.residuals, gradient)

    def network(self, params: Mapping[str, float]) -> Network:
        """The network with those weights: by name if they are w0, w1, ..., and else in order."""
        names = list(params.keys())
        in_order = names if self._positions(names) is None else self.space
        return self._training.network(params[name] for name in in_order)

    def fits(self, params: Mapping[str, float]) -> list[Fit]:
        network = self.network(params)
        fits = []
        for set_label, (x, y) in self._rows.items():
            predicted = network.predict(x, warn=False)
            for name, observed, fitted in zip(self.outputs, y.T, predicted.T, strict=True):
                label = f"{set_label} {name}" if len(self.outputs) > 1 else set_label
                fits.append(Fit(label, observed, fitted))
        return fits

    def conclude(self, params: Mapping[str, float]) -> dict[str, dict[str, float]]:
        if self.save:
            self.network(params).save(self.save)
        return {fit.label: fit.scores("rmse", "mae") for fit in self.fits(params)}

    def predict(self, params: Mapping[str, float], path: Path) -> dict[str, Any]:
        return _predictions(self.network(params), path, self)


def predict_from_file(network: Path, path: Path) -> dict[str, Any]:
    return _predictions(Network.load(network), path, TableFormat())


def _predictions(network: Network, path: Path, form: TableFormat) -> dict[str, Any]:
    """A table's own columns, and a predicted one for each of the network's outputs."""
    names = [column.name for column in network.inputs]
    log = [column.name for column in network.inputs if column.log]
    table = read_table(path, names, form)
    predicted = network.predict(_matrix(table, names, log))
    outputs = zip(network.outputs, predicted.T, strict=True)
    return table.columns() | {f"predicted_{column.name}": values for column, values in outputs}


def _draw_holdout(row_count: int, share: float, seed: int) -> NDArray[np.bool_]:
    """Which rows to set aside: that share of them, picked at random, and at least one."""
    count = max(1, round(share * row_count))
    if count >= row_count:
        raise ef.InputError("holdout leaves no row to train on")
    shuffled_rows = np.random.default_rng(seed).random(row_count).argsort()
    held_out = np.zeros(row_count, bool)
    held_out[shuffled_rows[:count]] = True
    return held_out


def _matrix(table: Table, names: Sequence[str], log: Sequence[str]) -> ef.Array:
    """The named columns side by side. Those in `log` must be above 0."""
    columns = {name: table.numbers(name) for name in names}
    for name in log:
        not_positive = np.flatnonzero(columns[name] <= 0)
        if not_positive.size:
            i = not_positive[0]
            raise table.error(i, name, f"{columns[name][i]:g} has no logarithm")
    return np.column_stack(list(columns.values()))
