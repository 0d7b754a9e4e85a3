"""A generator for the gest-api standard, which Xopt and libEnsemble use."""

import itertools
from typing import Any

import numpy as np
from gest_api import vocs as fields
from gest_api.generator import Generator

import evoframe as ef

_ENDLESS_BUDGET = 10**9
_HORIZON_PER_VARIABLE = 1000


class GestGenerator(Generator):  # type: ignore[misc]
    """Suggests the trials of an `Optimizer`, whose keywords it takes.

    A search has only so many points ready. If more are requested, random ones make up the number
    and the search learns from them too; with `fill=False` that is a `ValueError` instead.
    """

    returns_id = True

    def __init__(self, vocs: Any, *, fill: bool = True, **keywords: Any) -> None:
        super().__init__(vocs)
        self.vocs = vocs
        self._fill = fill
        self._objective_name, goal = next(iter(vocs.objectives.items()))  # there is only one
        direction = "maximize" if isinstance(goal, fields.MaximizeObjective) else "minimize"
        space = {name: _variable(each) for name, each in vocs.variables.items()}
        if "budget" not in keywords:  # the caller decides when to stop
            keywords["budget"] = _ENDLESS_BUDGET
            keywords.setdefault("horizon", _HORIZON_PER_VARIABLE * len(space))
        self.optimizer = ef.Optimizer(space, direction=direction, **keywords)
        # For the random points: a stream apart from the search's, which the same seed repeats.
        self._rng = np.random.default_rng([self.optimizer.result.seed, 1])
        self._ready: list[ef.Trial] = []  # asked of the optimizer, and not yet suggested
        self._trial_ids: list[int | None] = []  # by `_id`; None for a random point

    def _validate_vocs(self, vocs: Any) -> None:
        goals = list(vocs.objectives.values())
        if len(goals) != 1 or isinstance(goals[0], fields.ExploreObjective):
            raise ef.InputError("evoframe needs exactly one objective, to minimise or maximise")
        for name, variable in vocs.variables.items():
            if isinstance(variable, fields.ContextualVariable) or isinstance(variable.dtype, tuple):
                raise ef.InputError(f'"{name}": contextual and array variables are not supported')

    def suggest(self, num_points: int | None = None) -> list[dict[str, Any]]:
        if num_points is None:
            self._ready += self.optimizer.ask(None)
            count = len(self._ready)
        else:
            self._ready += self.optimizer.ask(max(0, num_points - len(self._ready)))
            count = num_points
        if count > len(self._ready) and (not self._fill or self.optimizer.done):
            status = self.optimizer.result.message
            raise ef.InputError(
                f"the search has {len(self._ready)} points ready, not {count}: {status}"
            )
        trials = itertools.chain(self._ready, itertools.repeat(None))
        points = [self._suggestion(trial) for trial in itertools.islice(trials, count)]
        del self._ready[:count]
        return points

    def _suggestion(self, trial: ef.Trial | None) -> dict[str, Any]:
        """A trial, or a random point for None, in the standard's form and with the next `_id`."""
        x = self._random_point() if trial is None else trial.x
        constants = {name: each.value for name, each in self.vocs.constants.items()}
        point = {**self.optimizer.space.params(x), **constants, "_id": len(self._trial_ids)}
        self._trial_ids.append(None if trial is None else trial.id)
        return point

    def _random_point(self) -> ef.Array:
        space = self.optimizer.space
        x: ef.Array = space.from_unit(self._rng.random((1, space.dimension)))[0]
        return x

    def ingest(self, results: list[dict[str, Any]]) -> None:
        for result in results:
            if "_id" in result and result["_id"] not in range(len(self._trial_ids)):
                raise ef.InputError(f"no point with the _id {result['_id']} was suggested")
        for result in results:
            outcome = self._outcome(result)
            trial_id = self._trial_ids[int(result["_id"])] if "_id" in result else None
            if trial_id is None:
                self._ingest_by_point(result, outcome)
            else:
                self.optimizer.tell(trial_id, outcome)

    def _outcome(self, result: dict[str, Any]) -> ef.Outcome:
        excess = []
        for name, constraint in self.vocs.constraints.items():
            excess += _excess(constraint, result[name])
        return ef.Outcome(result[self._objective_name], constraints=excess or None)

    def _ingest_by_point(self, result: dict[str, Any], outcome: ef.Outcome) -> None:
        """Tell the pending trial at the result's point, or else add the point if it is new."""
        x = self.optimizer.space.point({name: result[name] for name in self.vocs.variables})
        for trial in self.optimizer.pending:  # some workflows drop the `_id`
            if (trial.x == x).all():
                self.optimizer.tell(trial, outcome)
                return
        known = (self.optimizer.result.history.x == x).all(axis=1).any()
        if not known:
            self.optimizer.add(x, outcome)


def _variable(variable: Any) -> ef.Real | ef.Integer | ef.Choice:
    if isinstance(variable, fields.DiscreteVariable):
        # The values are a set. Sorted, numbers before texts, their order is the same in every run.
        return ef.Choice(sorted(variable.values, key=lambda value: (isinstance(value, str), value)))
    if variable.dtype is not None and np.dtype(variable.dtype).kind in "iu":  # signed or unsigned
        return ef.Integer(*variable.domain)
    return ef.Real(*variable.domain)


def _excess(constraint: Any, value: float) -> list[float]:
    """A constraint as numbers that must be at most zero."""
    if isinstance(constraint, fields.BoundsConstraint):
        low, high = constraint.range
        return [low - value, value - high]
    if isinstance(constraint, fields.LessThanConstraint):
        return [value - constraint.value]
    return [constraint.value - value]
