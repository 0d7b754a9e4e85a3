"""Keeping a run in step with its journal, which other processes may write to as well."""

import contextlib
import threading
import warnings
from collections.abc import Callable, Iterator
from typing import Any

from evoframe.errors import EvoframeWarning
from evoframe.evaluation.keeper import Keeper
from evoframe.evaluation.ledger import Rows
from evoframe.evaluation.outcomes import Outcomes
from evoframe.evaluation.run import Run, RunSettings
from evoframe.evaluation.space import Space
from evoframe.search.encoding import Array
from evoframe.search.slots import Slot
from evoframe.storage import events
from evoframe.storage.journal import Journal
from evoframe.storage.replay import Replay

Settings = dict[str, Any]  #: as the journal stores them


class JournalKeeper(Keeper):
    """Saves each change before the run makes it, and applies those that others have saved.

    Without a `recipe` no search runs, and the run only mirrors the journal. `provenance` gives the
    settings that describe the recipe and the software, should a new epoch have to begin.
    """

    def __init__(
        self,
        journal: Journal,
        settings: Settings,
        space: Space,
        recipe: Slot | None = None,
        provenance: Callable[[], Settings] = dict,
    ) -> None:
        self.lock = threading.RLock()
        self._journal = journal
        self._settings = settings
        self._space = space
        self._recipe = recipe
        self._provenance = provenance
        self._rebuild()

    # Saving

    def save_asked(self, rows: range) -> None:
        self._journal.write(events.ask_events(self.run, rows))

    def save_told(self, rows: Rows, outcomes: Outcomes) -> None:
        self._journal.write(events.tell_events(rows, outcomes, self.run.batch.wants))

    def save_added(self, x: Array, outcomes: Outcomes) -> None:
        self._journal.write([events.add_event(self.run.gate.ledger.size, x, outcomes)])

    def advance(self) -> None:
        """Also save the cycles and the ending, which a reader without the search cannot work out."""
        run = self.run
        run.advance()
        if not run.searching:
            return
        saved = self._replay.cycles
        if unsaved := run.cycles.entries[len(saved) :]:
            self._journal.write(map(events.cycle_event, unsaved))
            saved.extend(unsaved)
        ending = run.ending()
        if ending and self._settings.get("ended_at") != run.gate.asked:
            self._settings.update(ended=ending, ended_at=run.gate.asked)
            self._journal.amend(ended=ending, ended_at=run.gate.asked)

    # Following others

    @contextlib.contextmanager
    def transaction(self) -> Iterator[None]:
        """Shut other writers out, and first catch up with them.

        If the search no longer proposes what the journal holds, a new epoch begins. If others have
        completed the batch, the search goes on.
        """
        with self.lock, self._journal.transaction():
            self.refresh()
            if self._departure is not None:
                cause = f"the replay diverged at trial {self._departure}"
                self._settings = begin_epoch(
                    self._journal, self._settings | self._provenance(), cause
                )
                self._rebuild()
            if self.run.started:
                self.advance()
            yield

    def refresh(self) -> None:
        new = self._journal.read()
        if not new:
            return
        epoch = self._settings["epoch"]
        if any(event.kind == "settings" for event in new):
            self._settings.update(self._journal.settings)
            self.run.settings = RunSettings.among(self._settings)
        if self.run.has_recipe and self._settings["epoch"] == epoch and self._departure is None:
            self._replay.receive(new)
            if self._replay.catch_up() is None:
                return
        self._rebuild()

    def _rebuild(self) -> None:
        """Make the run afresh from the whole journal."""
        settings = self._settings
        self.run = Run(self._space, RunSettings.among(settings), self._recipe)
        self._replay = Replay(self.run, self._journal, settings["first"])
        self._departure = self._replay.catch_up()  # the trial at which the search went its own way
        if not self.run.has_recipe and settings.get("ended_at") == self.run.gate.asked:
            self.run.ended = settings["ended"]


def begin_epoch(journal: Journal, settings: Settings, cause: str) -> Settings:
    """Record that a new search starts from all evaluations so far, and return its settings."""
    trials = [event.trial for event in journal.read(again=True) if event.trial is not None]
    settings = settings | {
        "epoch": settings["epoch"] + 1,
        "first": max(trials, default=-1) + 1,
        "cause": cause,
        "ended_at": None,
    }
    journal.amend(**settings)
    message = f"{journal.path}: {cause}. Going on from all evaluations so far, as a warm start."
    warnings.warn(message, EvoframeWarning, stacklevel=2)
    return settings
