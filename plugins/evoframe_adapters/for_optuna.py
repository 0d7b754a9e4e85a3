"""An Optuna sampler."""

import contextlib
import threading
from collections.abc import Sequence
from typing import Any

import optuna
from optuna.distributions import BaseDistribution, CategoricalDistribution, IntDistribution
from optuna.trial import FrozenTrial, TrialState

import evoframe as ef

_ENDLESS_BUDGET = 10**9  # Optuna decides when to stop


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
        ef.resolve(algorithm)  # to refuse a bad recipe now, and not in the middle of a study
        self._keywords: dict[str, Any] = {
            "algorithm": algorithm,
            "seed": seed,
            "horizon": horizon,
            "batch": batch,
        }
        self._random = optuna.samplers.RandomSampler(seed)
        self._reset()

    def _reset(self) -> None:
        self._lock = threading.Lock()
        self._shared = optuna.search_space.IntersectionSearchSpace()
        self._space: dict[str, BaseDistribution] = {}
        self._optimizer: ef.Optimizer | None = None
        self._asked: dict[int, ef.Trial] = {}  # by Optuna's trial number
        self._returned: list[ef.Trial] = []  # asked, but Optuna ran other values
        self._known: set[int] = set()  # the numbers of the trials that the search has been given

    def __getstate__(self) -> dict[str, Any]:
        """A search cannot be pickled. It starts again from the study's trials."""
        return {"_keywords": self._keywords, "_random": self._random}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._reset()

    def reseed_rng(self) -> None:
        self._random.reseed_rng()

    def infer_relative_search_space(
        self, study: optuna.Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        self._raise_error_if_multi_objective(study)
        with self._lock:
            shared = self._shared.calculate(study)
            return {name: each for name, each in shared.items() if not each.single()}

    def sample_relative(
        self, study: optuna.Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        if not search_space:
            return {}
        with self._lock:
            if self._optimizer is None or search_space != self._space:
                self._optimizer = self._start_search(study, search_space)
            self._add_completed_trials(study, self._optimizer)
            asked = self._next_trial(self._optimizer)
            if asked is None:
                return {}
            self._asked[trial.number] = asked
            return self._optuna_params(asked)

    def _start_search(
        self, study: optuna.Study, search_space: dict[str, BaseDistribution]
    ) -> ef.Optimizer:
        """A new optimizer for this space. The trials of the previous one are dropped."""
        self._space = search_space
        self._asked = {}
        self._returned = []
        self._known = set()
        variables = {name: _variable(each) for name, each in search_space.items()}
        direction = study.direction.name.lower()
        return ef.Optimizer(
            variables, direction=direction, budget=_ENDLESS_BUDGET, **self._keywords
        )

    def _add_completed_trials(self, study: optuna.Study, optimizer: ef.Optimizer) -> None:
        for done in study.get_trials(deepcopy=False, states=[TrialState.COMPLETE]):
            if done.number not in self._known:
                self._known.add(done.number)
                with contextlib.suppress(KeyError, ValueError):  # another space, or a repeat
                    optimizer.add(self._point(done), done.value)

    def _next_trial(self, optimizer: ef.Optimizer) -> ef.Trial | None:
        """A trial that was returned, or else a new one. None while the search waits for results."""
        if self._returned:
            return self._returned.pop()
        batch = optimizer.ask(1)
        return batch[0] if batch else None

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
            if self._optimizer is None or trial.number not in self._asked:
                return
            asked = self._asked.pop(trial.number)
            offered = self._optuna_params(asked)
            if any(trial.params.get(name, value) != value for name, value in offered.items()):
                self._returned.append(asked)  # some of its parameters were enqueued
            elif state == TrialState.COMPLETE and values:
                self._known.add(trial.number)
                self._optimizer.tell(asked, values[0])
            else:
                self._optimizer.fail(asked, state.name.lower())

    def _optuna_params(self, trial: ef.Trial) -> dict[str, Any]:
        return {name: _optuna_value(self._space[name], x) for name, x in trial.params.items()}

    def _point(self, trial: FrozenTrial) -> list[float]:
        return [_coordinate(each, trial.params[name]) for name, each in self._space.items()]


def _has_grid(distribution: Any) -> bool:
    """Whether its values are evenly spaced. The search then sees the number of steps from `low`."""
    return bool(getattr(distribution, "step", None)) and not distribution.log


def _variable(distribution: Any) -> ef.Real | ef.Integer | ef.Choice:
    if isinstance(distribution, CategoricalDistribution):
        return ef.Choice(distribution.choices)
    if _has_grid(distribution):
        return ef.Integer(0, round((distribution.high - distribution.low) / distribution.step))
    if isinstance(distribution, IntDistribution):
        return ef.Integer(distribution.low, distribution.high, log=True)
    return ef.Real(distribution.low, distribution.high, distribution.log)


def _optuna_value(distribution: Any, x: Any) -> Any:
    if _has_grid(distribution):
        # Rounding may carry the last step past the upper end.
        return min(distribution.low + x * distribution.step, distribution.high)
    return x


def _coordinate(distribution: Any, value: Any) -> float:
    """Where one of Optuna's values lies on the axis that `_variable` makes."""
    x: float = distribution.to_internal_repr(value)
    if _has_grid(distribution):
        steps: int = round((x - distribution.low) / distribution.step)
        return steps
    return x
