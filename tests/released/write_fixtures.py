"""Write the files in fixtures/, and what the release itself reads in them.

They are evidence of what users hold, so never write them again to make a test pass. They came from
commit a30e375, installed in an environment of its own and run without PYTHONPATH:

    RELEASED/bin/python tests/released/write_fixtures.py

The study files, their model and their table in fixtures/studies are inputs.
"""

import json
import pickle
import shutil
import subprocess
import sysconfig
import tempfile
import warnings
from pathlib import Path

import numpy as np
from cases import CASES, FIXTURES, MIXED, STUDIES, design, digest, resume, rounding, summary

import evoframe as ef

NETWORK_STUDY = """
[objective]
use = "network"
data = "gaugings.csv"
inputs = ["stage"]
outputs = ["flow"]
log = ["flow"]
hidden = [2]
save = "network.json"

[run]
budget = 200
seed = 1
"""


def open_optimizer(case, path, batch):
    keywords = {"budget": case.budget, "seed": 1, "direction": case.direction}
    return ef.Optimizer(case.space, algorithm=case.algorithm, batch=batch, journal=path, **keywords)


def tell_until(count, optimizer, objective):
    while optimizer.result.nfev < count:
        (trial,) = optimizer.ask(1)
        optimizer.tell(trial, objective(trial.params))


def write_journal(case, path):
    optimizer = open_optimizer(case, path, case.first_batch or case.batch)
    tell_until(case.told // 2, optimizer, case.objective)
    if case.added:
        optimizer.add(case.added, case.objective(case.added))
    if case.first_batch:
        with warnings.catch_warnings(action="ignore", category=ef.EvoframeWarning):
            optimizer = open_optimizer(case, path, case.batch)
    tell_until(case.told, optimizer, case.objective)
    trials = optimizer.ask(3)
    if len(trials) > 1:  # told out of turn, which leaves a gap in the history
        optimizer.tell(trials[1], case.objective(trials[1].params))


def journal_fixture(name, case, scratch):
    path = scratch / f"{name}.db"
    write_journal(case, path)
    shutil.copy(path, FIXTURES / "journals")
    stopped = ef.Optimizer.attach(path)
    report = {"pending": list(stopped.pending.ids), "stopped": summary(stopped.result)}
    continued = resume(case, path, case.objective, case.algorithm)
    assert report["pending"]
    assert continued.nfev == case.budget, (name, continued.message)
    return report | {"continued": summary(continued)}


def evoframe(*arguments, cwd):
    program = Path(sysconfig.get_path("scripts")) / "evoframe"
    return subprocess.check_output([program, *arguments], cwd=cwd, text=True)


def study_fixture(name, scratch):
    study, folder = f"{name}.toml", FIXTURES / "studies"
    evoframe("run", study, "--set", "run.budget=30", cwd=scratch)
    evoframe("ask", study, "-n", "3", cwd=scratch)
    shutil.copy(scratch / f"{name}.db", folder)
    (folder / f"{name}-export.csv").write_text(evoframe("export", study, cwd=scratch))
    return {
        "status": json.loads(evoframe("status", study, "--json", cwd=scratch)),
        "run": json.loads(evoframe("run", study, "--json", cwd=scratch)),
        "continued": summary(ef.Optimizer.attach(scratch / f"{name}.db").result),
    }


def network_fixture(scratch):
    (scratch / "network.toml").write_text(NETWORK_STUDY)
    (scratch / "stages.csv").write_text("stage\n0.75\n1.25\n2.2\n3.3\n")
    evoframe("run", "network.toml", cwd=scratch)
    shutil.copy(scratch / "network.json", FIXTURES)
    printed = evoframe("predict", "network.json", "stages.csv", cwd=scratch)
    (FIXTURES / "network-predictions.csv").write_text(printed)


def pickle_fixture():
    recipe = {"extends": "raga", "population": 16}
    result = ef.minimize(design, MIXED, algorithm=recipe, budget=120, seed=1)
    assert result.history.cycles
    (FIXTURES / "result.pickle").write_bytes(pickle.dumps(result))
    unit = [[0.1, 0.3, 0.5, 0.7], [0.9, 0.8, 0.2, 0.4]]
    return {
        "summary": summary(result),
        "message": result.message,
        "columns": {name: digest(column) for name, column in result.history.columns().items()},
        "unit": unit,
        "from_unit": result.history.space.from_unit(np.array(unit)).tolist(),
    }


def main():
    if "site-packages" not in Path(ef.__file__).parts:
        raise SystemExit(f"{ef.__file__} belongs to a checkout. Use the release's interpreter.")
    warnings.simplefilter("error", ef.EvoframeWarning)
    (FIXTURES / "journals").mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        earlier = shutil.ignore_patterns("*.db")
        shutil.copytree(FIXTURES / "studies", scratch, ignore=earlier, dirs_exist_ok=True)
        network_fixture(scratch)
        reported = {
            "rounding": rounding(),
            "journals": {
                name: journal_fixture(name, case, scratch) for name, case in CASES.items()
            },
            "studies": {name: study_fixture(name, scratch) for name in STUDIES},
            "pickle": pickle_fixture(),
        }
    (FIXTURES / "reported.json").write_text(json.dumps(reported, indent=1) + "\n")


if __name__ == "__main__":
    main()
