"""Carbon on a synthetic tract of abandoned pasture, left to regrow or planted. All figures are made up."""

import numpy as np
from numpy.typing import NDArray

AGE_YEARS = np.arange(0, 45, 5)[:, None]  # a column, so that it broadcasts against the draws
CO2_PER_CARBON = 44 / 12


def evaluate(inputs: dict[str, NDArray[np.float64]]) -> dict[str, NDArray[np.float64]]:
    """Each input holds one value for each draw; each output has the draws on its last axis."""
    carbon_per_biomass = inputs["area_ha"] * (1 + inputs["root_ratio"]) * inputs["carbon_fraction"]
    stocks = []
    for rate in (inputs["growth_rate"], inputs["growth_rate"] * inputs["planting_gain"]):
        biomass = inputs["mature_biomass"] * (1 - np.exp(-rate * AGE_YEARS)) ** 2
        stocks.append(biomass * carbon_per_biomass)
    regrowth, planting = stocks
    return {"stock": np.stack(stocks), "extra_removal": (planting[-1] - regrowth[-1]) * CO2_PER_CARBON}
