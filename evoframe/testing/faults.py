"""What a check can find, and how to mend it."""

import os
import traceback

import numpy as np

import evoframe as ef

ADVICE = {
    "runs at all": "Compare its signature and its result with the protocol in the manual.",
    "shapes": "Keep one row per individual, and one column per variable. Rows may be odd in number.",
    "leaves its input alone": "Work on a copy, as in genes = population.genes.copy().",
    "no global randomness": "Draw from context.rng only, never from np.random or random.",
    "no state between runs": "Keep settings on self, and memory in context.state or in local variables.",
    "one variable": "Do not assume a second variable: mind cut points, squeeze() and n - 1.",
    "tied values": "Do not divide by a spread of values, which may be zero.",
    "failed points": "Failed values are NaN: use order(), keys(), beats() or scores() instead.",
}


class Fault(Exception):
    """The check that failed, and what was seen."""

    def __init__(self, check: str, seen: str) -> None:
        super().__init__(check, seen)
        self.check = check
        self.seen = seen


def as_fault(error: Exception, check: str) -> Fault:
    """What an exception during a check says about the part."""
    if isinstance(error, Fault):
        return error
    text = str(error).rstrip(".")
    if "read-only" in text:
        check = "leaves its input alone"
    elif "shape" in text:
        check = "shapes"
    return Fault(check, f"{type(error).__name__}{_authors_line(error)}: {text}")


def _authors_line(error: Exception) -> str:
    """The last line of the traceback that is neither the kernel's nor NumPy's."""
    libraries = (os.path.dirname(ef.__file__) + os.sep, os.path.dirname(np.__file__), "numpy")
    frames = traceback.extract_tb((error.__cause__ or error).__traceback__)
    own = [frame for frame in frames if not frame.filename.startswith(libraries)]
    return f" at {own[-1].filename}, line {own[-1].lineno}" if own else ""
