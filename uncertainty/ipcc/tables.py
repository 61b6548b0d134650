"""Assemble IPCC Tables 3.2 and 3.3 and the key categories as the groups `approach1`, `approach2`, `key_categories`.

A variable whose name starts with `total_` describes the sum of all categories.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from uncertainty.arrays import Floats
from uncertainty.ipcc import approach1
from uncertainty.ipcc.approach1 import ROUNDING, quotient_or_nan, total_or_nan
from uncertainty.ipcc.key_categories import THRESHOLD, ranking, trend_assessment
from uncertainty.ipcc.type_a_b_sensitivity import trend_uncertainty, type_a_sensitivity, type_b_sensitivity
from uncertainty.sampling.distributions import Distribution

_INPUTS = ("activity", "factor")
_UNITS = {"_pct": "%", "_points": "percentage points", "_share": "1", "_cumulative": "1", "_rank": "1"}
_OTHER_UNITS = {
    "variance_contribution": "%²",
    "trend_variance": "percentage points²",
    **dict.fromkeys(("type_a", "type_b", "trend_from_factor", "trend_from_activity"), "percentage points"),
}


@dataclass(frozen=True)
class CategoryStatistics:
    """The inputs of the IPCC tables. Each data frame has one row for each category and a last row for the total."""

    table: xr.Dataset  # the model's `category_table`
    distributions: Mapping[str, Distribution]  # of the parameters that vary
    base: pd.DataFrame | None  # the statistics of `summary`; None if there is no base year
    latest: pd.DataFrame
    joint: pd.DataFrame  # `approach2.STATISTICS`
    confidence: float

    @property
    def score(self) -> float:
        """The half-width of the uncertainty interval in standard deviations: 1.96 for 95 %."""
        return float(special.ndtri((1 + self.confidence) / 2))

    @property
    def is_pool(self) -> Any:
        """Whether each row is a carbon pool of a model. Such a row has no activity data and no emission factor."""
        return self.table["is_pool"].to_numpy()

    def inputs(self, kind: str) -> list[Distribution | None]:
        """Return each row's distribution of "activity" or "factor" in the latest year, or None if it is fixed."""
        return [self.distributions.get(name) for name in self.table[f"{kind}_parameter"].to_numpy()]


def approach1_table(categories: CategoryStatistics) -> xr.Dataset:
    """Compute the table of Approach 1, error propagation (IPCC 2006, Vol. 1, Table 3.2).

    With the latest emissions D, and the uncertainties E of the activity data and F of the emission factor in percent:

        combined uncertainty        G = √(E² + F²), in %
        contribution to variance    H = (G · D)² / (ΣD)², in %²
        uncertainty of the total    √(ΣH), in %

    A carbon pool enters with the standard deviation of its draws in place of F. The total is flagged as near zero if
    the interval of either approach includes zero, because the interval of Approach 1 can be too narrow.
    """
    pool, score = categories.is_pool, categories.score
    latest, sd = (categories.latest[name].to_numpy()[:-1] for name in ("central", "sd"))
    activity, factor = (
        np.array([approach1.uncertainty_pct(d, score) if d else 0.0 for d in categories.inputs(kind)])
        for kind in _INPUTS
    )
    uncertainty = np.where(pool, score * sd, np.hypot(activity, factor) / 100 * np.abs(latest))
    of_pool = 100 * quotient_or_nan(uncertainty, np.abs(latest), ROUNDING * np.abs(latest).sum())
    rows = {
        "latest_year": latest,
        "activity_uncertainty_pct": np.where(pool, np.nan, activity),
        "factor_uncertainty_pct": np.where(pool, of_pool, factor),
        "combined_uncertainty_pct": np.where(pool, of_pool, np.hypot(activity, factor)),
        "level_uncertainty": uncertainty,
        "level_near_zero": pool & (uncertainty > 0) & (np.abs(latest) <= uncertainty),
        "variance_contribution": (100 * uncertainty / total_or_nan(latest)) ** 2,
    }
    overall = np.linalg.norm(uncertainty)
    totals = {
        "latest_year": latest.sum(),
        "level_uncertainty": overall,
        "combined_uncertainty_pct": 100 * overall / abs(total_or_nan(latest)),
        "level_near_zero": abs(latest.sum()) <= overall or _near_zero(categories.latest)[-1],
        "variance_contribution": rows["variance_contribution"].sum(),
    }
    if categories.base is not None:
        trend_rows, trend_totals = _propagated_trend(categories, categories.base, activity, factor)
        rows, totals = rows | trend_rows, totals | trend_totals
    return _dataset(categories, rows, totals)


def _propagated_trend(
    categories: CategoryStatistics, base_statistics: pd.DataFrame, activity: Floats, factor: Floats
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return columns I to M of Table 3.2, and their totals. The uncertainty of the trend is √Σ(K² + L²), in points.

    K and L are the `trend_uncertainty` from the emission factor and from the activity data. The two years of a carbon
    pool are neither independent nor fully correlated, so K is computed from their covariance in the draws.
    """
    pool, score, table = categories.is_pool, categories.score, categories.table
    base, sd_base = (base_statistics[name].to_numpy()[:-1] for name in ("central", "sd"))
    latest, sd_latest = (categories.latest[name].to_numpy()[:-1] for name in ("central", "sd"))
    spread = sd_base, sd_latest, categories.joint["covariance_of_years"].to_numpy()[:-1]
    same = {kind: (table[f"{kind}_parameter"] == table[f"{kind}_base_parameter"]).to_numpy() for kind in _INPUTS}
    uncertainty_pct, base_total = {"activity": activity, "factor": factor}, total_or_nan(base)
    type_a, type_b = type_a_sensitivity(base, latest), type_b_sensitivity(base, latest)
    trend = {kind: trend_uncertainty(type_a, type_b, uncertainty_pct[kind], same[kind]) for kind in _INPUTS}
    trend_of_pool = 100 * score * approach1.difference_sd(*spread, latest.sum() / base_total) / abs(base_total)
    trend["factor"] = np.where(pool, trend_of_pool, trend["factor"])
    change = np.hypot(
        *(approach1.change_uncertainty(base, latest, uncertainty_pct[kind], same[kind]) for kind in _INPUTS)
    )
    rows = {
        "base_year": base,
        "type_a": type_a,
        "type_b": type_b,
        "trend_from_factor": trend["factor"],
        "trend_from_activity": trend["activity"],
        "trend_variance": trend["factor"] ** 2 + trend["activity"] ** 2,
        "change": latest - base,
        "change_uncertainty": np.where(pool, score * approach1.difference_sd(*spread), change),
    }
    base_uncertainty = np.where(pool, score * sd_base, np.hypot(activity, factor) / 100 * base)
    return rows, {
        "base_year": base.sum(),
        "trend_variance": rows["trend_variance"].sum(),
        "trend_pct": 100 * (latest.sum() - base.sum()) / base_total,
        "trend_uncertainty_points": np.sqrt(rows["trend_variance"].sum()),
        "trend_near_zero": abs(base.sum()) <= np.linalg.norm(base_uncertainty) or _near_zero(base_statistics)[-1],
        "change": latest.sum() - base.sum(),
        "change_uncertainty": np.linalg.norm(rows["change_uncertainty"]),
    }


def approach2_table(categories: CategoryStatistics) -> xr.Dataset:
    """Compute the table of Approach 2, Monte Carlo simulation (IPCC 2006, Vol. 1, Table 3.3).

    With the estimate D of a category and the limits of its uncertainty interval:

        combined (−) = 100 (D − lower) / |D| and combined (+) = 100 (upper − D) / |D|, in %, also for a sink
        variance share = var(D) / Σ var(D)
        covariance share = cov(D, total) / var(total), which includes the correlations and sums to 1
    """
    latest, joint = categories.latest, categories.joint
    size = latest["central"].abs().to_numpy()
    noise, variance = ROUNDING * size[:-1].sum(), latest["sd"].to_numpy() ** 2
    both = _year_columns("latest_year", latest) | {
        "combined_minus_pct": 100 * quotient_or_nan(latest["central"] - latest["lower"], size, noise),
        "combined_plus_pct": 100 * quotient_or_nan(latest["upper"] - latest["central"], size, noise),
        "level_near_zero": _near_zero(latest),
        "variance_share": quotient_or_nan(np.append(variance[:-1], variance[:-1].sum()), variance[:-1].sum()),
        "covariance_share": quotient_or_nan(joint["covariance_with_total"], variance[-1]),
    }
    if (base := categories.base) is not None:
        change = latest["central"] - base["central"]
        trend = 100 * quotient_or_nan(change, base["central"], ROUNDING * base["central"][:-1].abs().sum())
        both |= _year_columns("base_year", base) | {
            "change": change,
            "change_lower": joint["change_lower"],
            "change_upper": joint["change_upper"],
            "trend_pct": trend,
            "trend_minus_points": trend - joint["trend_lower_pct"],
            "trend_plus_points": joint["trend_upper_pct"] - trend,
            "trend_near_zero": _near_zero(base),
        }
    rows = {name: np.asarray(column)[:-1] for name, column in both.items()}
    for kind in _INPUTS:
        limits = [approach1.limits_pct(d, categories.score) if d else (0.0, 0.0) for d in categories.inputs(kind)]
        rows[f"{kind}_minus_pct"], rows[f"{kind}_plus_pct"] = np.where(categories.is_pool, np.nan, np.transpose(limits))
    return _dataset(categories, rows, {name: np.asarray(column)[-1] for name, column in both.items()})


def key_categories_table(categories: CategoryStatistics, propagated: xr.Dataset) -> xr.Dataset:
    """Rank the categories by level and by trend, each weighted by the uncertainty G of Approach 1.

    The weight for the level is |D| · G, and for the trend it is `trend_assessment` · G. For the trend of a carbon pool,
    G = 100 · score · (sd(C) + sd(D)) / (|C| + |D|) covers both years.
    """
    weights = {"level": propagated["level_uncertainty"].to_numpy()}
    if categories.base is not None:
        base, latest = propagated["base_year"].to_numpy(), propagated["latest_year"].to_numpy()
        spread = categories.score * (categories.base["sd"] + categories.latest["sd"]).to_numpy()[:-1]
        of_pool = np.nan_to_num(100 * quotient_or_nan(spread, np.abs(base) + np.abs(latest)))
        percent = np.where(categories.is_pool, of_pool, propagated["combined_uncertainty_pct"])
        weights["trend"] = trend_assessment(base, latest) * percent
    rows = {f"{kind}_{name}": v for kind, w in weights.items() for name, v in ranking(w)._asdict().items()}
    return _dataset(categories, rows, {}).assign_attrs(threshold=THRESHOLD)


def _year_columns(year: str, statistics: pd.DataFrame) -> dict[str, Any]:
    return {year: statistics["central"]} | {f"{year}_{name}": statistics[name] for name in ("mean", "lower", "upper")}


def _near_zero(statistics: pd.DataFrame) -> Any:
    """Tell whether each interval includes zero. A category that is exactly zero has no percentage to flag."""
    lower, upper = statistics["lower"].to_numpy(), statistics["upper"].to_numpy()
    return (lower <= 0) & (upper >= 0) & np.append(lower[:-1] < upper[:-1], True)


def _dataset(categories: CategoryStatistics, rows: Mapping[str, Any], totals: Mapping[str, Any]) -> xr.Dataset:
    def attrs(name: str, values: Any) -> dict[str, str]:
        unit = next((unit for ending, unit in _UNITS.items() if name.endswith(ending)), categories.table.attrs["unit"])
        return {} if np.asarray(values).dtype == bool else {"units": _OTHER_UNITS.get(name, unit)}

    arrays: dict[str, Any] = {name: ("category", values, attrs(name, values)) for name, values in rows.items()}
    arrays |= {f"total_{name}": ((), value, attrs(name, value)) for name, value in totals.items()}
    coords = {"category": categories.table["category"].to_numpy()}
    return xr.Dataset(arrays, coords, {**categories.table.attrs, "confidence": categories.confidence})
