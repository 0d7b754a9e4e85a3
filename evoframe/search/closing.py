"""Closing the searches that are under way when a run ends, so that their `finally` blocks run."""

import warnings
import weakref
from typing import Any, TypeVar

from evoframe.errors import EvoframeWarning
from evoframe.search.requests import Search

T = TypeVar("T")


class OpenSearches:
    """Closing a generator reaches those that it delegates to, but not a local search in a pause."""

    def __init__(self) -> None:
        self._searches: weakref.WeakKeyDictionary[Search[Any], None] = weakref.WeakKeyDictionary()

    def watch(self, search: Search[T]) -> Search[T]:
        self._searches[search] = None
        return search

    def close(self) -> None:
        """The latest first, since a search may hold resources for those that it began."""
        for search in reversed(list(self._searches)):
            close(search)
        self._searches.clear()


def close(search: Search[Any]) -> None:
    """A part's error in cleaning up must not cost the result of the run."""
    try:
        search.close()
    except Exception as error:
        message = f"a part failed to clean up: {type(error).__name__}: {error}"
        warnings.warn(message, EvoframeWarning, stacklevel=2)
