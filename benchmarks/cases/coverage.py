"""How often a 95 % interval holds the truth, over many inventories of one synthetic forest."""

from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial

import numpy as np

from benchmarks.measure import Row
from kernels.lanes import Floats
from uncertainty.engine.plan import make_plan
from uncertainty.examples.sample_plots import take_inventory
from uncertainty.examples.stands import AREA_HA, PLOTS_PER_CLUSTER, STRATA, Stands, grow_stands
from uncertainty.study.loading import load_study

ON_REQUEST = True
INVENTORIES = 1000
QUANTITIES = ("stock", "change", "stock after ten years")
_SURVEYS, _LATER = (1992, 2002), 2012
_DRAWS = 1024
# The errors that come from the plots. The truth has the product's own biomass functions and no change of conditions.
_SOURCES = ["sampling", "heights", "transition_probabilities"]


@cache
def population(clusters: int) -> tuple[Stands, Floats]:
    """The stands, and the true value of each of the `QUANTITIES` above ground."""
    stands = grow_stands(clusters, (*_SURVEYS, _LATER), seed=7)
    before, now, later = (AREA_HA * stands.carbon_t_per_ha(year).sum(axis=1).mean() for year in stands.states)
    return stands, np.array([now, (now - before) / (_SURVEYS[1] - _SURVEYS[0]), later])


def one_inventory(clusters: int, plots: int, seed: int) -> Floats:
    """Lower edge, median and upper edge less the truth (edge, quantity), from a stratified sample of clusters."""
    (stands, truth), random = population(clusters), np.random.default_rng([plots, seed])
    stratum = np.arange(plots // PLOTS_PER_CLUSTER) % len(STRATA)
    chosen = random.integers(clusters // len(STRATA), size=len(stratum)) * len(STRATA) + stratum
    tables = take_inventory(stands, chosen, _SURVEYS, random)
    study = {
        "run": {"sources": _SOURCES, "seed": seed},
        "inventory": tables._asdict(),
        "projection": {"years": _LATER - _SURVEYS[1], "pools": []},
    }
    simulator = make_plan(load_study(study)).simulator
    results = simulator.evaluate(simulator.sampler.draw(0, _DRAWS), _DRAWS)
    drawn = [results["inventory_stock"][-1, 0], results["inventory_change"][0], results["stock"][0, 0, -1]]
    return np.quantile(drawn, [0.025, 0.5, 0.975], axis=-1) - truth


def run() -> Iterator[Row]:
    """A forest of 60,000 stands, sampled with replacement."""
    clusters = 15_000
    truth = population(clusters)[1]
    with ProcessPoolExecutor() as pool:
        for plots in (100, 2000):
            edges = np.array(list(pool.map(partial(one_inventory, clusters, plots), range(INVENTORIES), chunksize=10)))
            for name, (lower, median, upper), true in zip(QUANTITIES, edges.transpose(2, 1, 0), truth, strict=True):
                covered = 100 * np.mean((lower <= 0) & (upper >= 0))
                measured = (
                    f"{covered:.1f} % of {INVENTORIES:,} (truth above {100 * np.mean(upper < 0):.1f} %); "
                    f"bias {100 * median.mean() / true:+.1f} %, half width {50 * (upper - lower).mean() / true:.1f} %"
                )
                yield Row(f"coverage, {plots:,} plots: {name}", measured, "93 to 97 %", 93 <= covered <= 97)
