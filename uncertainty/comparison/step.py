"""The group `comparison`: the probability that each scenario beats each other, for each output that ranks them."""

import functools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from uncertainty.comparison.pairwise import PairwiseCounts, binomial_error, count_pairs, counted_quantiles
from uncertainty.core.cells import SCENARIO, YEAR, compares_scenarios
from uncertainty.core.model import Output
from uncertainty.engine.run import RunState
from uncertainty.engine.session import Session
from uncertainty.store.draws import DrawArray

_OTHER = "other_scenario"
_NUMBERS_AT_ONCE = 2**20
_READS_IN_A_TASK = 8


def comparison_step(run: RunState) -> Iterator[tuple[str, xr.Dataset]]:
    """Yield the group `comparison` if an output says which way is better and has two or more scenarios."""
    if outputs := [o for o in run.session.plan.simulator.model.outputs if o.better and compares_scenarios(o)]:
        yield "comparison", _compare(run.session, outputs, run.draws)


def _compare(session: Session, outputs: list[Output], draws: int) -> xr.Dataset:
    names, calls = [], []
    for output in outputs:
        array = session.store.address.array(f"draws/{output.name}")
        block = array.chunks[-1]
        starts = range(0, draws, block * max(1, _NUMBERS_AT_ONCE // (block * math.prod(output.shape))))
        for first in range(0, len(starts), _READS_IN_A_TASK):
            names.append(output.name)
            calls.append((array, starts[first : first + _READS_IN_A_TASK], draws, output.better == "higher"))
    counts: dict[str, PairwiseCounts] = {}
    for number, part in session.map("comparison", count_draws, calls):
        counts[names[number]] = counts[names[number]].plus(part) if names[number] in counts else part
    arrays: dict[str, tuple[Any, ...]] = {}
    coords = {name: list(labels) for output in outputs for name, labels in output.coords.items()}
    for output in outputs:
        measures = _measures(output, counts[output.name], draws, session.plan.study.run.confidence)
        arrays |= {f"{output.name}_{name}": measure for name, measure in measures.items()}
    coords |= {_OTHER: coords[SCENARIO]} | ({"statistic": ["lower", "q50", "upper"]} if YEAR in coords else {})
    attrs = {
        "outputs": [output.name for output in outputs],
        "better": {output.name: output.better for output in outputs},
        "terms": {output.name: list(output.terms) for output in outputs},
    }
    return xr.Dataset(arrays, coords, attrs)


def count_draws(array: DrawArray, starts: range, draws: int, higher: bool) -> PairwiseCounts:
    """Count the pairs in the stored draws, reading one part at a time. A part runs from one of `starts` to the next."""

    def part(start: int) -> PairwiseCounts:
        values = array.read((), start, min(start + starts.step, draws))
        return count_pairs((values if higher else -values).reshape(len(values), -1, values.shape[-1]))

    return functools.reduce(PairwiseCounts.plus, map(part, starts))


def _measures(output: Output, counts: PairwiseCounts, draws: int, confidence: float) -> dict[str, tuple[Any, ...]]:
    def share(dimensions: tuple[str, ...], values: Any, meaning: str) -> tuple[Any, ...]:
        if YEAR in dimensions and YEAR not in output.coords:
            dimensions, values = dimensions[:-1], values[..., 0]
        return dimensions, values, {"units": "1", "long_name": meaning}

    pair, better = (SCENARIO, _OTHER), counts.better / draws
    measures = {
        "probability_better": share((*pair, YEAR), better, "it beats the other scenario"),
        "probability_better_mc_error": share((*pair, YEAR), binomial_error(better, draws), "for independent draws"),
        "probability_best": share((SCENARIO, YEAR), counts.best / draws, "no other scenario beats it"),
    }
    if YEAR not in output.coords:
        return measures
    levels = np.array([1 - confidence, 1, 1 + confidence]) / 2
    years = counted_quantiles(counts.overtaking, np.array(output.coords[YEAR], dtype=float), levels)
    return measures | {
        "probability_from_start": share(pair, counts.from_start / draws, "ahead in the last year, and never behind"),
        "probability_overtaking": share((*pair, YEAR), counts.overtaking / draws, "once behind, ahead from this year"),
        "probability_never": share(pair, (draws - counts.better[..., -1]) / draws, "not ahead in the last year"),
        "overtaking_year": ((*pair, "statistic"), years, {"units": "", "long_name": "among the draws that overtake"}),
    }
