"""Inputs for the single-tree kernel from a prepared study, and the kernel called as its twins are."""

from typing import Any, NamedTuple

import numpy as np

from kernels.simd.lanes import WIDTH, Floats, to_single_precision
from kernels.single_tree.cohorts import INTERCEPT
from kernels.single_tree.plot_arrays import (
    SIZE_CLASSES,
    Cohorts,
    DrawParameters,
    KernelSettings,
    PlotArrays,
    PlotSpecies,
    PlotSums,
    Workspace,
)
from kernels.single_tree.projection import FROM_THE_START, grow_plots
from kernels.single_tree.scenario_arrays import DisturbanceInputs, HarvestRules, ScenarioSums
from uncertainty.forest.defaults import SINGLE_TREE_DEFAULTS
from uncertainty.forest.preparation import prepare
from uncertainty.forest.single_tree.growth import SingleTreeGrowth
from uncertainty.study.loading import load_study


class SingleTreeInputs(NamedTuple):
    """The kernel's arguments for any number of draws, in double precision."""

    weights: Floats
    plots: PlotArrays
    plot_species: PlotSpecies
    cohorts: Cohorts
    settings: KernelSettings
    coefficients: Floats
    rules: Floats
    drawn: Floats


def prepared_growth(study: dict[str, Any]) -> SingleTreeGrowth:
    """The growth model of a study with `growth = "single-tree"`."""
    projection = prepare(load_study(study)).projection
    assert projection is not None and isinstance(projection.growth, SingleTreeGrowth)
    return projection.growth


def forest_of(growth: SingleTreeGrowth, draws: int, sd: float) -> SingleTreeInputs:
    """The published coefficients in expected values; intercepts, cap, ingrowth, harvest and weights vary by `sd`."""
    random, management = np.random.default_rng(1), growth.unchanged.management
    coefficients = np.repeat(growth.rates.coefficients[..., None], draws, axis=-1)
    coefficients[:, :, INTERCEPT] += random.normal(0, sd, coefficients[:, :, INTERCEPT].shape)
    cap, ingrowth, harvest = random.lognormal(0, sd, (3, draws))
    by_size = random.lognormal(0, sd, (len(growth.species), SIZE_CLASSES + 1, draws))
    return SingleTreeInputs(
        random.lognormal(0, sd, (len(management.plots.regime), draws)),
        management.plots,
        management.plot_species,
        growth.cohorts,
        growth.settings,
        coefficients,
        management.draw(harvest * by_size),
        np.stack([cap, SINGLE_TREE_DEFAULTS.value("ingrowth_rate") * ingrowth, np.zeros(draws)]),
    )


def undisturbed(forest: SingleTreeInputs, years: int) -> tuple[HarvestRules, DisturbanceInputs]:
    """Return the kernel's inputs for no scenario and no disturbance."""
    species = len(forest.settings.traits)
    return HarvestRules.none(len(forest.plots.regime), years, species), DisturbanceInputs.none(years, species)


def by_kernel(forest: SingleTreeInputs, years: int, workspace: Workspace | None = None) -> PlotSums:
    """Run the kernel one tile at a time, and join the tiles' sums."""
    workspace, tiles = workspace or Workspace.fitting(forest.plots, forest.plot_species, forest.settings), []
    for first in range(0, forest.weights.shape[-1], WIDTH):
        tile_parameters = DrawParameters(
            *(to_single_precision(array[..., first : first + WIDTH]) for array in forest[-3:])
        )
        weights, sums = forest.weights[:, first : first + WIDTH].copy(), PlotSums.zeros(years, forest.settings)
        scenario_inputs = (tile_parameters, *undisturbed(forest, years))
        outputs = (sums, ScenarioSums.zeros(forest.settings, *scenario_inputs))
        grow_plots(np.arange(len(weights)), weights, FROM_THE_START, forest[1:5], scenario_inputs, workspace, outputs)
        tiles.append(sums)
    return PlotSums(*(np.concatenate(parts, axis=-1) for parts in zip(*tiles, strict=True)))


def largest_gap(ours: PlotSums, theirs: PlotSums) -> float:
    """Return the largest difference in any row, species, year and draw, relative to the row's largest value."""
    rows = [pair for both in zip(ours, theirs, strict=True) for pair in np.moveaxis(np.stack(both), -2, 0)]
    return max(float(np.abs(a - b).max() / (np.abs(b).max() or 1.0)) for a, b in rows)
