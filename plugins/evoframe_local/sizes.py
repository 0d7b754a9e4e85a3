"""How much memory a local search may take. Islands run side by side, and so share each allowance."""

import math

import evoframe as ef

MOST_DENSE_VARIABLES = 1000
_MOST_DENSE_NUMBERS = 10_000_000  # in one n-by-n matrix on each island
_MOST_NUMBERS_AT_ONCE = 5_000_000  # in the points, or the details, of one batch
_LINEAR_SEARCHES = '"auto", "quasi-newton", "cma-es" or "hooke-jeeves"'


class TooLarge(ef.InputError):
    """A search refuses a problem for its size. A portfolio then goes on without that member."""


def matrices_fit(variables: int, context: ef.Context) -> bool:
    """Whether a search that can do without n-by-n matrices should use them."""
    numbers = context.copies * variables**2
    return variables <= MOST_DENSE_VARIABLES and numbers <= _MOST_DENSE_NUMBERS


def most_at_once(width: int, islands: int = 1) -> int:
    """How many rows of that many numbers one island may ask for in one batch."""
    return max(1, _MOST_NUMBERS_AT_ONCE // (max(1, width) * islands))


def check_variables(name: str, variables: int, most: int, context: ef.Context) -> None:
    """Refuse too many variables for a search whose memory grows with their square."""
    islands = context.copies
    allowed = math.isqrt(most**2 // islands)
    if variables > allowed:
        where = f" on {islands} islands" if islands > 1 else ""
        raise TooLarge(
            f'"{name}" takes at most {allowed:,} variables{where}, not {variables:,}, because its '
            f"memory grows with their square. Use {_LINEAR_SEARCHES}"
        )
