"""The demo: a synthetic inventory of 1987 and 2002, scaled to the published totals of Bavaria."""

import numpy as np

from uncertainty.examples.sample_plots import Tables, take_inventory
from uncertainty.examples.stands import PLOTS_PER_CLUSTER, grow_stands

_SURVEYS = (1987, 2002)


def synthetic_inventory(plots: int = 2400, seed: int = 2002) -> Tables:
    """Angle counts in clusters of four; 60,000 plots make an inventory of national size."""
    clusters = plots // PLOTS_PER_CLUSTER
    stands = grow_stands(clusters, _SURVEYS, seed)
    return take_inventory(stands, np.arange(clusters), _SURVEYS, np.random.default_rng([seed, 1]))


def files(plots: int = 2400) -> dict[str, str]:
    """The data files by name."""
    tables = synthetic_inventory(plots)._asdict()
    return {f"synthetic_{name}.csv": table.to_csv(index=False, lineterminator="\n") for name, table in tables.items()}
