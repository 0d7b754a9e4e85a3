import os
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import evoframe as ef
from support import assert_same_history, bowl, is_gone, lines, run_json, wait_until

SQUARE = [(0, 1)] * 2
SMALL = {"algorithm": {"extends": "ghaga", "population": 10}, "budget": 40, "seed": 1, "batch": 2}


def test_a_lambda_in_two_workers_gives_the_history_of_one():
    alone = ef.minimize(bowl, SQUARE, **SMALL)
    assert_same_history(
        alone, ef.minimize(lambda x: np.sum((x - 0.3) ** 2), SQUARE, workers=2, **SMALL)
    )
    with ThreadPoolExecutor(3) as threads:
        assert_same_history(alone, ef.minimize(bowl, SQUARE, executor=threads, **SMALL))
        matrix = ef.minimize(
            lambda x: ((x - 0.3) ** 2).sum(axis=1),
            SQUARE,
            executor=threads,
            vectorized=True,
            **SMALL,
        )
    assert_same_history(alone, matrix)


def test_a_worker_that_dies_costs_one_trial():
    fatal = ef.minimize(bowl, SQUARE, **SMALL).history.x[3]
    result = ef.minimize(
        lambda x: os._exit(9) if (x == fatal).all() else x[0], SQUARE, workers=2, **SMALL
    )
    assert [i for i, reason in enumerate(result.history.failure) if reason] == [3]
    assert result.nfev == 40


@pytest.mark.parametrize("threads", [False, True])
def test_a_time_limit_fails_one_trial(threads):
    slow = ef.minimize(bowl, SQUARE, **SMALL).history.x[3]
    with ThreadPoolExecutor(2) as pool:
        result = ef.minimize(
            lambda x: time.sleep(30) if (x == slow).all() else x[0],
            SQUARE, timeout=1, executor=pool if threads else None, **SMALL,
        )  # fmt: skip
    assert [i for i, reason in enumerate(result.history.failure) if reason] == [3]


def test_each_result_is_journalled_as_it_arrives(tmp_path):
    first = threading.Lock()

    def straggler(x):
        if first.acquire(blocking=False):
            wait_until(lambda: ef.Optimizer.attach(tmp_path / "j.db").result.nfev == 9)
        return bowl(x)

    with ThreadPoolExecutor(2) as threads:
        result = ef.minimize(
            straggler, SQUARE, executor=threads, journal=tmp_path / "j.db", **SMALL
        )
    assert result.nfev == 40


def test_an_exception_waits_for_the_evaluations_under_way(tmp_path):
    def fragile(x):
        try:
            os.mkdir(tmp_path / "first")
        except FileExistsError:
            os.mkdir(tmp_path / "second")
            raise KeyError("in the model") from None
        while not (tmp_path / "second").exists():
            time.sleep(0.01)
        time.sleep(1)
        return 1.0

    with pytest.raises(KeyError, match="in the model"):
        ef.minimize(fragile, SQUARE, workers=2, journal=tmp_path / "j.db", **SMALL)
    assert ef.Optimizer.attach(tmp_path / "j.db").result.nfev == 1


def test_a_dask_cluster_runs_commands_and_survives_a_killed_worker(tmp_path):
    from distributed import Client, LocalCluster

    (tmp_path / "model.py").write_text(f"""
import os, sys
try:
    os.mkdir({str(tmp_path / "killed")!r})
    os.kill(os.getppid(), 9)  # the Dask worker that started this program
except FileExistsError:
    print(os.getppid(), file=open({str(tmp_path / "workers")!r}, "a"))
    print(sys.argv[1])
""")
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with LocalCluster(
        host="127.0.0.1", scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}, **options
    ) as cluster:
        (tmp_path / "study.toml").write_text(f"""
variables.k = [0, 1]
objective = {{ use = "command", run = ['{sys.executable}', "model.py", "{{{{k}}}}"], files = ["model.py"] }}
algorithm.extends = "gga"
run = {{ budget = 12, executor = {{ use = "dask", address = "{cluster.scheduler_address}" }} }}
""")
        assert run_json(tmp_path / "study.toml")["nfev"] == 12
        with Client(cluster) as client:
            result = ef.minimize(lambda x: np.sum((x - 0.3) ** 2), SQUARE, executor=client, **SMALL)
    assert_same_history(result, ef.minimize(bowl, SQUARE, **SMALL))
    history = ef.Optimizer.attach(tmp_path / "study.db").result.history
    np.testing.assert_array_equal(history.fun, history.x[:, 0])
    assert (tmp_path / "killed").exists()
    assert str(os.getpid()) not in lines(tmp_path / "workers")


def test_an_exception_that_cannot_be_pickled_still_arrives():
    class Unstable(Exception):
        def __init__(self, step, cell):
            super().__init__(f"step {step}, cell {cell}")

    def fragile(x):
        raise Unstable(3, 4)

    with pytest.raises(RuntimeError, match="Unstable: step 3"):
        ef.minimize(fragile, SQUARE, workers=2, **SMALL)


def test_programs_on_a_users_executor_end_with_the_run(tmp_path):
    script = "import os, sys, time; open(sys.argv[1], 'w').write(str(os.getpid())); time.sleep(600)"
    table = {
        "use": "command",
        "run": [sys.executable, "-c", script, str(tmp_path / "pid"), "{{x0}}"],
    }
    objective = ef.build(ef.Objective, table, ef.Place(folder=tmp_path))
    with ThreadPoolExecutor(1) as threads:
        ef.minimize(objective, [(0, 1)], executor=threads, timeout=2, budget=1)
    wait_until(lambda: is_gone(lines(tmp_path / "pid")[0]))
