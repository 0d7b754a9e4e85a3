"""The limit on how many points a search may hold or ask for at once."""

from evoframe.errors import InputError

MOST_POINTS = 2_000_000
MOST_NUMBERS = 25_000_000


def check_size(points: int, variables: int, what: str) -> None:
    """Refuse so many points that the copies on their way to the history would fill the memory."""
    if points > MOST_POINTS or points * variables > MOST_NUMBERS:
        raise InputError(
            f"{what}: {points:,} points of {variables:,} variables are past the limit of "
            f"{MOST_POINTS:,} points, and of {MOST_NUMBERS:,} numbers in all. Use a smaller "
            "population or batch, or fewer islands"
        )
