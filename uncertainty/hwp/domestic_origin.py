"""The share of a country's products that comes from its own forests, and from which forest activity."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from uncertainty.arrays import Floats
from uncertainty.coefficients import coefficient_table
from uncertainty.hwp.arithmetic import quotient
from uncertainty.hwp.cases import ProductsCase
from uncertainty.hwp.defaults import odds_scale
from uncertainty.sampling.parameter import Values
from uncertainty.study.values import by_year

Marks: TypeAlias = NDArray[np.bool_]
FlowOf: TypeAlias = Callable[[str, str], Floats]
"""An item's production, import or export (year, draw), with its error."""


class DomesticOrigin(NamedTuple):
    """Shares (year, draw), and where a feedstock's exports exceeded its production."""

    solid_wood: Floats
    paper: Floats
    limited: Marks


def domestic_shares(flow: FlowOf, recovered_paper_rate: Floats | None) -> DomesticOrigin:
    """f = f_IRW for solid wood, and f_IRW (1 - q) f_PULP + q f_RecP for paper (Rüter 2017, eqs. 19 and 20).

    f_R = (P - EX) / (P + IM - EX), or 0 where P ≤ EX. Unless a rate (year,) is given, q is the share of recovered
    paper in the consumption of both fibres.
    """
    roundwood, pulp = _feedstock(flow, "industrial_roundwood"), _feedstock(flow, "wood_pulp")
    limited = roundwood.limited | pulp.limited
    if recovered_paper_rate is not None and not recovered_paper_rate.any():
        return DomesticOrigin(roundwood.share, roundwood.share * pulp.share, limited)
    recovered = _feedstock(flow, "recovered_paper")
    if recovered_paper_rate is None:
        rate = quotient(recovered.consumed, recovered.consumed + pulp.consumed)
    else:
        rate = recovered_paper_rate[:, None]
    paper = roundwood.share * (1 - rate) * pulp.share + rate * recovered.share
    return DomesticOrigin(roundwood.share, paper, limited | recovered.limited)


def ipcc2006_shares(flow: FlowOf) -> DomesticOrigin:
    """f = P_IRW / (P_IRW + net imports of roundwood, chips and residues), which may exceed 1 (Rüter 2017, eq. 15)."""
    harvest = supply = flow("industrial_roundwood", "production")
    for item in ("industrial_roundwood", "chips", "residues"):
        supply = supply + flow(item, "import") - flow(item, "export")
    share = quotient(harvest, supply)
    return DomesticOrigin(share, share, supply < 0)


class _Feedstock(NamedTuple):
    share: Floats
    consumed: Floats
    limited: Marks


def _feedstock(flow: FlowOf, item: str) -> _Feedstock:
    kept = flow(item, "production") - flow(item, "export")
    consumed = np.maximum(kept + flow(item, "import"), 0.0)
    return _Feedstock(quotient(np.maximum(kept, 0.0), consumed), consumed, kept < 0)


@dataclass(frozen=True)
class ForestActivities:
    """Shares of the harvest, each (year, 1) (Rüter 2017, eq. 18). Wood from deforestation enters no pool."""

    deforestation: Floats
    counted: Floats  # the part of the rest that belongs to the reported activity

    @classmethod
    def for_case(cls, case: ProductsCase, area: str, years: range) -> "ForestActivities":
        """The study's shares; for deforestation, the published ones where the area has any."""
        settings = case.settings
        stated = _published(case, area) if settings.deforestation_share is None else settings.deforestation_share
        deforestation, afforestation = by_year(stated, years), by_year(settings.afforestation_share, years)
        if (deforestation + afforestation > 1 + 1e-9).any():
            raise case.error("afforestation_share", "with deforestation_share it exceeds 1. Lower one of them.")
        new_forest = quotient(afforestation, 1 - deforestation)
        counted = {"forest-management": 1 - new_forest, "afforestation": new_forest, "both": np.ones(len(years))}
        return cls(deforestation[:, None], counted[settings.forest_activity][:, None])

    def share(self, values: Values) -> Floats:
        """f_j (year, draw)."""
        cleared = self.deforestation * odds_scale(self.deforestation, values["deforestation_odds_ratio"])
        return (1 - cleared) * self.counted


def _published(case: ProductsCase, area: str) -> dict[int, float]:
    table = coefficient_table("products_deforestation")
    rows = table[table.area.str.casefold() == area.casefold()]
    if rows.empty:
        raise case.error(
            "deforestation_share",
            "the activity-based approach needs the share of the harvest that comes from deforestation. "
            "Add it, like deforestation_share = 0.01.",
        )
    return {year: r.deforestation_m3 / r.harvest_m3 for r in rows.itertuples() for year in (r.first_year, r.last_year)}
