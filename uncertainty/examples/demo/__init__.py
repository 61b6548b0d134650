"""The demo: a synthetic inventory of 1987 and 2002, scaled to the published totals of Bavaria."""

import numpy as np

from uncertainty.examples.sample_plots import BASAL_AREA_FACTOR, InventoryTables, take_inventory
from uncertainty.examples.stands import PLOTS_PER_CLUSTER, grow_stands

_SURVEYS = (1987, 2002)


def synthetic_inventory(
    plots: int = 2400, seed: int = 2002, basal_area_factor: float = BASAL_AREA_FACTOR
) -> InventoryTables:
    """Make an inventory of angle-count plots in clusters of four. 60,000 plots make one of national size."""
    clusters = plots // PLOTS_PER_CLUSTER
    stands = grow_stands(clusters, _SURVEYS, seed)
    random = np.random.default_rng([seed, 1])
    return take_inventory(stands, np.arange(clusters), _SURVEYS, random, basal_area_factor=basal_area_factor)


def files(plots: int = 2400, basal_area_factor: float = BASAL_AREA_FACTOR) -> dict[str, str]:
    """The data files by name."""
    tables = synthetic_inventory(plots, basal_area_factor=basal_area_factor)._asdict()
    return {f"synthetic_{name}.csv": table.to_csv(index=False, lineterminator="\n") for name, table in tables.items()}
