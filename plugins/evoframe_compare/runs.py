"""Running recipes by problems by seeds, and keeping each run so that none is made twice."""

import functools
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
from evoframe_compare.entrants import Case, ablations, cases, identity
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
    entrants = dict(recipes) if isinstance(recipes, Mapping) else _labelled(recipes)
    chosen = list(
        {case.name: case for name in problems for case in cases(name, precision)}.values()
    )
    if not (entrants and chosen and seeds >= 1):
        raise ef.InputError("a comparison needs at least one recipe, one problem and one seed")
    if ablate:
        entrants |= ablations(*next(iter(entrants.items())))
    identities = {name: identity(recipe) for name, recipe in entrants.items()}
    jobs = {}
    for case in chosen:
        objective, space, keywords = case.setting(0)
        problem = [
            case.name,
            space.variables,
            keywords,
            getattr(objective, "fingerprint", None),
            budget,
        ]
        for name, recipe in entrants.items():
            for seed in range(seeds):
                key = hashlib.sha256(repr([problem, identities[name], seed]).encode()).hexdigest()[
                    :20
                ]
                path = None if folder is None else Path(folder, "runs", f"{key}.json").absolute()
                jobs[case.name, name, seed] = (
                    path,
                    functools.partial(_run, case, recipe, seed, budget, path),
                )
    traces = {
        key: Trace(**json.loads(path.read_text()))
        for key, (path, _) in jobs.items()
        if path and path.exists()
    }
    waiting = [key for key in jobs if key not in traces]
    for i, trace in Bench(None, workers, progress).finished(
        [jobs[key][1] for key in waiting], "Runs"
    ):
        traces[waiting[i]] = trace
    return Comparison(
        {
            case.name: {
                name: [traces[case.name, name, seed] for seed in range(seeds)] for name in entrants
            }
            for case in chosen
        }
    )


def _labelled(recipes: Iterable[Any]) -> dict[str, Any]:
    labelled: dict[str, Any] = {}
    for i, recipe in enumerate([recipes] if isinstance(recipes, str) else recipes, 1):
        label = f"recipe {i}" if isinstance(recipe, Mapping) else str(recipe).removesuffix(".toml")
        is_file = str(recipe).endswith(".toml") and not isinstance(recipe, Mapping)
        labelled[f"{label} ({i})" if label in labelled else label] = (
            Path(recipe).absolute() if is_file else recipe
        )
    return labelled


def _run(case: Case, recipe: Any, seed: int, budget: int | None, path: Path | None) -> Trace:
    objective, space, keywords = case.setting(seed)
    sign, optimum = 1 if keywords.pop("direction") == "minimize" else -1, keywords.pop("optimum")
    keywords["budget"] = budget or keywords.get("budget")
    journal = path.with_suffix(".db") if path and isinstance(case.source, Path) else None
    try:
        if path:
            path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ef.InputError(
            f"cannot keep runs in {path and path.parent}: {error.strerror}"
        ) from None
    optimize = ef.minimize if sign > 0 else ef.maximize
    history = optimize(
        objective, space, algorithm=recipe, seed=seed, journal=journal, **keywords
    ).history
    best = np.minimum.accumulate(
        np.where(history.violation == 0, sign * (history.fun - optimum), np.inf)
    )
    (gains,) = np.nonzero(best < np.append(np.inf, best[:-1]))
    target = None if keywords["target"] is None else sign * (keywords["target"] - optimum)
    trace = Trace((gains + 1).tolist(), best[gains].tolist(), len(history), target, sign)
    if path:  # whole or not at all
        path.with_suffix(".part").write_text(json.dumps(attrs.asdict(trace)))
        path.with_suffix(".part").replace(path)
    return trace
