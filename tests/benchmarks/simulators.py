"""The speed-up from workers, and the cost of a journal."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from timing import row, seconds  # isort: skip

import evoframe as ef
from evoframe_study import load_study

STUDY = """
objective.use = "hartman6"
algorithm = { extends = "ghaga", restart = true }
run = { budget = 1_000_000, seed = 1 }
"""


def sleeper(x):
    time.sleep(0.05)
    return float(x @ x)


def parallel(workers):
    keywords = {"algorithm": "gga", "budget": 3000, "seed": 1, "batch": 8, "workers": workers}
    with tempfile.TemporaryDirectory() as folder:
        journal = Path(folder, "run.db")
        return seconds(lambda: ef.minimize(sleeper, [(0, 1)] * 10, journal=journal, **keywords))


def journal(evaluations):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "study.toml")
        path.write_text(STUDY)
        study = load_study(path)
        if evaluations:
            study.run(budget=evaluations)
        command = [Path(sys.executable).with_name("evoframe"), "ask", path]
        ask = seconds(lambda: subprocess.run(command, check=True, capture_output=True), 5)
        return ask, seconds(study.optimizer, 3), study.journal.stat().st_size / 1e6


if __name__ == "__main__":
    row("Evaluations", "`evoframe ask`, s", "Resume, s", "File, MB")
    for count in (0, 10_000, 30_000, 100_000):
        row(count, *journal(count))
    if "--journal" not in sys.argv:
        one, eight = parallel(1), parallel(8)
        row("1 worker, s", one, "8 workers, s", eight, "speed-up", one / eight)
