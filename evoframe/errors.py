"""What evoframe raises and warns with."""

from collections.abc import Iterable


class EvoframeError(Exception):
    """A refusal. Its message names the cause."""


class InputError(EvoframeError, ValueError):
    """A refusal of a bad value."""


class JournalMismatch(InputError):
    """A journal belongs to a run with another space, recipe, seed or objective."""

    what = ""  #: "space", "recipe", "objective", "seed setting" and so on


class EvoframeWarning(UserWarning):
    """The work goes on, but not quite as asked."""


def unknown(what: str, name: object, known: Iterable[str]) -> str:
    """Say that there is no `what` called `name`, and offer the nearest name that exists."""
    import difflib

    names = {each.lower(): each for each in sorted(known)}
    text = f'no {what} "{str(name)[:100]}".'
    if nearest := difflib.get_close_matches(str(name)[:100].lower(), names, n=1):
        return f'{text} Did you mean "{names[nearest[0]]}"?'
    return f"{text} Choose from: {', '.join(list(names.values())[:40])}." if names else text
