"""A host that wants a point while the search waits gets a random one. These keep watch on that."""

import collections
import warnings
from collections.abc import Hashable

import evoframe as ef

MOST_RANDOM = 15  # so many random points among the latest `_WINDOW` bring a warning
MOST_OFFERS = 2  # a point that was handed out so often, and never came back, has failed
ROUNDS = 10  # of random points, after which a point that is still out counts as abandoned
_WINDOW = 50


class Notices:
    """Warns once on each topic."""

    def __init__(self) -> None:
        self._topics: set[Hashable] = set()
        self._were_random: collections.deque[bool] = collections.deque(maxlen=_WINDOW)

    def warn(self, topic: Hashable, message: str) -> None:
        if topic not in self._topics:
            self._topics.add(topic)
            warnings.warn(message, ef.EvoframeWarning, stacklevel=3)

    def count_searched_point(self) -> None:
        self._were_random.append(False)

    def count_random_point(self, cause: str) -> None:
        self._were_random.append(True)
        count = sum(self._were_random)
        if count >= MOST_RANDOM:
            share = f"{count} of the latest {len(self._were_random)} points"
            self.warn(cause, f"{share} were drawn at random, because {cause}")


class Patience:
    """Tells an abandoned point from one that is still being evaluated, without a clock.

    A round ends when a random point that was handed out in it comes back. So a round takes as long
    as one evaluation, however many run at once.
    """

    def __init__(self) -> None:
        self._rounds = 0
        self.this_round: set[int] = set()

    @property
    def has_run_out(self) -> bool:
        return self._rounds >= ROUNDS

    def renew(self) -> None:
        self._rounds = 0
        self.this_round.clear()

    def handed_out(self, number: int) -> None:
        self.this_round.add(number)

    def came_back(self, number: int) -> None:
        if number in self.this_round:
            self._rounds += 1
            self.this_round.clear()
