"""Ask and tell."""

import contextlib
import functools
import math
import os
import threading
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, Self, TypeVar, cast

import numpy as np

from evoframe import replay, terms
from evoframe.errors import EvoframeError, EvoframeWarning, InputError
from evoframe.gate import Gate
from evoframe.journal import Journal
from evoframe.recipes import Algorithm, resolve
from evoframe.result import Result
from evoframe.run import Run
from evoframe.space import Space
from evoframe.trials import Batch, Outcome, Outcomes, Trial, read_outcomes

JournalLike = str | os.PathLike[str] | Journal
_ALONE = contextlib.nullcontext()
_Method = TypeVar("_Method", bound=Callable[..., Any])


def _locked(method: _Method) -> _Method:
    @functools.wraps(method)
    def one_thread_at_a_time(self: "Optimizer", *arguments: Any, **keywords: Any) -> Any:
        with self._lock:
            return method(self, *arguments, **keywords)

    return cast(_Method, one_thread_at_a_time)


class Optimizer:
    """A search that hands out trials and waits to be told their outcomes, in any order.

    The keywords are those of `minimize`. `fingerprint` describes the objective, so that the journal
    can refuse another one. A reopened optimizer offers its pending trials again, unless `reoffer`
    is false. Threads may share an optimizer, and processes a journal.
    """

    def __init__(
        self,
        space: Any,
        *,
        algorithm: Any = None,
        budget: int | None = None,
        seed: int | None = None,
        direction: str = "minimize",
        target: float | None = None,
        x0: Any = None,
        noisy: bool = False,
        batch: int | None = None,
        horizon: int | None = None,
        journal: JournalLike | None = None,
        fingerprint: Mapping[str, str] | None = None,
        reoffer: bool = True,
    ) -> None:
        self.space, self._lock = Space(space), threading.RLock()
        given = terms.checked(
            self.space,
            budget=budget,
            seed=seed,
            direction=direction,
            target=target,
            x0=x0,
            noisy=noisy,
            batch=batch,
            horizon=horizon,
            objective=dict(fingerprint) if fingerprint else None,
        )
        chosen = None if algorithm is None else resolve(algorithm)
        self._journal = journal if isinstance(journal, Journal | None) else Journal(journal)
        self._algorithm: Algorithm | None
        if self._journal is None:
            self._terms, self._algorithm = terms.fresh(given, chosen, self.space)
            self._run = self._new_run()
        else:
            self._open(self._journal, given, chosen)
        self._again = list(self._run.pending) if reoffer else []

    @classmethod
    def attach(cls, journal: JournalLike) -> Self:
        """Open a journal as it stands, to read it or to tell. No search runs, so it cannot ask."""
        self = cls.__new__(cls)
        opened = journal if isinstance(journal, Journal) else Journal(journal, create=False)
        self._journal, self._terms, self._algorithm, self._again = opened, opened.settings, None, []
        if not self._terms:
            raise InputError(f"{opened.path} holds no run yet")
        self.space, self._lock = Space(self._terms["space"]), threading.RLock()
        self._rebuild(opened)
        return self

    @property
    def budget(self) -> int:
        return int(self._terms["budget"])

    @property
    @_locked
    def done(self) -> bool:
        """Whether the run is over: nothing is pending, and nothing is left to ask."""
        self._look()
        if self._run.started and not self._run.waiting and self._run.ending() is None:
            self._run.step()  # another process has told the batch's last outcome
        return self._run.ending() is not None

    @property
    @_locked
    def pending(self) -> Batch:
        """The trials that were asked but not told."""
        self._look()
        return self._batch(list(self._run.pending))

    @property
    @_locked
    def result(self) -> Result:
        """The best point so far, and the history."""
        self._look()
        gate = self._run.gate
        violation, _, row = gate.best
        nfev = gate.told - gate.added
        message = self._run.ending() or f"unfinished, at {nfev} of {self.budget} evaluations"
        x = None if row < 0 else gate.x[row].copy()
        if x is None and gate.told:
            message += "; every evaluation failed"
        elif x is not None and violation:
            message += f"; no point is feasible, and the least violation is {violation:g}"
        return Result(
            x,
            None if x is None else self.space.params(x),
            math.nan if x is None else float(gate.values[row]),
            nfev,
            violation == 0,
            message,
            self._terms["seed"],
            self._terms["direction"],
            gate.history(),
        )

    @_locked
    def ask(self, n: int | None = None) -> Batch:
        """At most `n` trials, or all that are ready. Empty while the search waits for outcomes."""
        limit = self.budget if n is None else terms.whole("n", n, 0) or 0
        if self._algorithm is None:
            raise EvoframeError("an attached optimizer runs no search, so it cannot ask")
        run = self._run
        if self._journal is None and 0 < len(run.unasked) <= self.budget - run.gate.asked:
            return self._batch(run.offer(limit))
        with _ALONE if self._journal is None else self._turn(self._journal):
            run = self._run
            if not (run.searching or run.pending):
                raise EvoframeError("an error broke the search off. Reopen its journal to go on")
            self._advance()
            again = [row for row in self._again if row in run.pending] if self._again else []
            room = self.budget - run.gate.asked  # below 0 if the budget was lowered since
            again = again[: max(0, len(again) + room)]
            count = max(0, min(limit - len(again), room))
            if self._journal is not None:
                self._journal.write(replay.ask_events(run, run.unasked[:count]))
        rows, self._again = run.offer(count), again[limit:]
        return self._batch([*again[:limit], *rows] if again else rows)

    @_locked
    def tell(self, trial: Trial | int | Batch | Sequence[Trial | int], outcome: Any) -> None:
        """Record the outcome of a trial or id, or one outcome for each trial of a batch.

        Telling the same again changes nothing. A refused call changes nothing either.
        """
        rows, run = _ids(trial), self._run
        simple = isinstance(outcome, float) and self._journal is None and not run.needs
        if simple and len(rows) == 1 and rows[0] in run.pending and math.isfinite(outcome):
            run.gate.record_value(rows[0], float(outcome))
            del run.pending[rows[0]]
        else:
            outcomes = read_outcomes(outcome, len(rows))
            with _ALONE if self._journal is None else self._turn(self._journal):
                rows, outcomes = self._news(rows, outcomes)
                if self._journal is not None:
                    self._journal.write(replay.tell_events(rows, outcomes, self._run.wants))
            self._run.settle(rows, outcomes, self._run.wants)
        if self._journal is None:
            self._advance()
        elif not self._run.waiting:
            with self._turn(self._journal):
                self._advance()

    def fail(self, trial: Trial | int | Batch, reason: str = "no reason given") -> None:
        """Record that a trial gave no value."""
        self.tell(trial, Outcome(failure=str(reason)))

    @_locked
    def add(self, x: Any, outcome: Any) -> None:
        """Hand over a point that was evaluated elsewhere. It costs no budget."""
        point, outcomes = self.space.point(x), read_outcomes(outcome, 1)
        if self._algorithm is None:
            raise EvoframeError("an attached optimizer runs no search, so it cannot add a point")
        with _ALONE if self._journal is None else self._turn(self._journal):
            gate = self._run.gate
            self._check_details(outcomes, needs=())
            row = None if gate.noisy else gate.index.get(point.tobytes())
            if row in self._run.pending:
                raise InputError(f"that point is the pending trial {row}: tell its outcome instead")
            if row is not None and not math.isnan(gate.violations[row]):
                self._check_same(row, gate.values[row], gate.violations[row], outcomes, 0)
                return
            if self._journal is not None:
                self._journal.write([replay.add_event(gate.size, point, outcomes)])
        self._run.add(point, outcomes)

    def _batch(self, rows: Sequence[int]) -> Batch:
        x = self._run.gate.x
        x = x[rows.start : rows.stop].copy() if isinstance(rows, range) else x[rows]
        return Batch(rows, x, self.space, self._run.wants)

    def _advance(self) -> None:
        run = self._run
        if not run.waiting and run.ending() is None:
            run.step()
        if self._journal is not None and run.searching:
            self._note_progress(self._journal)

    def _news(self, rows: Sequence[int], outcomes: Outcomes) -> tuple[Sequence[int], Outcomes]:
        """Leave out what was told before, and refuse what is unknown, conflicting or incomplete."""
        run, gate = self._run, self._run.gate
        distinct = isinstance(rows, range) or len(set(rows)) == len(rows)
        if not (distinct and all(map(run.pending.__contains__, rows))):
            first: dict[int, int] = {}
            for i, row in enumerate(rows):
                if row in first:
                    j = first[row]
                    self._check_same(row, outcomes.values[j], outcomes.violations[j], outcomes, i)
                elif row in run.pending:
                    first[row] = i
                elif 0 <= row < gate.size and not math.isnan(gate.violations[row]):
                    self._check_same(row, gate.values[row], gate.violations[row], outcomes, i)
                else:
                    raise InputError(f"no trial with the id {row} has been asked")
            rows, outcomes = list(first), outcomes.take(list(first.values()))
        self._check_details(outcomes, run.needs)
        return rows, outcomes

    @staticmethod
    def _check_same(row: int, value: float, violation: float, new: Outcomes, i: int) -> None:
        if violation != new.violations[i] or (violation < math.inf and value != new.values[i]):
            raise InputError(
                f"conflict: trial {row} has the value {value} (violation {violation}), "
                f"and cannot also have {new.values[i]} (violation {new.violations[i]})"
            )

    def _check_details(self, outcomes: Outcomes, needs: Any) -> None:
        widths = dict(self._run.gate.widths)
        for name in {*needs, *outcomes.details.keys() & {"gradient"}}:
            for i, array in enumerate(outcomes.details.get(name, [None] * len(outcomes.values))):
                if i in outcomes.reasons or (array is None and name not in needs):
                    continue
                if array is None:
                    raise InputError(f"the algorithm needs the {name}: give Outcome({name}=...)")
                if len(array) != widths.setdefault(name, len(array)):
                    raise InputError(f"expected {name} of length {widths[name]}, not {len(array)}")

    def _new_run(self) -> Run:
        sign = 1 if self._terms["direction"] == "minimize" else -1
        return Run(Gate(self.space, sign, self._terms["noisy"]), self._algorithm, self._terms)

    # The rest keeps the run in step with its journal, which other processes may write to as well.

    def _open(self, journal: Journal, given: terms.Terms, chosen: Algorithm | None) -> None:
        with journal.transaction():
            if not (stored := journal.settings):
                stored, algorithm = terms.fresh(given, chosen, self.space)
                stored |= terms.provenance(algorithm)
                journal.amend(**stored)
            try:
                self._terms, self._algorithm, changes = terms.resumed(given, chosen, stored)
            except InputError as error:
                raise type(error)(f"{journal.path}: {error}") from None
            if changes:
                self._new_epoch(journal, f"{' and '.join(changes)} changed")
            limits = {key: self._terms[key] for key in ("budget", "target", "objective")}
            if any(stored[key] != value for key, value in limits.items()):
                journal.amend(**limits, ended_at=None)
                self._terms["ended_at"] = None
        self._rebuild(journal)  # the long part, so other processes are not kept waiting for it
        with self._turn(journal):
            pass

    def _rebuild(self, journal: Journal) -> None:
        self._run = self._new_run()
        self._replay = replay.Replay(self._run, journal, journal.read(again=True))
        self._departure = self._replay.catch_up()
        if self._algorithm is None and self._terms.get("ended_at") == self._run.gate.asked:
            self._run.ended = self._terms["ended"]

    def _look(self) -> None:
        """Apply what other processes have written."""
        if self._journal is None or not (events := self._journal.read()):
            return
        epoch = self._terms["epoch"]
        if any(event.kind == "settings" for event in events):
            self._terms.update(self._journal.settings)
        if self._algorithm is not None and self._terms["epoch"] == epoch:
            self._replay.receive(events)
            if self._departure is None and self._replay.catch_up() is None:
                return
        self._rebuild(self._journal)

    @contextlib.contextmanager
    def _turn(self, journal: Journal) -> Iterator[None]:
        with journal.transaction():
            self._look()
            if self._departure is not None:
                self._new_epoch(journal, f"the replay diverged at trial {self._departure}")
                self._rebuild(journal)
            if self._run.started:
                self._advance()
            yield

    def _new_epoch(self, journal: Journal, cause: str) -> None:
        assert self._algorithm is not None
        trials = [event.trial for event in journal.read(again=True) if event.trial is not None]
        self._terms |= terms.provenance(self._algorithm)
        self._terms |= {"epoch": self._terms["epoch"] + 1, "first": max(trials, default=-1) + 1}
        self._terms |= {"cause": cause, "ended_at": None}
        journal.amend(**self._terms)
        message = f"{journal.path}: {cause}. Going on from all evaluations so far, as a warm start."
        warnings.warn(message, EvoframeWarning, stacklevel=2)

    def _note_progress(self, journal: Journal) -> None:
        """Record what a reader without the search could not work out."""
        run, recorded = self._run, self._replay.cycles
        if cycles := run.gate.cycles[len(recorded) :]:
            journal.write(map(replay.cycle_event, cycles))
            recorded += cycles
        if (ended := run.ending()) and self._terms.get("ended_at") != run.gate.asked:
            self._terms.update(ended=ended, ended_at=run.gate.asked)
            journal.amend(ended=ended, ended_at=run.gate.asked)


def _ids(trials: Any) -> Sequence[int]:
    if isinstance(trials, Batch):
        return trials.ids
    many = isinstance(trials, list | tuple | range | np.ndarray)
    ids = [each.id if isinstance(each, Trial) else each for each in (trials if many else [trials])]
    if not all(isinstance(each, int | np.integer) and not isinstance(each, bool) for each in ids):
        raise InputError(f"expected a trial, an id or a batch, not {trials!r:.60}")
    return [int(each) for each in ids]
