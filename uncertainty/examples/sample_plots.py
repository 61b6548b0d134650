"""Take a repeated inventory of synthetic stands, in the plain layout."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from uncertainty.arrays import Floats, Indices
from uncertainty.examples.stands import AREA_HA, PLOTS_PER_CLUSTER, STRATA, THRESHOLD_CM, SyntheticStands
from uncertainty.forest.species import basal_area_m2, group_column

BASAL_AREA_FACTOR = 4.0
_OWNERS = ("private", "private", "state", "municipal")
_NAMES = {"douglas_fir": "Douglas fir"}


class InventoryTables(NamedTuple):
    """The two tables of the plain layout."""

    plots: pd.DataFrame
    trees: pd.DataFrame


def take_inventory(
    stands: SyntheticStands,
    clusters: Indices,
    years: tuple[int, ...],
    random: np.random.Generator,
    *,
    basal_area_factor: float = BASAL_AREA_FACTOR,
    plot_ha: float | None = None,
    heights_measured: float = 0.4,
) -> InventoryTables:
    """Visit one point in each stand of these clusters: an angle count, or a circle of `plot_ha`.

    Trees stand at random, and one is tallied for as long as it lives and its own circle holds the point.
    """
    chosen = (clusters[:, None] * PLOTS_PER_CLUSTER + np.arange(PLOTS_PER_CLUSTER)).ravel()
    states = [stands.states[year] for year in years]

    def inclusion_area_ha(dbh_cm: Floats) -> Floats:
        return np.where(dbh_cm >= THRESHOLD_CM, plot_ha or basal_area_m2(dbh_cm) / basal_area_factor, 0.0)

    widest = inclusion_area_ha(states[-1].dbh_cm[chosen])
    found = np.repeat(np.arange(widest.size), random.poisson(states[0].stems[chosen] * widest).ravel())
    plot, cohort = np.divmod(found, widest.shape[1])
    at = (chosen[plot], cohort)
    place_ha, (u_survival, u_cause, u_height) = (
        widest[plot, cohort] * random.random(len(plot)),
        random.random((3, len(plot))),
    )
    names = np.array([_NAMES.get(key, key) for key in group_column("group")])[stands.group[at]]
    number = np.arange(len(plot)) - np.searchsorted(plot, plot) + 1
    frames, seen, before = [], np.zeros(len(plot), dtype=bool), states[0]
    for year, state in zip(years, states, strict=True):
        dbh_cm = np.round(state.dbh_cm[at], 1)
        live = (u_survival * states[0].stems[at] < state.stems[at]) & (place_ha < inclusion_area_ha(state.dbh_cm[at]))
        dead = u_cause * (before.stems[at] - state.stems[at]) < state.died[at] - before.died[at]
        columns = {
            "plot": plot + 1,
            "survey": year,
            "tree": number,
            "species": names,
            "status": np.where(live, "live", np.where(dead, "dead", "removed")),
            "dbh_cm": np.where(live, dbh_cm, np.nan),
            "height_m": np.where(live & (u_height < heights_measured), np.round(state.height_m[at], 1), np.nan),
            "stems_per_ha": np.where(
                live, np.round(1 / inclusion_area_ha(np.maximum(dbh_cm, THRESHOLD_CM)), 3), np.nan
            ),
        }
        frames.append(pd.DataFrame(columns)[live | seen])
        seen, before = live, state
    stratum = stands.stratum[chosen]
    visit = {
        "plot": np.arange(len(chosen)) + 1,
        "cluster": np.arange(len(chosen)) // PLOTS_PER_CLUSTER + 1,
        "stratum": np.array(STRATA)[stratum],
        "owner": np.array(_OWNERS)[chosen // (2 * len(STRATA)) % len(_OWNERS)],
        "area_ha": np.round(
            (AREA_HA * np.bincount(stands.stratum) / len(stands.stratum))[stratum] / np.bincount(stratum)[stratum], 4
        ),
    }
    plots = pd.concat([pd.DataFrame({"survey": year, "year": year, **visit}) for year in years], ignore_index=True)
    return InventoryTables(plots, pd.concat(frames, ignore_index=True))
