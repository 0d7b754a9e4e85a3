"""Keeping an operator's memory in proportion to its population."""

import evoframe as ef

_MOST_NUMBERS = 2_000_000  # in one passing array
_MOST_OFFSPRING = 25_000_000  # numbers, in what all islands breed at once


def portions(rows: int, width: int) -> list[slice]:
    """Split so many rows, each of which takes `width` numbers to work on, into runs of modest size."""
    step = max(1, _MOST_NUMBERS // max(1, width))
    return [slice(first, min(first + step, rows)) for first in range(0, rows, step)]


def check_offspring(count: int, context: ef.Context, advice: str) -> None:
    """Refuse to breed more individuals at once, on each island, than there is memory for."""
    individuals = count * context.copies
    if individuals * context.dimension > _MOST_OFFSPRING:
        raise ef.InputError(
            f"{individuals:,} individuals of {context.dimension:,} variables are more than the "
            f"limit of {_MOST_OFFSPRING:,} numbers. {advice}"
        )
