"""What objectives share that fit a model to one column of a table."""

import abc
import functools
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar

import attrs
import numpy as np

import evoframe as ef
from evoframe_fit.layout import TableFormat
from evoframe_fit.metrics import Fit, Metric, Score, digest
from evoframe_fit.table import Table, read_table


@attrs.frozen(kw_only=True, slots=False)
class TableModel(TableFormat, abc.ABC):
    """An objective made from three methods: `columns`, `read` and `simulate`.

    data: the table.
    observed: the column to fit. Rows where it has a gap are not scored.
    metric: what to optimise.
    weights: a column of weights.
    """

    vectorized: ClassVar[bool] = True

    data: Path = attrs.field(converter=Path)
    observed: str
    metric: Metric = "sse"
    weights: str | None = None

    @abc.abstractmethod
    def columns(self) -> Sequence[str]:
        """The columns that the model reads."""

    def read(self, table: Table) -> dict[str, Any]:
        """The model's inputs, from the training table or from one to predict for."""
        return {name: table.numbers(name) for name in self.columns()}

    @abc.abstractmethod
    def simulate(self, params: Mapping[str, Any], inputs: Mapping[str, Any]) -> ef.Array:
        """One series per parameter set. Each parameter is a number or a column of numbers."""

    @functools.cached_property
    def table(self) -> Table:
        return read_table(self.data, [self.observed], self, self.columns())

    @functools.cached_property
    def inputs(self) -> dict[str, Any]:
        return self.read(self.table)

    @functools.cached_property
    def score(self) -> Score:
        return Score.of(self.metric, self.table, self.observed, self.weights)

    @property
    def direction(self) -> str:
        return self.score.direction

    @property
    def provides(self) -> tuple[str, ...]:
        return self.score.provides

    @property
    def fingerprint(self) -> dict[str, str]:
        """The numbers and the model's own settings, but not how the file happens to be saved.

        A setting that does not affect the value can stay out of it with `eq=False`.
        """
        shared = {*attrs.fields_dict(TableFormat), "data", "observed", "metric", "weights"}
        settings = attrs.asdict(
            self, filter=lambda field, _: bool(field.eq) and field.name not in shared
        )
        data = digest(np.empty(0), *self.inputs.values())
        written = {name: "".join(str(value).split()) for name, value in settings.items()}
        return written | {"observed": self.score.digest, "data": data}

    def check(self, space: ef.Space) -> None:
        for name in set(getattr(self, "space", ())).difference(space.names):
            raise ef.InputError(f'the model needs the variable "{name}"')
        for name, variable in space.variables.items():
            if not all(isinstance(each, int | float) for each in getattr(variable, "choices", ())):
                raise ef.InputError(f'the choices of "{name}" are not numbers')
        _ = self.inputs, self.score  # reading them finds what is wrong with the table

    def evaluate(self, batch: ef.Batch) -> ef.Outcome:
        x = batch.x
        if batch.space.unordered.any() or batch.space.dimension < x.shape[1]:
            x = _with_choices(x, batch.space)
        # In portions, so that a long table times a large population stays within memory.
        step, outcomes = max(1, 2**20 // len(self.table)), []
        for start in range(0, len(x), step):
            params = dict(zip(batch.space.names, x[start : start + step].T[..., None], strict=True))
            outcomes.append(self.score(self.scored_series(params), batch.needs))
        if len(outcomes) == 1:
            return outcomes[0]
        values: Any = [each.value for each in outcomes]
        residuals: Any = [each.residuals for each in outcomes if each.residuals is not None]
        return ef.Outcome(np.concatenate(values), np.concatenate(residuals) if residuals else None)

    def scored_series(self, params: Mapping[str, ef.Array]) -> ef.Array:
        """The rows of the simulation that `score` compares."""
        count = len(next(iter(params.values())))
        return np.broadcast_to(self.simulate(params, self.inputs), (count, len(self.table)))

    def fits(self, params: Mapping[str, Any]) -> list[Fit]:
        fitted = np.resize(self.simulate(params, self.inputs), len(self.table))
        return [Fit(self.observed, self.table.numbers(self.observed, gaps=True), fitted)]

    def predict(self, params: Mapping[str, Any], path: Path) -> dict[str, Any]:
        table = read_table(path, self.columns() or [1], self)
        predicted = np.resize(self.simulate(params, self.read(table)), len(table))
        return table.columns() | {f"predicted_{self.observed}": predicted}


def _with_choices(x: ef.Array, space: ef.Space) -> ef.Array:
    """The points with each choice's number in place of its index."""
    x = x.copy()
    for j, variable in enumerate(space.variables.values()):
        if isinstance(variable, ef.Choice):
            x[:, j] = np.take(variable.choices, x[:, j].astype(int))
    return x
