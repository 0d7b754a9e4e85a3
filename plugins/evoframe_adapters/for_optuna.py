"""An Optuna sampler."""

import contextlib
import threading
from collections.abc import Sequence
from typing import Any

import optuna
from optuna.distributions import BaseDistribution, CategoricalDistribution, IntDistribution
from optuna.trial import FrozenTrial, TrialState

import evoframe as ef


class OptunaSampler(optuna.samplers.BaseSampler):
    """Search, with a recipe, the parameters that all completed trials share.

    Other parameters, the first trial, and trials asked while the search waits are drawn at random,
    and the search learns from them too. `horizon` is the number of trials to plan for, and `batch`
    how many run at once.
    """

    def __init__(
        self,
        algorithm: Any = "auto",
        *,
        seed: int | None = None,
        horizon: int = 1000,
        batch: int = 1,
    ) -> None:
        ef.resolve(algorithm)
        self._keywords: dict[str, Any] = {
            "algorithm": algorithm,
            "seed": seed,
            "horizon": horizon,
            "batch": batch,
        }
        self._random = optuna.samplers.RandomSampler(seed)
        self._forget()

    def _forget(self) -> None:
        self._lock = threading.Lock()
        self._shared = optuna.search_space.IntersectionSearchSpace()
        self._space: dict[str, BaseDistribution] = {}
        self._optimizer: ef.Optimizer | None = None
        self._asked: dict[int, ef.Trial] = {}  # by Optuna's trial number
        self._returned: list[ef.Trial] = []  # asked, but Optuna ran other values
        self._known: set[int] = set()

    def __getstate__(self) -> dict[str, Any]:
        """A search cannot be pickled. It starts again from the study's trials."""
        return {"_keywords": self._keywords, "_random": self._random}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._forget()

    def reseed_rng(self) -> None:
        self._random.reseed_rng()

    def infer_relative_search_space(
        self, study: optuna.Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        self._raise_error_if_multi_objective(study)
        with self._lock:
            return {
                name: each
                for name, each in self._shared.calculate(study).items()
                if not each.single()
            }

    def sample_relative(
        self, study: optuna.Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        if not search_space:
            return {}
        with self._lock:
            if self._optimizer is None or search_space != self._space:
                self._space, self._asked, self._returned, self._known = search_space, {}, [], set()
                variables = {name: _variable(each) for name, each in search_space.items()}
                direction = study.direction.name.lower()
                self._optimizer = ef.Optimizer(
                    variables, direction=direction, budget=10**9, **self._keywords
                )
            for done in study.get_trials(deepcopy=False, states=[TrialState.COMPLETE]):
                if done.number not in self._known:
                    self._known.add(done.number)
                    with contextlib.suppress(KeyError, ValueError):  # another space, or a repeat
                        self._optimizer.add(self._point(done), done.value)
            for asked in [self._returned.pop()] if self._returned else self._optimizer.ask(1):
                self._asked[trial.number] = asked
                return {name: _value(self._space[name], x) for name, x in asked.params.items()}
            return {}

    def sample_independent(
        self,
        study: optuna.Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        return self._random.sample_independent(study, trial, param_name, param_distribution)

    def after_trial(
        self,
        study: optuna.Study,
        trial: FrozenTrial,
        state: TrialState,
        values: Sequence[float] | None,
    ) -> None:
        with self._lock:
            if self._optimizer is None or (asked := self._asked.pop(trial.number, None)) is None:
                return
            offered = {name: _value(self._space[name], x) for name, x in asked.params.items()}
            if any(trial.params.get(name, value) != value for name, value in offered.items()):
                self._returned.append(asked)  # some of its parameters were enqueued
            elif state == TrialState.COMPLETE and values:
                self._known.add(trial.number)
                self._optimizer.tell(asked, values[0])
            else:
                self._optimizer.fail(asked, state.name.lower())

    def _point(self, trial: FrozenTrial) -> list[float]:
        point = []
        for name, distribution in self._space.items():
            x, each = distribution.to_internal_repr(trial.params[name]), vars(distribution)
            point.append(round((x - each["low"]) / each["step"]) if _has_grid(distribution) else x)
        return point


def _has_grid(distribution: Any) -> bool:
    return bool(getattr(distribution, "step", None)) and not distribution.log


def _variable(distribution: Any) -> ef.Real | ef.Integer | ef.Choice:
    if isinstance(distribution, CategoricalDistribution):
        return ef.Choice(distribution.choices)
    if _has_grid(distribution):
        return ef.Integer(0, round((distribution.high - distribution.low) / distribution.step))
    if isinstance(distribution, IntDistribution):
        return ef.Integer(distribution.low, distribution.high, log=True)
    return ef.Real(distribution.low, distribution.high, distribution.log)


def _value(distribution: Any, x: Any) -> Any:
    return (
        min(distribution.low + x * distribution.step, distribution.high)
        if _has_grid(distribution)
        else x
    )
