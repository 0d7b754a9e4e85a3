"""Searches that compete for one budget."""

import math
from typing import ClassVar, Literal

import attrs
import numpy as np

import evoframe as ef

Trait = Literal["residuals", "gradient", "constraints", "noise", "batch", "many-variables"]
_DETAILS = ("residuals", "gradient", "constraints")
_MANY_VARIABLES = 30
_LONGEST_STREAK = 100  # evaluations per variable, after which even progress must let others in


@attrs.frozen
class Member:
    """One search of a portfolio, and the terms on which it runs."""

    search: ef.LocalSearch
    start: Literal["random", "best", "record", "once"] = "random"
    share: float = attrs.field(default=1.0, validator=ef.between(1e-6, 1e6))
    lead: float = attrs.field(default=0.0, validator=ef.between(0, 1e6))
    turn: float = attrs.field(default=3.0, validator=ef.between(1e-3, 1e6))
    unless: tuple[Trait, ...] = ()


@attrs.frozen
class Portfolio:
    """Let searches take turns. One that improves the best point goes on; the others wait their share.

    With a batch wider than one gradient, several copies of the portfolio run side by side.

    members: tables with these keys. Evaluations are counted per variable.
        search: a local search or a recipe. One that needs what the objective lacks is left out.
        start: "random" goes on to new points, and drops a run that will not catch up. "best" always
            starts from the best point, "record" only when that is new, and "once" only once.
        share: its weight while no member makes progress.
        lead: evaluations that it may spend in vain before later members start, and at most
            half of the horizon.
        turn: the evaluations in one turn.
        unless: leave it out if the objective gives "residuals", a "gradient" or "constraints", or
            the run has "noise", a "batch" above 1, or "many-variables" (over 30).
    """

    wants: ClassVar[tuple[str, ...]] = _DETAILS
    example: ClassVar[dict[str, object]] = {
        "members": [{"search": "nelder-mead"}, {"search": "cma-es"}]
    }
    members: tuple[Member, ...] = attrs.field(validator=attrs.validators.min_len(1))

    def population_size(self, dimension: int, batch: int) -> int:
        return batch * math.ceil((dimension + 1) / batch)

    def __call__(self, start: ef.Population, context: ef.Context) -> ef.Search[None]:
        board = _Board(start, context)
        lanes = max(1, context.batch // (context.dimension + 1))
        if start.violations[0] == np.inf:
            yield from board.sample(context)
        narrow = context.for_part(self, batch=context.batch // lanes)
        yield from ef.side_by_side(self._lane(board, lane == 0, narrow) for lane in range(lanes))

    def _lane(self, board: "_Board", first: bool, context: ef.Context) -> ef.Search[None]:
        members = [each for each in self.members if first or each.start in ("random", "best")]
        seats = [_Seat(member, not first, context) for member in members]
        idle = 0
        while idle < 10 * len(seats) and (
            ready := [seat for seat in seats if seat.is_ready(board)]
        ):
            seat = next((each for each in ready if each.lead > 0), None)
            seat, spent = seat or min(ready, key=lambda each: each.debt), context.spent
            for resting in set(seats).difference(ready):  # it must not hoard turns meanwhile
                resting.debt = max(resting.debt, seat.debt)
            yield from seat.play(board, context)
            if context.batch == board.batch and context.record < board.best.keys()[0]:
                board.offer(context.archive().best())  # the user has added a better point
            idle = 0 if context.spent > spent else idle + 1


class _Board:
    """What the members share: the best point, and what is known of the problem."""

    def __init__(self, start: ef.Population, context: ef.Context) -> None:
        self.best, self.records, self.batch = start, 0, context.batch
        traits = {
            **{name: start.detail(name) is not None for name in _DETAILS},
            "noise": context.noisy,
            "batch": context.batch > 1,
            "many-variables": context.dimension > _MANY_VARIABLES,
        }
        self.traits = {name for name, holds in traits.items() if holds}

    def sample(self, context: ef.Context) -> ef.Search[ef.Population]:
        """The best of one random point per variable, or more while all evaluations have failed."""
        count = context.batch * math.ceil(context.dimension / context.batch)
        for _ in range(100):
            points = context.box.sample(context.rng, count)
            found = yield from context.evaluate(points, wants=_DETAILS)
            self.offer(found.best())
            if found.violations.min() < np.inf:
                break
        self.traits |= {name for name in _DETAILS if found.detail(name) is not None}
        return found.best()

    def offer(self, found: ef.Population) -> bool:
        """Keep a better point, and say whether the gain is more than rounding."""
        if not found.beats(self.best)[0]:
            return False
        gain, self.best = _gap(self.best, found), found
        notable = bool(gain > 1e-12 * abs(found.values[0]))
        self.records += notable
        return notable


class _Seat:
    """A member at work. `debt` is what it has spent without progress, over its share."""

    def __init__(self, member: Member, fresh: bool, context: ef.Context) -> None:
        self.member, self.fresh, self.unit = member, fresh, context.dimension + 1
        self.descent: ef.Descent | None = None
        self.debt, self.lead = 0.0, min(member.lead, context.horizon / 2 / self.unit)
        self.seen: int | None = None  # the number of records when its last run ended

    def is_ready(self, board: _Board) -> bool:
        member = self.member
        if board.traits & {*member.unless} or {*getattr(member.search, "needs", ())} - board.traits:
            return False
        if member.start == "record":
            return self.descent is not None or self.seen != board.records
        return member.start != "once" or self.seen is None

    def play(self, board: _Board, context: ef.Context) -> ef.Search[None]:
        """Take turns for as long as they bring progress."""
        member, wasted = self.member, 0
        if self.descent is None:
            start = (yield from board.sample(context)) if self.fresh else board.best
            wasted = self.unit * self.fresh
            self.descent, self.fresh = context.begin(member.search, start), member.start == "random"
        descent, progress = self.descent, True
        limit = descent.spent + _LONGEST_STREAK * self.unit
        while progress and not descent.finished and descent.spent < limit:
            before, spent = descent.best, descent.spent
            yield from descent.advance(member.turn * self.unit)
            progress = board.offer(descent.best)
        cost = max(1, (wasted + (0 if progress else descent.spent - spent)) / self.unit)
        self.debt += max(0, cost - max(0, self.lead)) / member.share
        self.lead -= cost
        hopeless = _gap(before, descent.best) < 0.1 * _gap(descent.best, board.best)
        if descent.finished or (hopeless and member.start in ("random", "record")):
            self.descent, self.seen = None, board.records


def _gap(worse: ef.Population, better: ef.Population) -> float:
    """How far one individual trails another: in value, or else in violation."""
    (violation, value), (least, lowest) = worse.keys()[0], better.keys()[0]
    if violation == least:
        return value - lowest if least == 0 else 0.0
    return violation - least if least else math.inf
