"""A study file: the variables, the objective, the recipe and the terms of a run."""

import os
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Literal

import attrs

import evoframe as ef
from evoframe_study import journals

_TABLES = ("variables", "objective", "algorithm", "run")


@attrs.frozen
class _RunTable:
    direction: Literal["minimize", "maximize"] | None = None
    budget: int | None = attrs.field(default=None, validator=ef.between(1))
    seed: int | None = attrs.field(default=None, validator=ef.between(0))
    target: float | None = None
    x0: Any = None
    noisy: bool = False
    batch: int | None = attrs.field(default=None, validator=ef.between(1))
    horizon: int | None = attrs.field(default=None, validator=ef.between(1))
    journal: Path | None = None
    workers: int | None = attrs.field(default=None, validator=ef.between(1))
    executor: ef.Executor | None = None
    timeout: float | None = attrs.field(default=None, validator=ef.between(1e-6))
    on_error: Literal["raise", "continue"] = "raise"
    progress: bool | None = None


@attrs.frozen
class Study:
    """A checked study. `objective` is None if it is driven by ask and tell alone."""

    path: Path
    space: ef.Space
    objective: Any
    algorithm: ef.Algorithm
    direction: str
    journal: Path
    terms: _RunTable

    def run(self, **changes: Any) -> ef.Result:
        """Run or resume the study. `changes` replace keywords of `minimize`."""
        if self.objective is None:
            raise ef.InputError(f"{self.path} has no [objective]: add one, or use ask and tell")
        keywords: dict[str, Any] = attrs.asdict(self.terms, recurse=False) | {
            "journal": self.journal
        }
        del keywords["direction"]
        keywords |= {"algorithm": self.algorithm, **changes}
        optimize = ef.minimize if self.direction == "minimize" else ef.maximize
        if keywords["journal"] is None:
            return optimize(self.objective, self.space, **keywords)
        with journals.attended(keywords["journal"], getattr(self.objective, "fingerprint", None)):
            return optimize(self.objective, self.space, **keywords)

    def recorded(self) -> ef.Result:
        """The result in the journal, which must be that of this objective and these variables."""
        journal = ef.Journal(self.journal, create=False)
        result, theirs = ef.Optimizer.attach(journal).result, journal.settings["objective"]
        ours = getattr(self.objective, "fingerprint", None)
        if result.history.space.names != self.space.names or (ours and theirs and ours != theirs):
            raise ef.InputError(
                f"{self.path} has changed since its journal was written: run it again"
            )
        return result

    def start_afresh(self) -> Path | None:
        """Move the journal aside, and return where it is now."""
        return journals.move_aside(self.journal)

    def accept_objective(self) -> None:
        """Vouch that the objective, though edited, still gives the values in the journal."""
        journals.accept(self.journal, getattr(self.objective, "fingerprint", None))

    def optimizer(self, *, reoffer: bool = True) -> ef.Optimizer:
        """Open the study's journal for ask and tell."""
        terms, journal = self.terms, ef.Journal(self.journal)
        return ef.Optimizer(
            self.space,
            algorithm=self.algorithm,
            direction=self.direction,
            batch=terms.batch or (None if journal.settings else terms.workers),
            journal=journal,
            fingerprint=getattr(self.objective, "fingerprint", None),
            reoffer=reoffer,
            **{
                key: getattr(terms, key)
                for key in ("budget", "seed", "target", "x0", "noisy", "horizon")
            },
        )


def load_study(path: str | os.PathLike[str], overrides: Iterable[str] = ()) -> Study:
    """Read and check a study file. Each override is a text such as "run.seed=2"."""
    document, place = _read(path, overrides)
    terms = _terms(document, place)
    objective: Any = None
    if "objective" in document:
        objective = ef.build(ef.Objective, document["objective"], place / "objective")
    variables = ef.build(dict[str, Any], document.get("variables", {}), place / "variables")
    with (place / "objective").blame():
        own, direction = getattr(objective, "space", None), getattr(objective, "direction", None)
    with (place / "variables").blame():
        space = ef.Space(variables if own is None else _narrowed(ef.Space(own), variables))
    algorithm = ef.resolve(document.get("algorithm", "auto"), place / "algorithm")
    with (place / "objective").blame():
        if hasattr(objective, "check"):
            objective.check(space)
    with (place / "run").blame():
        if terms.x0 is not None:
            space.point(terms.x0, "x0")
        if direction and terms.direction not in (None, direction):
            raise ef.InputError(f"this objective is one to {direction}: leave the direction out")
    direction = direction or terms.direction or "minimize"
    return Study(Path(path), space, objective, algorithm, direction, _journal(path, terms), terms)


def journal_path(path: str | os.PathLike[str]) -> Path:
    """Where a study keeps its journal, without loading the rest. A journal stands for itself."""
    if Path(path).suffix == ".db":
        return Path(path)
    return _journal(path, _terms(*_read(path, ())))


def _read(
    path: str | os.PathLike[str], overrides: Iterable[str]
) -> tuple[dict[str, Any], ef.Place]:
    document, place = ef.read_toml(path)
    if isinstance(run := document.get("run"), dict) and "algorithm" in run:
        if "algorithm" in document:
            raise (place / "run" / "algorithm").error("the study has an [algorithm] table already")
        document["algorithm"] = run.pop("algorithm")
    for override in overrides:
        _override(document, override)
    run, objective = document.get("run"), document.get("objective")
    if isinstance(run, dict) and "vectorized" in run and isinstance(objective, dict):
        objective["vectorized"] = run.pop("vectorized")  # it says how to call a Python function
    for key in document:
        if key not in _TABLES:
            misplaced = key in attrs.fields_dict(_RunTable)
            raise place.error(
                f'"{key}" belongs under [run]' if misplaced else ef.unknown("table", key, _TABLES)
            )
    return document, place


def _terms(document: dict[str, Any], place: ef.Place) -> _RunTable:
    terms: _RunTable = ef.build(_RunTable, document.get("run", {}), place / "run")
    return terms


def _journal(path: str | os.PathLike[str], terms: _RunTable) -> Path:
    return terms.journal or Path(path).with_suffix(".db")


def _override(document: dict[str, Any], override: str) -> None:
    dotted, equals, text = override.partition("=")
    *parents, key = dotted.strip().split(".")
    if not equals or not key:
        raise ef.InputError(f'--set takes KEY=VALUE, as in run.seed=2, not "{override}"')
    table: Any = document
    for parent in parents:
        if isinstance(name := table.setdefault(parent, {}), str):
            table[parent] = {"extends" if parent == "algorithm" else "use": name}
        if not isinstance(table := table[parent], dict):
            raise ef.InputError(f'--set {dotted}: "{parent}" is not a table')
    try:
        table[key] = tomllib.loads(f"value = {text}")["value"]
    except (tomllib.TOMLDecodeError, RecursionError):  # a bare word is text
        table[key] = text.strip()


def _narrowed(own: ef.Space, variables: Mapping[str, Any]) -> dict[str, Any]:
    for name in variables:
        if name not in own.variables:
            raise ef.InputError(f"the objective has {ef.unknown('variable', name, own.names)}")
    return {**own.variables, **variables}
