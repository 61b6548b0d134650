"""The probability that an output meets a target."""

import itertools
from typing import Any

import numpy as np

from uncertainty.arrays import Floats
from uncertainty.core.cells import SCENARIO, compares_scenarios
from uncertainty.core.model import Output
from uncertainty.engine.plan import Plan
from uncertainty.errors import suggestion
from uncertainty.study.run import TargetSection
from uncertainty.summary.monte_carlo_error import share_error


def target_cells(target: TargetSection, output: Output) -> dict[tuple[int, ...], dict[str, Any]]:
    """The labels of each cell that the target speaks of, by its index. Faults raise `ValueError`."""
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
    """The share of (cell, draw) strictly between the limits and its Monte Carlo error; (cell, 2).

    The error is never less than the weight of one draw, as a share of 0 or 1 is not certain either.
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
