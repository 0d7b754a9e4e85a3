"""Whatever an objective does, the best point is a sound evaluation, or there is a clear error."""

import json
import math
import re
import tempfile
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

import evoframe as ef

SPACE = {"a": (0, 1), "b": (0, 1)}


def errors(params):
    return np.array([params["a"] - 0.3, params["b"] - 0.6, 1.0])


def sound(params):
    return ef.Outcome(residuals=errors(params), constraints=[params["a"] - 2, -1])


def crash(params):
    raise ZeroDivisionError("the model's own")


# Each would beat every sound evaluation, whose sum of squares is at least 1, if it were let in.
FAULTS = {
    "short": lambda p: ef.Outcome(residuals=errors(p)[:2], constraints=[-1, -1]),
    "empty": lambda p: ef.Outcome(residuals=[], constraints=[-1, -1]),
    "long": lambda p: ef.Outcome(residuals=np.zeros(4), constraints=[-1, -1]),
    "few constraints": lambda p: ef.Outcome(residuals=np.zeros(3), constraints=[-1]),
    "nan residual": lambda p: ef.Outcome(residuals=[0, 0, math.nan], constraints=[-1, -1]),
    "nan constraint": lambda p: ef.Outcome(residuals=np.zeros(3), constraints=[math.nan, -1]),
    "minus infinity": lambda p: ef.Outcome(-math.inf),
    "text": lambda p: ef.Outcome("zero"),
    "two values": lambda p: ef.Outcome([0.0, 0.0]),
    "failure": lambda p: ef.Outcome(failure="no licence"),
}
PYTHON_FAULTS = FAULTS | {
    "masked residual": lambda p: ef.Outcome(
        residuals=np.ma.array(np.zeros(3), mask=[0, 0, 1]), constraints=[-1, -1]
    ),
    "masked value": lambda p: np.ma.masked,
    "complex": lambda p: ef.Outcome(residuals=1j * errors(p), constraints=[-1, -1]),
    "none": lambda p: None,
    "dict": lambda p: {"value": 0.0},
    "exception": crash,
}
recipes = st.sampled_from(["auto", "nelder-mead", "de", {"extends": "ghaga", "population": 6}])


def schedules(faults):
    """The faults of the first calls, with None for a sound one.

    A sound call comes before any of another length, or else right after the first. Nothing could
    tell a run in which all have the same wrong length from a sound one.
    """
    calls = st.sampled_from([None, None, None, *sorted(faults)])
    return st.tuples(calls, st.just(None)).flatmap(
        lambda start: st.lists(calls, max_size=20).map(
            lambda rest: dict(enumerate([*start, *rest]))
        )
    )


def assert_sound(result):
    if result.x is not None:
        assert result.fun == pytest.approx(errors(result.params) @ errors(result.params))


@settings(max_examples=120)
@given(
    schedules(PYTHON_FAULTS),
    recipes,
    st.sampled_from(["raise", "continue"]),
    st.lists(st.integers(2, 25), max_size=2),
    st.integers(0, 9),
)
def test_through_minimize_and_a_resume(schedule, recipe, on_error, stops, seed):
    calls = []

    def objective(params):
        calls.append(params)
        return PYTHON_FAULTS.get(schedule.get(len(calls) - 1), sound)(params)

    with tempfile.TemporaryDirectory() as folder:
        keywords = {"algorithm": recipe, "seed": seed, "on_error": on_error, "horizon": 30}
        keywords["journal"] = Path(folder, "run.db") if stops else None
        for budget in [*sorted(stops), 30]:
            try:
                assert_sound(ef.minimize(objective, SPACE, budget=budget, **keywords))
            except (ef.InputError, ZeroDivisionError) as error:
                message = str(error)
            else:
                continue
            assert re.search("residuals|value|constraints|the model's own", message)
            if "as before" in message or "are masked" in message:
                break  # it says to start afresh if the earlier evaluations were the wrong ones


def shell(command, *arguments, **options):
    program = ef.installed().find("command", command).load()
    return CliRunner().invoke(program, list(map(str, arguments)), catch_exceptions=False, **options)


def flags(outcome):
    if outcome.failure:
        return ["--failed", outcome.failure]
    words = [] if outcome.value is None else [str(outcome.value)]
    for name in ("residuals", "constraints"):
        if (numbers := getattr(outcome, name)) is not None:
            words += [f"--{name}", ",".join(map(str, numbers))]
    return words


@settings(max_examples=12)
@given(schedules(FAULTS), st.sampled_from(["auto", "nelder-mead"]), st.booleans())
def test_through_the_shell(schedule, recipe, served):
    with tempfile.TemporaryDirectory() as folder:
        study = Path(folder, "study.toml")
        study.write_text(
            f'algorithm = "{recipe}"\nrun.seed = 1\nvariables = {{ a = [0, 1], b = [0, 1] }}'
        )
        refused = False
        for call in range(12):
            trial = json.loads(shell("ask", study, "--pending").stdout)
            outcome = FAULTS.get(schedule.get(call), sound)(trial["params"])
            if served:
                request = {"tell": trial["id"], "value": outcome.value, "failed": outcome.failure}
                request |= {"residuals": outcome.residuals, "constraints": outcome.constraints}
                line = json.dumps(request, default=list)
                refused |= "error" in json.loads(shell("serve", study, input=line).stdout)
                continue
            try:
                shell("tell", study, trial["id"], *flags(outcome))
            except ef.InputError:
                refused = True
        first_sets_a_wrong_length = schedule.get(0) in ("short", "long", "few constraints")
        if first_sets_a_wrong_length:
            assert refused
        else:
            assert_sound(ef.Optimizer.attach(study.with_suffix(".db")).result)
