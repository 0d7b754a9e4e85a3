"""Ask and tell for an objective whose runs may end normally with only part of their output."""

import warnings
from collections import Counter
from typing import Any

from evoframe.errors import EvoframeWarning, InputError
from evoframe.evaluation.outcomes import Outcomes
from evoframe.evaluation.shapes import Shape, shapes_of
from evoframe.interface.optimizer import Optimizer

_CONVINCING = 10  # evaluations with one length, from which they may be the sound ones
_DESCENT = 50  # evaluations per variable that a search may spend where the model stops early
_ADVICE = (
    "Have the objective fail those that are wrong: in a `command`, give the reading its `count`"
)


class LongestCounts(Optimizer):
    """Takes the most residuals or constraints seen so far for complete, and fails all with fewer.

    That includes earlier evaluations, should the first to be told have been the short ones. Where
    the numbers suggest that it is the long ones that are at fault, it refuses to go on.
    """

    def __init__(self, space: Any, **keywords: Any) -> None:
        super().__init__(space, **keywords)
        self._seen: dict[str, Counter[int]] = {"residuals": Counter(), "constraints": Counter()}

    def conclude(self) -> None:
        """At the end of a run, doubt what the evaluations have given no chance to put right."""
        for name in self._seen:
            self._check_majority(name, least=2)
        shape = self._keeper.run.gate.shapes.known.get("residuals")
        if shape is not None and shape.length <= self.space.dimension:
            message = (
                f"no evaluation gave more than {shape.length} residuals, for "
                f"{self.space.dimension} variables. If the model stopped early, the fit is void. "
                f"{_ADVICE}."
            )
            warnings.warn(message, EvoframeWarning, stacklevel=2)

    def _check_details(self, outcomes: Outcomes) -> None:
        for name in self._seen:
            self._check_majority(name, least=_CONVINCING)
            self._fail_the_shorter(outcomes, name)
        super()._check_details(outcomes)

    def _fail_the_shorter(self, outcomes: Outcomes, name: str) -> None:
        lengths = {i: shape.length for i, shape in shapes_of(outcomes, name)}
        if not lengths:
            return
        known = self._keeper.run.gate.shapes.known.get(name, Shape(0)).length
        longest = max(known, *lengths.values())
        if 0 < known < longest:
            self._retract(name, known, longest)
        self._seen[name].update(lengths.values())
        for i, length in lengths.items():
            if length < longest:
                outcomes.fail(i, _reason(name, length, longest))

    def _retract(self, name: str, length: int, longest: int) -> None:
        rows = self._keeper.measured_rows()
        facts = f"an evaluation gave {longest} {name}, but the {len(rows)} before it {length}"
        may_be_whole = _may_be_whole(length, longest)
        most = _CONVINCING if may_be_whole else _DESCENT * (self.space.dimension + 1)
        if len(rows) > most:
            raise InputError(f"{facts}. {_ADVICE}")
        self._keeper.retract(rows, _reason(name, length, longest))
        if not may_be_whole:  # their number only shows where the search happened to start
            self._seen[name].clear()
        message = f"{facts}. Those now count as failed, since they seem to have stopped early."
        warnings.warn(message, EvoframeWarning, stacklevel=2)

    def _check_majority(self, name: str, least: int) -> None:
        """Refuse to go on if most evaluations have been failed for one and the same length."""
        seen = self._seen[name]
        if len(seen) < 2:
            return
        longest = max(seen)
        ((usual, count),) = seen.most_common(1)
        odds = 1.5 if _may_be_whole(usual, longest) else 3
        if count >= least and count > odds * seen[longest]:
            raise InputError(
                f"{count} evaluations gave {usual} {name}, and only {seen[longest]} gave {longest}, "
                f"so either may be the faulty ones. {_ADVICE}, and start afresh"
            )


def _may_be_whole(length: int, longest: int) -> bool:
    """Whether the longer output could be this one with some lines too many, or written twice."""
    return 2 * length >= longest


def _reason(name: str, length: int, longest: int) -> str:
    return f"it gave {length} of {longest} {name}"
