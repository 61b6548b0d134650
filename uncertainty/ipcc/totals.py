"""The sum of all categories, its change and its trend."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from uncertainty.core.cells import COMBINED_NET_EMISSION
from uncertainty.core.model import ModelInfo, Output, Results, output_named
from uncertainty.core.pipeline import Pipeline
from uncertainty.sampling.parameter import Values
from uncertainty.study.schema import Study

_ROUNDING = 1e-9  # a base-year total below this share of the categories' sizes is zero
_METHOD = (
    "The reporting tables follow the layout of IPCC (2006, Vol. 1, ch. 3): Approach 1 propagates the errors as if "
    "they were normal and independent between categories; Approach 2 takes them from the draws."
)


@dataclass(frozen=True)
class _Totals:
    """The derivation of the total ΣD, its change ΣD − ΣC and its trend 100 (ΣD − ΣC) / ΣC in percent, in each draw."""

    with_trend: bool

    def __call__(self, results: Results, values: Values, draws: int) -> Results:
        total = np.asarray(sum(results["category_emission"]))
        derived = {"total_emission": total}
        if len(total) > 1:
            derived["emission_change"] = total[1] - total[0]
        if self.with_trend:
            change = derived["emission_change"]  # a draw without any forest has 0 in both years
            derived["emission_trend"] = np.divide(100 * change, total[0], out=np.zeros(draws), where=change != 0)
        return derived


def with_totals(pipeline: Pipeline, study: Study) -> Pipeline:
    """Add the total, its change and its trend to a pipeline that has `category_emission`.

    They are headline outputs if the study asks for reporting, or if they are the only sum of several models.
    """
    rows = output_named(pipeline.outputs, "category_emission", "category", "reporting_period")
    assert rows is not None
    asked = study.categories or study.reporting.base_year or study.reporting.latest_year
    only_sum = len(pipeline.components) > 1 and COMBINED_NET_EMISSION not in pipeline.central
    role: Literal["headline", "detail"] = "headline" if asked or only_sum else "detail"
    periods = {"reporting_period": rows.coords["reporting_period"]}
    outputs = [Output("total_emission", periods, rows.unit, "sum of all categories; a sink is negative", role)]
    with_trend = False
    if rows.shape[1] > 1:
        outputs.append(Output("emission_change", {}, rows.unit, "latest year's total minus the base year's", role))
        central = pipeline.central["category_emission"]
        with_trend = abs(central[:, 0].sum()) > _ROUNDING * abs(central).sum()
    if with_trend:
        outputs.append(Output("emission_trend", {}, "%", "that change in percent of the base year's total", role))
    return pipeline.then(_Totals(with_trend), outputs, study, ModelInfo(methods=[_METHOD]))
