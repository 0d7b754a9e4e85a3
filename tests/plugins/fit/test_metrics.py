import numpy as np
import pytest
from sklearn import metrics

from evoframe_fit import Score, TableFormat, read_table

RNG = np.random.default_rng(0)
SEEN, MADE, WEIGHTS = RNG.uniform(1, 5, (3, 30))


def kge(seen, made, sample_weight):
    (a, b), (_, c) = np.cov(seen, made, aweights=sample_weight)
    bias = np.average(made, weights=sample_weight) / np.average(seen, weights=sample_weight)
    return 1 - np.linalg.norm([b / np.sqrt(a * c) - 1, np.sqrt(c / a) - 1, bias - 1])


@pytest.mark.parametrize("weights", [None, WEIGHTS])
@pytest.mark.parametrize(
    ("metric", "theirs", "direction"),
    [
        ("rmse", metrics.root_mean_squared_error, "minimize"),
        ("mae", metrics.mean_absolute_error, "minimize"),
        ("nse", metrics.r2_score, "maximize"),
        ("log-nse", lambda *pair, **w: metrics.r2_score(*np.log(pair), **w), "maximize"),
        ("kge", kge, "maximize"),
    ],
)
def test_against_independent_formulas(metric, theirs, direction, weights):
    score = Score(metric, SEEN, weights)
    assert score(MADE).value == pytest.approx(theirs(SEEN, MADE, sample_weight=weights))
    assert score.direction == direction


@pytest.mark.parametrize("metric", ["sse", "rmse", "nse", "log-nse"])
def test_smaller_residuals_mean_a_better_value(metric):
    score = Score(metric, SEEN, WEIGHTS)
    outcome = score(RNG.uniform(1, 5, (9, 30)), {"residuals"})
    signed = outcome.value if score.direction == "minimize" else -outcome.value
    np.testing.assert_array_equal(signed.argsort(), (outcome.residuals**2).sum(axis=1).argsort())


@pytest.mark.parametrize("gap", ["", "NA", "-999"])
def test_a_gap_is_left_out(tmp_path, gap):
    (tmp_path / "d.csv").write_text(f"q\n1\n{gap}\n3\n")
    table = read_table(tmp_path / "d.csv", ["q"], TableFormat(missing=-999))
    assert Score.of("nse", table, "q")(np.array([1.0, 9, 4])).value == 0.5


def test_log_nse_survives_dry_days():
    assert Score("log-nse", np.array([0.0, 1, 2]))(np.array([0.0, 1, 2])).value == 1
