"""Where a run is kept. Ask and tell go through a keeper, and need not know which kind it is."""

import threading
from contextlib import AbstractContextManager

from evoframe.evaluation.ledger import Rows
from evoframe.evaluation.outcomes import Outcomes
from evoframe.evaluation.run import Run
from evoframe.search.encoding import Array


class Keeper:
    """Keeps a run in memory alone, so that there is nothing to save, and only threads share it.

    A change is checked and saved within a `transaction`, and made to the run only afterwards. So
    the run never holds what could not be saved. `JournalKeeper` is the kind that does save.
    """

    def __init__(self, run: Run) -> None:
        self.run = run  #: `refresh` and `transaction` may replace it
        self.lock = threading.RLock()  #: a thread holds it while it uses the run

    def refresh(self) -> None:
        """Bring the run up to date with what others have done."""

    def transaction(self) -> AbstractContextManager[object]:
        """Refresh, and shut others out. What is saved within the block is safe when it ends."""
        return self.lock

    def advance(self) -> None:
        """Let the search go on if it can, and save what it reports."""
        self.run.advance()

    def save_asked(self, rows: range) -> None:
        """These rows are about to be handed out."""

    def save_told(self, rows: Rows, outcomes: Outcomes) -> None:
        """These outcomes are about to be recorded."""

    def save_added(self, x: Array, outcomes: Outcomes) -> None:
        """This point from elsewhere is about to be recorded."""
