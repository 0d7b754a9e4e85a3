"""Finding randomness that does not come from the run's seed."""

import contextlib
import random
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from types import FrameType
from typing import Any, NamedTuple

import numpy as np

from evoframe.testing.exercises import Exercise, Observed
from evoframe.testing.faults import Fault

_LIBRARIES = ("numpy", "scipy", "sklearn")
_SHORT_BUDGET = 60
# The functions through which the seed of every new generator passes.
_PYTHON_SEEDING = random.Random.seed.__code__
_PYTHON_GLOBAL = getattr(random.seed, "__self__", None)  # which has a check of its own
_NUMPY_SEEDING = getattr(np.random.SeedSequence.generate_state, "__code__", None)


class _Site(NamedTuple):
    """A line that makes a generator."""

    file: str
    line: int
    in_library: bool


@contextlib.contextmanager
def global_generators_untouched() -> Iterator[None]:
    """Find fault with a block that draws from a global generator, or seeds one."""
    numpy_state, python_state = np.random.get_state(), random.getstate()  # noqa: NPY002
    # A part that seeds them leaves them as its last run did, so they are moved on first.
    np.random.random()  # noqa: NPY002
    random.random()
    before = _global_state()
    try:
        yield
        if _global_state() != before:
            raise Fault("no global randomness", "it uses the global generator")
    finally:
        np.random.set_state(numpy_state)  # noqa: NPY002
        random.setstate(python_state)


def _global_state() -> str:
    legacy: Any = np.random.get_state()  # noqa: NPY002
    return str([legacy[1].tolist(), legacy[2:], random.getstate()])


def no_seed_of_its_own(exercise: Exercise) -> None:
    """Find fault with a generator that is seeded alike in runs with different seeds."""
    seeds, observed = _seeds_in(exercise, seed=1)
    if not seeds:
        return
    other_seeds, _ = _seeds_in(exercise, seed=2)
    for site in seeds.keys() & other_seeds.keys():
        pairs = zip(seeds[site], other_seeds[site], strict=False)
        alike = [first == second for first, second in pairs]
        # A library may seed a routine for its own ends, and `RandomState` hides its seed. In
        # either case it also counts whether the part takes anything from the run's stream.
        if site.in_library:
            ignores_the_seed = any(alike) and not observed.drew
        else:  # a seed that was drawn from the stream may come again by chance
            ignores_the_seed = all(alike) or not observed.drew
        if ignores_the_seed:
            seen = f"the generator made at {site.file}, line {site.line} ignores the run's seed"
            raise Fault("follows the seed", seen)


def _seeds_in(exercise: Exercise, seed: int) -> tuple[dict[_Site, list[str]], Observed]:
    """The seeds of the generators that are made during a short run, outside the kernel."""
    seeds: dict[_Site, list[str]] = {}

    def notice(frame: FrameType, event: str, _: object) -> None:
        if event != "call":
            return
        if frame.f_code is _PYTHON_SEEDING and frame.f_locals["self"] is not _PYTHON_GLOBAL:
            given = frame.f_locals["a"]
        elif frame.f_code is _NUMPY_SEEDING:  # a decorator's, which other functions share
            given = next(iter(frame.f_locals.get("args", ())), None)
            if not isinstance(given, np.random.SeedSequence):
                return
        else:
            return
        if site := _site(frame):
            seeds.setdefault(site, []).append(repr(given))

    # Python cannot put back a profiler that is written in C, so that one is left in peace.
    profiler = sys.getprofile()
    if profiler is not None and not callable(profiler):
        with ThreadPoolExecutor(1) as elsewhere:
            return elsewhere.submit(_seeds_in, exercise, seed).result()
    sys.setprofile(notice)
    try:
        return seeds, exercise(seed=seed, budget=_SHORT_BUDGET)
    finally:
        sys.setprofile(profiler)


def _site(seeding: FrameType) -> _Site | None:
    """The author's line behind a generator. None if it is the kernel that makes it."""
    in_library = False
    frame = seeding.f_back
    while frame is not None:
        package, _, _ = str(frame.f_globals.get("__name__")).partition(".")
        if package == "evoframe":
            break
        if package in _LIBRARIES:
            in_library = True
        elif package not in sys.stdlib_module_names:
            return _Site(frame.f_code.co_filename, frame.f_lineno, in_library)
        frame = frame.f_back
    return None
