"""The matrix model, calibrated on 1987 to 2002 alone, beside what the real sample showed in 2012."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.measure import Row
from kernels.simd.lanes import Floats
from uncertainty.api.planning import make_plan
from uncertainty.study.loading import load_study

ON_REQUEST = True
_DRAWS = 10_240
_FROM_THE_PLOTS = ["sampling", "transition_probabilities", "future_conditions"]


def _draws(inventory: dict[str, Any], **keys: Any) -> dict[str, Floats]:
    folder = Path(os.environ["UNCERTAINTY_REFERENCE_DATA"]) / "bwi-bw-sample"
    study = {"inventory": {"layout": "bwi-bw", "folder": folder, **inventory}, "biomass": {"functions": "supplied"}}
    simulator = make_plan(load_study(study | keys)).simulator
    return simulator.evaluate(simulator.sampler.draw(0, _DRAWS), _DRAWS)


def run() -> Iterator[Row]:
    """Above ground, with the sample's own biomass; its error is the same on both sides and is left out."""
    observed = _draws({}, run={"sources": ["sampling"]})
    projection = {"years": 10, "pools": []}
    stock = _draws({"surveys": ["1987", "2002"]}, run={"sources": _FROM_THE_PLOTS}, projection=projection)["stock"][
        0, 0
    ]
    for work, draws in {
        "stock of 2002, where the projection starts": stock[0],
        "stock of 2012, projected": stock[-1],
        "stock of 2012, observed": observed["inventory_stock"][-1, 0],
        "change from 2002 to 2012, projected": stock[-1] - stock[0],
        "change from 2002 to 2012, observed on the paired plots": observed["inventory_period_change"][0],
    }.items():
        lower, median, upper = np.quantile(draws, [0.025, 0.5, 0.975])
        yield Row(work, f"{median:.1f} t C/ha ({lower:.1f} to {upper:.1f})")
