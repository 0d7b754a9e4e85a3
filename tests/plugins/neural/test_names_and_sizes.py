"""A network reads weights and columns by name, and keeps within memory."""

import tracemalloc

import attrs
import numpy as np
import pandas as pd
import pytest

import evoframe as ef
from evoframe_neural import layers
from evoframe_neural.objective import NetworkObjective

ROWS = np.random.default_rng(0).random((40, 3))
DETAILS = frozenset(["residuals", "gradient"])


def objective(tmp_path, rows=ROWS, **settings):
    np.savetxt(tmp_path / "d.csv", rows, "%.6f", ",", header="a,b,out", comments="")
    data = str(tmp_path / "d.csv")
    return NetworkObjective(data=data, inputs=("a", "b"), outputs="out", **settings)


def points(network, count=3):
    return np.random.default_rng(1).normal(size=(count, len(network.space)))


def evaluate(network, x, space=None, needs=DETAILS):
    return network.evaluate(ef.Batch(range(len(x)), x, ef.Space(space or network.space), needs))


def params(network):
    return dict(zip(network.space, points(network)[0], strict=True))


def test_weights_are_taken_by_name(tmp_path):
    network = objective(tmp_path)
    given = params(network)
    assert network.network(dict(sorted(given.items()))).weights == tuple(given.values())
    with pytest.raises(ef.InputError, match="21 weights, not 22"):
        network.network(given | {"extra": 1})

    x, space = points(network), dict(sorted(network.space.items()))
    order = [int(name[1:]) for name in space]
    plain, shuffled = evaluate(network, x), evaluate(network, x[:, order], space)
    assert shuffled.value == pytest.approx(plain.value)
    assert shuffled.gradient == pytest.approx(plain.gradient[:, order])


def test_columns_are_taken_by_name_and_masks_are_kept(tmp_path):
    training = objective(tmp_path)
    network = training.network(params(training))
    frame = pd.DataFrame({"b": [0.3], "a": [0.6]})
    expected = network.predict([0.6, 0.3], warn=False)
    assert network.predict(frame, warn=False) == expected
    assert network.predict(frame.iloc[0], warn=False) == expected
    with pytest.warns(ef.EvoframeWarning, match="in that order"):
        network.predict(frame.rename(columns={"a": "A"}), warn=False)
    for rows in (np.ma.masked_less([0.6, 0.3], 0.5), np.array([0.6, 1j])):
        with pytest.raises(ef.InputError):
            network.predict(rows)
    with pytest.raises(ef.InputError, match="21 weights"):
        attrs.evolve(network, weights=(*network.weights, 0)).predict([0.6, 0.3])


def test_paths_may_be_text(tmp_path):
    network = objective(tmp_path, holdout=str(tmp_path / "d.csv"), save=str(tmp_path / "n.json"))
    scores = network.conclude(params(network))
    assert scores["holdout"] == scores["training"]
    assert (tmp_path / "n.json").exists()


@pytest.mark.parametrize("most_signals", [60, 700])
def test_portions_change_nothing(tmp_path, monkeypatch, most_signals):
    network = objective(tmp_path, decay=0.1)

    def everything():
        outcome = evaluate(network, points(network))
        fitted = network.fits(params(network))[0].fitted
        return np.concatenate([outcome.value, outcome.residuals, outcome.gradient, fitted], None)

    whole = everything()
    monkeypatch.setattr(layers, "_MAX_SIGNALS", most_signals)
    assert everything() == pytest.approx(whole)


@pytest.mark.parametrize("hidden", [(2499,), (10,) * 90])
def test_memory_does_not_grow_with_nodes_times_rows(tmp_path, monkeypatch, hidden):
    monkeypatch.setattr(layers, "_MAX_SIGNALS", 2**17)
    network = objective(tmp_path, np.tile(ROWS, (75, 1)), hidden=hidden)
    x, space = points(network, 1), ef.Space(network.space)
    tracemalloc.start()
    try:
        network.evaluate(ef.Batch([0], x, space, DETAILS))
        network.fits(params(network))
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 10e6  # all signals at once would take 20 to 60 MB


def test_residuals_are_not_offered_past_their_limit(tmp_path):
    assert objective(tmp_path, hidden=2499).provides == ("residuals", "gradient")
    assert objective(tmp_path, hidden=2499, decay=0.1).provides == ("gradient",)
