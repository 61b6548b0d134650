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
_REDRAWN = {"future_growth": 1.1, "future_mortality": 1.3}  # with the levels at which their effect is measured


class Population(NamedTuple):
    """The stands and their true carbon above ground."""

    stands: SyntheticStands
    truth: Floats  # of each of the `QUANTITIES`, under unchanged conditions
    effects: Floats  # of each of `_REDRAWN` on the logarithm of the last, for a rise by 1


@cache
def population(clusters: int) -> Population:
    """The same forest is grown again under other conditions, to learn what they do to it."""

    def grown(growth: float, mortality: float) -> tuple[SyntheticStands, list[float]]:
        stands = grow_stands(clusters, (*_SURVEYS, _LATER), seed=7, later=(growth, mortality))
        return stands, [AREA_HA * stands.carbon_t_per_ha(year).sum(axis=1).mean() for year in stands.states]

    stands, (before, now, later) = grown(1, 1)
    rises = np.array(list(_REDRAWN.values())) - 1
    effects = np.log([grown(*levels)[1][-1] / later for levels in 1 + np.diag(rises)]) / rises
    return Population(stands, np.array([now, (now - before) / (_SURVEYS[1] - _SURVEYS[0]), later, later]), effects)


def one_inventory(clusters: int, plots: int, seed: int) -> Floats:
    """Lower edge, median and upper edge less the truth (edge, quantity), from a stratified sample of clusters."""
    (stands, truth, effects), random = population(clusters), np.random.default_rng([plots, seed])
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
    levels = np.array([parameters[name].distribution.transform(random.normal(size=(1, 1))).item() for name in _REDRAWN])
    return np.quantile(drawn, [0.025, 0.5, 0.975], axis=-1) - truth * [1, 1, 1, np.exp(effects @ (levels - 1))]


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
                yield Row(f"coverage, {plots:,} plots: {name}", measured, "93 to 97 %", 93 <= covered <= 97)
