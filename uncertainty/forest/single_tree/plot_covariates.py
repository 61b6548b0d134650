"""What each forest plot has ahead of it, as columns (plot, column) whose sampling error the plots' weights keep."""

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

MOST_PLOTS_TRIED = 5000  # a trial costs as much as a tile of draws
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
    """Each plot's own stock, change and harvest at the point values, in each scenario and up to several years ahead.

    A plot on its own can meet no target, so there it follows the shares of its management.
    """
    values = {
        p.name: np.multiply.outer(p.distribution.point, np.ones(WIDTH)) for p in (*parameters, model.error.parameter)
    }
    values |= {p.name: values[p.name][0] for p in parameters}
    zero, keys = np.zeros(WIDTH), model.error.matrix.shape[1] - len(model.error.parameter.labels)
    coefficients, level, _ = model.draw(values, InitialState(zero, zero, zero, np.zeros((keys, WIDTH)), zero))
    turns = np.unique(np.ceil(np.linspace(0, 1, _HORIZONS + 1) ** 1.5 * (years + 1) / settings.turn_years))
    marks, columns = turns.astype(np.int64) * settings.turn_years, []
    for regimen in (own.lasting(marks[-1] + 1) for own in scenarios):
        world = draw_parameters(coefficients, regimen.management.draw(level), values, zero)
        columns.append(_futures(stands, settings, regimen, world, marks))
    return np.hstack(columns)


def _futures(
    stands: Stands, settings: row.KernelSettings, regimen: ManagementSchedule, world: row.DrawParameters, marks: Indices
) -> Floats:
    """A plot to a lane."""
    (plots, members), years = (regimen.management.plots, regimen.management.members), len(regimen.rule)
    forest, room = (plots, members, stands.cohorts, settings), row.Workspace.fitting(plots, members, settings)
    futures, threats = (
        np.zeros((len(stands.rows), 4 * len(marks) - 3)),
        DisturbanceInputs.none(years, len(stands.species)),
    )
    for part in regimen.parts:
        future = (world, regimen.orders(part, 1.0)._replace(waits=False), threats)
        accounts = ScenarioSums.zeros(settings, *future)
        for chosen in np.split(part.plots, range(WIDTH, len(part.plots), WIDTH)):
            weights, sums = np.eye(len(chosen), WIDTH) * part.share[chosen, None], row.PlotSums.zeros(years, settings)
            grow_plots(chosen, weights, FROM_THE_START, forest, future, room, (sums, accounts))
            stock = sums.flows[marks, :, row.ABOVE].sum(axis=1)
            felled = sums.felled[:, :, :, row.FELLED_STEMS].sum(axis=(1, 2)).cumsum(axis=0)[marks[1:] - 1]
            futures[chosen] += np.vstack([stock, stock[1:] - stock[0], np.diff(stock, axis=0), felled]).T[: len(chosen)]
    return futures


def approximate_covariates(tally: Survey, stands: Stands, standing: TreeConditions) -> Floats:
    """The traits that decide most of it; `standing` describes the tally's trees."""
    plot, group = np.searchsorted(stands.rows, tally.trees["plot"]), tally.trees["group"].to_numpy()
    area, size = basal_area_m2(standing.dbh), np.digitize(standing.dbh, _LIMITS_CM)
    gain, _, hazard = rates(group, standing, stands.site_index[plot])
    per_tree = [
        *(area * (size == number) for number in range(len(_LIMITS_CM) + 1)),
        np.ones(len(plot)),
        gain,
        *(area * standing.height * rate for rate in (gain / area, hazard, default_share_felled(group, standing.dbh))),
    ]
    stems = tally.measure("stems_per_ha") / forest_shares(stands.plots)[plot]
    names, kind = classified(stands.species, "compartments")
    shares = stands.shares @ np.eye(len(names))[kind[stands.species]]
    sums = [np.bincount(plot, stems * values, len(stands.rows)) for values in per_tree]
    return np.column_stack([*sums, stands.site_index, shares])
