"""Running recipes by problems by seeds, and keeping each run so that none is made twice."""

import hashlib
import json
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import attrs
import numpy as np

import evoframe as ef
from evoframe_compare.bench import Bench
from evoframe_compare.cases import Case, cases
from evoframe_compare.entrants import ablations, identity, labelled
from evoframe_compare.statistics import Comparison, Trace


def compare(
    recipes: Iterable[Any] | Mapping[str, Any],
    problems: Iterable[str | os.PathLike[str]] = ("classic",),
    *,
    seeds: int = 15,
    budget: int | None = None,
    precision: float = 1e-2,
    ablate: bool = False,
    workers: int = 1,
    folder: str | os.PathLike[str] | None = None,
    progress: bool = False,
) -> Comparison:
    """Run each recipe on each problem with the seeds 0, 1, ... The first recipe is the baseline.

    recipes: names, files or dicts; or a dict of them by label.
    problems: bundled functions, "classic" for the papers' 14, "bbob" or "bbob:f1-5:10d", and studies.
    budget: for each run. The default is a study's own, or 1000 per variable.
    precision: the distance from a BBOB function's optimum that counts as solved.
    ablate: also run the first recipe without each of its optional parts in turn.
    folder: keeps finished runs, and the journals of studies, so that the same call resumes.
    """
    entrants = labelled(recipes)
    chosen = {case.name: case for name in problems for case in cases(name, precision)}
    if not (entrants and chosen and seeds >= 1):
        raise ef.InputError("a comparison needs at least one recipe, one problem and one seed")
    if ablate:
        baseline = next(iter(entrants))
        entrants |= ablations(baseline, entrants[baseline])
    runs = _plan(chosen.values(), entrants, seeds, budget, folder)
    traces = _load_or_make(runs, Bench(workers=workers, progress=progress))

    by_problem: dict[str, dict[str, list[Trace]]] = {
        problem: {label: [] for label in entrants} for problem in chosen
    }
    for run, trace in zip(runs, traces, strict=True):
        by_problem[run.case.name][run.label].append(trace)
    return Comparison(by_problem)


@attrs.frozen(eq=False)
class _Run:
    """One recipe on one problem with one seed."""

    case: Case
    label: str
    recipe: Any
    seed: int
    budget: int | None
    path: Path | None  #: where its trace is saved

    def saved(self) -> Trace | None:
        if self.path and self.path.exists():
            return Trace(**json.loads(self.path.read_text()))
        return None

    def make(self) -> Trace:
        objective, space, settings = self.case.load(self.seed)
        direction = settings.pop("direction")
        optimum = settings.pop("optimum")
        settings["budget"] = self.budget or settings.get("budget")
        journal = None
        if self.path:
            _make_folder(self.path.parent)
            if isinstance(self.case.source, Path):  # a study's evaluations may be costly
                journal = self.path.with_suffix(".db")
        optimize = ef.minimize if direction == "minimize" else ef.maximize
        result = optimize(
            objective, space, algorithm=self.recipe, seed=self.seed, journal=journal, **settings
        )
        trace = _trace(result.history, direction, optimum, settings["target"])
        if self.path:
            _save(trace, self.path)
        return trace


def _plan(
    chosen: Iterable[Case],
    entrants: Mapping[str, Any],
    seeds: int,
    budget: int | None,
    folder: str | os.PathLike[str] | None,
) -> list[_Run]:
    """Every run, by problem, recipe and seed. Its file is named after all that decides its result."""
    identities = {label: identity(recipe) for label, recipe in entrants.items()}
    runs = []
    for case in chosen:
        objective, space, settings = case.load(seed=0)
        problem = [case.name, space.variables, settings, ef.declared(objective).fingerprint, budget]
        for label, recipe in entrants.items():
            for seed in range(seeds):
                path = _trace_path(folder, repr([problem, identities[label], seed]))
                runs.append(_Run(case, label, recipe, seed, budget, path))
    return runs


def _trace_path(folder: str | os.PathLike[str] | None, description: str) -> Path | None:
    if folder is None:
        return None
    digest = hashlib.sha256(description.encode()).hexdigest()[:20]
    return Path(folder, "runs", f"{digest}.json").absolute()


def _load_or_make(runs: list[_Run], bench: Bench) -> list[Trace]:
    """The trace of each run, in order. Only the runs that were not saved are made."""
    traces = {}
    waiting = []
    for run in runs:
        saved = run.saved()
        if saved is None:
            waiting.append(run)
        else:
            traces[run] = saved
    for i, trace in bench.finished([run.make for run in waiting], "Runs"):
        traces[waiting[i]] = trace
    return [traces[run] for run in runs]


def _trace(history: ef.History, direction: str, optimum: float, target: float | None) -> Trace:
    """The evaluations at which a run's best feasible value improved."""
    sign = 1 if direction == "minimize" else -1
    errors = np.where(history.violation == 0, sign * (history.fun - optimum), np.inf)
    best = np.minimum.accumulate(errors)
    best_before = np.append(np.inf, best[:-1])
    improved = np.flatnonzero(best < best_before)
    return Trace(
        times=(improved + 1).tolist(),
        values=best[improved].tolist(),
        spent=len(history),
        target=None if target is None else sign * (target - optimum),
        sign=sign,
    )


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ef.InputError(f"cannot keep runs in {folder}: {error.strerror}") from None


def _save(trace: Trace, path: Path) -> None:
    """Write the file whole or not at all."""
    draft = path.with_suffix(".part")
    draft.write_text(json.dumps(attrs.asdict(trace)))
    draft.replace(path)
