"""Synthetic remeasured forests, and the results that a study gets from them."""

from pathlib import Path

import numpy as np
import pandas as pd

from tests.forest.inventory.sample import read
from tests.forest.studies import draws_of, plan_of


def synthetic_trees(name):
    return pd.read_csv(Path(__file__).parent / "data" / f"synthetic_{name}.csv")


def visits_of(trees):
    return trees[["plot", "survey"]].drop_duplicates()


def inventory_of(trees, plots=None, **keys):
    return read(trees, visits_of(trees) if plots is None else plots, **{"unlisted_trees": None} | keys)


def warnings_of(inventory, topics=("fates", "links")):
    return "\n".join(f.message for f in inventory.findings if f.level == "warning" and f.topic in topics)


def results_of(trees, plots=None, years=0, **keys):
    """The central run, with a projection of so many years."""
    projection = {"projection": {"years": years, "pools": []}} if years else {}
    return draws_of(plan_of((visits_of(trees) if plots is None else plots, trees), inventory=keys, **projection))


def change_of(trees, plots=None, **keys):
    return float(results_of(trees, plots, **keys)["inventory_change"].sel(inventory_pool="living"))


def fates_of(inventory):
    """The numbers of trees that survived, were removed, died and cannot be followed in the last period."""
    return np.bincount(inventory.periods[-1].fate, minlength=4).tolist()


def clean_forest(seed, plots=40, years=(2010, 2020)):
    """Plots of 400 m² from 7 cm with growth, ingrowth, thinning and mortality. Every lost tree has a row."""
    rng = np.random.default_rng(seed)
    plot = np.repeat(np.arange(plots), rng.integers(14, 28, plots))
    dbh = 3 + rng.gamma(3, rng.uniform(4, 9, plots)[plot])
    species = rng.choice(["Picea abies", "Fagus sylvatica"], len(plot))
    stand = pd.DataFrame({"plot": plot, "tree": np.arange(len(plot)), "species": species, "stems_per_ha": 25.0})
    vigour = rng.uniform(0.2, 0.45, plots)[plot] * rng.gamma(8, 1 / 8, len(plot))
    rows, alive, listed = [], np.ones(len(plot), dtype=bool), np.zeros(len(plot), dtype=bool)
    for year, interval in zip(years, np.diff(years, prepend=years[0]), strict=True):
        dbh, chance = dbh + vigour * interval, rng.random(len(plot))
        felled = chance < rng.choice([0, 0.03], plots)[plot] * interval
        status = np.select([felled, chance > 1 - 0.006 * interval], ["removed", "dead"], "live")
        alive &= status == "live"
        counted = alive & (dbh >= 7)
        measured = np.where(counted, (dbh + rng.normal(0, 0.1, len(plot))).clip(7).round(1), np.nan)
        rows.append(stand.assign(survey=year, status=status, dbh_cm=measured)[counted | listed])
        listed = counted
    return pd.concat(rows, ignore_index=True)
