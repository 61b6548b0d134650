"""What the stratified designs gain over plain random draws. It is a count of draws, so any machine gives it."""

import tempfile
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import uncertainty
from benchmarks.measure import Row
from uncertainty.api.planning import make_plan
from uncertainty.arrays import Floats
from uncertainty.engine.plan import Plan
from uncertainty.sampling.designs import Design
from uncertainty.study.loading import load_study
from uncertainty.study.run import DesignName
from uncertainty.summary.quantiles import interval_limits

ON_REQUEST = True
SEEDS, DRAWS = 40, 2048
NAMES: tuple[DesignName, ...] = ("random", "latin-hypercube", "sobol")


def run() -> Iterator[Row]:
    """The RMSE of the edges over seeds in % of the band's width, over all headline values that vary.

    The truth is the mean over all seeds and designs. The gain is how many times the draws plain ones would need.
    """
    for example in ("demo", "own-model"):
        with tempfile.TemporaryDirectory() as folder:
            plan = make_plan(load_study(uncertainty.init(folder, example)))
        found = np.array([[_estimates(plan, name, seed) for seed in range(SEEDS)] for name in NAMES])
        truth = found.mean(axis=(0, 1))
        width = truth[1] - truth[0]
        varies = width > 1e-9 * abs(truth[2])
        squares = ((found - truth)[..., varies] / width[varies]) ** 2
        edges, means = squares[:, :, :2].mean(axis=(1, 2, 3)), squares[:, :, 2].mean(axis=(1, 2))
        for name, edge, mean in zip(NAMES, edges, means, strict=True):
            measured = f"edges {100 * edge**0.5:.2f} % (gain {edges[0] / edge:.2f}), mean gain {means[0] / mean:.0f}"
            yield Row(f"{example}, {name}: {DRAWS:,} draws, {SEEDS} seeds", measured)


def _estimates(plan: Plan, name: DesignName, seed: int) -> Floats:
    """(lower, upper and mean, value)."""
    sampler = replace(plan.simulator.sampler, seed=seed, design=Design(name))
    results = plan.simulator.evaluate(sampler.draw(0, DRAWS), DRAWS)
    draws = np.concatenate([results[output.name].reshape(-1, DRAWS) for output in plan.headlines])
    return np.array([*interval_limits(draws, plan.study.run.confidence), draws.mean(axis=-1)])
