"""Dead wood or soil in scenarios whose climate or parameters differ. All open with the same stock."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from uncertainty.arrays import Floats
from uncertainty.forest.pools.climate import ClimateZone
from uncertainty.forest.pools.dead_wood import DeadWood
from uncertainty.forest.pools.linear_pools import Outcome, PoolInflow, PoolTrajectory
from uncertainty.forest.pools.soil import Soil
from uncertainty.forest.scenarios import Scenario
from uncertainty.sampling.parameter import Values


def run_in_scenarios(
    pool: DeadWood | Soil,
    scenarios: Sequence[tuple[Scenario, list[ClimateZone]]],
    values: Values,
    pool_inflow: PoolInflow,
    given: Floats | None,
) -> Outcome:
    """As the pool's own `run`. The scenarios that have the study's climate and parameters are stepped together."""
    names = {parameter.name for parameter in pool.parameters}
    apart = [n for n, (course, zones) in enumerate(scenarios) if names & set(course.paired) or zones != pool.zones]
    if not apart:
        return pool.run(values, pool_inflow, given)
    outcomes = []
    if alike := [number for number in range(len(scenarios)) if number not in apart]:
        outcomes.append((alike, pool.run(values, pool_inflow._replace(inflow=pool_inflow.inflow[:, alike]), given)))
    for number in apart:
        (course, zones), own = scenarios[number], pool_inflow._replace(inflow=pool_inflow.inflow[:, [number]])
        outcomes.append(([number], replace(pool, zones=zones).run(values, own, given, course.values(values))))
    whole = PoolTrajectory.empty(*pool_inflow.inflow.shape[1:])
    for numbers, (part, _) in outcomes:
        whole.stock[numbers], whole.emitted[numbers] = part
    return whole, np.any([limited for _, (_, limited) in outcomes], axis=0)
