"""The optional members of the protocols: each one's type, meaning and default, in one place."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import attrs

Params = Mapping[str, Any]


class Declared:
    """What a part declares beyond its protocol. A member that it lacks reads as its default."""

    def __init__(self, part: object) -> None:
        self._part = part

    def has(self, name: str) -> bool:
        """Whether the part itself has that member."""
        return hasattr(self._part, name)

    # Encodings

    @property
    def kind(self) -> str | None:
        """The genes: "real" (each in [0, 1] across the box), "bits" or "integer"."""
        return getattr(self._part, "kind", None)

    @property
    def bits(self) -> int:
        """How many bits each gene holds. A gene that is no bit code counts as one."""
        return getattr(self._part, "bits", 1)

    @property
    def levels(self) -> int | None:
        """How many values an integer gene can take, counting from 0."""
        return getattr(self._part, "levels", None)

    # Operators and local searches

    @property
    def accepts(self) -> tuple[str, ...]:
        """The kinds of genes that an operator works on. Empty if it works on all."""
        return getattr(self._part, "accepts", ())

    @property
    def population_size(self) -> Callable[[int, int], int] | None:
        """The size that it prefers, for a dimension and a batch, when the recipe sets none."""
        return getattr(self._part, "population_size", None)

    @property
    def needs(self) -> frozenset[str]:
        """The details of an outcome that it cannot run without."""
        return frozenset(getattr(self._part, "needs", ()))

    @property
    def wants(self) -> frozenset[str]:
        """The details of an outcome that it uses if the objective gives them."""
        return frozenset(getattr(self._part, "wants", ()))

    @property
    def pairs(self) -> bool:
        """Whether a selection returns two parents for each child, which a crossover must combine."""
        return getattr(self._part, "pairs", False) is True

    @property
    def rate_per_individual(self) -> bool:
        """Whether an operator's setting `rate` may also be an array, with one for each row."""
        return getattr(self._part, "rate_per_individual", False)

    @property
    def evaluations(self) -> int | None:
        """A local search's cap on each call, where the recipe sets none."""
        return getattr(self._part, "evaluations", None)

    # Accelerators

    @property
    def survivors(self) -> int:
        """How many of an island's best individuals move along to its new box."""
        return getattr(self._part, "survivors", 0)

    # Objectives

    @property
    def space(self) -> Any:
        """Its own variables, in any form that `Space` takes, or None."""
        return getattr(self._part, "space", None)

    @property
    def direction(self) -> str | None:
        """Whether it is one to "minimize" or to "maximize"."""
        return getattr(self._part, "direction", None)

    @property
    def vectorized(self) -> bool:
        """Whether it is handed whole batches, rather than one trial at a time."""
        return getattr(self._part, "vectorized", False)

    @property
    def provides(self) -> Iterable[str] | None:
        """The details that it gives. None if only its outcomes can tell."""
        return getattr(self._part, "provides", None)

    @property
    def check(self) -> Callable[[Any], None]:
        """Called with the `Space` before a run, to refuse what cannot work."""
        return getattr(self._part, "check", lambda space: None)

    @property
    def fingerprint(self) -> Mapping[str, str] | None:
        """Texts by which a journal tells it from other objectives."""
        return getattr(self._part, "fingerprint", None)

    @property
    def give_up_after(self) -> int | None:
        """The run stops if its first so many evaluations have all failed."""
        return getattr(self._part, "give_up_after", None)

    @property
    def may_stop_early(self) -> bool:
        """Whether a run may end normally with part of its output, so that the longest is right."""
        return getattr(self._part, "may_stop_early", False)

    @property
    def conclude(self) -> Callable[[Params], Mapping[str, Any]] | None:
        """Scores of the best point, which `evoframe run` prints."""
        return getattr(self._part, "conclude", None)

    @property
    def predict(self) -> Callable[[Params, Path], dict[str, Any]] | None:
        """The columns that `evoframe predict` writes for a table."""
        return getattr(self._part, "predict", None)

    @property
    def fits(self) -> Callable[[Params], Iterable[Any]] | None:
        """The fitted series that `evoframe report` draws."""
        return getattr(self._part, "fits", None)

    # Any part

    @property
    def description(self) -> str | None:
        """What `evoframe describe` shows, in place of the docstring."""
        text = getattr(self._part, "description", None)
        return text if isinstance(text, str) else None

    @property
    def example(self) -> Mapping[str, Any]:
        """Settings with which `evoframe check` builds a part whose own have no defaults."""
        return getattr(self._part, "example", {})


def declared(part: object) -> Declared:
    """A part's optional members, as in `declared(context.encoding).bits`."""
    return Declared(part)


class Details(NamedTuple):
    needs: frozenset[str]
    wants: frozenset[str]


def details_of(part: object) -> Details:
    """What a part `needs` and `wants`. If it declares neither, the parts that it holds count."""
    declarations = list(_declarations_of_details(part))
    needs = frozenset(name for each in declarations for name in each.needs)
    wants = frozenset(name for each in declarations for name in each.wants)
    return Details(needs, wants)


def _declarations_of_details(part: Any) -> Iterator[Declared]:
    members = declared(part)
    if members.has("needs") or members.has("wants"):
        yield members
        return
    if attrs.has(type(part)):
        part = attrs.astuple(part, recurse=False)
    if isinstance(part, tuple):
        for each in part:
            yield from _declarations_of_details(each)
