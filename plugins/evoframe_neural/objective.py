"""The `network` objective: train on a table, test on held-out rows, and predict for new ones."""

import functools
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar

import attrs
import numpy as np

import evoframe as ef
from evoframe_fit import Fit, Table, TableFormat, digest, read_table
from evoframe_neural.layers import Activation
from evoframe_neural.network import Network
from evoframe_neural.training import Training, columns_of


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
    provides: ClassVar[tuple[str, ...]] = Training.provides

    data: Path
    inputs: tuple[str, ...] = attrs.field(validator=attrs.validators.min_len(1))
    outputs: tuple[str, ...] = attrs.field(validator=attrs.validators.min_len(1))
    hidden: tuple[int, ...] = (5,)
    activation: Activation = "logistic"
    log: tuple[str, ...] = ()
    decay: float = attrs.field(default=0.0, validator=ef.between(0, 1e6))
    weight_range: tuple[float, float] = (-20.0, 10.0)
    holdout: Path | float | None = attrs.field(default=None, validator=ef.between(0, 0.9))
    holdout_seed: int = attrs.field(default=0, validator=ef.between(0))
    save: Path | None = None

    def __attrs_post_init__(self) -> None:
        names = [*self.inputs, *self.outputs]
        for name in names:
            if names.count(name) > 1:
                raise ef.InputError(f'"{name}" is named twice among the inputs and outputs')
        for name in set(self.log).difference(names):
            raise ef.InputError(f"log: {ef.unknown('input or output', name, names)}")
        if self.save and (self.save.suffix != ".json" or not self.save.parent.is_dir()):
            raise ef.InputError(
                f"save must be a .json file in a folder that exists, not {self.save}"
            )

    @functools.cached_property
    def _rows(self) -> dict[str, tuple[ef.Array, ef.Array]]:
        """The inputs and outputs for "training" and, if there is one, for the "holdout"."""
        names = [*self.inputs, *self.outputs]
        sets = {"training": _matrix(read_table(self.data, names, self), names, self.log)}
        if isinstance(self.holdout, Path):
            sets["holdout"] = _matrix(read_table(self.holdout, names, self), names, self.log)
        elif self.holdout:
            rows = sets["training"]
            draws = np.random.default_rng(self.holdout_seed).random(len(rows))
            aside = draws.argsort().argsort() < max(1, round(self.holdout * len(rows)))
            if aside.all():
                raise ef.InputError("holdout leaves no row to train on")
            sets = {"training": rows[~aside], "holdout": rows[aside]}
        split = len(self.inputs)
        return {name: (rows[:, :split], rows[:, split:]) for name, rows in sets.items()}

    @functools.cached_property
    def _training(self) -> Training:
        x, y = self._rows["training"]
        columns = columns_of(self.inputs, x, self.log), columns_of(self.outputs, y, self.log)
        return Training(
            columns, (x, y), self.hidden, self.activation, self.decay, self.weight_range
        )

    @property
    def space(self) -> Mapping[str, Any]:
        return self._training.space

    @property
    def fingerprint(self) -> dict[str, str]:
        names = ("inputs", "outputs", "hidden", "activation", "log", "decay")
        settings = {name: str(getattr(self, name)) for name in names}
        return settings | {"data": digest(*self._rows["training"])}

    def check(self, space: ef.Space) -> None:
        if len(space.names) != len(self.space):
            raise ef.InputError(
                f"the network has {len(self.space)} weights, not {len(space.names)}"
            )
        self._training.warn_of_overfitting()

    def evaluate(self, batch: ef.Batch) -> ef.Outcome:
        return self._training.evaluate(batch)

    def network(self, params: Mapping[str, float]) -> Network:
        """The network with those weights."""
        return self._training.network(params.values())

    def fits(self, params: Mapping[str, float]) -> list[Fit]:
        fits = []
        for label, (x, y) in self._rows.items():
            predicted = self.network(params).predict(x, warn=False)
            for name, *series in zip(self.outputs, y.T, predicted.T, strict=True):
                fits.append(Fit(f"{label} {name}" if len(self.outputs) > 1 else label, *series))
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
    names = [column.name for column in network.inputs]
    table = read_table(path, names, form)
    predicted = network.predict(_matrix(table, names, [c.name for c in network.inputs if c.log]))
    outputs = zip(network.outputs, predicted.T, strict=True)
    return table.columns() | {f"predicted_{column.name}": values for column, values in outputs}


def _matrix(table: Table, names: Sequence[str], log: Sequence[str]) -> ef.Array:
    columns = {name: table.numbers(name) for name in names}
    for name in log:
        for i in np.flatnonzero(columns[name] <= 0)[:1]:
            raise table.error(i, name, f"{columns[name][i]:g} has no logarithm")
    return np.column_stack(list(columns.values()))
