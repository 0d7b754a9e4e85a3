"""Noticing that `argmin` has taken a failed point for the best, as it takes any NaN."""

from typing import Any

import numpy as np

import evoframe as ef


class NanTrap:
    """Gives populations values whose `argmin` passes over NaN, and notes whether it had to."""

    def __init__(self) -> None:
        self.sprung = False
        trap = self

        class Values(np.ndarray[Any, Any]):
            def argmin(self, *arguments: Any, **keywords: Any) -> Any:
                values = np.asarray(self)
                failed = np.isnan(values)
                trap.sprung = trap.sprung or bool(failed.any())
                return np.where(failed, np.inf, values).argmin(*arguments, **keywords)

            def __array_wrap__(self, array: Any, context: Any = None, scalar: bool = False) -> Any:
                """What is computed from the values is plain: its least need not mean the best."""
                return np.asarray(array)[()] if scalar else np.asarray(array)

        self._values = Values

    def set_in(self, population: ef.Population) -> None:
        population.values = population.values.view(self._values)
