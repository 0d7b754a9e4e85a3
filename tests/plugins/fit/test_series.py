"""What goes into a score is what was meant, and what cannot be scored is said."""

import numpy as np
import pandas as pd
import pytest

import evoframe as ef
from evoframe_fit import Fit, Score

SEEN = np.array([1.0, 2, 4])
LABELLED = pd.Series(SEEN, index=list("abc"))
MASKED = np.ma.masked_equal([1.0, -9999, 4], -9999)


@pytest.mark.parametrize(
    ("observed", "simulated", "weights", "sse"),
    [
        (MASKED, [2, 0, 6], None, 5),
        ([1, np.ma.masked, 4], [2, 0, 6], None, 5),
        (pd.Series([1, None, 4], dtype="Int64"), [2, 0, 6], None, 5),
        (SEEN, MASKED, None, np.nan),
        (SEEN, pd.Series([1, None, 4], dtype="Float64"), None, np.nan),
        (LABELLED, LABELLED[::-1], None, 0),
        (LABELLED[1:], LABELLED + 1, None, 2),
        (LABELLED, [2, 2, 4], pd.Series([0, 0, 7], index=list("cba")), 7),
        (np.uint8([200, 3]), np.uint8([100, 3]), None, 10_000),
        (SEEN[:, None], SEEN + 1, None, 3),
    ],
)
@pytest.mark.filterwarnings(
    "ignore:Warning. converting a masked", "ignore:the sse of q is left out"
)
def test_masks_labels_and_types_keep_their_meaning(observed, simulated, weights, sse):
    assert Score("sse", observed, weights)(simulated).value == pytest.approx(sse, nan_ok=True)
    scores = Fit("q", observed, simulated).scores("sse", weights=weights)
    assert scores.get("sse", np.nan) == pytest.approx(sse, nan_ok=True)


@pytest.mark.parametrize(
    ("metric", "observed", "simulated", "weights", "message"),
    [
        ("sse", SEEN, [2.0], None, "3 observations"),
        ("kge", SEEN, np.ones((3, 1)), None, "3 observations"),
        ("sse", SEEN, 2.0, None, "3 observations"),
        ("mae", SEEN, SEEN + 1j, None, "real and imaginary"),
        ("mae", pd.Series(SEEN + 1j), SEEN, None, "real and imaginary"),
        ("sse", LABELLED, pd.Series(SEEN), None, "to_numpy"),
        ("sse", [1, np.inf, 2], SEEN, None, "observation 2 is infinite"),
        ("sse", SEEN, SEEN, [1, -1, 1], "weight 2 is -1"),
        ("sse", SEEN, SEEN, MASKED, "weight 2 is nan"),
        ("sse", SEEN, SEEN, [1], "1 weights for 3"),
        ("mse", SEEN, SEEN, None, 'no metric "mse"'),
        ("kge", [0.1, 0.2, -0.3], SEEN, None, "mean of 0"),
    ],
)
def test_what_cannot_be_scored_is_refused(metric, observed, simulated, weights, message):
    with pytest.raises(ef.InputError, match=message):
        Score(metric, observed, weights)(simulated)


def test_a_metric_in_capitals_is_that_metric():
    assert Score("RMSE", SEEN)(SEEN + 2).value == 2


def test_a_fit_needs_a_value_for_each_observation():
    with pytest.raises(ef.InputError, match="1 fitted values for 3"):
        Fit("q", SEEN, [1.0])


def test_a_score_that_is_left_out_is_named():
    with pytest.warns(ef.EvoframeWarning, match="nse of q is left out: constant observations"):
        assert Fit("q", np.ones(3), np.zeros(3)).scores("rmse", "nse") == {"rmse": 1}
    with pytest.warns(ef.EvoframeWarning, match="no value for 1 of the observations"):
        assert Fit("q", SEEN, MASKED).scores("rmse") == {}
