import os
import re
import sys

import numpy as np
import pytest

import evoframe as ef
from evoframe_command.readings import Reading
from support import evoframe, example, is_gone, lines, run_json, wait_until


@pytest.fixture
def fit(tmp_path):
    """Minimise over k with a model that has read `k` from its template."""

    def run(model, budget=3, workers=None, **settings):
        prologue = "import os, subprocess, sys, time\nk = float(open('params.txt').read())\n"
        (tmp_path / "model.py").write_text(f"{prologue}HOME = {str(tmp_path)!r}\n{model}")
        (tmp_path / "params.tpl").write_text("{{k}}")
        table = {
            "use": "command",
            "run": [sys.executable, "-S", "model.py"],
            "files": ["model.py"],
            "templates": {"params.txt": "params.tpl"},
        }
        objective = ef.build(ef.Objective, table | settings, ef.Place(folder=tmp_path))
        optimize = ef.maximize if objective.direction == "maximize" else ef.minimize
        return optimize(
            objective, {"k": (0, 1)}, algorithm="gga", budget=budget, seed=1, workers=workers
        )

    return run


def test_four_workers_each_see_their_own_files(fit, tmp_path):
    result = fit("time.sleep(0.1); print(open('params.txt').read())", budget=12, workers=4)
    np.testing.assert_array_equal(result.history.fun, result.history.x[:, 0])
    assert not list((tmp_path / "runs").iterdir())


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        ("open('out.txt', 'w').write('cost = *****')", 'out.txt has "*****"'),
        ("open('out.txt', 'w').write('nothing')", "out.txt has no match"),
        ("pass", "wrote no out.txt"),
        ("sys.exit('singular matrix')", "exited with 1: singular matrix"),
    ],
)
def test_a_failure_names_its_cause_and_keeps_its_folder(fit, tmp_path, model, reason):
    (tmp_path / "out.txt").write_text("cost = 1")  # stale, and copied along
    result = fit(
        model, files=["model.py", "*.txt"], output={"file": "out.txt", "pattern": r"cost = (\S+)"}
    )
    assert all(reason in each for each in result.history.failure)
    assert len(list(tmp_path.glob("runs/*/stderr.txt"))) == 3


def test_the_run_stops_when_the_first_several_all_fail(fit):
    with pytest.raises(ef.EvoframeError, match=r"first 10 evaluations all failed.*no licence"):
        fit("sys.exit('no licence')", budget=100)


def test_a_retry_counts_and_the_failure_is_logged(fit, caplog):
    result = fit(
        "try: os.mkdir(HOME + '/once')\nexcept OSError: print(k)\nelse: sys.exit('hiccup')",
        retries=1,
    )
    assert (result.nfev, list(result.history.failure)) == (3, [None] * 3)
    assert "hiccup" in caplog.text


def test_a_time_limit_kills_the_whole_tree_and_the_run_goes_on(fit, tmp_path):
    model = """
if not os.path.exists(HOME + '/pids'):
    child = subprocess.Popen([sys.executable, '-c', 'import time; time.sleep(600)'], start_new_session=True)
    print(os.getpid(), child.pid, sep='\\n', file=open(HOME + '/pids', 'w'), flush=True)
    time.sleep(600)
print(k)
"""
    result = fit(model, timeout=2)
    assert "time limit" in result.history.failure[0]
    assert list(result.history.failure[1:]) == [None] * 2
    wait_until(lambda: [is_gone(pid) for pid in lines(tmp_path / "pids")] == [True, True])


def test_without_a_limit_a_slow_run_finishes(fit):
    model = "time.sleep(2 if os.path.basename(os.getcwd()).startswith('000002') else 0.1); print(k)"
    assert list(fit(model).history.failure) == [None] * 3


def test_arguments_never_meet_a_shell(tmp_path):
    text = "a b; touch pwned $(id) `id`"
    table = {
        "use": "command",
        "run": [sys.executable, "-c", "import sys; print(len(sys.argv[1]))", "{{s}}"],
    }
    objective = ef.build(ef.Objective, table, ef.Place(folder=tmp_path))
    assert ef.minimize(objective, {"s": ef.Choice([text])}).fun == len(text)


def test_a_json_result_with_constraints(fit):
    model = """print('log'); print('{"cost": {"total": %r}, "g": [%r, -1]}' % (k, 0.5 - k))"""
    history = fit(model, budget=8, output={"key": "cost.total"}, constraints={"key": "g"}).history
    np.testing.assert_array_equal(history.fun, history.x[:, 0])
    np.testing.assert_array_equal(history.violation, np.maximum(0.5 - history.x[:, 0], 0))


@pytest.mark.parametrize("gap", ["", "NA", "-999"])
def test_a_series_is_matched_by_row_or_by_date(fit, tmp_path, gap):
    (tmp_path / "obs.csv").write_text(f"day,q\n2020-01-01,1\n2020-01-02,{gap}\n2020-01-03,3\n")
    scoring = {"budget": 1, "data": "obs.csv", "observed": "q", "metric": "nse", "missing": -999}
    assert fit("print(1, 9, 4)", **scoring).fun == 0.5
    assert "2 values for 3" in fit("print(1, 9)", **scoring).history.failure[0]
    scoring |= {"date": "day", "output": {"column": "Flow", "date": "Date"}}
    table = "Title\\n Date  Flow\\n31.12.2019 7\\n03.01.2020 0.4D+01\\n01.01.2020 1"
    assert fit(f"print('{table}')", **scoring).fun == 0.5
    assert "no value for 2020-01-01" in fit(f"print('{table[:-14]}')", **scoring).history.failure[0]


@pytest.mark.parametrize(
    ("text", "settings", "expected"),
    [
        ("1.0D+03", {}, 1000),
        ("f = 5\r\nf = -.25E-01\r\n", {"pattern": r"f = (.+)$"}, -0.025),
        ("0.1234-100", {}, 0.1234e-100),
        ("a title\n 1  2.5\n 2  3.5\n", {"column": 2}, 3.5),
        ("cost 1,5", {"decimal": ","}, 1.5),
    ],
)
def test_numbers_as_programs_print_them(tmp_path, text, settings, expected):
    (tmp_path / "out").write_bytes(text.encode())
    assert Reading(file="out", **settings).last(tmp_path) == expected


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"run": ["absent-program"]}, '"absent-program" was not found'),
        ({"run": "python3 model.py"}, "run: expected a list"),
        ({"files": ["absent.dat"]}, 'there is no "absent.dat"'),
        ({"files": ["."]}, "own folders"),
        ({"templates": {"../params.txt": "params.tpl"}}, "inside the folder"),
        ({"output": {"file": os.devnull}}, "inside the folder"),
        ({"output": {"encoding": "utf-9"}}, "no encoding"),
        ({"observed": []}, "observed is empty"),
        ({"templates": {"a": "params.tpl", "./a": "params.tpl"}}, 'two of them write "a"'),
        ({"templates": {"stderr.txt": "params.tpl"}}, "would replace"),
        ({"output": {"pattern": "("}}, "not a regular expression"),
    ],
)
def test_mistakes_are_refused_before_the_run(fit, settings, message):
    with pytest.raises(ef.InputError, match=re.escape(message)):
        fit("print(k)", **settings)


def test_swmm_is_fitted_to_a_peak_and_a_volume(tmp_path):
    study = example("swmm", tmp_path) / "study.toml"
    result = run_json(study)
    assert result["fun"] <= 1e-5
    assert result["params"] == pytest.approx({"impervious": 45, "width": 400}, rel=0.05)
    assert "target" in evoframe("status", study).stdout


def test_a_variable_has_its_narrowest_pest_spelling_in_every_file(fit, tmp_path):
    (tmp_path / "wide.tpl").write_text("ptf ~\n~k                ~")
    (tmp_path / "narrow.tpl").write_text("jtf $\n$K     $")
    templates = {"params.txt": "wide.tpl", "other.txt": "narrow.tpl"}
    history = fit("print(k - float(open('other.txt').read()))", templates=templates).history
    assert list(history.fun) == [0, 0, 0]


def test_an_argument_is_checked_as_a_template_is(fit):
    with pytest.raises(ef.InputError, match=r"run: .*too narrow"):
        fit("", run=[sys.executable, "model.py", "--k={{k:.0f}}"])


def test_with_a_count_a_run_that_stops_early_fails(fit):
    model = "for _ in range(1 if k > 0.5 else 10): print(k - 0.3)"
    history = fit(model, budget=6, residuals={"count": 10}).history
    stopped = history.x[:, 0] > 0.5
    assert 0 < stopped.sum() < 6
    assert all("has 1 numbers, but count is 10" in each for each in history.failure[stopped])
    assert history.fun[~stopped] == pytest.approx(10 * (history.x[~stopped, 0] - 0.3) ** 2)


def test_constraints_whose_lengths_trade_off_stop_the_study(fit):
    model = "print('a=-1 b=-1', 'a=-1' if k > 0.5 else 'b=-1', k)"
    with pytest.raises(ef.EvoframeError, match="Give each its count"):
        fit(model, budget=6, constraints=[{"pattern": r"a=(\S+)"}, {"pattern": r"b=(\S+)"}])


def test_a_gap_in_the_residuals_names_its_row(fit):
    result = fit(r"print('t,r\n1,0.5\n2,NaN\n3,1')", budget=1, residuals={"column": "r"})
    assert 'row 3, column "r": the value is missing' in result.history.failure[0]


def test_residuals_beside_observed_are_said_to_be_unused(fit):
    with pytest.warns(ef.EvoframeWarning, match="residuals is not used"):
        fit("print(k)", budget=1, observed=[1], residuals={})


def command(folder, **settings):
    table = {"use": "command", "run": ["model"]} | settings
    return ef.build(ef.Objective, table, ef.Place(folder=folder))


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ({"output": {"column": 1}}, {"output": {"column": 1, "decimal": ","}}),
        ({"output": {"column": 1}}, {"output": {"column": 1, "missing": -1}}),
        ({"constraints": {"key": "g"}}, {"residuals": {"key": "g"}}),
        ({"run": ["model", "a b"]}, {"run": ["model", "a", "b"]}),
        ({"files": ["a"]}, {"files": ["b"]}),
    ],
)
def test_the_fingerprint_tells_these_apart(tmp_path, first, second):
    for name in "ab":
        (tmp_path / name).write_text("the same")
    assert command(tmp_path, **first).fingerprint != command(tmp_path, **second).fingerprint


def test_the_fingerprint_holds_the_dates_of_the_observations(tmp_path):
    output = {"column": "q", "date": "day"}
    fingerprints = []
    for year in (2020, 2021):
        (tmp_path / "obs.csv").write_text(f"day,q\n{year}-01-01,1\n{year}-01-02,2\n")
        objective = command(tmp_path, data="obs.csv", observed="q", date="day", output=output)
        fingerprints.append(objective.fingerprint)
    assert fingerprints[0] != fingerprints[1]


def test_two_files_cannot_be_copied_to_one_name(tmp_path):
    for name in ("a", "b", "home"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "soil.dat").write_text(name)
    with pytest.raises(ef.InputError, match="would both be copied"):
        _ = command(tmp_path / "home", files=["../a/soil.dat", "../b/soil.dat"]).fingerprint
