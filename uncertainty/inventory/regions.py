"""How the last survey's stems and area are shared among the regions that scenarios treat differently."""

from dataclasses import dataclass

import numpy as np

from kernels.linear import added
from uncertainty.inventory.classes import Classes
from uncertainty.inventory.design import PlotValues, Totals, degrees_of_freedom
from uncertainty.inventory.ingrowth import lognormal_scores
from uncertainty.inventory.records import Tally
from uncertainty.inventory.sampling_error import LinkedError
from uncertainty.inventory.species import Indices
from uncertainty.sampling.distributions import Floats
from uncertainty.sampling.parameter import Values

_FARTHEST = 10.0  # the largest departure of a logarithm; only Student's t with very few clusters gets there


@dataclass(frozen=True)
class RegionShares:
    """A region's share of each species group and of the area has the sampling error of the design."""

    stems: Floats  # (region, group, class); each cell's sum to 1
    area: Floats  # (region,)
    error: LinkedError  # of the logarithms of the shares (region, group or else area)

    @classmethod
    def of(cls, tally: Tally, carbon: Floats, region: Indices, classes: Classes, key_scores: Floats) -> "RegionShares":
        """`carbon` is that of each tree, and `region` that of each plot."""
        plots, plot, regions = tally.plots, tally.trees["plot"].to_numpy(), int(region.max()) + 1
        group, columns = classes.group_of[tally.trees["group"].to_numpy()], len(classes.groups) + 1
        per_ha = carbon * tally.measure("stems_per_ha")
        values = PlotValues(
            np.append(plot, np.arange(len(plots))),
            np.append(region[plot] * columns + group, region * columns + columns - 1),
            np.append(per_ha, plots["forest_share"]),
            regions * columns,
        )
        totals = Totals(plots, values, len(key_scores))
        own, scores = totals.estimate.reshape(regions, columns), totals.scores().reshape(-1, regions, columns)
        whole = own.sum(axis=0)
        relative = scores / np.where(own > 0, own, np.inf)
        relative -= (own > 0) * (scores.sum(axis=1) / np.where(whole > 0, whole, np.inf))[:, None]
        error = LinkedError.from_scores(
            ("sampling.domains", "sampling", "the shares of carbon and area in the plots that scenarios select"),
            lognormal_scores(relative.reshape(len(relative), -1)),
            key_scores,
            degrees_of_freedom(plots),
        )
        cell = region[plot] * classes.size + classes.cell(group, tally.measure("dbh_cm"))
        held = np.bincount(cell, per_ha * plots["area_ha"].to_numpy()[plot], regions * classes.size)
        held, area = held.reshape(regions, *classes.shape), own[:, -1] / whole[-1]
        held = np.where(held.any(axis=0), held, area[:, None, None])
        return cls(held / held.sum(axis=0), area, error)

    def draw(self, values: Values, key_errors: Floats) -> tuple[Floats, Floats]:
        """The shares of the stems (region, group, class, draw) and of the area (region, draw)."""
        errors = np.clip(self.error.draw(values, key_errors), -_FARTHEST, _FARTHEST)
        factors = np.exp(errors).reshape(len(self.area), -1, errors.shape[-1])
        stems, area = self.stems[..., None] * factors[:, :-1, None], self.area[:, None] * factors[:, -1]
        stems /= added(stems)
        return stems, area / added(area)
