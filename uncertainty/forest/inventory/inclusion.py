"""How a survey selected its trees, as its design states or as its stems per hectare show."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from uncertainty.arrays import Floats, Indices
from uncertainty.forest.inventory import expansion_factors
from uncertainty.forest.inventory.raw_survey import RawSurvey, TreeStatus
from uncertainty.forest.species import basal_area_m2
from uncertainty.study.mapping import PlotDesign

SAME_FACTOR = 0.02  # expansion factors are rounded, and are computed from diameters before their rounding
_TREES_LOOKED_AT = 20_000
_NEARLY_ALL = 0.95
_MOST_CIRCLES = 6


@dataclass(frozen=True)
class InclusionRule:
    """The dependence of a tree's expansion factor on its diameter. "other" is a dependence that is not recognised."""

    kind: Literal["fixed", "circles", "angle", "other"]
    design: PlotDesign | None
    plot_stems: Floats  # (plot,): the stems per hectare of one of its trees, or NaN
    limits_cm: Floats  # (circle,): the diameter at which each circle begins
    factors: Floats  # the stems per hectare of each circle, or the one basal area factor in m²/ha

    @classmethod
    def of(cls, survey: RawSurvey) -> "InclusionRule":
        """Find the rule of a validated survey."""
        live = np.flatnonzero(survey.trees["status"].to_numpy() == TreeStatus.LIVE)
        visit, dbh, stems = (survey.trees[name].to_numpy() for name in ("visit", "dbh_cm", "stems_per_ha"))
        plot_stems, none, design = np.full(len(survey.plots), np.nan), np.empty(0), survey.design
        plot_stems[visit[live]] = stems[live]
        if design and design.circles:
            return cls("circles", design, plot_stems, np.sort([circle.from_dbh_cm for circle in design.circles]), none)
        if design:
            by_angle = design.basal_area_factor_m2_per_ha or design.basal_area_factor_ft2_per_acre
            return cls("angle" if by_angle else "fixed", design, plot_stems, none, none)
        seen = live[:: 1 + len(live) // _TREES_LOOKED_AT]
        if not len(seen):
            return cls("other", None, plot_stems, none, none)
        visit, dbh, stems = visit[seen], dbh[seen], stems[seen]
        counted = basal_area_m2(dbh) * stems
        if np.isclose(counted, np.median(counted), rtol=SAME_FACTOR).mean() > 0.5 and np.ptp(stems) > 0:
            return cls("angle", None, plot_stems, none, np.median(counted, keepdims=True))
        same = np.isclose(stems, plot_stems[visit], rtol=SAME_FACTOR)
        if not same.all() and len(np.unique(stems)) <= _MOST_CIRCLES:
            circles = pd.Series(dbh).groupby(stems).agg(["min", "max"]).iloc[::-1]
            if (circles["max"].to_numpy()[:-1] <= circles["min"].to_numpy()[1:]).all():
                return cls("circles", None, plot_stems, circles["min"].to_numpy(), circles.index.to_numpy())
        return cls("fixed" if same.mean() >= _NEARLY_ALL else "other", None, plot_stems, none, none)

    def stems_per_ha(self, plot: Indices, dbh_cm: Floats) -> Floats:
        """Return the stems per hectare that trees of these diameters stand for on these plots, or NaN if unknown."""
        if self.design:
            return expansion_factors.stems_per_ha(self.design, dbh_cm)
        if self.kind == "angle":
            return self.factors / basal_area_m2(dbh_cm)
        if self.kind == "circles":
            return self.factors[self._circle(dbh_cm)]
        return self.plot_stems[plot] if self.kind == "fixed" else np.full(len(plot), np.nan)

    def entry_cm(self, dbh_cm: Floats, threshold_cm: float) -> Floats:
        """Return a diameter from which a tree that is now in the sample must have been in it.

        In an angle count that depends on the tree's distance, so the result is the present diameter.
        """
        if self.kind == "circles":
            return np.maximum(self.limits_cm[self._circle(dbh_cm)], threshold_cm)
        return np.full(len(dbh_cm), threshold_cm) if self.kind == "fixed" else dbh_cm

    def _circle(self, dbh_cm: Floats) -> Indices:
        return np.maximum(np.searchsorted(self.limits_cm, dbh_cm, side="right") - 1, 0)
