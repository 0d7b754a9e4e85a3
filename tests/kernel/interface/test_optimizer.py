import numpy as np
import pytest

import evoframe as ef
from support import bowl

GA = {"extends": "gga", "population": 25}


def ga(**keywords):
    return ef.Optimizer([(0, 1)] * 3, **{"algorithm": GA, "budget": 200, "seed": 1} | keywords)


def values(batch):
    return [bowl(x) for x in batch.x]


def test_a_population_may_be_asked_in_portions():
    optimizer = ga()
    batch = optimizer.ask(12)
    optimizer.tell(batch, values(batch))
    rest = optimizer.ask()
    assert [trial.id for trial in rest] == list(range(12, 25))
    assert not optimizer.ask()
    assert list(optimizer.pending.ids) == list(rest.ids)
    assert not optimizer.done


def test_the_order_of_tells_does_not_change_the_next_batch():
    batches = []
    for step in (1, -1):
        optimizer = ga(algorithm={**GA, "population": 4})
        for trial in list(optimizer.ask())[::step]:
            optimizer.tell(trial.id, bowl(trial.x))
        batches.append(optimizer.ask().x)
    np.testing.assert_array_equal(*batches)


def test_a_repeated_tell_counts_once_and_a_different_one_is_refused():
    optimizer = ga()
    first, second = optimizer.ask(2)
    optimizer.tell(first, 1.0)
    optimizer.tell(first, 1.0)
    with pytest.raises(ValueError, match="conflict"):
        optimizer.tell([second, first], [0.5, 2.0])
    with pytest.raises(ValueError, match="conflict"):
        optimizer.tell([second, second], [0.5, 2.0])
    assert (optimizer.result.nfev, optimizer.result.fun) == (1, 1.0)


def test_a_single_point_is_still_a_matrix():
    optimizer = ga(algorithm="nelder-mead")
    for _ in range(10):
        batch = optimizer.ask(1)
        assert batch.x.shape == (1, 3)
        optimizer.tell(batch, values(batch))


@pytest.mark.parametrize("trial", [1, 99, -1, "0", 0.0, True])
def test_an_unknown_id_is_refused(trial):
    optimizer = ga()
    optimizer.ask(1)
    with pytest.raises(ef.InputError):
        optimizer.tell(trial, 1.0)
    assert (list(optimizer.pending.ids), optimizer.result.nfev) == ([0], 0)


@pytest.mark.parametrize(
    "told", [None, "1.5", [1.0], [1, 2, 3], [[1, 2], [3, 4]], [1, None], [1j, 2]]
)
def test_a_malformed_outcome_is_refused(told):
    optimizer = ga()
    batch = optimizer.ask(2)
    with pytest.raises(ef.InputError):
        optimizer.tell(batch, told)
    assert len(optimizer.pending) == 2


def test_nan_and_infinity_are_failures():
    optimizer = ga()
    optimizer.tell(optimizer.ask(3), [np.nan, 3, np.inf])
    optimizer.fail(optimizer.ask(1)[0], "no licence")
    result = optimizer.result
    assert result.fun == 3
    assert list(result.history.failure) == [
        "the value is nan",
        None,
        "the value is inf",
        "no licence",
    ]


def test_feasible_then_infeasible_then_failed():
    optimizer = ga()
    told = [np.nan, ef.Outcome(0, constraints=[2, -5]), ef.Outcome(9, constraints=[0.5, 0.5])]
    optimizer.tell(optimizer.ask(3), told)
    assert (optimizer.result.fun, optimizer.result.success) == (9, False)
    assert "no point is feasible" in optimizer.result.message
    optimizer.tell(optimizer.ask(2), ef.Outcome([50, 60], constraints=[[0, -1], [-1, -1]]))
    assert (optimizer.result.fun, optimizer.result.success) == (50, True)


def test_an_added_point_is_free_can_be_best_and_joins_the_population():
    seen = []

    def watch(population, context):
        seen.append(population.best())
        return population

    optimizer = ga(algorithm={"population": 5, "operators": [watch, "gaussian-mutation"]}, budget=8)
    optimizer.add([0.3, 0.3, 0.3], 0.0)
    optimizer.add([0.3, 0.3, 0.3], 0.0)
    with pytest.raises(ValueError, match="conflict"):
        optimizer.add([0.3, 0.3, 0.3], 1.0)
    while batch := optimizer.ask():
        optimizer.tell(batch, values(batch))
    result = optimizer.result
    assert (result.nfev, result.fun, len(result.history)) == (8, 0.0, 9)
    assert result.history.part[0] == "added"
    assert seen[0].values == [0.0]


def test_a_needed_detail_must_be_told():
    class Needy:
        needs = ("gradient",)

        def __call__(self, start, context):
            yield from context.evaluate(start.points / 2, needs="gradient")

    optimizer = ga(algorithm={"local_search": Needy()})
    (trial,) = optimizer.ask()
    assert trial.needs == {"gradient"}
    with pytest.raises(ValueError, match="needs the gradient"):
        optimizer.tell(trial, 1.0)
    with pytest.raises(ValueError, match="length 3"):
        optimizer.tell(trial, ef.Outcome(1.0, gradient=[1, 2]))
    optimizer.tell(trial, ef.Outcome(1.0, gradient=[1, 2, 3]))
    assert optimizer.result.nfev == 1


def test_changing_a_batch_does_not_change_the_history():
    optimizer = ga()
    batch = optimizer.ask(2)
    asked = batch.x.copy()
    batch.x[:] = 7
    optimizer.tell(batch, [1, 2])
    np.testing.assert_array_equal(optimizer.result.history.x, asked)


def test_a_search_that_an_error_broke_off_does_not_pass_for_finished():
    optimizer = ga(algorithm={"population": 2, "operators": [lambda population, context: 1 / 0]})
    with pytest.raises(ZeroDivisionError):
        optimizer.tell(optimizer.ask(), [1, 2])
    assert (optimizer.done, optimizer.result.nfev) == (False, 2)
    with pytest.raises(ef.EvoframeError, match="broke the search off"):
        optimizer.ask()
