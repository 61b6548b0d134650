"""Cascading use of wood: the outflow of a pool is recycled into the same or a shorter-lived pool, or is burnt."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from uncertainty.arrays import Floats
from uncertainty.errors import suggestion
from uncertainty.hwp.allocation import ENERGY
from uncertainty.hwp.cases import ProductsCase
from uncertainty.hwp.decay import DecayingPool
from uncertainty.hwp.defaults import odds_scale
from uncertainty.hwp.lifetimes import lifetimes
from uncertainty.sampling.parameter import Values


class CascadeOutcome(NamedTuple):
    """One pool's `stock` (year + 1, draw) in t C, and the outflow (year, draw) that is `discarded`, not recycled."""

    stock: Floats
    discarded: Floats
    outflow: Floats  # discarded or recycled


class InheritedDecay(NamedTuple):
    """The pools and the parameter values by which inherited wood decays, where a scenario changes lifetimes."""

    cascade: "Cascade"
    values: Values


@dataclass(frozen=True)
class Cascade:
    """The HWP pools of a forest, ordered from the longest-lived to the shortest-lived, with their recycling."""

    pools: dict[str, DecayingPool]
    recycled: dict[str, dict[str, float]]  # shares of a pool's outflow, by the pool that they enter

    @classmethod
    def for_case(cls, case: ProductsCase, names: tuple[str, ...], years: range) -> "Cascade":
        """Build the pools of these names, and validate the setting `cascade` against them."""
        materials = [name for name in names if name != ENERGY]
        for source, targets in case.settings.cascade.items():
            if source not in materials:
                raise case.error(f"cascade.{source}", f"there is no such material. {suggestion(source, materials)}")
            below = materials[materials.index(source) :]
            for target in targets:
                if target not in below:
                    message = f"{source} can be used again only as {' or '.join(below)}; the rest is burnt."
                    raise case.error(f"cascade.{source}.{target}", message)
            if sum(targets.values()) > 1 + 1e-9 or targets.get(source) == 1:
                message = "the shares must sum to 1 at most, and some wood must leave the pool. Lower them."
                raise case.error(f"cascade.{source}", message)
        used = lifetimes(case, {name: name for name in names})
        return cls({name: DecayingPool.for_case(case, used[name], years) for name in names}, case.settings.cascade)

    def steady_inflow(self, values: Values, primary: Mapping[str, Floats]) -> dict[str, Floats]:
        """Return each pool's total inflow (draw,) in the steady state of a constant `primary` inflow, in t C/yr.

        In_i = (primary_i + sum over j < i of r_ji · In_j) / (1 - r_ii), where r_ji is the share of the outflow of pool
        j that is recycled into pool i.
        """
        inflow = dict(primary)
        for name in inflow:
            shares = self._shares(values, name)
            inflow[name] = inflow[name] / (1 - shares.pop(name, 0.0))
            for target, share in shares.items():
                inflow[target] = inflow[target] + share * inflow[name]
        return inflow

    def spin_up(self, values: Values, primary: Mapping[str, Floats]) -> dict[str, dict[str, Floats]]:
        """Return the arguments `past` and `recent` of `run` for `primary` inflows (1 + year, draw) in t C/yr.

        The pools start in the steady state of the first row, and then receive the other rows. A pool's total inflow is
        In(i) = C(i + 1) − C(i) + Out(i). A pool with first-order decay needs only its last stock.
        """
        past = self.steady_inflow(values, {name: inflow[0] for name, inflow in primary.items()})
        yearly, recent = {name: inflow[1:] for name, inflow in primary.items()}, {}
        pools = {name: self.pools[name].as_in_the_past(len(inflow)) for name, inflow in yearly.items()}
        for name, outcome in replace(self, pools=pools).run(values, yearly, past=past).items():
            if (equivalent := pools[name].equivalent_past(values, outcome.stock[-1])) is None:
                recent[name] = np.diff(outcome.stock, axis=0) + outcome.outflow
            else:
                past[name] = equivalent
        return {"past": past, "recent": recent}

    def run(
        self,
        values: Values,
        primary: Mapping[str, Floats],
        *,
        past: Mapping[str, Floats] | None = None,
        recent: Mapping[str, Floats] | None = None,
        opening: Mapping[str, Floats] | None = None,
        before: InheritedDecay | None = None,
    ) -> dict[str, CascadeOutcome]:
        """Follow the `primary` inflows (year, draw) through the pools, and return each pool's stock and discarded wood.

        In_i = primary_i + sum over j ≤ i of r_ji · Out_j, and discarded_j = Out_j · (1 - sum over i of r_ji), with the
        recycled shares r. The unit is that of the inflow, t C or m³. Only the pools that `primary` names are computed.

        `past`, `recent` and `opening` give the inherited wood, as in `DecayingPool.run`. If `before` is given, the
        inherited wood keeps the lifetimes and the parameter values of that cascade.
        """
        inflow, past, recent, opening, outcomes = dict(primary), past or {}, recent or {}, opening or {}, {}
        for name in inflow:
            shares = self._shares(values, name)
            inherited = {"past": past.get(name), "recent": recent.get(name), "opening": opening.get(name)}
            recycled_share = shares.get(name)
            if before:
                old = before.cascade.pools[name].run(before.values, np.zeros_like(inflow[name]), **inherited)
                entering = inflow[name] if recycled_share is None else inflow[name] + recycled_share * old.outflow
                new = self.pools[name].run(values, entering, recycled_share=recycled_share)
                stock, outflow = old.stock + new.stock, old.outflow + new.outflow
            else:
                stock, outflow = self.pools[name].run(values, inflow[name], recycled_share=recycled_share, **inherited)
            for target in shares.keys() & inflow.keys() - {name}:
                inflow[target] = inflow[target] + shares[target] * outflow
            outcomes[name] = CascadeOutcome(stock, outflow * (1 - sum(shares.values())) if shares else outflow, outflow)
        return outcomes

    def _shares(self, values: Values, name: str) -> dict[str, Floats]:
        """Return the drawn shares (draw,) of a pool's outflow that are recycled, by the pool that they enter."""
        if not (configured := self.recycled.get(name)):
            return {}
        scale = odds_scale(sum(configured.values()), values[f"cascade_odds_ratio.{name}"])
        return {target: share * scale for target, share in configured.items()}
