"""The partial-cutting trial at Summit Lake: does the model know how a stand regrows after a cut?

The uncut controls are calibrated on their first two surveys. In the first projected year they lose the volume by which
each treated unit fell short of them at the second survey; the real cut came five years before it. A contrast is the
gain of above-ground carbon in the 22 years after the cut, minus that of the uncut stand.
"""

import numpy as np
import pandas as pd

from benchmarks.remeasured_forests import DRAWS, Keys, units_of
from uncertainty.api.planning import make_plan
from uncertainty.hindcasting.names import QUANTITIES
from uncertainty.hindcasting.observed import observe
from uncertainty.study.scenarios import HarvestRule, ScenarioSection

_CONTROL, _YEAR_OF_CUT, _YEARS = "control", 1997, 22
_SOURCES = ["sampling", "transition_probabilities", "future_conditions"]  # both sides share the other errors


def contrasts(keys: Keys | None = None, draws: int = DRAWS) -> pd.DataFrame:
    """Return each treatment's observed contrast in t C/ha beside the model's.

    `lower` and `upper` bound the model's 95 % band. `inside` tells whether the band holds the observation once the
    observation's own normal error is added to each draw.
    """
    units = {unit: (study, split) for unit, study, split in units_of("summit-lake", keys)}
    volume = {unit: make_plan(study).central["inventory_volume"][-1] for unit, (study, _) in units.items()}
    observed = {unit: observe(split, study) for unit, (study, split) in units.items()}
    last_change = (-1, QUANTITIES.index("change"))
    treatments = [unit for unit in units if unit != _CONTROL]
    scenarios = {
        unit: ScenarioSection(
            harvest=[HarvestRule(volume_m3={_YEAR_OF_CUT: volume[_CONTROL] - volume[unit], _YEAR_OF_CUT + 1: 0.0})]
        )
        for unit in (_CONTROL, *treatments)
    }
    study = units[_CONTROL][0]
    assert study.projection is not None
    update = {
        "scenarios": scenarios,
        "projection": study.projection.model_copy(update={"years": _YEARS + 1}),
        "run": study.run.model_copy(update={"sources": _SOURCES}),
    }
    simulator = make_plan(study.model_copy(update=update)).simulator
    stock = simulator.evaluate(simulator.sampler.draw(0, draws), draws)["stock"][:, 0]  # (scenario, year, draw)
    gains, noise = stock[:, -1] - stock[:, 1], np.random.default_rng(0).normal(size=(100, draws))
    rows = {}
    for unit, modelled in zip(treatments, gains[1:] - gains[0], strict=True):
        real = observed[unit].values[last_change] - observed[_CONTROL].values[last_change]
        error = np.hypot(*(observed[own].standard_errors[last_change] for own in (unit, _CONTROL)))
        low, high = np.quantile(modelled + error * noise, [0.025, 0.975])
        band = dict(zip(("lower", "median", "upper"), np.quantile(modelled, [0.025, 0.5, 0.975]), strict=True))
        rows[unit] = {"observed": real, "observed_se": error, **band, "inside": low <= real <= high}
    return pd.DataFrame.from_dict(rows, orient="index")
