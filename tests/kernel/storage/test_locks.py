"""A journal that another program has locked, and the lock that a run holds itself."""

import logging
import os
import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager

import pytest

import evoframe as ef
from evoframe.storage import backlog, database
from evoframe_study.journals import move_aside
from support import ENVIRONMENT, SCRIPTS, Counted, assert_same_history, bowl, lines, wait_until

CUBE = [(0, 1)] * 3
STUDY = """
variables.x = [0, 1]
objective = { use = "python", function = "model.py:model" }
run = { algorithm = "random", budget = 100000, seed = 1 }
"""
MODEL = """
import time
def model(params):
    time.sleep(0.01)
    with open("calls.txt", "a") as log:
        print(params["x"], file=log)
    return params["x"]
"""


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.db"


def run(objective, journal, budget):
    keywords = {"algorithm": "auto", "seed": 1, "horizon": 60}
    return ef.minimize(objective, CUBE, journal=journal, budget=budget, **keywords)


def fitted(x):
    return ef.Outcome(residuals=x - 0.3)


@contextmanager
def unfinished_select(path):
    with closing(sqlite3.connect(path, check_same_thread=False)) as notebook:
        cursor = notebook.execute("SELECT * FROM events")
        cursor.fetchone()
        yield cursor
        cursor.close()


@contextmanager
def unfinished_write(path):
    with closing(sqlite3.connect(path, timeout=60)) as browser:
        browser.execute("BEGIN EXCLUSIVE")
        yield


@pytest.mark.parametrize(
    ("stop", "lock"), [(signal.SIGTERM, unfinished_select), (signal.SIGINT, unfinished_write)]
)
def test_a_run_says_what_it_waits_for_stops_on_a_signal_and_loses_nothing(stop, lock, tmp_path):
    (tmp_path / "study.toml").write_text(STUDY)
    (tmp_path / "model.py").write_text(MODEL)
    calls, said = tmp_path / "calls.txt", tmp_path / "stderr.txt"
    command = [os.path.join(SCRIPTS, "evoframe"), "run", "study.toml"]
    with said.open("w") as stderr:
        process = subprocess.Popen(
            command, cwd=tmp_path, env=ENVIRONMENT, stdout=subprocess.DEVNULL, stderr=stderr
        )
    try:
        wait_until(lambda: len(lines(calls)) > 3)
        with lock(tmp_path / "study.db"):
            wait_until(lambda: "unfinished SELECT" in said.read_text())
            process.send_signal(stop)
            assert process.wait(30) == 128 + stop
    finally:
        process.kill()
    assert "study.db.unsaved" in said.read_text()
    recorded = ef.Optimizer.attach(tmp_path / "study.db").result.history.fun.tolist()
    made = list(map(float, lines(calls)))
    assert recorded in (made, made[:-1])  # the signal may have come within the last call
    assert not (tmp_path / "study.db.unsaved").exists()


def leave_an_overflow(path, monkeypatch, objective):
    """Run to 40 evaluations, of which the last 30 find the journal locked until the end."""
    monkeypatch.setattr(backlog, "WAIT_SECONDS", 0)
    run(objective, path, 10)
    notebook, selects = unfinished_select(path), []

    def locking(x):
        if not selects:
            selects.append(notebook.__enter__())
        return objective(x)

    assert run(locking, path, 40).nfev == 40
    notebook.__exit__(None, None, None)
    return path.with_name("run.db.unsaved")


def test_results_from_a_locked_spell_join_the_journal_once(path, monkeypatch):
    objective = Counted(fitted)
    overflow = leave_an_overflow(path, monkeypatch, objective)
    kept = overflow.read_bytes()
    overflow.write_bytes(kept + b'[1.5, "tell", 9')  # as a kill might leave it
    assert ef.Optimizer.attach(path).result.nfev == 40
    overflow.write_bytes(kept)  # as if killed between the commit and the removal
    assert_same_history(run(objective, path, 60), run(fitted, None, 60))
    assert len(objective.calls) == 60
    assert [each.name for each in path.parent.iterdir()] == ["run.db"]


def test_the_overflow_of_another_journal_is_left_out(path, monkeypatch, caplog):
    leave_an_overflow(path, monkeypatch, fitted)
    path.unlink()
    assert_same_history(run(bowl, path, 10), run(bowl, None, 10))
    assert "does not continue" in caplog.text


def test_starting_afresh_takes_the_overflow_along(path, monkeypatch):
    overflow = leave_an_overflow(path, monkeypatch, fitted)
    with closing(sqlite3.connect(path)) as notebook:
        cursor = notebook.execute("SELECT * FROM events")
        moved = move_aside(path)
        cursor.close()
    assert (ef.Optimizer.attach(moved).result.nfev, overflow.exists()) == (40, False)


def test_a_tell_says_what_it_waits_for(path, monkeypatch):
    monkeypatch.setattr(database, "QUIET_SECONDS", 0)
    optimizer = ef.Optimizer(CUBE, journal=path)
    trials, heard = optimizer.ask(1), []
    with unfinished_select(path) as cursor:
        listener = logging.Handler()
        listener.emit = lambda record: (heard.append(record.getMessage()), cursor.close())
        monkeypatch.setattr(database.log, "handlers", [listener])
        optimizer.tell(trials, 1.0)
    assert "another program has locked" in heard[0]
    assert ef.Optimizer.attach(path).result.fun == 1.0


def test_the_lock_outlasts_an_objective_that_copies_the_folder(path, tmp_path_factory):
    script = f"import evoframe as ef; ef.minimize(sum, {CUBE}, journal='run.db')"
    second_runs = []

    def copying(x):
        shutil.copytree(path.parent, tmp_path_factory.mktemp("copy"), dirs_exist_ok=True)
        command = [sys.executable, "-c", script]
        second_runs.append(subprocess.run(command, cwd=path.parent, capture_output=True, text=True))
        return bowl(x)

    run(copying, path, 1)
    assert "in use by a run that is still going" in second_runs[0].stderr


def test_a_journal_may_have_a_name_like_a_uri(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run(bowl, "file:a.db", 5)
    assert run(bowl, "file:a.db", 9).nfev == 9
    assert [each.name for each in tmp_path.iterdir()] == ["file:a.db"]
