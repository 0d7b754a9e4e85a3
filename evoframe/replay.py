"""Turning a run into journal events, and events back into a run."""

import json
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import attrs
import numpy as np

from evoframe.gate import ADDED
from evoframe.journal import Event, Journal
from evoframe.result import Cycle
from evoframe.run import Run
from evoframe.space import Array
from evoframe.trials import DETAILS, Outcomes

_DOUBLES = np.dtype("<f8")


def ask_events(run: Run, rows: range) -> Iterator[Event]:
    gate = run.gate
    note = (
        json.dumps({"needs": sorted(run.needs), "wants": sorted(run.wants)}) if run.wants else None
    )
    return (Event("ask", row, _blob(gate.x[row]), gate.parts[row], note=note) for row in rows)


def tell_events(rows: Sequence[int], outcomes: Outcomes, keep: Iterable[str]) -> Iterator[Event]:
    stored = {*keep, "constraints"}.intersection(outcomes.details)
    for i, (value, violation) in enumerate(
        zip(outcomes.values.tolist(), outcomes.violations.tolist(), strict=True)
    ):
        if i in outcomes.reasons:
            yield Event("tell", rows[i], note=outcomes.reasons[i].encode(errors="replace").decode())
        else:
            arrays = {name: outcomes.details[name][i] for name in stored}
            blobs: Any = {name: _blob(each) for name, each in arrays.items() if each is not None}
            yield Event("tell", rows[i], objectives=f"[{value!r}]", violation=violation, **blobs)


def add_event(row: int, x: Array, outcomes: Outcomes) -> Event:
    return next(tell_events([row], outcomes, DETAILS))._replace(kind="add", x=_blob(x), part=ADDED)


def cycle_event(cycle: Cycle) -> Event:
    return Event("cycle", note=json.dumps(attrs.asdict(cycle), default=np.ndarray.tolist))


def _blob(array: Array) -> bytes:
    return array.astype(_DOUBLES, copy=False).tobytes()


class Replay:
    """Feeds recorded outcomes to a fresh search, and checks that it asks for the recorded points."""

    def __init__(self, run: Run, journal: Journal, events: list[Event]) -> None:
        self.run, self.journal = run, journal
        self.asks: dict[Any, Event] = {}
        self.tells: dict[Any, Event] = {}
        self.adds: dict[Any, Event] = {}
        self.cycles: list[Cycle] = []  # those in the journal
        self._earlier = 0  # how many of them belong to earlier epochs
        self.receive(events)
        self.end = 1 + max([-1, *self.asks, *self.adds])  # the first id that is free
        if run.searching:
            self._restore(run.settings["first"])
            run.gate.cycles = self.cycles[: self._earlier]
        else:
            self._restore(self.end)
            run.gate.cycles = list(self.cycles)

    def receive(self, events: list[Event]) -> None:
        inboxes = {"ask": self.asks, "tell": self.tells, "add": self.adds}
        for event in events:
            if event.kind in inboxes:
                inboxes[event.kind][event.trial] = event
                continue
            note = json.loads(event.note or "{}")
            if event.kind == "cycle":
                arrays = {key: np.array(note[key]) for key in ("low", "high", "ratio")}
                self.cycles.append(Cycle(**note | arrays))
            elif "epoch" in note:
                self._earlier = len(self.cycles)

    def _restore(self, end: int) -> None:
        """Take the trials before `end` as they are recorded, with no search behind them."""
        run, gate = self.run, self.run.gate
        for row in range(end):
            if row in self.adds:
                self._add(self.adds.pop(row))
            elif (ask := self.asks.pop(row, None)) is None:  # proposed, but never asked
                gate.append(np.full((1, gate.x.shape[1]), math.nan), None)
            else:
                gate.append(np.frombuffer(ask.x or b"", _DOUBLES)[None], ask.part)
                gate.index[gate.x[row].tobytes()] = row
                run.pending[row] = None
                gate.asked += 1
                if row not in self.tells and ask.note:
                    note = json.loads(ask.note)
                    run.needs, run.wants = frozenset(note["needs"]), frozenset(note["wants"])
        self._tell()

    def catch_up(self) -> int | None:
        """Apply all received events. Return the first trial at which the search departs, if any."""
        run, gate, asks, adds = self.run, self.run.gate, self.asks, self.adds
        while True:
            while gate.size in adds:
                self._add(adds.pop(gate.size))
            count = 0
            for row in run.unasked:
                if row not in asks:
                    break
                if asks.pop(row).x != _blob(gate.x[row]):
                    return row
                count += 1
            run.offer(count)
            self._tell()
            if not (asks or adds):
                return None
            if run.waiting or run.ended or not run.searching:
                return int(min([*asks, *adds]))
            run.step()

    def _tell(self) -> None:
        run, tells = self.run, self.tells
        for row in [row for row in run.pending if row in tells] if tells else ():
            event = tells.pop(row)
            if event.violation == 0 and not (event.residuals and run.searching):
                run.gate.record_value(row, _value(event))
                del run.pending[row]
            else:
                run.settle([row], self._outcomes(event), DETAILS)

    def _add(self, event: Event) -> None:
        x = np.frombuffer(event.x or b"", _DOUBLES).astype(float)
        self.run.add(x, self._outcomes(event))

    def _outcomes(self, event: Event) -> Outcomes:
        if event.violation is None:
            return Outcomes(np.array([math.nan]), np.array([math.inf]), {0: event.note or ""}, {})
        blobs = (
            self.journal.details(event.residuals) if event.residuals and self.run.searching else ()
        )
        stored = {
            name: blob for name, blob in zip(DETAILS, blobs, strict=False) if blob is not None
        }
        arrays: Any = {name: [np.frombuffer(blob, _DOUBLES)] for name, blob in stored.items()}
        return Outcomes(np.array([_value(event)]), np.array([event.violation]), {}, arrays)


def _value(event: Event) -> float:
    return float((event.objectives or "")[1:-1])
