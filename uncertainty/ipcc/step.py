"""The step of a run that computes the IPCC tables and the conservative credit from the draws."""

import functools
from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from uncertainty.arrays import Floats
from uncertainty.engine.run import RunState
from uncertainty.engine.session import Session
from uncertainty.ipcc.approach2 import STATISTICS, category_statistics
from uncertainty.ipcc.tables import CategoryStatistics, approach1_table, approach2_table, key_categories_table
from uncertainty.store.layout import Address

_ROWS, _TOTAL, _ACCOUNTED = "draws/category_emission", "draws/total_emission", "draws/accounted_amount"


def reporting_step(run: RunState) -> Iterator[tuple[str, xr.Dataset]]:
    """Yield the IPCC tables if the study has categories or pools, and the group `accounting` if it asks for that."""
    session, summary, tables = run.session, run.groups["summary"], run.session.plan.info.tables
    if "category_table" in tables:
        categories = _categories(session, summary, run.draws)
        approach1 = approach1_table(categories)
        yield "approach1", approach1
        yield "approach2", approach2_table(categories)
        yield "key_categories", key_categories_table(categories, approach1)
    if "accounting" in tables:
        yield "accounting", _conservative(session, summary["accounted_amount"], run.draws)


def _categories(session: Session, summary: xr.Dataset, draws: int) -> CategoryStatistics:
    plan, confidence = session.plan, session.plan.study.run.confidence
    reduction = _CategoryReduction(session.store.address, confidence, compiled=plan.simulator.sampler.compiled)
    joint = np.vstack(list(session.reduce("categories", [_ROWS, _TOTAL], reduction, draws, whole=1).values()))
    stacked = np.concatenate([summary["category_emission"], summary["total_emission"].to_numpy()[None]])
    *base, latest = (pd.DataFrame(year, columns=summary["statistic"].to_numpy()) for year in stacked.swapaxes(0, 1))
    return CategoryStatistics(
        plan.info.tables["category_table"],
        {parameter.name: parameter.distribution for parameter in plan.simulator.sampler.varying},
        base[0] if base else None,
        latest,
        pd.DataFrame(joint, columns=STATISTICS[: joint.shape[1]]),
        confidence,
    )


class _CategoryReduction:
    """A reduction that applies `category_statistics` to a slab. Each task reads the total from the store once."""

    def __init__(self, address: Address, confidence: float, *, compiled: bool) -> None:
        self._address, self._confidence, self._compiled = address, confidence, compiled
        self._total: Floats | None = None

    def __call__(self, emissions: Floats) -> Floats:
        if self._total is None:
            self._total = self._address.array(_TOTAL).read(stop=emissions.shape[-1])[-1]
        return category_statistics(emissions, self._total, confidence=self._confidence, compiled=self._compiled)


def _conservative(session: Session, amounts: xr.DataArray, draws: int) -> xr.Dataset:
    """Return the one-sided upper bound of the accounted amount, and the conservative credit max(−bound, 0)."""
    attrs = session.plan.info.tables["accounting"].attrs
    quantile = functools.partial(np.quantile, q=attrs["conservative_confidence"], axis=-1)
    bound = session.reduce("accounts", [_ACCOUNTED], quantile, draws)[_ACCOUNTED]
    unit = {"units": amounts.attrs["units"]}
    arrays = {
        "conservative_amount": ("scenario", bound, unit),
        "conservative_credit": ("scenario", np.maximum(0.0 - bound, 0), unit),
    }
    return xr.Dataset(arrays, {"scenario": amounts["scenario"].to_numpy()}, attrs)
