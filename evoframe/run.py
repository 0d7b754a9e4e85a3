"""A search in progress: the batch that it waits for, and why it has ended."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from evoframe.context import Context, Search
from evoframe.gate import ADDED, Gate, Request
from evoframe.population import Box
from evoframe.recipes import Algorithm
from evoframe.space import Array
from evoframe.trials import Outcomes

_NONE = range(0)
_PATIENCE = 100_000  # batches of repeats in a row, after which a part is taken to be stuck


class Run:
    """Steps the search from batch to batch. Without an algorithm it only keeps the record."""

    def __init__(self, gate: Gate, algorithm: Algorithm | None, settings: dict[str, Any]) -> None:
        self.gate, self.settings = gate, settings
        self.unasked = _NONE  # the rest of the open batch
        self.pending: dict[int, None] = {}  # asked but not told, in order
        self.needs: frozenset[str] = frozenset()  # the details that the open batch must have
        self.wants: frozenset[str] = frozenset()  # those that it keeps
        self.started = False
        self.ended: str | None = None  # the search's own reason
        self._search = None if algorithm is None else self._begin(algorithm)
        self._required = frozenset() if algorithm is None else algorithm.needs
        self._requests: list[Request] | None = None

    def _begin(self, algorithm: Algorithm) -> Search[str]:
        gate, settings, recipe = self.gate, self.settings, algorithm._recipe
        if settings["epoch"]:  # a warm start
            gate.arrivals = list(gate.x[gate.violations < math.inf])
        if settings["x0"] is not None:
            gate.arrivals.append(np.array(settings["x0"]))
        seeds = np.random.SeedSequence(settings["seed"], spawn_key=(settings["epoch"],))
        cube = Box(np.zeros(gate.space.dimension), np.ones(gate.space.dimension))
        context = Context(
            gate.space,
            settings["horizon"],
            settings["batch"],
            gate.noisy,
            np.random.default_rng(seeds),
            recipe.encoding,
            cube,
            gate,
            algorithm._labels,
        )
        if gate.space.dimension:
            return (yield from recipe(None, context))
        yield from context.for_part(recipe.sampler).evaluate([[]])
        return "every variable is fixed"

    def step(self) -> None:
        """Hand the finished batch to the search, and run it until it asks for a new point."""
        if self._search is None:
            return
        gate, first, requests, self.started = self.gate, self.gate.size, self._requests, True
        try:
            for _ in range(_PATIENCE):
                replies: Any = requests and [gate.answer(request) for request in requests]
                requests = self._requests = self._search.send(replies)
                gate.admit(requests)
                if gate.size > first:
                    break
            else:
                self.ended = "the search only repeats itself"
                return
        except StopIteration as end:
            self.ended = end.value
            return
        except BaseException:
            self._search = None
            raise
        self.unasked = range(first, gate.size)
        self.needs, self.wants = requests[0].needs, requests[0].wants
        for request in requests[1:]:
            self.needs, self.wants = self.needs | request.needs, self.wants | request.wants
        self.needs &= self._required  # a search that the recipe can do without must cope with gaps

    @property
    def waiting(self) -> bool:
        """Whether the open batch still lacks outcomes."""
        return bool(self.pending or self.unasked)

    @property
    def searching(self) -> bool:
        """Whether there is a search, and no error has broken it."""
        return self._search is not None

    def ending(self) -> str | None:
        """Why the run is over, if it is. A batch is cut short by the budget, and nothing else."""
        gate, budget, target = self.gate, self.settings["budget"], self.settings["target"]
        if self.waiting and gate.told - gate.added < budget:
            return None
        # Without the search, nothing says whether the batch is complete.
        if self.searching and target is not None and gate.best[:2] <= (0, target * gate.sign):
            return f"the target {target:g} is reached"
        if len(gate.index) >= gate.space.size and not (self.waiting or gate.noisy):
            return "the space is exhausted: every point has been evaluated"
        if gate.asked >= budget:
            return f"the budget of {budget} evaluations is spent"
        return self.ended

    def offer(self, count: int) -> range:
        """Mark the next trials of the open batch as asked."""
        rows, self.unasked = self.unasked, _NONE
        if count < len(rows):
            rows, self.unasked = rows[:count], rows[count:]
        self.pending.update(dict.fromkeys(rows))
        self.gate.asked += len(rows)
        return rows

    def settle(self, rows: Sequence[int], outcomes: Outcomes, keep: Iterable[str]) -> None:
        """Record the outcomes of pending trials, with the details named in `keep`."""
        self.gate.record(rows, outcomes, keep)
        if len(rows) == len(self.pending):
            self.pending.clear()
        for row in rows if self.pending else ():
            del self.pending[row]

    def add(self, x: Array, outcomes: Outcomes) -> None:
        """Record a point that was evaluated elsewhere."""
        gate, row = self.gate, self.gate.size
        gate.append(x[None], ADDED)
        gate.record([row], outcomes, outcomes.details)
        gate.added += 1
        gate.index[x.tobytes()] = row
        if not outcomes.reasons:
            gate.arrivals.append(x)
