"""The group `targets`: how likely each of the study's targets is met."""

import functools

import numpy as np
import xarray as xr

from uncertainty.analysis.cells import cell_name, difference_name
from uncertainty.analysis.targets import probability_met, target_cells
from uncertainty.engine.reductions import reduce_differences, reduce_outputs
from uncertainty.engine.session import Session


def target_probabilities(session: Session, draws: int) -> xr.Dataset:
    """`name`, `condition`, `probability` and `mc_error` along `target`, a row for each cell of each target."""
    plan, names, conditions, results = session.plan, [], [], []
    for target in plan.study.run.targets:
        (output,) = plan.chosen([target.output], "run.targets")
        replicate = plan.simulator.sampler.design.replicate
        estimate = functools.partial(probability_met, above=target.above, below=target.below, replicate=replicate)
        reduce = reduce_differences if target.difference else reduce_outputs
        met = reduce(session, "targets", "draws", [output], estimate, draws)[output.name]
        limits = {"above": target.above, "below": target.below}
        words = " and ".join(f"{side} {limit:,.12g}" for side, limit in limits.items() if limit is not None)
        for index, cell in target_cells(target, output).items():
            subject = cell_name(difference_name(output.name) if target.difference else output.name, cell)
            names.append(target.name or target.output)
            conditions.append(f"{subject} {words} {'' if output.unit == '1' else output.unit}".rstrip())
            results.append(met[index])
    probability, error = np.transpose(results)
    texts = {"name": np.array(names, dtype=object), "condition": np.array(conditions, dtype=object)}
    columns = {**texts, "probability": probability, "mc_error": error}
    return xr.Dataset({name: ("target", values) for name, values in columns.items()})
