"""`uncertainty.schedule`."""

from os import PathLike

import pandas as pd

from uncertainty.api.result import Result, open_store
from uncertainty.errors import InputError, format_list
from uncertainty.optimization.names import LEVEL, PRICE, RATE


def schedule(
    store: Result | str | PathLike[str],
    *,
    carbon_price_per_t_c: float,
    interest_rate: float | None = None,
    timber_price_level: float | None = None,
) -> pd.DataFrame:
    """One optimum of `optimize` as the table that a scenario's `harvest_schedule` takes.

    The interest rate and the level of timber prices are by default those of the bands.
    """
    result = store if isinstance(store, Result) else open_store(store)
    if "schedules" not in result.groups:
        raise InputError(f"{result.path} holds no schedules. Name a store that `uncertainty optimize` wrote.")
    schedules, banded = result["schedules"], result["replay"].attrs
    given = {RATE: interest_rate, LEVEL: timber_price_level, PRICE: carbon_price_per_t_c}
    chosen = {key: banded[key] if value is None else value for key, value in given.items()}
    for key, value in chosen.items():
        if value not in (known := schedules[key].values.tolist()):
            raise InputError(
                f"--{key.replace('_', '-')}: {result.path} has no schedule for {value:g}. "
                f"Choose from: {format_list((f'{each:g}' for each in known), 16)}."
            )
    (array,) = schedules.sel(chosen, drop=True).values()
    return array.to_dataframe().reset_index()
