"""Covariates (plot, column) that predict each plot's future. The plot weights reproduce their sampling error."""

from collections.abc import Iterable, Sequence

import numpy as np

from kernels.simd.lanes import WIDTH
from kernels.single_tree import plot_arrays as row
from kernels.single_tree.projection import FROM_THE_START, grow_plots
from kernels.single_tree.scenario_arrays import DisturbanceInputs, ScenarioSums
from uncertainty.arrays import Floats, Indices
from uncertainty.forest.growth import InitialState
from uncertainty.forest.inventory.records import Survey
from uncertainty.forest.single_tree.defaults import default_share_felled
from uncertainty.forest.single_tree.equations import TreeConditions, forest_shares, rates
from uncertainty.forest.single_tree.growth import draw_parameters
from uncertainty.forest.single_tree.rates import Rates
from uncertainty.forest.single_tree.schedule import ManagementSchedule
from uncertainty.forest.single_tree.stands import Stands
from uncertainty.forest.species import basal_area_m2, classified
from uncertainty.sampling.parameter import Parameter

MAX_SIMULATED_PLOTS = 5000  # simulating them costs as much as a tile of draws
_HORIZONS = 8
_LIMITS_CM = np.array([12.0, 18.0, 25.0, 35.0, 45.0, 60.0])


def simulated_covariates(
    stands: Stands,
    settings: row.KernelSettings,
    model: Rates,
    parameters: Sequence[Parameter],
    scenarios: Iterable[ManagementSchedule],
    years: int,
) -> Floats:
    """Return each plot's projected stock, stock change and harvest at the point values, in t C/ha.

    There are columns for each scenario and several horizons. A single plot cannot meet a harvest target, so it follows
    the shares of its management.
    """
    values = {
        p.name: np.multiply.outer(p.distribution.point, np.ones(WIDTH)) for p in (*parameters, model.error.parameter)
    }
    values |= {p.name: values[p.name][0] for p in parameters}
    zero, keys = np.zeros(WIDTH), model.error.matrix.shape[1] - len(model.error.parameter.labels)
    coefficients, level, _ = model.draw(
        values, InitialState(zero, zero, zero, np.zeros((keys, WIDTH)), zero, zero, zero)
    )
    cycles = np.unique(np.ceil(np.linspace(0, 1, _HORIZONS + 1) ** 1.5 * (years + 1) / settings.cycle_years))
    horizons, columns = cycles.astype(np.int64) * settings.cycle_years, []
    for schedule in (own.lasting(horizons[-1] + 1) for own in scenarios):
        tile_parameters = draw_parameters(coefficients, schedule.management.draw(level), values, zero)
        columns.append(_simulate_plots(stands, settings, schedule, tile_parameters, horizons))
    return np.hstack(columns)


def _simulate_plots(
    stands: Stands,
    settings: row.KernelSettings,
    schedule: ManagementSchedule,
    tile_parameters: row.DrawParameters,
    horizons: Indices,
) -> Floats:
    """Project one scenario for every plot separately, by giving each plot a weight in one lane only."""
    (plots, plot_species), years = (schedule.management.plots, schedule.management.plot_species), len(schedule.rule)
    forest, workspace = (
        (plots, plot_species, stands.cohorts, settings),
        row.Workspace.fitting(plots, plot_species, settings),
    )
    projected, agents = (
        np.zeros((len(stands.rows), 4 * len(horizons) - 3)),
        DisturbanceInputs.none(years, len(stands.species)),
    )
    for part in schedule.parts:
        scenario_inputs = (tile_parameters, schedule.harvest_rules(part, 1.0)._replace(pauses=False), agents)
        scenario_sums = ScenarioSums.zeros(settings, *scenario_inputs)
        for chosen in np.split(part.plots, range(WIDTH, len(part.plots), WIDTH)):
            weights, sums = np.eye(len(chosen), WIDTH) * part.share[chosen, None], row.PlotSums.zeros(years, settings)
            grow_plots(chosen, weights, FROM_THE_START, forest, scenario_inputs, workspace, (sums, scenario_sums))
            stock = sums.flows[horizons, :, row.ABOVE].sum(axis=1)
            felled = sums.felled[:, :, :, row.FELLED_STEMS].sum(axis=(1, 2)).cumsum(axis=0)[horizons[1:] - 1]
            projected[chosen] += np.vstack([stock, stock[1:] - stock[0], np.diff(stock, axis=0), felled]).T[
                : len(chosen)
            ]
    return projected


def approximate_covariates(survey: Survey, stands: Stands, standing: TreeConditions) -> Floats:
    """Return covariates that need no simulation, for a large inventory; `standing` describes its trees.

    They are each plot's basal area by diameter class, stems, predicted growth and losses, site index and species
    shares.
    """
    plot, group = np.searchsorted(stands.rows, survey.trees["plot"]), survey.trees["group"].to_numpy()
    area, size = basal_area_m2(standing.dbh), np.digitize(standing.dbh, _LIMITS_CM)
    gain, _, hazard = rates(group, standing, stands.site_index[plot])
    per_tree = [
        *(area * (size == number) for number in range(len(_LIMITS_CM) + 1)),
        np.ones(len(plot)),
        gain,
        *(area * standing.height * rate for rate in (gain / area, hazard, default_share_felled(group, standing.dbh))),
    ]
    stems = survey.measure("stems_per_ha") / forest_shares(stands.plots)[plot]
    names, proxy = classified(stands.species, "compartments")
    shares = stands.shares @ np.eye(len(names))[proxy[stands.species]]
    sums = [np.bincount(plot, stems * values, len(stands.rows)) for values in per_tree]
    return np.column_stack([*sums, stands.site_index, shares])
