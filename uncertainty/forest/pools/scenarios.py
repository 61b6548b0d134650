"""Dead wood or soil under scenarios that differ in climate or parameters but share their initial stock."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from uncertainty.arrays import Floats
from uncertainty.forest.pools.climate import ClimateZone
from uncertainty.forest.pools.dead_wood import DeadWood
from uncertainty.forest.pools.soil import Soil
from uncertainty.forest.pools.yearly_step import PoolInflow, PoolResult, PoolTrajectory
from uncertainty.forest.scenarios import Scenario
from uncertainty.sampling.parameter import Values


def run_in_scenarios(
    pool: DeadWood | Soil,
    scenarios: Sequence[tuple[Scenario, list[ClimateZone]]],
    values: Values,
    pool_inflow: PoolInflow,
    given: Floats | None,
) -> PoolResult:
    """Project a pool in every scenario, with the arguments and the result of the pool's `run`.

    Scenarios that keep the study's climate and parameters are computed together, and the others one by one.
    """
    names = {parameter.name for parameter in pool.parameters}
    apart = [n for n, (scenario, zones) in enumerate(scenarios) if names & set(scenario.paired) or zones != pool.zones]
    if not apart:
        return pool.run(values, pool_inflow, given)
    outcomes = []
    if alike := [number for number in range(len(scenarios)) if number not in apart]:
        outcomes.append((alike, pool.run(values, pool_inflow.in_scenarios(alike), given)))
    for number in apart:
        (scenario, zones), own = scenarios[number], pool_inflow.in_scenarios([number])
        outcomes.append(([number], replace(pool, zones=zones).run(values, own, given, scenario.values(values))))
    whole = PoolTrajectory.empty(*pool_inflow.inflow.shape[1:])
    for numbers, (part, _) in outcomes:
        whole.stock[numbers], whole.emitted[numbers] = part
    return whole, np.any([limited for _, (_, limited) in outcomes], axis=0)
