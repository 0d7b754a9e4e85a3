import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import evoframe as ef

UNIT = ef.Box(np.zeros(1), np.ones(1))
BOX = ef.Box(np.array([0.2]), np.array([0.7]))


def encoding(name, **settings):
    return ef.build(ef.Encoding, {"use": name, **settings})


def test_the_papers_gray_codes():
    codes = encoding("gray", bits=8).encode(np.array([[63], [64]]) / 255, UNIT)
    assert [f"{code:08b}" for code in codes[:, 0]] == ["00100000", "01100000"]


@given(st.integers(1, 48), st.floats(0, 1, exclude_max=True))
def test_neighbouring_gray_codes_differ_in_one_bit(bits, place):
    top = 2**bits - 1
    index = min(int(place * top), top - 1)
    (first,), (second,) = encoding("gray", bits=bits).encode(
        np.array([[index], [index + 1]]) / top, UNIT
    )
    assert int(first ^ second).bit_count() == 1


@pytest.mark.parametrize("name", ["binary", "gray", "integer", "real"])
@given(bits=st.integers(1, 40), point=st.floats(0.2, 0.7))
def test_round_trip(name, bits, point):
    settings = {"real": {}, "integer": {"levels": 2**bits}}.get(name, {"bits": bits})
    code = encoding(name, **settings)
    genes = code.encode(np.array([[point]]), BOX)
    back = code.decode(genes, BOX)
    assert abs(back[0, 0] - point) <= (0 if name == "real" else 0.25 / (2**bits - 1)) + 1e-15
    np.testing.assert_allclose(code.encode(back, BOX), genes, atol=1e-15, rtol=0)
