"""Published and assumed values, as CSV files in which every row names its source."""

import functools
from importlib import resources

import pandas as pd


@functools.cache
def coefficient_table(name: str) -> pd.DataFrame:
    """The table `name`.csv of this folder. It is shared: do not change it."""
    with resources.files(__name__).joinpath(f"{name}.csv").open(encoding="utf-8") as file:
        return pd.read_csv(file, float_precision="round_trip")
