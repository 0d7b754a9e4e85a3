"""A history as a data frame."""

import pandas as pd

import evoframe as ef


def to_dataframe(history: ef.History) -> pd.DataFrame:
    return pd.DataFrame(history.columns())
