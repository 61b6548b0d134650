"""From a tree's measurements to its carbon, volume and basal area, with all that makes them uncertain."""

from typing import NamedTuple

import numpy as np

from uncertainty.arrays import Indices
from uncertainty.errors import Finding
from uncertainty.forest.biomass import findings
from uncertainty.forest.biomass.carbon import BiomassModel
from uncertainty.forest.biomass.equation import Elasticities
from uncertainty.forest.biomass.measurement_error import MeasurementError
from uncertainty.forest.defaults import FOREST_DEFAULTS
from uncertainty.forest.estimation.design import all_surveys
from uncertainty.forest.estimation.deviations import Deviation, LogSensitivity, ParameterDeviations, TreeValues
from uncertainty.forest.estimation.heights import fit_height_curve
from uncertainty.forest.inventory.records import Inventory, Survey
from uncertainty.forest.species import basal_area_m2, stem_volume_m3
from uncertainty.study.schema import Study


class TreeEstimates(NamedTuple):
    """For each tree of a tally; times `stems_per_ha` they give values per hectare."""

    above_ground: TreeValues  # t C
    below_ground: TreeValues  # t C
    stems: TreeValues
    basal_area: TreeValues  # m²
    volume: TreeValues  # m³


class _Result(NamedTuple):
    tally: Survey  # held, so that no other tally gets its id
    measured: TreeEstimates
    remarks: findings.BiomassFindings


class TreeModel:
    """The functions that a study applies to every tree of an inventory. The same ones serve all surveys,
    since functions differ by more than most changes between surveys."""

    def __init__(self, inventory: Inventory, study: Study) -> None:
        self.study, self.inventory = study, inventory
        self.present: Indices = np.unique(np.concatenate([tally.trees["group"] for tally in all_surveys(inventory)]))
        self.curve = fit_height_curve(inventory, self.present)
        self.deviations = ParameterDeviations(self.curve.rows)
        self.biomass = BiomassModel(inventory, study, self.deviations)
        self.supplied, self.function_type = self.biomass.supplied, self.biomass.setup.function_type
        self._stems_exponent = -2.0 if _is_angle_count(inventory.latest) else 0.0
        self._results: dict[int, _Result] = {}
        self.estimate(inventory.latest, len(inventory.surveys) - 1)  # sets the model errors and names every shift

    def estimate(self, tally: Survey, survey: int) -> TreeEstimates:
        """The values of the tally's trees; `survey` is its position in time."""
        return self._result(tally, survey).measured

    def _result(self, tally: Survey, survey: int) -> _Result:
        if id(tally) not in self._results:
            self._results[id(tally)] = self._measure(tally, survey)
        return self._results[id(tally)]

    def _measure(self, tally: Survey, survey: int) -> _Result:
        group, dbh_cm = tally.trees["group"].to_numpy(), tally.measure("dbh_cm")
        height_m, curve_terms = self.curve.heights(tally, survey)
        dbh_bias, height_bias = (self._factor(name, "measurement") for name in ("dbh_bias", "height_bias"))
        measuring = MeasurementError(dbh_bias, height_bias, curve_terms, self._stems_exponent)
        carbon = self.biomass.carbon(tally, height_m, measuring)
        computed = np.isnan(tally.measure("volume_m3")) | ("volume_m3" not in self.biomass.columns.usable)
        volume_m3 = np.where(computed, stem_volume_m3(group, dbh_cm, height_m), tally.measure("volume_m3"))
        error = self._factor("volume_error", "biomass_functions")
        measured = TreeEstimates(
            carbon.above_ground,
            carbon.below_ground,
            measuring.applied(TreeValues(np.ones(len(group)), []), Elasticities(0.0, 0.0, 0.0)),
            measuring.applied(TreeValues(basal_area_m2(dbh_cm), []), Elasticities(2.0, 0.0, 0.0)),
            measuring.applied(
                TreeValues(volume_m3 * error.point, [LogSensitivity(error.row)]),
                Elasticities(2.0, 1.0, computed.astype(np.float64)),
            ),
        )
        return _Result(tally, measured, carbon.remarks)

    def _factor(self, row: str, source: str) -> Deviation:
        return self.deviations.add(FOREST_DEFAULTS.positive(row, source, "all trees"), self.study)

    @property
    def summary(self) -> str:
        """Where the mass above ground comes from, such as "from Zell's (2008) functions of type 3"."""
        return findings.equation_text(self.biomass.rules, "above_ground", self.function_type)

    def methods(self) -> list[str]:
        """Sentences for the methods paragraph."""
        rules = self.biomass.rules
        sentences = [f"Biomass above ground was taken {self.summary}."]
        if not all(equation.includes_roots for equation in rules.equations("above_ground")):
            sentences.append(f"Roots were taken {findings.equation_text(rules, 'roots', self.function_type)}.")
        if self.study.biomass.densities == "ipcc-2006":
            sentences.append("Wood densities are the IPCC's (2006).")
        sentences.append("Each species' errors are shared by all its trees.")
        if any(rule.choice for rule in rules.rules.values()):
            sentences.append(
                "The variance between the alternatives was taken out of each species' model error, and the estimate "
                "is that of the weightiest alternative."
            )
            if self.study.projection:
                sentences.append("In the projection another alternative scales each species group as a whole.")
        return sentences

    def findings(self) -> list[Finding]:
        """Proxies, extrapolations and filled values in the surveys, by name and count."""
        found, tallies = [], list(self.inventory.surveys.values())
        height_m = np.concatenate([tally.measure("height_m") for tally in tallies])
        if missing := int(np.isnan(height_m).sum()):
            curve = "a curve fitted to the others, with its error" if self.curve.fit else "the German mean curves"
            found.append(Finding("note", "heights", f"{missing:,} of {len(height_m):,} heights come from {curve}."))
        surveys = [self._result(tally, survey).remarks for survey, tally in enumerate(tallies)]
        return found + findings.findings(surveys, self.biomass.rules)


def _is_angle_count(tally: Survey) -> bool:
    """Whether most trees stand for the same basal area per hectare, though their diameters differ."""
    dbh_cm = tally.measure("dbh_cm")
    counted = basal_area_m2(dbh_cm) * tally.measure("stems_per_ha")
    return len(np.unique(dbh_cm)) > 2 and bool(np.isclose(counted, np.median(counted), rtol=0.02).mean() > 0.5)
