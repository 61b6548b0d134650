"""Synthetic inventories with one tree on each plot, so that a plot's carbon is a number that the test chooses."""

import numpy as np
import pandas as pd

from tests.forest.studies import draws_of, plan_of

DRAWS = 8192


def visits(survey, plots, carbon, **columns):
    """Visits of plots that hold `carbon` t C/ha above ground."""
    return pd.DataFrame({"survey": survey, "plot": list(plots), "carbon": carbon, **columns})


def plan(*frames, sources=("sampling",), trees=None, sections=None, **keys):
    plots = pd.concat(frames, ignore_index=True)
    stocked = plots[plots.carbon > 0]
    rows = stocked[["survey", "plot"]].assign(tree=1, species="spruce", dbh_cm=40.0, biomass_kg=20.0 * stocked.carbon)
    rows = rows if "plot_size_m2" in plots or "design" in keys else rows.assign(stems_per_ha=100.0)
    run = {} if sources is None else {"sources": list(sources)}
    tables = plots.drop(columns="carbon"), pd.concat([rows, trees], ignore_index=True)
    return plan_of(tables, inventory=keys, run=run, biomass={"functions": "supplied"}, **(sections or {}))


def above_ground(dataset, name, **where):
    array = dataset[name].sel(where)
    return array.isel(survey=-1, inventory_pool=0, tree_pool=0, missing_dims="ignore").values


def estimate(planned, name="inventory_change", **where):
    return float(above_ground(draws_of(planned), name, **where))


def half_width(planned, name="inventory_change", **where):
    return float(np.diff(np.quantile(above_ground(draws_of(planned, DRAWS), name, **where), [0.025, 0.975]))[0] / 2)


def warnings(planned, *topics):
    return "\n".join(f.message for f in planned.info.findings if f.level == "warning" and f.topic in topics)
