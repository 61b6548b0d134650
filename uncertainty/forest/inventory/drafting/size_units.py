"""Guess the units of diameter and height together, from the basal area and the proportions that each pair gives."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from uncertainty.arrays import Floats
from uncertainty.errors import format_list
from uncertainty.forest.inventory.units import convert
from uncertainty.forest.species import basal_area_m2

# Assumed ranges of ordinary forests. They only rank the units; the audit has wider ones.
_MEDIAN_DBH_CM, _THICK_DBH_CM, _TALL_HEIGHT_M = (1.0, 80.0), (8.0, 200.0), (4.0, 60.0)
_BASAL_AREA_M2_PER_HA, _HEIGHT_M_PER_CM = (5.0, 70.0), (0.45, 1.3)
_UPPER_QUANTILE = 0.99  # so that one mistyped value does not decide
_AS_GOOD = 0.15  # a misfit that is this much larger, on the log scale, still fits
_METRIC = (("cm", "mm", "m", "inches"), ("m", "dm", "ft", "cm"))  # of diameter and of height, the likeliest first
_IMPERIAL = (("inches", "cm", "mm", "m"), ("ft", "m", "dm", "cm"))


class TreeSample(NamedTuple):
    """The trees (tree,) that have a diameter, in the file's units. Unknown values are NaN."""

    diameter: Floats
    height: Floats
    stems_per_ha: Floats  # divided by the number of visits, so that sums are means over the plots
    diameter_unit: str | None  # where the header names it
    height_unit: str | None
    imperial: bool  # another column is in acres or feet


class SizeUnits(NamedTuple):
    """The likeliest units, and in whole sentences what speaks for them."""

    diameter: str
    height: str
    evidence: str


def guess_size_units(sample: TreeSample) -> SizeUnits:
    """Return the likeliest of the pairs of units whose figures lie nearest to those of ordinary forests."""
    diameters, heights = _IMPERIAL if sample.imperial else _METRIC
    pairs = itertools.product(
        [sample.diameter_unit] if sample.diameter_unit else diameters,
        [sample.height_unit] if sample.height_unit else heights,
    )
    figures = {pair: _figures(sample, *pair) for pair in pairs}
    misfits = {pair: sum(_misfit(value, usual) for _, value, usual in own) for pair, own in figures.items()}
    best, *others = (pair for pair, misfit in misfits.items() if misfit <= min(misfits.values()) + _AS_GOOD)
    evidence = "Then " + ", ".join(text.format(float(f"{value:.3g}")) for text, value, _ in figures[best]) + "."
    if rivals := list(dict.fromkeys(diameter for diameter, _ in others if diameter != best[0])):
        evidence += f" The values would also fit the unit {format_list(rivals)}."
    return SizeUnits(*best, evidence)


def _figures(sample: TreeSample, diameter_unit: str, height_unit: str) -> list[tuple[str, float, tuple[float, float]]]:
    """Return each figure that the sample allows, with its wording and its usual range."""
    dbh_cm, height_m = convert(sample.diameter, diameter_unit, "cm"), convert(sample.height, height_unit, "m")
    figures = [
        ("the median diameter is {:g} cm", float(np.median(dbh_cm)), _MEDIAN_DBH_CM),
        ("thick trees have {:g} cm", float(np.quantile(dbh_cm, _UPPER_QUANTILE)), _THICK_DBH_CM),
    ]
    if (basal_area := float(np.nansum(basal_area_m2(dbh_cm) * sample.stems_per_ha))) > 0:
        figures.append(("the basal area is {:g} m²/ha", basal_area, _BASAL_AREA_M2_PER_HA))
    if (measured := height_m > 0).any():
        slenderness = float(np.median(height_m[measured] / dbh_cm[measured]))
        figures.append(
            ("tall trees have {:g} m", float(np.quantile(height_m[measured], _UPPER_QUANTILE)), _TALL_HEIGHT_M)
        )
        figures.append(("the height is {:g} m for each cm of diameter", slenderness, _HEIGHT_M_PER_CM))
    return figures


def _misfit(value: float, usual: tuple[float, float]) -> float:
    return max(0.0, math.log(usual[0] / value), math.log(value / usual[1]))
