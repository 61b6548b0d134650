"""Tree expansion factors: the stems per hectare that a sample tree stands for under the plot design."""

import numpy as np
from numpy.typing import NDArray

from uncertainty.forest.inventory.units import convert
from uncertainty.forest.species import basal_area_m2
from uncertainty.study.mapping import PlotDesign, PlotSize


def stems_per_ha(design: PlotDesign, dbh_cm: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return the stems per hectare that each tree stands for.

        angle count:      basal area factor (m²/ha) / basal area of the tree (m²)
        fixed-area plot:  1 / area of the plot, or of the tree's concentric circle (ha)

    A tree that is too thin for every circle gets 0.
    """
    if design.circles:
        circles = sorted(design.circles, key=lambda circle: circle.from_dbh_cm)
        stems = np.array([0.0, *(1 / _area_ha(circle) for circle in circles)])
        return stems[np.searchsorted([circle.from_dbh_cm for circle in circles], dbh_cm, side="right")]
    if design.basal_area_factor_m2_per_ha or design.basal_area_factor_ft2_per_acre:
        imperial = design.basal_area_factor_ft2_per_acre or 0
        factor = design.basal_area_factor_m2_per_ha or convert(imperial, "ft2_per_acre", "m2_per_ha")
        return factor / basal_area_m2(np.where(dbh_cm > 0, dbh_cm, np.nan))
    return np.full(len(dbh_cm), 1 / _area_ha(design))


def smallest_dbh_cm(design: PlotDesign | None) -> float | None:
    """Return the diameter threshold that concentric circles imply, or None."""
    return (min(circle.from_dbh_cm for circle in design.circles) or None) if design and design.circles else None


def smallest_size_ha(design: PlotDesign) -> float:
    """Return the land on which a plot counts all trees: its size, its smallest circle, or 0 for an angle count."""
    if design.basal_area_factor_m2_per_ha or design.basal_area_factor_ft2_per_acre:
        return 0.0
    return min(map(_area_ha, design.circles)) if design.circles else _area_ha(design)


def _area_ha(size: PlotSize) -> float:
    if size.area_acres:
        return float(convert(size.area_acres, "acres", "ha"))
    radius_m = size.radius_m or convert(size.radius_ft or 0, "ft", "m")
    return float(convert(size.area_m2 or np.pi * radius_m**2, "m2", "ha"))
