"""A history as a data frame."""

import pandas as pd

import evoframe as ef


def to_dataframe(history: ef.History) -> pd.DataFrame:
    """One row per evaluation, with the columns that `evoframe export` writes."""
    return pd.DataFrame(history.columns())
