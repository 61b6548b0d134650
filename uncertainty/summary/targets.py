"""The probability that an output meets a target."""

import functools
import itertools
from typing import Any

import numpy as np
import xarray as xr

from uncertainty.arrays import Floats
from uncertainty.core.cells import (
    SCENARIO,
    cell_name,
    compares_scenarios,
    difference_name,
)
from uncertainty.core.model import Output
from uncertainty.engine.plan import Plan
from uncertainty.engine.session import Session
from uncertainty.errors import suggestion
from uncertainty.study.run import TargetSection
from uncertainty.summary.monte_carlo_error import share_error
from uncertainty.summary.reductions import reduce_differences, reduce_outputs


def target_cells(target: TargetSection, output: Output) -> dict[tuple[int, ...], dict[str, Any]]:
    """Return the labels of each cell that a target applies to, by its index. Bad input raises `ValueError`."""
    if target.difference and not compares_scenarios(output):
        raise ValueError(f"{output.name} has no second scenario. Take out `difference`.")
    chosen = {name: list(enumerate(labels)) for name, labels in output.coords.items()}
    if target.difference and SCENARIO not in target.at:
        del chosen[SCENARIO][0]
    for name, wanted in target.at.items():
        if name not in chosen:
            raise ValueError(f'{output.name} has no dimension "{name}". {suggestion(name, chosen)}')
        chosen[name] = [(i, label) for i, label in chosen[name] if label == wanted or str(label) == str(wanted)]
        if not chosen[name]:
            raise ValueError(f'there is no {name} "{wanted}". {suggestion(str(wanted), map(str, output.coords[name]))}')
    return {
        tuple(index for index, _ in cell): {name: label for name, (_, label) in zip(chosen, cell, strict=True)}
        for cell in itertools.product(*chosen.values())
    }


def probability_met(draws: Floats, *, above: float | None, below: float | None, replicate: int) -> Floats:
    """Return the share of `draws` (cell, draw) strictly between the limits and its Monte Carlo error, as (cell, 2).

    The error is at least 1 / (number of draws), because a share of 0 or 1 is not certain either.
    """
    met = (draws > (-np.inf if above is None else above)) & (draws < (np.inf if below is None else below))
    return np.column_stack([met.mean(axis=-1), np.maximum(share_error(met, replicate), 1 / draws.shape[-1])])


def check_targets(plan: Plan) -> None:
    """Refuse a target whose output, dimension or label does not exist."""
    for number, target in enumerate(plan.study.run.targets, start=1):
        (output,) = plan.chosen([target.output], f"run.targets.{number}.output")
        try:
            target_cells(target, output)
        except ValueError as error:
            raise plan.study.error(f"run.targets.{number}", str(error)) from None


def target_probabilities(session: Session, draws: int) -> xr.Dataset:
    """Compute the group `targets`, with the probability and its Monte Carlo error for each cell of each target."""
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
            quantity = cell_name(difference_name(output.name) if target.difference else output.name, cell)
            names.append(target.name or target.output)
            conditions.append(f"{quantity} {words} {'' if output.unit == '1' else output.unit}".rstrip())
            results.append(met[index])
    probability, error = np.transpose(results)
    texts = {"name": np.array(names, dtype=object), "condition": np.array(conditions, dtype=object)}
    columns = {**texts, "probability": probability, "mc_error": error}
    return xr.Dataset({name: ("target", values) for name, values in columns.items()})
