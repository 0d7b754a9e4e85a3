"""A search is a generator: it yields requests, and is sent a population in reply to each."""

from collections.abc import Generator, Iterable
from typing import Any, TypeVar

import attrs

from evoframe.errors import InputError, unknown
from evoframe.search.encoding import Array, Box, Encoding
from evoframe.search.population import Population

#: What an outcome may hold beside its value.
DETAILS = ("residuals", "gradient", "constraints")
NO_DETAILS: frozenset[str] = frozenset()


@attrs.define(eq=False)
class Request:
    """Points that a part wants evaluated."""

    points: Array
    proposers: list[str]  #: for each point, who made it, as the history names them
    encoding: Encoding  #: the population that comes back has genes for this encoding
    box: Box  #: and for this box
    needs: frozenset[str] = NO_DETAILS  #: the details that the reply must have
    wants: frozenset[str] = NO_DETAILS  #: those, and the ones to keep if the objective gives them
    cost: int = 0  #: set by the gate: how many of the points were no repeats


T = TypeVar("T")
#: Yields the requests of one batch, is sent a population for each, and in the end returns a T.
Search = Generator[list[Request], list[Population], T]


def detail_names(given: str | Iterable[str]) -> frozenset[str]:
    """One name or several, each checked against `DETAILS`."""
    if not given:
        return NO_DETAILS
    names = frozenset([given] if isinstance(given, str) else given)
    if strangers := names.difference(DETAILS):
        raise InputError(unknown("detail", min(strangers, key=str), DETAILS))
    return names


def side_by_side(searches: Iterable[Search[T]]) -> Search[list[T]]:
    """Advance several searches in shared batches, and return what each of them returns."""
    searches = list(searches)
    if len(searches) == 1:
        return [(yield from searches[0])]
    try:
        return (yield from _in_shared_batches(searches))
    finally:
        for search in searches:  # those that are unfinished, if the run ends or one of them raises
            search.close()


def _in_shared_batches(searches: list[Search[T]]) -> Search[list[T]]:
    results: dict[int, T] = {}
    replies: dict[int, Any] = dict.fromkeys(range(len(searches)))  # None starts a generator
    while True:
        asked: dict[int, list[Request]] = {}
        for i, reply in replies.items():
            try:
                asked[i] = searches[i].send(reply)
            except StopIteration as end:
                results[i] = end.value
        if not asked:
            return [results[i] for i in range(len(searches))]
        shared_batch = [request for requests in asked.values() for request in requests]
        found = iter((yield shared_batch))
        replies = {i: [next(found) for _ in requests] for i, requests in asked.items()}
