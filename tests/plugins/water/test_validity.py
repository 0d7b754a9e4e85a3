"""Where a water model stops holding, it says so."""

import numpy as np
import pytest
from scipy import stats

import evoframe as ef
from evoframe_water import xinanjiang

FLOOD = "i,q\n1,1\n100,2\n50,20\n1,30\n"
MUSKINGUM = {"use": "muskingum", "inflow": "i", "step": 1}
XINANJIANG = {"use": "xinanjiang", "precipitation": "i", "evaporation": "q"}


def built(tmp_path, text, settings):
    (tmp_path / "d.csv").write_text(text)
    return ef.build(ef.Objective, {"data": tmp_path / "d.csv", "observed": "q"} | settings)


@pytest.mark.parametrize(("settings", "name"), [(MUSKINGUM, "m"), (XINANJIANG, "wm")])
def test_a_variable_that_the_model_lacks_warns(tmp_path, settings, name):
    objective = built(tmp_path, FLOOD, settings)
    with pytest.warns(ef.EvoframeWarning, match=f"does not use {name}"):
        objective.check(ef.Space(objective.space | {name: (1, 2)}))


def test_a_negative_outflow_is_kept_and_warned_of(tmp_path):
    objective = built(tmp_path, FLOOD, MUSKINGUM)
    params = {"K": 9, "x": 0.5}  # C0, C1 and C2 are -0.8, 1 and 0.8
    with pytest.warns(ef.EvoframeWarning, match="negative in 2 of 4 rows, down to -78.2"):
        assert objective.predict(params, tmp_path / "d.csv")["predicted_q"][1] == pytest.approx(
            -78.2
        )
    with pytest.warns(ef.EvoframeWarning, match="negative"):
        objective.conclude(params)


def test_a_negative_storage_has_no_outflow(tmp_path):
    objective = built(tmp_path, "i,q\n0,100\n0,2\n", MUSKINGUM | {"nonlinear": True})
    assert np.isnan(objective.fits({"K": 0.1, "x": 0, "m": 0.5})[0].fitted[1])


def test_a_flood_whose_dates_skip_warns(tmp_path):
    days = "".join(f"2020-01-0{day},1,1\n" for day in (1, 2, 3, 7))
    objective = built(tmp_path, "date,i,q\n" + days, MUSKINGUM)
    with pytest.warns(ef.EvoframeWarning, match="the dates skip"):
        objective.check(ef.Space(objective.space))


def test_oxygen_upstream_is_refused_and_below_zero_warns(tmp_path):
    settings = {"use": "oconnor", "distance": "km"}
    rates = {"k1": 1, "k2": 0, "k3": 0}
    with pytest.raises(ef.InputError, match='row 2, column "km": -5 is upstream'):
        built(tmp_path, "km,q\n-5,9\n40,8\n", settings).fits(rates)
    with pytest.warns(ef.EvoframeWarning, match="oxygen is used up"):
        built(tmp_path, "km,q\n0,9\n40,8\n", settings).fits(rates)


@pytest.mark.parametrize(("n", "nk"), [(1e-7, 1e4), (1e-3, 1e4), (3, 20)])
def test_a_unit_hydrograph_is_no_longer_than_the_record(n, nk):
    expected = np.diff(stats.gamma.cdf(np.arange(11), n, scale=nk / n))
    assert xinanjiang.unit_hydrograph(n, nk, 10) == pytest.approx(expected)


def test_a_long_record_is_routed_as_a_short_one(monkeypatch):
    rain = np.random.default_rng(0).gamma(0.3, 20, 200)
    arguments = rain, np.ones(200), np.mean(list(xinanjiang.RANGES.values()), axis=1), 2, 9
    direct = xinanjiang.discharge(*arguments)
    monkeypatch.setattr(xinanjiang, "_MOST_PRODUCTS", 0)
    assert xinanjiang.discharge(*arguments) == pytest.approx(direct)


def test_the_fingerprint_sees_the_time_step(tmp_path):
    def fingerprint(second_day):
        text = f"date,i,q\n2020-01-01,1,1\n2020-01-0{second_day},2,3\n"
        return built(tmp_path, text, XINANJIANG | {"area": 5}).fingerprint

    assert fingerprint(2) != fingerprint(3)
