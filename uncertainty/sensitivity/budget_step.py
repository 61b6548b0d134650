"""The groups `budget` and `delta_method`: which source makes the band, by draws and by linearisation."""

import functools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr
from scipy import special

from uncertainty.arrays import Floats
from uncertainty.core.cells import ROUNDING, ratio
from uncertainty.core.model import Output
from uncertainty.engine.labelling import Labelled, labelled
from uncertainty.engine.session import Session
from uncertainty.sampling.designs import Design
from uncertainty.sensitivity.delta_method import Direction, linearization_gap, variance_by_factor
from uncertainty.sensitivity.error_budget import COLUMNS, error_budget
from uncertainty.sensitivity.factors import Factor, with_factors
from uncertainty.sensitivity.variant_runs import FiniteDifferences, VariantRuns, scratch_runs
from uncertainty.sensitivity.variants import OneAtATime, can_be_narrowed
from uncertainty.summary.reductions import reduce_with_differences

BUDGET_RUNS, SLOPES = "budget_runs", "slopes"
BUDGET_DRAWS = (512, 256, 128)  # the first that the run can afford


def budget(session: Session, factors: Sequence[Factor], draws: int) -> xr.Dataset:
    """For each headline and difference: `_lower`, `_upper`, `_sd`, `_share`, `_width_if_halved` by factor, and more."""
    plan, scheme, names = session.plan, OneAtATime(factors), [factor.name for factor in factors]
    sampler = replace(plan.simulator.sampler, design=Design(plan.study.run.design, min(BUDGET_DRAWS)))
    runs = VariantRuns(BUDGET_RUNS, replace(plan.simulator, sampler=sampler), plan.headlines, scheme)
    estimate = functools.partial(error_budget, scales=scheme.scales, confidence=plan.study.run.confidence)
    with scratch_runs(session, runs, draws):
        reduced = reduce_with_differences(session, "budget", runs.name, runs.outputs, estimate, draws, 1)
    by_factor = dict(zip(COLUMNS, (*COLUMNS[:-2], "width_if_halved", "sd_if_halved"), strict=True))
    of_all = {"lower": "lower_of_all", "upper": "upper_of_all", "sd": "sd_of_all", "share": "interaction"}
    of_all |= {"share_mc_error": "interaction_mc_error"}
    if scheme.from_plots:
        of_all |= {"narrowed_width": "width_with_twice_the_plots", "narrowed_sd": "sd_with_twice_the_plots"}
    arrays = {}
    for output, table in reduced:
        for index, column in enumerate(COLUMNS):
            unit = output.unit if column in ("lower", "upper", "sd") else "1"
            name = f"{output.name}_{by_factor[column]}"
            arrays[name] = labelled(output, table[..., :-1, index], unit=unit, factor=names)
            if column in of_all:
                arrays[f"{output.name}_{of_all[column]}"] = labelled(output, table[..., -1, index], unit=unit)
    choices = [p.name for factor in factors for p in factor.parameters if not can_be_narrowed(p)]
    return with_factors(arrays, factors, draws=draws, outputs=[o.name for o, _ in reduced], choices=choices)


def delta_method(
    session: Session, factors: Sequence[Factor], directions: Sequence[Direction], summary: xr.Dataset
) -> xr.Dataset:
    """For each headline: the linearised `_sd`, `_lower`, `_upper`, `_share` by factor, and `_parting`."""
    plan, arrays = session.plan, dict[str, Labelled]()
    slopes = FiniteDifferences(plan.simulator, plan.headlines, directions, SLOPES)
    with scratch_runs(session, slopes, len(directions)):
        for output in plan.headlines:
            stored = session.store.address.array(f"{SLOPES}/{output.name}").read()
            variances = variance_by_factor(stored, directions, factors, plan.simulator.sampler)
            arrays |= _linear_band(output, variances, summary[output.name], factors, plan.study.run.confidence)
    choices = [p.name for factor in factors for p in factor.parameters if not can_be_narrowed(p)]
    return with_factors(arrays, factors, outputs=[output.name for output in plan.headlines], choices=choices)


def _linear_band(
    output: Output, variances: Floats, summary: xr.DataArray, factors: Sequence[Factor], confidence: float
) -> dict[str, Labelled]:
    central = summary.sel(statistic="central").to_numpy()
    variances = np.where(variances.sum(axis=-1, keepdims=True) > (ROUNDING * central[..., None]) ** 2, variances, 0.0)
    sd = np.sqrt(variances.sum(axis=-1))
    edges = central[..., None] + sd[..., None] * special.ndtri((1 + confidence) / 2) * np.array([-1, 1])
    drawn = summary.sel(statistic=["lower", "upper"]).to_numpy()
    errors = summary.sel(statistic=["lower_mc_error", "upper_mc_error"]).to_numpy()
    shares = ratio(variances, sd[..., None] ** 2)
    return {
        f"{output.name}_sd": labelled(output, sd),
        f"{output.name}_lower": labelled(output, edges[..., 0]),
        f"{output.name}_upper": labelled(output, edges[..., 1]),
        f"{output.name}_share": labelled(output, shares, unit="1", factor=[factor.name for factor in factors]),
        f"{output.name}_parting": labelled(output, linearization_gap(edges, drawn, errors, central), unit="1"),
    }
