import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import r2_score
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

from evoframe_neural import NetworkRegressor

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

X = np.random.default_rng(0).random((60, 2))
Y = np.tanh(3 * X[:, 0] - 2 * X[:, 1])


def test_scikit_learns_own_checks():
    results = check_estimator(
        NetworkRegressor((), budget=60, random_state=0),
        on_fail=None,
    )
    assert [each["check_name"] for each in results if each["status"] == "failed"] == []


def test_pipeline_cross_validation_and_grid_search():
    pipeline = make_pipeline(StandardScaler(), NetworkRegressor((2,), budget=300, random_state=0))
    assert np.median(cross_val_score(pipeline, X, Y, cv=3)) > 0.9
    search = GridSearchCV(pipeline, {"networkregressor__budget": [2, 300]}, cv=2).fit(X, Y)
    assert search.best_params_ == {"networkregressor__budget": 300}


def test_data_frames_and_several_outputs():
    frame, targets = pd.DataFrame(X, columns=["t", "p"]), np.column_stack([Y, X[:, 0]])
    model = NetworkRegressor(3, budget=300, random_state=0).fit(frame, targets)
    assert model.score(frame, targets) == pytest.approx(r2_score(targets, model.predict(frame)))
    with pytest.raises(ValueError, match="in that order"):
        model.predict(frame[["p", "t"]])
    frame.loc[4, "p"] = None
    with pytest.raises(ValueError, match='row 4, column "p"'):
        model.fit(frame, Y)
