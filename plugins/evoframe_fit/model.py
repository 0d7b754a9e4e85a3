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

_MAX_SIMULATED = 2**20  # how many simulated values are held in memory at once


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
        about_table = {*attrs.fields_dict(TableFormat), "data", "observed", "metric", "weights"}
        settings = attrs.asdict(
            self, filter=lambda field, _: bool(field.eq) and field.name not in about_table
        )
        # Without blanks, so that a formula is the same however it is spaced.
        texts = {name: "".join(str(value).split()) for name, value in settings.items()}
        data = digest(np.empty(0), *self.inputs.values())  # a model may have no inputs
        return texts | {"observed": self.score.digest, "data": data}

    def check(self, space: ef.Space) -> None:
        for name in ef.declared(self).space or ():
            if name not in space.names:
                raise ef.InputError(f'the model needs the variable "{name}"')
        for name, variable in space.variables.items():
            if not isinstance(variable, ef.Choice):
                continue
            if not all(isinstance(choice, int | float) for choice in variable.choices):
                raise ef.InputError(f'the choices of "{name}" are not numbers')
        # Reading these now finds what is wrong with the table before the run starts.
        _ = self.inputs
        _ = self.score

    def evaluate(self, batch: ef.Batch) -> ef.Outcome:
        points = _with_chosen_numbers(batch.x, batch.space)
        # In portions, so that a long table times a large population stays within memory.
        portion_size = max(1, _MAX_SIMULATED // len(self.table))
        outcomes = []
        for start in range(0, len(points), portion_size):
            portion = points[start : start + portion_size]
            columns = portion.T[:, :, None]  # one for each variable, with a row per point
            params = dict(zip(batch.space.names, columns, strict=True))
            outcomes.append(self.score(self.scored_series(params), batch.needs))
        return _joined(outcomes)

    def scored_series(self, params: Mapping[str, ef.Array]) -> ef.Array:
        """The rows of the simulation that `score` compares."""
        set_count = len(next(iter(params.values())))
        # A model that uses no variable, or no column, gives fewer values than that.
        return np.broadcast_to(self.simulate(params, self.inputs), (set_count, len(self.table)))

    def fits(self, params: Mapping[str, Any]) -> list[Fit]:
        fitted = np.resize(self.simulate(params, self.inputs), len(self.table))
        return [Fit(self.observed, self.table.numbers(self.observed, gaps=True), fitted)]

    def predict(self, params: Mapping[str, Any], path: Path) -> dict[str, Any]:
        # With no name to find a header by, ask for the first column by its position.
        table = read_table(path, self.columns() or [1], self)
        predicted = np.resize(self.simulate(params, self.read(table)), len(table))
        return table.columns() | {f"predicted_{self.observed}": predicted}


def _with_chosen_numbers(points: ef.Array, space: ef.Space) -> ef.Array:
    """The points with each choice's number in place of its index."""
    # `unordered` tells only of the free variables, and a fixed one can be a choice too.
    all_free = space.dimension == points.shape[1]
    if all_free and not space.unordered.any():
        return points
    points = points.copy()
    for j, variable in enumerate(space.variables.values()):
        if isinstance(variable, ef.Choice):
            points[:, j] = np.take(variable.choices, points[:, j].astype(int))
    return points


def _joined(outcomes: list[ef.Outcome]) -> ef.Outcome:
    """One outcome for a batch, from those of its portions."""
    if len(outcomes) == 1:
        return outcomes[0]
    values: Any = [outcome.value for outcome in outcomes]
    residuals: Any = [outcome.residuals for outcome in outcomes if outcome.residuals is not None]
    return ef.Outcome(np.concatenate(values), np.concatenate(residuals) if residuals else None)
