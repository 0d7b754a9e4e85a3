"""A part that can do nothing says so, where nothing else would do its work."""

import numpy as np
import pytest

import evoframe as ef

WHOLE = [ef.Integer(0, 9)] * 2
MIXED = [ef.Integer(0, 9), (0, 9)]


def sloped(x):
    return ef.Outcome(residuals=x - 3.0, gradient=2 * (x - 3.0))


@pytest.mark.parametrize(
    "name", ["quasi-newton", "trust-region", "least-squares", "backpropagation"]
)
def test_a_search_for_reals_among_whole_numbers(name):
    with pytest.warns(ef.EvoframeWarning, match=f'"{name}" does nothing here'):
        ef.minimize(sloped, WHOLE, algorithm={"local_search": name}, seed=1)


@pytest.mark.parametrize("name", ["quasi-newton", "trust-region", "least-squares"])
def test_a_search_that_holds_some_variables(name):
    with pytest.warns(ef.EvoframeWarning, match="only 1 of the 2 variables"):
        ef.minimize(sloped, MIXED, algorithm=name, seed=1)


@pytest.mark.parametrize("space", [WHOLE, MIXED])
@pytest.mark.parametrize("recipe", ["auto", {"extends": "de", "local_search": "quasi-newton"}])
def test_no_warning_where_other_parts_do_the_work(recipe, space):
    assert ef.minimize(sloped, space, algorithm=recipe, budget=400, seed=1).fun < 1e-9


def test_trust_region_from_an_infeasible_start():
    def limited(x):
        return ef.Outcome(x[0], constraints=[x[0] - 0.5])

    with pytest.warns(ef.EvoframeWarning, match="Give a feasible x0"):
        ef.minimize(limited, [(0, 1)], algorithm="trust-region", x0=[0.9])


@pytest.mark.parametrize(
    ("recipe", "message"),
    [
        ({"operators": ["redraw-mutation", "ring-migration"]}, "on one island"),
        ({"operators": ["de"], "population": 1}, "with one individual"),
        ({"operators": ["sce-ua"], "population": 1}, "with one individual"),
        (
            {"local_search": {"use": "portfolio", "members": [{"search": "least-squares"}]}},
            "every member is left out",
        ),
    ],
)
def test_other_parts_that_do_nothing(recipe, message):
    with pytest.warns(ef.EvoframeWarning, match=message):
        ef.minimize(np.sum, [(0, 1)] * 2, algorithm=recipe | {"generations": 6}, seed=1)
