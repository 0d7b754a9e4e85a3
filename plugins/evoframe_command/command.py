"""The `command` objective."""

import functools
import hashlib
import logging
import os
import shutil
import tempfile
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

import attrs
import numpy as np

import evoframe as ef
from evoframe_command.launch import launch
from evoframe_command.observations import Observations
from evoframe_command.readings import Reading, inside
from evoframe_command.templates import Template
from evoframe_fit import Day, Metric, Score, TableFormat, period_rows, read_table

_log = logging.getLogger("evoframe")


@attrs.frozen(kw_only=True, slots=False)
class Command(TableFormat):
    """Run a program, each time in a folder of its own, and read the result from what it writes.

    run: the program and its arguments, which may hold {{name}}. No shell reads them.
    files: files, folders or patterns to copy into the folder.
    templates: each file to write there, and its template.
    output: where the value is, as { file, and pattern, key or column }; or the simulated series.
    constraints: where constraints are, in the same form.
    residuals: where residuals are, in the same form.
    observed: numbers, or a column of `data`, to score the simulated series against.
    data: the table of observations.
    date: its column of dates, to match with the column `date` of `output` rather than by row.
    calibration: the first and last date to score.
    weights: its column of weights.
    metric: how to score the series.
    timeout: seconds, after which the program and all that it started are killed.
    retries: how often to repeat a failed run.
    give_up_after: stop if the first so many evaluations all fail.
    keep: which folders to keep.
    folder: where the folders go.
    home: the folder that `run`, `files` and `templates` start from.
    """

    run: tuple[str, ...]
    files: tuple[str, ...] = ()
    templates: Mapping[str, str] = attrs.Factory(dict)
    output: Reading | None = None
    constraints: Reading | tuple[Reading, ...] = ()
    residuals: Reading | None = None
    observed: str | tuple[float, ...] | None = None
    data: Path | None = None
    date: str | None = None
    calibration: tuple[Day, Day] | None = None
    weights: str | None = None
    metric: Metric = "sse"
    timeout: float | None = attrs.field(default=None, validator=ef.between(1e-3, 1e9))
    retries: int = attrs.field(default=0, validator=ef.between(0, 100))
    give_up_after: int = attrs.field(default=10, validator=ef.between(1))
    keep: Literal["failed", "all"] = "failed"
    folder: Path = Path("runs")
    home: Path = Path()

    def __attrs_post_init__(self) -> None:
        if not self.run:
            raise ef.InputError("run must name a program")
        if isinstance(self.observed, str) != (self.data is not None):
            raise ef.InputError("observed is either a column of data, or a list of numbers")
        if (self.date is None) != (self._output.date is None):
            raise ef.InputError("to match by date, both date and output.date must name a column")
        if (self.date or self.weights) and self.data is None:
            raise ef.InputError("date and weights name columns of data, which is missing")
        if self.calibration and not self.date:
            raise ef.InputError("calibration needs date")
        if self.observed is None and self.metric != "sse":
            raise ef.InputError("metric needs observed")

    @property
    def direction(self) -> str | None:
        return self._observations.score.direction if self._observations else None

    @property
    def provides(self) -> tuple[str, ...]:
        scored = self._observations.score.provides if self._observations else ()
        return ("constraints", *scored, *["residuals"] * bool(self.residuals))

    @property
    def fingerprint(self) -> dict[str, str]:
        code = hashlib.sha256()
        program = Path(self.home, self.run[0])  # one that is installed elsewhere is not the study's
        own = [] if Path(self.run[0]).is_absolute() or not program.is_file() else [program]
        for source in [*own, *self._copies.values()]:
            for path in [source] if source.is_file() else sorted(source.rglob("*")):
                if path.is_file() and "__pycache__" not in path.parts:
                    with path.open("rb") as file:
                        code.update(hashlib.file_digest(file, "sha256").digest())
        code.update(ascii({name: each.text for name, each in self._templates.items()}).encode())
        return {
            "run": " ".join(self.run),
            "output": str(
                [(each.file, each.pattern, each.key, each.column) for each in self._readings]
            ),
            "observed": self._observations.score.digest if self._observations else "",
            "code": code.hexdigest()[:16],
        }

    def check(self, space: ef.Space) -> None:
        for name in (each.file for each in self._readings if each.file in self._templates):
            raise ef.InputError(f'"{name}" is both written from a template and read as a result')
        templates = [*self._templates.values(), *self._arguments]
        used = {name for template in templates for name in template.check(space)}
        if unused := [name for name in space.names if name not in used]:
            message = f"no template or argument holds {', '.join(unused)}"
            warnings.warn(message, ef.EvoframeWarning, stacklevel=2)
        program = self._program(self.home)
        if "{{" not in program and not shutil.which(program) and self.run[0] not in self._templates:
            state = "is not executable" if Path(program).exists() else "was not found"
            raise ef.InputError(f'run: the program "{self.run[0]}" {state}')

    def evaluate(self, batch: ef.Batch) -> list[ef.Outcome]:
        return [self._trial(trial, batch.space) for trial in batch]

    def _trial(self, trial: ef.Trial, space: ef.Space) -> ef.Outcome:
        for attempts_left in range(self.retries, -1, -1):
            folder = self._prepare(trial.id)
            try:
                for name, template in self._templates.items():
                    template.write(folder / name, trial.params, space)
                arguments = [each.fill(trial.params, space) for each in self._arguments]
                launch([self._program(folder, arguments[0]), *arguments[1:]], folder, self.timeout)
                outcome = self._read(folder, trial.needs)
            except ef.InputError as error:
                reason = f"{error} (see {folder})"
                (folder / "failure.txt").write_text(
                    f"{error}\n{trial.params}\n", "utf-8", "replace"
                )
                _log.warning(
                    "Trial %d failed: %s%s",
                    trial.id,
                    reason,
                    ". Trying again." * bool(attempts_left),
                )
            else:
                if self.keep == "failed":
                    shutil.rmtree(folder, ignore_errors=True)
                return outcome
        return ef.Outcome(failure=reason)

    def _prepare(self, trial: int) -> Path:
        """A new folder, even for a trial that ran before, so that no output in it can be stale."""
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            folder = Path(tempfile.mkdtemp(prefix=f"{trial:06}-", dir=self.folder)).absolute()
            for name in [*self._copies, *self._templates]:
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
            for name, source in self._copies.items():
                if source.is_dir():
                    shutil.copytree(source, folder / name, dirs_exist_ok=True)
                else:
                    shutil.copy(source, folder / name)
            for name in [*(reading.file for reading in self._readings), *self._templates]:
                (folder / name).unlink(missing_ok=True)
        except OSError as error:  # the trial is not to blame, so it stays pending
            raise ef.EvoframeError(f"cannot prepare a folder in {self.folder}: {error}") from None
        return folder

    def _read(self, folder: Path, needs: frozenset[str]) -> ef.Outcome:
        constraints = [each.series(folder) for each in self._constraints]
        residuals = self.residuals.series(folder) if self.residuals else None
        if self._observations:
            outcome = self._observations.score(
                self._observations.matched(self._output, folder), needs
            )
        elif self.output is None and residuals is not None:
            outcome = ef.Outcome(residuals @ residuals, residuals)
        else:
            outcome = ef.Outcome(self._output.last(folder), residuals)
        if not np.isfinite(np.asarray(outcome.value)):
            raise ef.InputError(f"{self._output.file} gives the value {outcome.value}")
        return attrs.evolve(
            outcome, constraints=np.concatenate(constraints) if constraints else None
        )

    def _program(self, folder: Path, name: str | None = None) -> str:
        """The program in that folder, else beside the study, else as the system would find it."""
        name = name or self.run[0]
        for path in (
            Path(folder, name.replace("\\", "/")),
            Path(self.home, name.replace("\\", "/")),
        ):
            if path.is_file() and (os.access(path, os.X_OK) or not shutil.which(name)):
                return str(path.absolute())
        return name

    @property
    def _output(self) -> Reading:
        return self.output or Reading()

    @property
    def _constraints(self) -> tuple[Reading, ...]:
        return (self.constraints,) if isinstance(self.constraints, Reading) else self.constraints

    @property
    def _readings(self) -> list[Reading]:
        return [self._output, *self._constraints, *filter(None, [self.residuals])]

    @functools.cached_property
    def _arguments(self) -> list[Template]:
        return [Template(argument, "run") for argument in self.run]

    @functools.cached_property
    def _templates(self) -> dict[str, Template]:
        place = ef.Place(keys=("templates",), folder=self.home)
        return {
            inside(name): Template.read(place.path(path)) for name, path in self.templates.items()
        }

    @functools.cached_property
    def _copies(self) -> dict[str, Path]:
        """What to copy, by its name in the folder. What lies outside `home` goes to the top."""
        copies, home = {}, Path(os.path.abspath(self.home))
        for written in self.files:
            path = Path(os.path.abspath(ef.Place(keys=("files",), folder=home).path(written)))
            sources = [path] if path.exists() else sorted(path.parent.glob(path.name))
            if not sources:
                raise ef.InputError(f'files: there is no "{written}" in {home}')
            for source in sources:
                if Path(os.path.abspath(self.folder)).is_relative_to(source):
                    raise ef.InputError(f'files: "{written}" holds the evaluations\' own folders')
                name: Any = source.relative_to(home) if source.is_relative_to(home) else source.name
                copies[str(name)] = source
        return copies

    @functools.cached_property
    def _observations(self) -> Observations | None:
        if self.data is None or not isinstance(self.observed, str):
            values = np.array(self.observed or (), float)
            return Observations(values, Score(self.metric, values)) if values.size else None
        table = read_table(self.data, [self.observed, *filter(None, [self.date])], self)
        dates = table.dates(self.date, distinct=True) if self.date else None
        rows = slice(None) if dates is None else period_rows(dates, self.calibration, "calibration")
        score = Score.of(self.metric, table, self.observed, self.weights, rows)
        values = table.numbers(self.observed, gaps=True)[rows]
        return Observations(values, score, None if dates is None else dates[rows])
