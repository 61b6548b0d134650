"""What the remeasured trees show about diameter increment: what is usual, and what cannot be."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from uncertainty.arrays import Flags, Floats
from uncertainty.study.mapping import Plausible

# Assumed limits of the audit.
BRISK_CM_PER_YEAR = 1.0  # stands in for the fastest growth where too few trees were remeasured
_SLIP_CM, _SLIP_SHARE = 1.0, 0.05  # what a careless measurement, or the loss of bark, takes off a diameter
_FAST_QUANTILE, _FAST_MARGIN = 0.99, 1.5
_FEWEST_INCREMENTS = 20
_FEWEST_ALIKE = 5


class Prediction(NamedTuple):
    """A value for each of some trees, predicted from n like trees whose standard deviation is s."""

    mean: Floats
    sd: Floats  # s · √(1 + 1 / n)
    correlation: Floats  # of the errors on one plot: 1 / (n + 1) if the like trees are the plot's own, otherwise 1


def slip_cm(dbh_cm: Floats) -> Floats:
    """Return by how much two measurements of one tree may differ without any growth."""
    return _SLIP_CM + _SLIP_SHARE * dbh_cm


def shrank(before_cm: Floats, after_cm: Floats, limits: Plausible) -> Flags:
    """Mark the trees that lost more diameter than errors of measurement explain."""
    return before_cm - after_cm > np.maximum(slip_cm(before_cm), limits.shrinkage_cm)


def fastest_cm_per_year(yearly_cm: Floats) -> float:
    """Return a yearly increment that hardly any tree reaches, given the increments of the remeasured trees."""
    if len(yearly_cm) < _FEWEST_INCREMENTS:
        return float(yearly_cm.max(initial=BRISK_CM_PER_YEAR))
    return max(_FAST_MARGIN * float(np.quantile(yearly_cm, _FAST_QUANTILE)), 0.0)


def too_thick(dbh_cm: Floats, entry_cm: Floats, years: Floats, fastest: float) -> Flags:
    """Mark the trees that were past `entry_cm` so many years ago, even if they grew at the `fastest` rate."""
    return dbh_cm - fastest * years - slip_cm(dbh_cm) > entry_cm


def of_like_trees(known: pd.DataFrame, wanted: pd.DataFrame, levels: Sequence[list[str]]) -> Prediction:
    """Predict the column `value` for the `wanted` trees by the mean of like trees among the `known` ones.

    Trees are alike if they agree in the columns of a level. The first level with five such trees is used, or else all
    trees. The column `plot` names the plot.
    """
    values = known["value"]
    overall = [values.mean(), values.std() if len(values) > 1 else values.abs().mean(), len(values)]
    found = np.tile(np.array(overall, dtype=np.float64), (len(wanted), 1))
    open_rows, correlation = np.arange(len(wanted)), np.ones(len(wanted))
    for level in levels:
        if not len(open_rows):
            break
        trees = wanted.iloc[open_rows][level]
        relevant = known[[*level, "value"]][np.isin(known[level[0]].to_numpy(), trees[level[0]].unique())]
        groups = relevant.groupby(level)["value"].agg(["mean", "std", "size"])
        own = trees.join(groups, on=level)[["mean", "std", "size"]].to_numpy(dtype=np.float64)
        enough = own[:, 2] >= _FEWEST_ALIKE
        if "plot" in level:
            correlation[open_rows[enough]] = 1 / (own[enough, 2] + 1)
        found[open_rows[enough]], open_rows = own[enough], open_rows[~enough]
    return Prediction(found[:, 0], found[:, 1] * np.sqrt(1 + 1 / found[:, 2]), correlation)
