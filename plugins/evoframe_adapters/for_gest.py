"""A generator for the gest-api standard, which Xopt and libEnsemble use."""

import itertools
from typing import Any

import numpy as np
from gest_api import vocs as fields
from gest_api.generator import Generator

import evoframe as ef


class GestGenerator(Generator):  # type: ignore[misc]
    """Suggests the trials of an `Optimizer`, whose keywords it takes.

    A search has only so many points ready. If more are requested, random ones make up the number
    and the search learns from them too; with `fill=False` that is a `ValueError` instead.
    """

    returns_id = True

    def __init__(self, vocs: Any, *, fill: bool = True, **keywords: Any) -> None:
        super().__init__(vocs)
        self.vocs, self._fill = vocs, fill
        ((self._objective, goal),) = vocs.objectives.items()
        direction = "maximize" if isinstance(goal, fields.MaximizeObjective) else "minimize"
        space = {name: _variable(each) for name, each in vocs.variables.items()}
        if "budget" not in keywords:  # the caller decides when to stop
            keywords = {"budget": 10**9, "horizon": 1000 * len(space)} | keywords
        self.optimizer = ef.Optimizer(space, direction=direction, **keywords)
        self._rng = np.random.default_rng([self.optimizer.result.seed, 1])
        self._ready: list[ef.Trial] = []
        self._trials: list[int | None] = []  # by `_id`; None for a random point

    def _validate_vocs(self, vocs: Any) -> None:
        goals = list(vocs.objectives.values())
        if len(goals) != 1 or isinstance(goals[0], fields.ExploreObjective):
            raise ef.InputError("evoframe needs exactly one objective, to minimise or maximise")
        for name, variable in vocs.variables.items():
            if isinstance(variable, fields.ContextualVariable) or isinstance(variable.dtype, tuple):
                raise ef.InputError(f'"{name}": contextual and array variables are not supported')

    def suggest(self, num_points: int | None = None) -> list[dict[str, Any]]:
        self._ready += self.optimizer.ask(
            None if num_points is None else max(0, num_points - len(self._ready))
        )
        count, space = len(self._ready) if num_points is None else num_points, self.optimizer.space
        if count > len(self._ready) and (not self._fill or self.optimizer.done):
            status = self.optimizer.result.message
            raise ef.InputError(
                f"the search has {len(self._ready)} points ready, not {count}: {status}"
            )
        points = []
        for trial in itertools.islice(itertools.chain(self._ready, itertools.repeat(None)), count):
            x = trial.x if trial else space.from_unit(self._rng.random((1, space.dimension)))[0]
            constants = {name: each.value for name, each in self.vocs.constants.items()}
            points.append({**space.params(x), **constants, "_id": len(self._trials)})
            self._trials.append(trial.id if trial else None)
        del self._ready[:count]
        return points

    def ingest(self, results: list[dict[str, Any]]) -> None:
        for result in results:
            if "_id" in result and result["_id"] not in range(len(self._trials)):
                raise ef.InputError(f"no point with the _id {result['_id']} was suggested")
        for result in results:
            excess = [
                e
                for name, each in self.vocs.constraints.items()
                for e in _excess(each, result[name])
            ]
            outcome = ef.Outcome(result[self._objective], constraints=excess or None)
            if "_id" in result and (trial := self._trials[int(result["_id"])]) is not None:
                self.optimizer.tell(trial, outcome)
                continue
            x = self.optimizer.space.point({name: result[name] for name in self.vocs.variables})
            waiting = [each for each in self.optimizer.pending if (each.x == x).all()]
            if waiting:  # some workflows drop the `_id`
                self.optimizer.tell(waiting[0], outcome)
            elif not (self.optimizer.result.history.x == x).all(axis=1).any():
                self.optimizer.add(x, outcome)


def _variable(variable: Any) -> Any:
    if isinstance(variable, fields.DiscreteVariable):
        return ef.Choice(sorted(variable.values, key=lambda value: (isinstance(value, str), value)))
    whole = variable.dtype is not None and np.dtype(variable.dtype).kind in "iu"
    return (ef.Integer if whole else ef.Real)(*variable.domain)


def _excess(constraint: Any, value: float) -> list[float]:
    if isinstance(constraint, fields.BoundsConstraint):
        return [constraint.range[0] - value, value - constraint.range[1]]
    return [
        value - constraint.value
        if isinstance(constraint, fields.LessThanConstraint)
        else constraint.value - value
    ]
