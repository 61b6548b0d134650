"""The growth models on the real sample of the German inventory: started in 2002, beside what was found in 2012."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.measure import Row
from uncertainty.arrays import Floats
from uncertainty.forest.estimation.design import DesignTotals, PlotValues, cluster_count
from uncertainty.forest.growth import GrowthModel, GrowthResult, InitialState
from uncertainty.forest.inventory.reading import read_inventory
from uncertainty.forest.inventory.records import Fate, Survey
from uncertainty.forest.matrix.ingrowth import recruits_per_ha
from uncertainty.forest.preparation import prepare
from uncertainty.forest.trees import TreeModel
from uncertainty.sampling.parameter import Values
from uncertainty.sampling.sampler import Sampler
from uncertainty.study.loading import load_study

ON_REQUEST = True
DRAWS, YEARS = 1024, 10
_RECRUITS_CM = 4.0  # the trees within so much of the threshold tell what a recruit weighs
_MODELS: dict[str, dict[str, Any]] = {
    "single trees, published": {"growth": "single-tree", "single_tree": {"coefficients": "published"}},
    "single trees, calibrated": {"growth": "single-tree"},
    "matrix": {"growth": "matrix"},
}
_QUANTITIES = ("increment, t C/ha/yr", "losses, t C/ha/yr", "change, t C/ha/yr", "stock of 2012, t C/ha")


@dataclass(frozen=True)
class _Recorder:
    """A growth model that keeps its increments, which are no output of the matrix model."""

    model: GrowthModel
    increments: list[Floats] = field(default_factory=list)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.model, name)

    def grow(self, values: Values, start: InitialState, years: int) -> GrowthResult:
        growth = self.model.grow(values, start, years)
        self.increments.append(growth.flows[self.model.layout.growth, 0, :YEARS].mean(axis=0))
        return growth


def run() -> Iterator[Row]:
    """Carbon in living trees, from the inventory's own biomass. The models see only the surveys of 1987 and 2002."""
    if not (folder := os.environ.get("UNCERTAINTY_REFERENCE_DATA")):
        yield Row("hindcast", "not run: set UNCERTAINTY_REFERENCE_DATA to the folder of the third-party data sets")
        return
    inventory = {"layout": "bwi-bw", "folder": str(Path(folder) / "bwi-bw-sample")}
    study: dict[str, Any] = {"inventory": inventory, "biomass": {"functions": "supplied", "carbon_fraction": 0.5}}
    for quantity, (estimate, error) in zip(_QUANTITIES, observed(study), strict=True):
        yield Row(f"observed: {quantity}", f"{estimate:.2f} ± {error:.2f} (standard error)")
    study["inventory"] = inventory | {"surveys": ["1987", "2002"]}
    for name, keys in _MODELS.items():
        for quantity, draws in zip(_QUANTITIES, projected(study, keys, DRAWS), strict=True):
            low, median, high = np.quantile(draws, [0.025, 0.5, 0.975])
            yield Row(f"{name}: {quantity}", f"{median:.2f} ({low:.2f} to {high:.2f})")


def projected(study: dict[str, Any], projection: dict[str, Any], draws: int) -> list[Floats]:
    """The draws of each quantity."""
    loaded = load_study(study | {"projection": projection | {"years": YEARS, "pools": []}})
    model = prepare(loaded)
    assert model.projection is not None
    recorder: Any = _Recorder(model.projection.growth)
    model = replace(model, projection=replace(model.projection, growth=recorder))
    stock = model.evaluate(Sampler.for_study(model.parameters, loaded).draw(0, draws), draws)["stock"][0, -1]
    increment, change = np.concatenate(recorder.increments), (stock[-1] - stock[0]) / YEARS
    return [increment, increment - change, change, stock[-1]]


def observed(study: dict[str, Any]) -> list[tuple[float, float]]:
    """Each quantity per hectare of forest in the last period, with its standard error.

    The increment is the survivors' gain, half as much in proportion for the trees that were lost, and the recruits.
    """
    loaded = load_study(study)
    trees = TreeModel(read_inventory(loaded), loaded)
    period, latest = trees.inventory.periods[-1], trees.inventory.latest

    def carbon(survey: Survey, survey_index: int) -> Floats:
        measured = trees.estimate(survey, survey_index)
        return measured.above_ground.nominal + measured.below_ground.nominal

    def by_plot(survey: Survey, values: Floats) -> Floats:
        return np.bincount(survey.trees["plot"], survey.measure("stems_per_ha") * values, len(survey.plots)).astype(
            float
        )

    def per_ha(survey: Survey, values: Floats) -> tuple[float, float]:
        column, plot = np.indices((2, len(values))).reshape(2, -1)
        both = PlotValues(plot, column, np.append(values, survey.plots["forest_share"]), 2)
        totals = DesignTotals(survey.plots, both, cluster_count(trees.inventory))
        ratio = totals.estimate[0] / totals.estimate[1]
        return ratio, float(np.linalg.norm(totals.scores() @ [1, -ratio]) / totals.estimate[1])

    start, end = map(carbon, (period.start, period.end), period.surveys)
    alive, thin = period.fate == Fate.SURVIVED, period.end.measure("dbh_cm") < period.threshold_cm + _RECRUITS_CM
    gain = by_plot(period.start, alive * (end[period.successor] - start))
    lost = by_plot(period.start, ~alive * start)
    late_gain = lost * gain.sum() / by_plot(period.start, alive * start).sum() / 2
    recruits = recruits_per_ha(period) * np.average(end[thin], weights=period.end.measure("stems_per_ha")[thin])
    flows = (gain + late_gain + recruits, lost + late_gain, by_plot(period.end, end) - by_plot(period.start, start))
    stock = by_plot(latest, carbon(latest, period.surveys[1]))
    return [*(per_ha(period.end, flow / period.years) for flow in flows), per_ha(latest, stock)]
