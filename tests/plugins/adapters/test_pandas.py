import evoframe as ef


def test_pandas_and_notebooks():
    result = ef.minimize(
        lambda p: p["n"], {"n": ef.Integer(1, 3), "<s>": ef.Choice(["a", "b"])}, seed=1
    )
    frame = result.history.to_dataframe()
    assert frame.groupby("<s>")["fun"].sum().to_dict() == {"a": 6, "b": 6}
    assert "<th>&lt;s&gt;</th>" in result._repr_html_()
