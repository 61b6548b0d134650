"""Published and assumed values, as CSV files in which every row names its source."""

import functools
from collections.abc import Sequence
from importlib import resources
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray


@functools.cache
def coefficient_table(name: str) -> pd.DataFrame:
    """The table `name`.csv of this folder. It is shared: do not change it."""
    with resources.files(__name__).joinpath(f"{name}.csv").open(encoding="utf-8") as file:
        return pd.read_csv(file)


@functools.cache
def coefficient_rows(name: str) -> dict[str, dict[str, Any]]:
    """The rows of a table by its first column, for quick look-ups. They are shared too."""
    return {next(iter(row.values())): row for row in coefficient_table(name).to_dict("records")}


def covariance_matrix(rows: pd.DataFrame, names: Sequence[str]) -> NDArray[np.float64]:
    """The symmetric matrix of which `rows` (parameter_i, parameter_j, covariance) hold one triangle."""
    half = rows.pivot(index="parameter_i", columns="parameter_j", values="covariance").loc[list(names), list(names)]
    return half.fillna(half.T).to_numpy(dtype=np.float64)
