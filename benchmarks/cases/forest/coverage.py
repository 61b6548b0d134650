"""How often a 95 % interval holds the truth, over many inventories of one synthetic forest."""

from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from benchmarks.measure import Row
from kernels.simd.lanes import Floats
from uncertainty.examples.sample_plots import take_inventory
from uncertainty.examples.stands import AREA_HA, PLOTS_PER_CLUSTER, STRATA, SyntheticStands, grow_stands
from uncertainty.forest.preparation import prepare
from uncertainty.sampling.sampler import Sampler
from uncertainty.study.loading import load_study

ON_REQUEST = True
INVENTORIES = 1000
QUANTITIES = (
    "stock",
    "change",
    "stock after ten years, errors of the plots alone",
    "stock after ten years, future conditions drawn too",
)
_SURVEYS, _LATER = (1992, 2002), 2012
_DRAWS = 1024
_FROM_THE_PLOTS = ["sampling", "heights", "transition_probabilities"]  # the truth has the product's biomass functions


class Population(NamedTuple):
    """The stands and their true carbon above ground."""

    stands: SyntheticStands
    truth: Floats  # of each of the `QUANTITIES`


@cache
def population(clusters: int) -> Population:
    """Grow the forest through both surveys and ten years beyond them."""
    stands = grow_stands(clusters, (*_SURVEYS, _LATER), seed=7)
    before, now, later = (AREA_HA * stands.carbon_t_per_ha(year).sum(axis=1).mean() for year in stands.states)
    return Population(stands, np.array([now, (now - before) / (_SURVEYS[1] - _SURVEYS[0]), later, later]))


def one_inventory(clusters: int, plots: int, seed: int) -> Floats:
    """Lower edge, median and upper edge minus the truth (edge, quantity), from a stratified sample of clusters."""
    (stands, truth), random = population(clusters), np.random.default_rng([plots, seed])
    stratum = np.arange(plots // PLOTS_PER_CLUSTER) % len(STRATA)
    chosen = random.integers(clusters // len(STRATA), size=len(stratum)) * len(STRATA) + stratum
    study = load_study(
        {
            "run": {"sources": [*_FROM_THE_PLOTS, "future_conditions"], "seed": seed},
            "inventory": take_inventory(stands, chosen, _SURVEYS, random)._asdict(),
            "projection": {"years": _LATER - _SURVEYS[1], "pools": []},
        }
    )
    model = prepare(study)
    sampler = Sampler.for_study(model.parameters, study)
    values, parameters = sampler.draw(0, _DRAWS), {parameter.name: parameter for parameter in model.parameters}
    from_plots = {name: value for name, value in values.items() if parameters[name].source in _FROM_THE_PLOTS}
    narrow, wide = model.evaluate(sampler.central(_DRAWS) | from_plots, _DRAWS), model.evaluate(values, _DRAWS)
    drawn = [narrow["inventory_stock"][-1, 0], narrow["inventory_change"][0]]
    drawn += [narrow["stock"][0, 0, -1], wide["stock"][0, 0, -1]]
    return np.quantile(drawn, [0.025, 0.5, 0.975], axis=-1) - truth


def run() -> Iterator[Row]:
    """A forest of 60,000 stands, sampled with replacement."""
    clusters = 15_000
    truth = population(clusters).truth
    with ProcessPoolExecutor() as pool:
        for plots in (100, 2000):
            edges = np.array(list(pool.map(partial(one_inventory, clusters, plots), range(INVENTORIES), chunksize=10)))
            for name, (lower, median, upper), true in zip(QUANTITIES, edges.transpose(2, 1, 0), truth, strict=True):
                covered = 100 * np.mean((lower <= 0) & (upper >= 0))
                measured = (
                    f"{covered:.1f} % of {INVENTORIES:,} (truth above {100 * np.mean(upper < 0):.1f} %); "
                    f"bias {100 * median.mean() / true:+.1f} %, half width {50 * (upper - lower).mean() / true:.1f} %"
                )
                target = ("93 to 97 %", 93 <= covered <= 97) if name in QUANTITIES[:2] else ()
                yield Row(f"coverage, {plots:,} plots: {name}", measured, *target)
