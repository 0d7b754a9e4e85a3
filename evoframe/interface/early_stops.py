"""Ask and tell for an objective whose runs may end normally with only part of their output."""

import warnings

from evoframe.errors import EvoframeWarning
from evoframe.evaluation.outcomes import Outcomes
from evoframe.evaluation.shapes import Shape, shapes_of
from evoframe.interface.optimizer import Optimizer


class LongestCounts(Optimizer):
    """Takes the most residuals or constraints seen so far for complete, and fails all with fewer.

    That includes earlier evaluations, should the first to be told have been the short ones.
    """

    def _check_details(self, outcomes: Outcomes) -> None:
        for name in ("residuals", "constraints"):
            self._fail_the_shorter(outcomes, name)
        super()._check_details(outcomes)

    def _fail_the_shorter(self, outcomes: Outcomes, name: str) -> None:
        lengths = {i: shape.length for i, shape in shapes_of(outcomes, name)}
        if not lengths:
            return
        known = self._keeper.run.gate.shapes.known.get(name, Shape(0))
        longest = max(known.length, *lengths.values())
        if 0 < known.length < longest:
            count = self._keeper.retract(_reason(name, known.length, longest))
            message = (
                f"an evaluation gave {longest} {name}, but the {count} before it only "
                f"{known.length}. Those now count as failed."
            )
            warnings.warn(message, EvoframeWarning, stacklevel=2)
        for i, length in lengths.items():
            if length < longest:
                outcomes.fail(i, _reason(name, length, longest))


def _reason(name: str, length: int, longest: int) -> str:
    return f"it gave {length} of {longest} {name}"
